"""Writes QuakeML as text, one message at a time, so that a file of any length takes no memory."""

import io
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from functools import lru_cache
from html import escape
from typing import BinaryIO

from scpt.formats import comments
from scpt.formats.quakeml.resource_ids import resource_id
from scpt.model.events import Amplitude, Arrival, Event, Magnitude, Origin, Pick, Stage
from scpt.model.health import Message
from scpt.model.ids import is_exercise
from scpt.model.sensors import SensorId
from scpt.model.times import iso

NANO = -9
KILO = 3
"""The powers of ten that convert nm and km to QuakeML's metres."""

_KM_PER_DEGREE = math.radians(6371.0)
_HEAD = (
    b'<?xml version="1.0" encoding="UTF-8"?>\n'
    b'<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">\n'
    b'<eventParameters publicID="smi:scpt/results">\n'
)
_TAIL = b"</eventParameters>\n</q:quakeml>\n"
_AUTOMATIC = "<evaluationMode>automatic</evaluationMode>"
_REVIEWED = "<evaluationMode>manual</evaluationMode>\n<evaluationStatus>reviewed</evaluationStatus>"
_UNITS = {"": "dimensionless", "nm": "m", "counts": "other"}


def dumps(messages: Iterable[Message]) -> bytes:
    file = io.BytesIO()
    with writing(file) as write:
        for message in messages:
            write(message)
    return file.getvalue()


@contextmanager
def writing(file: BinaryIO) -> Iterator[Callable[[Message], object]]:
    """Yield a function that adds a message to the document. The document ends with the block."""
    file.write(_HEAD)
    yield lambda message: file.write(f"{_message(message)}\n".encode())
    file.write(_TAIL)


def _message(message: Message) -> str:
    if isinstance(message, Event):
        return _event(message)
    return "".join(_comments(message.author, comments.of_health(message)))


def _event(event: Event) -> str:
    origins = [(origin, comments.of_origin(origin)) for origin in event.origins if comments.is_placed(origin)]
    withdrawn = {alert.origin.id for alert in event.alerts if alert.withdrawn}
    parts = _comments(event.id, comments.of_event(event))
    for alert in event.alerts:
        if comments.is_placed(alert.origin):
            origins.append((alert.origin, comments.of_alert(alert)))
        else:
            parts += _comments(alert.id, comments.alert_labels(alert))
    if is_exercise(event.id):  # a catalogue that imports it must not count it
        parts += ["<description><text>EXERCISE</text></description>", _leaf("type", "not existing")]
    elif event.type in ("earthquake", "explosion"):
        parts += [_leaf("type", event.type), _leaf("typeCertainty", "suspected")]
    if origins:
        preferred = min((origin for origin, _ in origins), key=lambda origin: origin.id in withdrawn)
        parts.append(_reference("preferredOriginID", preferred.id))
        parts += (_reference("preferredMagnitudeID", magnitude.id) for magnitude in preferred.magnitudes[:1])
    parts.append(_creation(event.author))
    parts += map(_pick, event.picks)
    parts += map(_amplitude, event.amplitudes)
    for origin, remarks in origins:
        parts.append(_origin(origin, remarks, event, rejected=origin.id in withdrawn))
        for magnitude in origin.magnitudes:
            parts += _magnitudes(magnitude, origin, event)
    return _object("event", event.id, parts)


def _pick(pick: Pick) -> str:
    parts = [
        _time(pick.time, pick.time_sigma_s),
        _stream(pick.sensor, pick.channel),
        _leaf("phaseHint", pick.phase[: comments.TYPE_LENGTH]),
    ]
    if bearing := pick.bearing:
        parts.append(_quantity("backazimuth", bearing.backazimuth_deg, bearing.backazimuth_sigma_deg))
        parts.append(_quantity("horizontalSlowness", bearing.slowness_s_deg, bearing.slowness_sigma_s_deg))
        parts.append(_reference("slownessMethodID", pick.estimator) if pick.estimator else "")
    parts += [_leaf("polarity", pick.polarity), _reference("methodID", pick.method) if pick.method else ""]
    if pick.manual:
        parts.append(_REVIEWED)
    elif pick.stage is not Stage.FOREIGN:
        parts += [_AUTOMATIC, _leaf("evaluationStatus", "preliminary" if pick.stage < Stage.FINAL else None)]
    parts += [_creation(pick.author), *_comments(pick.id, comments.of_pick(pick))]
    return _object("pick", pick.id, parts)


def _amplitude(amplitude: Amplitude) -> str:
    parts = [
        _quantity("genericAmplitude", amplitude.value, power=NANO if amplitude.unit == "nm" else 0),
        _leaf("type", amplitude.type),
        _leaf("unit", _UNITS[amplitude.unit]),
        _quantity("period", amplitude.period_s),
        _number("snr", amplitude.snr),
        f"<timeWindow><begin>0</begin><end>0</end><reference>{iso(amplitude.time)}</reference></timeWindow>",
        _reference("pickID", amplitude.pick_id),
        _stream(amplitude.sensor, amplitude.channel),
        _AUTOMATIC,
        _leaf("evaluationStatus", "rejected" if amplitude.clipped else _status(amplitude)),
        _creation(amplitude.author),
        *_comments(amplitude.id, comments.of_amplitude(amplitude)),
    ]
    return _object("amplitude", amplitude.id, parts)


def _origin(origin: Origin, remarks: dict[str, str], event: Event, rejected: bool) -> str:
    quality = _leaf("usedPhaseCount", len(origin.arrivals)) + _leaf("usedStationCount", origin.station_count)
    parts = [
        _time(origin.time, origin.time_sigma_s),
        _quantity("latitude", origin.latitude),
        _quantity("longitude", origin.longitude),
        _quantity("depth", origin.depth_km, origin.depth_sigma_km, KILO),
        f"<quality>{quality}</quality>",
        *_evaluation(origin, "rejected" if rejected else None, event),
        *_comments(origin.id, remarks),
    ]
    if ellipse := origin.ellipse:
        axes = [
            _number("minHorizontalUncertainty", ellipse.minor_km, KILO),
            _number("maxHorizontalUncertainty", ellipse.major_km, KILO),
            _number("azimuthMaxHorizontalUncertainty", ellipse.azimuth_deg),
            _leaf("preferredDescription", "uncertainty ellipse"),
            _leaf("confidenceLevel", 90),
        ]
        parts.append(f"<originUncertainty>{''.join(axes)}</originUncertainty>")
    parts += (_arrival(arrival, f"{origin.id}.arrival{n}") for n, arrival in enumerate(origin.arrivals))
    return _object("origin", origin.id, parts)


def _arrival(arrival: Arrival, name: str) -> str:
    parts = [
        _reference("pickID", arrival.pick_id),
        _leaf("phase", arrival.phase[: comments.TYPE_LENGTH]),
        _number("distance", None if arrival.distance_km is None else arrival.distance_km / _KM_PER_DEGREE),
        _number("azimuth", arrival.azimuth_deg),
        _number("timeResidual", arrival.time_residual_s),
        _number("backazimuthResidual", arrival.backazimuth_residual_deg),
    ]
    return _object("arrival", name, parts)


def _magnitudes(magnitude: Magnitude, origin: Origin, event: Event) -> Iterator[str]:
    """Yield the station magnitudes, and then the magnitude that they make up."""
    common = [_reference("originID", origin.id), _leaf("type", magnitude.type[: comments.TYPE_LENGTH])]
    streams = {amplitude.id: _stream(amplitude.sensor, amplitude.channel) for amplitude in event.amplitudes}
    parts = [_quantity("mag", magnitude.value), *common, _leaf("stationCount", len(magnitude.amplitude_ids))]
    for n, (source, value) in enumerate(zip(magnitude.amplitude_ids, magnitude.station_values, strict=False)):
        name = f"{magnitude.id}.station{n}"
        own = [_quantity("mag", value), *common, _reference("amplitudeID", source), streams.get(source, "")]
        yield _object("stationMagnitude", name, own)
        contribution = _reference("stationMagnitudeID", name)
        parts.append(f"<stationMagnitudeContribution>{contribution}</stationMagnitudeContribution>")
    parts += _evaluation(origin, _status(magnitude), event)
    parts += _comments(magnitude.id, comments.of_magnitude(magnitude, origin))
    yield _object("magnitude", magnitude.id, parts)


def _evaluation(origin: Origin, status: str | None, event: Event) -> list[str]:
    """Return the mode, the status and the author of an origin, or of its magnitude."""
    if origin.manual:
        return [_REVIEWED, _creation(event.reviewed_by or "")]
    return [_AUTOMATIC, _leaf("evaluationStatus", status), _creation(event.author)]


def _status(measure: Amplitude | Magnitude) -> str | None:
    return "preliminary" if measure.provisional else None


def _object(tag: str, name: str, parts: Iterable[str]) -> str:
    body = "\n".join(filter(None, parts)).replace("\n", "\n  ")
    return f'<{tag} publicID="{_uri(name)}">\n  {body}\n</{tag}>'


def _comments(owner: str, texts: dict[str, str]) -> list[str]:
    uri = _uri(owner)
    return [
        f'<comment id="{uri}/{name}"><text>{_escaped(text)}</text></comment>' for name, text in texts.items()
    ]


@lru_cache(maxsize=4096)
def _stream(sensor: SensorId, channel: str) -> str:
    codes = zip(("network", "station", "location", "channel"), (*sensor[:3], channel), strict=True)
    attributes = (f'{name}Code="{_escaped(code[: comments.CODE_LENGTH], True)}"' for name, code in codes)
    return f"<waveformID {' '.join(attributes)}/>"


@lru_cache(maxsize=64)
def _creation(author: str) -> str:
    name = _leaf("author", author[: comments.AUTHOR_LENGTH])
    return f"<creationInfo>{name}</creationInfo>" if author else ""


def _time(time: float, sigma_s: float | None) -> str:
    return f"<time><value>{iso(time)}</value>{_number('uncertainty', sigma_s)}</time>"


def _quantity(tag: str, value: float | None, sigma: float | None = None, power: int = 0) -> str:
    if not (number := _number("value", value, power)):
        return ""
    return f"<{tag}>{number}{'' if sigma is None else _number('uncertainty', sigma, power)}</{tag}>"


def _number(tag: str, value: float | None, power: int = 0) -> str:
    """Convert units by moving the decimal point, as a multiplication could change the last bit."""
    if value is None or not math.isfinite(value):
        return ""
    text = repr(float(value))
    if power:
        text = format(Decimal(text).scaleb(power), "f" if power > 0 else "e")
    return f"<{tag}>{text}</{tag}>"


def _reference(tag: str, name: str) -> str:
    return f"<{tag}>{_uri(name)}</{tag}>"


@lru_cache(maxsize=64)
def _uri(name: str) -> str:
    return resource_id(name).replace("&", "&amp;")


@lru_cache(maxsize=256)
def _leaf(tag: str, text: str | int | None) -> str:
    return "" if text is None else f"<{tag}>{_escaped(str(text))}</{tag}>"


def _escaped(text: str, quote: bool = False) -> str:
    return escape(text if text.isprintable() else comments.NOT_IN_XML.sub(" ", text), quote)
