"""Reads our own QuakeML in full, and the picks from anybody else's."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from scpt.formats import comments, plain_json
from scpt.formats.quakeml.nodes import Node
from scpt.formats.quakeml.writer import KILO, NANO
from scpt.model.errors import MessageError
from scpt.model.events import (
    Alert,
    Amplitude,
    Arrival,
    Bearing,
    Ellipse,
    Event,
    Magnitude,
    Origin,
    Pick,
    Stage,
)
from scpt.model.health import Health, Message
from scpt.model.sensors import SensorId
from scpt.parsing import safe_xml

_Part = TypeVar("_Part", Origin, Alert)


def loads(data: bytes) -> list[Event]:
    return [message for message in load_messages(data) if isinstance(message, Event)]


def load_messages(data: bytes) -> list[Message]:
    return list(messages_in(safe_xml.parse(data, "QuakeML", error=MessageError)))


def read(path: Path) -> list[Event]:
    root = safe_xml.parse(path, error=MessageError)
    try:
        return [message for message in messages_in(root) if isinstance(message, Event)]
    except MessageError as error:
        raise MessageError(f"{path}: {error}") from error


def messages_in(root: Any) -> Iterator[Message]:
    if (tag := safe_xml.local_name(root)) != "quakeml":
        raise MessageError(f"this is not QuakeML: it starts with <{tag[:40]}>, not <quakeml>")
    for parameters in root.iterchildren("{*}eventParameters"):
        for text in Node(parameters).comments(comments.HEALTH):
            if text.startswith('{"v":'):
                yield plain_json.decode(Health, comments.details(text))
        for node in map(Node, parameters.iterchildren("{*}event")):
            details = node.details()
            event = _own_event(node, details) if details else _foreign_event(node)
            if details or event.picks:
                yield event


def _own_event(node: Node, details: dict[str, Any]) -> Event:
    magnitudes: dict[str, dict[str, Magnitude]] = defaultdict(dict)
    for child in _own(node.all("magnitude")):
        field = "minimum_magnitude" if child.details().get(comments.MINIMUM) else "magnitude"
        magnitudes[child.reference("originID")][field] = _magnitude(child)
    origins, alerts = [], []
    for child in _own(node.all("origin")):
        noted = child.details()
        origin = _origin(child, noted, magnitudes[child.id])
        if "alert" in noted:
            alerts.append(plain_json.decode(Alert, noted["alert"], origin=origin))
        else:
            origins.append(origin)
    parts = {
        "picks": tuple(map(pick_of, node.all("pick"))),
        "amplitudes": tuple(map(_amplitude, _own(node.all("amplitude")))),
        "origins": _interleaved(Origin, origins, details.pop("origins", None)),
        "alerts": _interleaved(Alert, alerts, details.pop("alerts", None)),
    }
    return plain_json.decode(Event, details, id=node.id, **parts)


def _own(nodes: list[Node]) -> list[Node]:
    """Leave out what an analyst or another program has added to one of our events."""
    return [node for node in nodes if node.comments(comments.DETAILS)]


def _interleaved(kind: type[_Part], placed: list[_Part], noted: Any) -> tuple[_Part, ...]:
    """Put the origins or alerts without coordinates, which a comment holds, back among the others."""
    parts = list(placed)
    for position, data in enumerate(_listed(noted)):
        if data is not None:
            parts.insert(position, plain_json.decode(kind, data))
    return tuple(parts)


def _listed(data: Any) -> list[Any]:
    return data if isinstance(data, list) else []


def _foreign_event(node: Node) -> Event:
    """Read another program's picks. Each later phase is attached to the first P of its sensor."""
    arrivals = (arrival for origin in node.all("origin") for arrival in origin.all("arrival"))
    phases = {arrival.reference("pickID"): arrival.text("phase") for arrival in arrivals}
    accepted = (child for child in node.all("pick") if child.text("evaluationStatus") != "rejected")
    first_arrivals: dict[SensorId, str] = {}
    picks = []
    for pick in sorted(map(pick_of, accepted), key=lambda pick: pick.time):
        if pick.stage is Stage.FOREIGN:
            phase = pick.phase or phases.get(pick.id) or "P"
            pick = replace(pick, phase=phase, parent_id=first_arrivals.get(pick.sensor))
        if pick.phase.startswith("P"):
            first_arrivals.setdefault(pick.sensor, pick.id)
        picks.append(pick)
    return Event(node.id, _author(node), tuple(picks))


def pick_of(node: Node) -> Pick:
    """Read any author's pick. For one of ours, the `scpt` comment overrides the standard fields."""
    details = node.details()
    polarity = node.text("polarity")
    return plain_json.decode(
        Pick,
        details,
        **_common_fields(node),
        time=node.time("time/value"),
        time_sigma_s=node.number("time/uncertainty"),
        phase=node.text("phaseHint"),
        stage=Stage.FOREIGN,
        method=node.reference("methodID"),
        polarity=polarity if polarity in ("positive", "negative") else None,
        bearing=_bearing(node, details.get("ray")),
    )


def _bearing(node: Node, ray: Any) -> Bearing | None:
    backazimuth, sigma = node.number("backazimuth/value"), node.number("backazimuth/uncertainty")
    if backazimuth is None or sigma is None:
        return None
    if ray is not None:
        return plain_json.decode(Bearing, ray, backazimuth_deg=backazimuth, backazimuth_sigma_deg=sigma)
    slowness = node.number("horizontalSlowness/value"), node.number("horizontalSlowness/uncertainty")
    return Bearing(backazimuth % 360, sigma, None, None, *slowness)


def _amplitude(node: Node) -> Amplitude:
    return plain_json.decode(
        Amplitude,
        {"type": node.text("type")} | node.details(),
        **_common_fields(node),
        pick_id=node.reference("pickID"),
        value=node.required("genericAmplitude/value", NANO if node.text("unit") == "m" else 0),
        time=node.time("timeWindow/reference"),
        period_s=node.number("period/value"),
        snr=node.number("snr"),
    )


def _common_fields(node: Node) -> dict[str, Any]:
    if (stream := node.find("waveformID")) is None:
        raise node.lacks("waveformID")
    codes = (stream.get(f"{name}Code", "").strip() for name in ("network", "station", "location", "channel"))
    network, station, location, channel = codes
    band = channel if len(channel) == 2 else channel[:-1]  # SeisComP may leave out the component
    sensor = SensorId(network, station, "" if location == "--" else location, band)
    return {"id": node.id, "sensor": sensor, "channel": channel, "author": _author(node)}


def _author(node: Node) -> str:
    return node.text("creationInfo/author") or node.text("creationInfo/agencyID")


def _origin(node: Node, details: dict[str, Any], magnitudes: dict[str, Magnitude]) -> Origin:
    distances = iter(_listed(details.get("distances_km")))
    return plain_json.decode(
        Origin,
        details,
        id=node.id,
        time=node.time("time/value"),
        time_sigma_s=node.number("time/uncertainty"),
        latitude=node.required("latitude/value"),
        longitude=node.required("longitude/value"),
        depth_km=node.required("depth/value", KILO),
        depth_sigma_km=node.number("depth/uncertainty", KILO),
        arrivals=tuple(_arrival(child, next(distances, None)) for child in node.all("arrival")),
        station_count=int(node.required("quality/usedStationCount")),
        ellipse=next(map(_ellipse, node.all("originUncertainty")), None),
        **magnitudes,
    )


def _arrival(node: Node, distance_km: Any) -> Arrival:
    return plain_json.decode(
        Arrival,
        {"distance_km": distance_km},
        pick_id=node.reference("pickID"),
        phase=node.text("phase"),
        azimuth_deg=node.number("azimuth"),
        time_residual_s=node.number("timeResidual"),
        backazimuth_residual_deg=node.number("backazimuthResidual"),
    )


def _ellipse(node: Node) -> Ellipse:
    major_km, minor_km = (node.required(f"{axis}HorizontalUncertainty", KILO) for axis in ("max", "min"))
    return Ellipse(major_km, minor_km, node.required("azimuthMaxHorizontalUncertainty"))


def _magnitude(node: Node) -> Magnitude:
    return plain_json.decode(Magnitude, node.details(), id=node.id, value=node.required("mag/value"))
