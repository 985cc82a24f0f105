"""Writes a group of observations as one event."""

import math
from collections.abc import Iterator
from dataclasses import replace
from statistics import median

from scpt.model.events import Alert, Event, Origin
from scpt.model.ids import derived_id
from scptloc import source_type
from scptloc.magnitudes import Sight, with_magnitudes
from scptloc.observation import Group, Observation
from scptloc.sensors import alerting

AUTHOR = "scptloc"


def compose(group: Group, joint: Origin | None) -> Event:
    signals = [member.signal for member in group]
    singles = sorted(filter(None, (member.solution.origin for member in group)), key=_vagueness)
    origins = (joint, *singles) if joint else tuple(singles)
    if joint and joint.doubt:
        origins = tuple(sorted(origins, key=_vagueness))
    picks = (pick for signal in signals for pick in (signal.p, *signal.later))
    notes = dict.fromkeys(filter(None, (member.solution.note for member in group)))
    is_placed = bool(origins) and origins[0].latitude is not None
    return Event(
        derived_id(signals[0].p.id, "event"),
        AUTHOR,
        tuple(sorted(picks, key=lambda pick: (pick.time, pick.id))),
        tuple(amplitude for signal in signals for amplitude in signal.amplitudes),
        origins,
        tuple(_alerts(group)),
        *_verdict(group, origins),
        note=None if is_placed else "; ".join(notes) or None,
        absorbed=tuple(name for signal in signals for name in signal.absorbed),
    )


def _vagueness(origin: Origin) -> tuple[float, str]:
    return origin.ellipse.major_km * origin.ellipse.minor_km if origin.ellipse else math.inf, origin.id


def _alerts(group: Group) -> Iterator[Alert]:
    members = alerting(group)
    stations: dict[str, set[tuple[str, str]]] = {}
    for member in members:
        for alert in member.signal.alerts:
            if not alert.withdrawn:
                stations.setdefault(alert.site_id, set()).add(member.station_codes)
    for member in members:
        for alert in member.signal.alerts:
            origin = _with_magnitude(alert.origin, member)
            confirming = 1 if alert.withdrawn else len(stations[alert.site_id])
            yield replace(alert, origin=origin, confirming_stations=confirming)


def _with_magnitude(origin: Origin, member: Observation) -> Origin:
    distance_km = origin.arrivals[0].distance_km
    if distance_km is None:
        return origin
    sight = Sight(member.signal, member.station, math.hypot(distance_km, origin.depth_km))
    return with_magnitudes(origin, [sight])


def _verdict(group: Group, origins: tuple[Origin, ...]) -> source_type.Verdict:
    """Each sensor's distance is that of the best origin that it has a part in, or else of its best alert."""
    origins += tuple(each.origin for member in group for each in member.signal.alerts if not each.withdrawn)
    if not origins:
        return source_type.Verdict()
    distances_km = {each.pick_id: each.distance_km for origin in origins[::-1] for each in origin.arrivals}
    ratios = [
        source_type.Ratios(member.signal.p.p_over_s, distance_km)
        for member in group
        if (distance_km := distances_km.get(member.signal.p.id)) is not None
    ]
    deep = [member.solution.deep_probability for member in group if member.solution.origin]
    return source_type.judge(ratios, origins[0], median(deep) if deep else 0.0)
