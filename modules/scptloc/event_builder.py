"""Builds the event of a group of observations, with its origins in order of preference and its alerts."""

import math
from collections.abc import Iterator
from operator import attrgetter
from statistics import median

from scpt.model.collector import LOCATOR
from scpt.model.copying import replace
from scpt.model.events import Alert, Event, Origin
from scpt.model.ids import derived_id
from scpt.model.sensors import SensorId
from scpt.model.versions import alert_strength
from scptloc.observation import Codes, Group, Observation
from scptloc.origins import source_type
from scptloc.origins.magnitudes import StationDistance, with_magnitudes
from scptloc.origins.template_type import with_template_type

_BANDS = "HCFBEDGSM"
"""SEED's band codes, best first: broadband before short-period, and then the faster."""
_ACCELEROMETERS = "NGL"
"""SEED's instrument codes. L, for a low gain, is often an accelerometer, and is used like one."""


def build_event(group: Group, joint: Origin | None) -> Event:
    """The joint origin is preferred, unless it is doubtful and a single station's ellipse is smaller."""
    signals = [member.signal for member in group]
    solutions = [member.solution for member in group]
    singles = sorted([each.origin for each in solutions if each.origin], key=_ellipse_size)
    origins = (joint, *singles) if joint else tuple(singles)
    if joint and joint.doubt:
        origins = tuple(sorted(origins, key=_ellipse_size))
    picks = [pick for signal in signals for pick in (signal.p, *signal.later)]
    notes = {each.note: None for each in solutions if each.note}
    has_epicentre = bool(origins) and origins[0].latitude is not None
    return Event(
        derived_id(signals[0].p.id, "event"),
        LOCATOR,
        tuple(sorted(picks, key=attrgetter("time", "id"))),
        tuple([amplitude for signal in signals for amplitude in signal.amplitudes]),
        origins,
        tuple(_alerts(group)) if any(signal.alerts for signal in signals) else (),
        *_source_type(group, origins),
        note=None if has_epicentre else "; ".join(notes) or None,
        absorbed=tuple([name for signal in signals for name in signal.absorbed]),
    )


def _ellipse_size(origin: Origin) -> tuple[float, str]:
    return origin.ellipse.major_km * origin.ellipse.minor_km if origin.ellipse else math.inf, origin.id


def _alerts(group: Group) -> Iterator[Alert]:
    members = _alerting(group)
    stations: dict[str, set[Codes]] = {}
    for member in members:
        for alert in member.signal.alerts:
            if not alert.withdrawn:
                stations.setdefault(alert.site_id, set()).add(member.station_codes)
    for member in members:
        for alert in member.signal.alerts:
            origin = _with_magnitude(alert.origin, member)
            confirming = 1 if alert.withdrawn else len(stations[alert.site_id])
            yield replace(alert, origin=origin, confirming_stations=confirming)


def _alerting(group: Group) -> list[Observation]:
    """Choose one sensor's alerts for each station: its best velocity sensor or, if that clips, accelerometer.

    A sensor that has no alert, or only one without a distance, comes last: it may have a gap or be broken.
    """
    best: dict[Codes, Observation] = {}
    for member in sorted((each for each in group if each.signal.alerts), key=_precedence):
        best.setdefault(member.station_codes, member)
    return [member for member in group if best.get(member.station_codes) is member]


def _precedence(member: Observation) -> tuple[int, bool, bool, int, SensorId]:
    sensor = member.signal.p.sensor
    is_clipped = any(amplitude.clipped for amplitude in member.signal.amplitudes)
    is_accelerometer = len(sensor.band) > 1 and sensor.band[1] in _ACCELEROMETERS
    band = (_BANDS + sensor.band[:1]).index(sensor.band[:1])
    return -alert_strength(member.signal.alerts), is_clipped, is_accelerometer != is_clipped, band, sensor


def _with_magnitude(origin: Origin, member: Observation) -> Origin:
    distance_km = origin.arrivals[0].distance_km
    if distance_km is None:
        return origin
    distance = StationDistance(member.signal, member.station, math.hypot(distance_km, origin.depth_km))
    return with_magnitudes(origin, [distance])


def _source_type(group: Group, origins: tuple[Origin, ...]) -> source_type.SourceType:
    """Decide the type. A sensor's distance is from the best origin that uses it, or else its best alert."""
    if len(group) == len(origins) == 1:
        return source_type.SourceType(origins[0].type, origins[0].type_evidence)
    origins += tuple(each.origin for member in group for each in member.signal.alerts if not each.withdrawn)
    if not origins:
        return source_type.SourceType()
    distances_km = {each.pick_id: each.distance_km for origin in origins[::-1] for each in origin.arrivals}
    ratios = [
        source_type.Ratios.of(member.signal.p, member.station, distance_km)
        for member in group
        if (distance_km := distances_km.get(member.signal.p.id)) is not None
    ]
    deep = [member.solution.deep_probability for member in group if member.solution.origin]
    measured = source_type.decide_type(ratios, origins[0], median(deep) if deep else 0.0)
    return with_template_type(measured, [member.signal.p for member in group], origins[0])
