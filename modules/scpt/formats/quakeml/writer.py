"""Writes QuakeML as text, one message at a time, so that a file of any length takes no memory."""

import io
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from functools import lru_cache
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
_REVIEWED = "<evaluationMode>manual</evaluationMode>", "<evaluationStatus>reviewed</evaluationStatus>"
_NEW_LINES = "\n", "\n  ", "\n    ", "\n      "
"""What begins a line at each depth below the events."""
_SECOND, _THIRD = _NEW_LINES[2:]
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
    yield lambda message: file.write(element(message))
    file.write(_TAIL)


def element(message: Message) -> bytes:
    """Return a message as it stands in a document."""
    if isinstance(message, Event):
        return f"{_event(message)}\n".encode()
    return f"{''.join(_comments(_uri(message.author), comments.of_health(message)))}\n".encode()


def _event(event: Event) -> str:
    origins = [(origin, comments.of_origin(origin)) for origin in event.origins if comments.is_placed(origin)]
    withdrawn = {alert.origin.id for alert in event.alerts if alert.withdrawn}
    uri = _uri(event.id)
    parts = _comments(uri, comments.of_event(event))
    for alert in event.alerts:
        if comments.is_placed(alert.origin):
            origins.append((alert.origin, comments.of_alert(alert)))
        else:
            parts += _comments(_uri(alert.id), comments.alert_labels(alert))
    if is_exercise(event.id):  # a catalogue that imports it must not count it
        parts += ["<description><text>EXERCISE</text></description>", _leaf("type", "not existing")]
    elif event.type in ("earthquake", "explosion"):
        parts += [_leaf("type", event.type), _leaf("typeCertainty", "suspected")]
    if origins:
        preferred = next((origin for origin, _ in origins if origin.id not in withdrawn), origins[0][0])
        parts.append(_reference("preferredOriginID", preferred.id))
        parts += (_reference("preferredMagnitudeID", magnitude.id) for magnitude in preferred.magnitudes[:1])
    parts.append(_creation(event.author))
    parts += map(_pick, event.picks)
    parts += map(_amplitude, event.amplitudes)
    streams = {amplitude.id: _stream(amplitude.sensor, amplitude.channel) for amplitude in event.amplitudes}
    for origin, remarks in origins:
        origin_uri = _uri(origin.id)
        parts.append(_origin(origin, origin_uri, remarks, event, rejected=origin.id in withdrawn))
        for magnitude in origin.magnitudes:
            parts += _magnitudes(magnitude, origin, origin_uri, event, streams)
    return _object("event", uri, parts, depth=0)


def _pick(pick: Pick) -> str:
    uri = _uri(pick.id)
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
        parts += _REVIEWED
    elif pick.stage is not Stage.FOREIGN:
        parts += [_AUTOMATIC, _leaf("evaluationStatus", "preliminary" if pick.stage < Stage.FINAL else None)]
    parts += [_creation(pick.author), *_comments(uri, comments.of_pick(pick))]
    return _object("pick", uri, parts)


def _amplitude(amplitude: Amplitude) -> str:
    uri = _uri(amplitude.id)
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
        *_comments(uri, comments.of_amplitude(amplitude)),
    ]
    return _object("amplitude", uri, parts)


def _origin(origin: Origin, uri: str, remarks: dict[str, str], event: Event, rejected: bool) -> str:
    parts = [
        _time(origin.time, origin.time_sigma_s),
        _epicentre(origin.latitude, origin.longitude),
        _quantity("depth", origin.depth_km, origin.depth_sigma_km, KILO),
        _quality(len(origin.arrivals), origin.station_count),
        _evaluation(origin, "rejected" if rejected else None, event),
        *_comments(uri, remarks),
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
    parts += [_arrival(arrival, f"{uri}.arrival{n}") for n, arrival in enumerate(origin.arrivals)]
    return _object("origin", uri, parts)


def _arrival(arrival: Arrival, uri: str) -> str:
    time = _number("timeResidual", arrival.time_residual_s)
    angle = _number("backazimuthResidual", arrival.backazimuth_residual_deg)
    return (
        f'<arrival publicID="{uri}">{_phase(arrival.pick_id, arrival.phase)}'
        f"{_path(arrival.distance_km, arrival.azimuth_deg)}{time and _THIRD}{time}{angle and _THIRD}{angle}"
        f"{_SECOND}</arrival>"
    )


def _magnitudes(
    magnitude: Magnitude, origin: Origin, origin_uri: str, event: Event, streams: dict[str, str]
) -> list[str]:
    """Return the station magnitudes, and then the magnitude that they make up."""
    uri, kind = _uri(magnitude.id), _leaf("type", magnitude.type[: comments.TYPE_LENGTH])
    shared, objects = f"<originID>{origin_uri}</originID>{_SECOND}{kind}", []
    parts = [_quantity("mag", magnitude.value), shared, _leaf("stationCount", len(magnitude.amplitude_ids))]
    for n, (source, value) in enumerate(zip(magnitude.amplitude_ids, magnitude.station_values, strict=False)):
        own_uri = f"{uri}.station{n}"
        own = _quantity("mag", value), shared, _reference("amplitudeID", source), streams.get(source, "")
        objects.append(_object("stationMagnitude", own_uri, own))
        contribution = f"<stationMagnitudeID>{own_uri}</stationMagnitudeID>"
        parts.append(f"<stationMagnitudeContribution>{contribution}</stationMagnitudeContribution>")
    parts.append(_evaluation(origin, _status(magnitude), event))
    parts += _comments(uri, comments.of_magnitude(magnitude, origin))
    objects.append(_object("magnitude", uri, parts))
    return objects


def _evaluation(origin: Origin, status: str | None, event: Event) -> str:
    """Return the mode, the status and the author of an origin, or of its magnitude."""
    if origin.manual:
        return _lines(2, *_REVIEWED, _creation(event.reviewed_by or ""))
    return _automatic(status, event.author)


@lru_cache(maxsize=64)
def _automatic(status: str | None, author: str) -> str:
    return _lines(2, _AUTOMATIC, _leaf("evaluationStatus", status), _creation(author))


def _status(measure: Amplitude | Magnitude) -> str | None:
    return "preliminary" if measure.provisional else None


def _object(tag: str, uri: str, parts: Iterable[str], depth: int = 1) -> str:
    inner = _NEW_LINES[depth + 1]
    return f'<{tag} publicID="{uri}">{inner}{inner.join(filter(None, parts))}{_NEW_LINES[depth]}</{tag}>'


def _comments(uri: str, texts: dict[str, str]) -> list[str]:
    return [
        f'<comment id="{uri}/{name}"><text>{_escaped(text, name == comments.DETAILS)}</text></comment>'
        for name, text in texts.items()
    ]


@lru_cache(maxsize=64)
def _phase(pick_id: str, phase: str) -> str:
    return _THIRD + _lines(3, _reference("pickID", pick_id), _leaf("phase", phase[: comments.TYPE_LENGTH]))


# Each site's numbers recur in all its alerts. To a cache −0.0 is 0.0, so it must be written as that.


@lru_cache(maxsize=2048)
def _epicentre(latitude: float, longitude: float) -> str:
    return _lines(2, _quantity("latitude", latitude + 0.0), _quantity("longitude", longitude + 0.0))


@lru_cache(maxsize=2048)
def _path(distance_km: float | None, azimuth_deg: float | None) -> str:
    distance = "" if distance_km is None else _number("distance", distance_km / _KM_PER_DEGREE + 0.0)
    azimuth = "" if azimuth_deg is None else _number("azimuth", azimuth_deg + 0.0)
    return "".join(_THIRD + each for each in (distance, azimuth) if each)


def _lines(depth: int, *parts: str) -> str:
    return _NEW_LINES[depth].join(filter(None, parts))


@lru_cache(maxsize=256)
def _quality(phases: int, stations: int) -> str:
    return f"<quality>{_leaf('usedPhaseCount', phases)}{_leaf('usedStationCount', stations)}</quality>"


@lru_cache(maxsize=4096)
def _stream(sensor: SensorId, channel: str) -> str:
    codes = zip(("network", "station", "location", "channel"), (*sensor[:3], channel), strict=True)
    attributes = (f'{name}Code="{_attribute(code[: comments.CODE_LENGTH])}"' for name, code in codes)
    return f"<waveformID {' '.join(attributes)}/>"


@lru_cache(maxsize=64)
def _creation(author: str) -> str:
    name = _leaf("author", author[: comments.AUTHOR_LENGTH])
    return f"<creationInfo>{name}</creationInfo>" if author else ""


def _time(time: float, sigma_s: float | None) -> str:
    return f"<time><value>{iso(time)}</value>{_number('uncertainty', sigma_s)}</time>"


def _quantity(tag: str, value: float | None, sigma: float | None = None, power: int = 0) -> str:
    if value is None or not math.isfinite(value):
        return ""
    text = _scaled(value, power) if power else repr(float(value))
    return (
        f"<{tag}><value>{text}</value>{'' if sigma is None else _number('uncertainty', sigma, power)}</{tag}>"
    )


def _number(tag: str, value: float | None, power: int = 0) -> str:
    if value is None or not math.isfinite(value):
        return ""
    return f"<{tag}>{_scaled(value, power) if power else repr(float(value))}</{tag}>"


@lru_cache(maxsize=64)
def _scaled(value: float, power: int) -> str:
    """Convert units by moving the decimal point, as a multiplication could change the last bit."""
    return format(Decimal(repr(float(value) + 0.0)).scaleb(power), "f" if power > 0 else "e")


@lru_cache(maxsize=256)
def _reference(tag: str, name: str) -> str:
    return f"<{tag}>{_uri(name)}</{tag}>"


def _uri(name: str) -> str:
    return resource_id(name).replace("&", "&amp;")


@lru_cache(maxsize=256)
def _leaf(tag: str, text: str | int | None) -> str:
    return "" if text is None else f"<{tag}>{_escaped(str(text))}</{tag}>"


def _escaped(text: str, is_allowed: bool = False) -> str:
    """`is_allowed` says that the text is known to hold no character that XML forbids."""
    if not (is_allowed or text.isprintable()):
        text = comments.NOT_IN_XML.sub(" ", text)
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _attribute(text: str) -> str:
    return _escaped(text).replace('"', "&quot;").replace("'", "&#x27;")
