"""Reads inventories in SeisComP XML. Elements are found by name, so any version of the schema will do."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from scpt.formats.inventory.epochs import ChannelEpoch, Epoch, StationEpoch
from scpt.formats.inventory.fields import Fields, children, code, text
from scpt.formats.inventory.responses import Stage, StatedResponse, response_of
from scpt.model.sensors import Coordinates
from scpt.parsing.safe_xml import Element, local_name

_FILTERS = ("responsePAZ", "responseFIR", "responseIIR", "responseFAP", "responsePolynomial")
ELEMENTS = ("station", "sensor", "datalogger", *_FILTERS)
"""The pieces in which a document is read."""

_COORDINATES = "latitude", "longitude", "elevation"
_RATE = "sampleRateNumerator", "sampleRateDenominator"
_ROOT = re.compile(r"(?:(\d{1,2})\*)?\(([^,()]*),([^,()]*)\)")


class _Sensor(NamedTuple):
    unit: str = ""
    response: str = ""


class _Datalogger(NamedTuple):
    gain: float | None
    filters: dict[float | None, list[str]]
    """The ids of its analogue and digital filters, by the sampling rate that they lead to."""


class _Stream(NamedTuple):
    """A channel whose response is still to be put together, as its parts may come later in the file."""

    epoch: ChannelEpoch
    stated: StatedResponse
    sensor: str
    datalogger: str


@dataclass(slots=True)
class _Parts:
    """What the streams refer to, by its public id."""

    sensors: dict[str, _Sensor] = field(default_factory=dict)
    dataloggers: dict[str, _Datalogger] = field(default_factory=dict)
    filters: dict[str, Stage] = field(default_factory=dict)

    def add(self, element: Element, fields: Fields) -> None:
        kind, name = local_name(element), element.get("publicID", "")
        if kind == "sensor":
            self.sensors[name] = _Sensor(text(element, "unit"), element.get("response", ""))
        elif kind == "datalogger":
            self.dataloggers[name] = _datalogger(element, fields)
        else:
            self.filters[name] = _stage(element, fields)

    def completed(self, stream: _Stream) -> ChannelEpoch:
        """Return a stream's epoch with the response of its sensor, filters and datalogger."""
        sensor = self.sensors.get(stream.sensor, _Sensor())
        datalogger = self.dataloggers.get(stream.datalogger)
        chain = datalogger.filters.get(stream.epoch.rate_hz) if datalogger else None
        stages = [self.filters.get(name, Stage()) for name in (sensor.response, *(chain or ()))]
        stages.append(Stage(datalogger.gain if datalogger else None))
        lacks_filters = chain is None and datalogger and datalogger.filters
        is_whole = all(stage.gain is not None for stage in stages) and not lacks_filters
        stated = stream.stated._replace(
            stages=tuple(stages) if is_whole or stream.stated.sensitivity else (),
            stage_unit=sensor.unit,
            has_all_stages=is_whole,
        )
        response, caveats = response_of(stated, stream.epoch.channel)
        return replace(stream.epoch, response=response, unit=stated.unit or sensor.unit, caveats=caveats)


def epochs_of(elements: Iterable[Element], name: str, faults: list[str]) -> Iterator[Epoch]:
    """Take each of the ELEMENTS as it ends."""
    parts = _Parts()
    streams: list[_Stream] = []
    for element in elements:
        parent, line = element.getparent(), element.sourceline
        if (local_name(parent), local_name(element)) == ("network", "station"):
            codes = code(parent), code(element)
            fields = Fields(name, line, ".".join(codes), faults)
            coordinates = fields.coordinates_in(element, *_COORDINATES)
            if span := _span(element, fields):
                yield StationEpoch(*codes, *span, coordinates, name)
            for location in children(element, "sensorLocation"):
                own = fields.coordinates_in(location, *_COORDINATES) or coordinates
                streams += _streams(location, codes, own, name, faults)
        elif local_name(parent) == "Inventory":
            parts.add(element, Fields(name, line, local_name(element), faults))
    yield from map(parts.completed, streams)


def _span(element: Element, fields: Fields) -> tuple[float, float] | None:
    return fields.span(text(element, "start"), text(element, "end"))


def _streams(
    location: Element, station: tuple[str, str], coordinates: Coordinates | None, name: str, faults: list[str]
) -> Iterator[_Stream]:
    for stream in children(location, "stream"):
        codes = (*station, code(location), code(stream))
        fields = Fields(name, stream.sourceline, ".".join(codes), faults)
        if not (span := _span(stream, fields)):
            continue
        samples, seconds = (fields.number(stream, part) for part in _RATE)
        rate_hz = samples / seconds if samples and seconds else None
        angles = fields.angles(text(stream, "azimuth"), text(stream, "dip"))
        epoch = ChannelEpoch(*codes, *span, coordinates, rate_hz=rate_hz, source=name, **angles)
        gain = fields.number(stream, "gain"), fields.number(stream, "gainFrequency")
        stated = StatedResponse(text(stream, "gainUnit"), *gain)
        yield _Stream(epoch, stated, stream.get("sensor", ""), stream.get("datalogger", ""))


def _datalogger(element: Element, fields: Fields) -> _Datalogger:
    filters: dict[float | None, list[str]] = {}
    for decimation in children(element, "decimation"):
        samples, seconds = (decimation.get(part, "") for part in _RATE)
        if samples.isdecimal() and seconds.isdecimal() and float(seconds):
            chains = (text(decimation, f"{kind}FilterChain") for kind in ("analogue", "digital"))
            filters.setdefault(float(samples) / float(seconds), " ".join(chains).split())
    return _Datalogger(fields.number(element, "gain"), filters)


def _stage(element: Element, fields: Fields) -> Stage:
    stage = Stage(fields.number(element, "gain"), fields.number(element, "gainFrequency"))
    if local_name(element) != "responsePAZ" or (kind := text(element, "type")) not in ("A", "B"):
        return stage
    try:
        poles, zeros = _roots(element, "poles"), _roots(element, "zeros")
    except ValueError:
        cause = "poles and zeros must be pairs of numbers, such as (-1.5,2)"
        fields.fault(f"{cause}; this stage is taken as flat")
        return stage
    return stage._replace(
        poles=poles,
        zeros=zeros,
        in_hertz=kind == "B",
        normalization=fields.number(element, "normalizationFactor"),
        normalization_hz=fields.number(element, "normalizationFrequency"),
    )


def _roots(element: Element, name: str) -> tuple[complex, ...]:
    """Read a list such as `(-0.037,0.037) 2*(0,0)`."""
    return tuple(
        complex(float(real), float(imaginary))
        for times, real, imaginary in _ROOT.findall(text(element, name))
        for _ in range(int(times or 1))
    )
