"""Gathers what the analyst's page shows of the picks and of the two origins."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from scpt.config.settings import Configuration
from scpt.earth.geodesy import distance_and_azimuth
from scpt.earth.travel_times import MAX_DISTANCE_KM
from scpt.model.events import Event, Origin
from scpt.model.sensors import Coordinates, SensorId
from scptdesk.database import queries
from scptdesk.database.connection import Database
from scptdesk.database.events import MAX_EVENT_SPAN_S
from scptdesk.incidents.findings import Findings, is_missed
from scptdesk.review.records import Records
from scptdesk.review.relocation import Reading, readings_of
from scptdesk.web.details import incident_map
from scptdesk.web.figures.parts import Figure
from scptdesk.wording import time_of
from scptloc.signals.station import look_up_station

_SAME_SOURCE_S = 15.0  # one station's origin times are seldom further off


class Outcome(NamedTuple):
    """The automatic event beside what the analyst's picks give."""

    automatic: Event | None
    manual: Event | None
    figure: Figure | None
    sensors: dict[str, dict[str, Any]]
    """For the script: each sensor's path, measured direction, predicted times and residuals."""
    nearby: Sequence[Event] = ()
    """For an event that seems to be missed: those of other stations with about its origin time."""


def sensors_of(event: Event | None) -> list[SensorId]:
    return list(dict.fromkeys(pick.sensor for pick in event.picks)) if event else []


def automatic_readings(event: Event | None) -> list[Reading]:
    return [] if event is None or is_missed(event) else readings_of(event)


def plain_readings(readings: Iterable[Reading]) -> dict[str, dict[str, float | None]]:
    return {
        str(each.sensor): {
            "P": each.p_time,
            **{str(phase): at for phase, at in each.later.items()},
            "direction": each.backazimuth_deg,
        }
        for each in readings
    }


def other_signals(
    database: Database, event: Event | None, sensor: SensorId, start: float, end: float
) -> list[float]:
    """Return the P times of the other events that are known in a stretch."""
    found = queries.signals_between(database, sensor, start, end)
    return [pick.time for other, pick in found if event is None or other.id != event.id]


def outcome(
    records: Records, automatic: Event | None, findings: Findings | None, sensors: Sequence[SensorId]
) -> Outcome:
    automatic = None if automatic is None or is_missed(automatic) else automatic
    manual = findings.laid_over(Event("", "")) if findings and findings.picks else None
    shown = manual or automatic
    if shown is None:
        return Outcome(None, None, None, {})
    figure = incident_map(records.database, None, [shown], [automatic] if manual and automatic else [])
    facts = {str(each): _at_sensor(records, shown, each) for each in sensors}
    return Outcome(automatic, manual, figure, facts, [] if automatic else _nearby(records.database, shown))


def _nearby(database: Database, missed: Event) -> list[Event]:
    time, picked = time_of(missed), {pick.sensor for pick in missed.picks}
    wanted = queries.Filter(
        time - _SAME_SOURCE_S, time + MAX_EVENT_SPAN_S, notable=True, with_exercises=False
    )
    events = (entry.event for entry in queries.find_in_order(database, wanted))
    elsewhere = (event for event in events if picked.isdisjoint(sensors_of(event)))
    return [event for event in elsewhere if abs(time_of(event) - time) <= _SAME_SOURCE_S]


def _at_sensor(records: Records, event: Event, sensor: SensorId) -> dict[str, Any]:
    picks = {pick.id: pick for pick in event.picks if pick.sensor == sensor}
    bearing = next((pick.bearing for pick in picks.values() if pick.bearing), None)
    facts: dict[str, Any] = {"predicted": {}, "residuals": {}}
    if bearing:
        facts |= {"measured": bearing.backazimuth_deg, "sigma": max(bearing.backazimuth_sigma_deg, 1.0)}
        facts |= {"emergence": bearing.emergence_deg, "matched": any(pick.match for pick in picks.values())}
    for origin in event.origins[:1]:
        arrivals = [each for each in origin.arrivals if each.pick_id in picks]
        facts["residuals"] = {picks[each.pick_id].phase: each.time_residual_s for each in arrivals}
        facts["distance"] = arrivals[0].distance_km if arrivals else None
        coordinates = records.coordinates(event, sensor, origin.time)
        if coordinates and origin.latitude is not None and origin.longitude is not None:
            epicentre = Coordinates(origin.latitude, origin.longitude)
            facts["distance"], facts["backazimuth"] = distance_and_azimuth(coordinates, epicentre)
        if facts["distance"] is not None and facts["distance"] <= MAX_DISTANCE_KM:
            facts["predicted"] = _predicted(records.configuration, sensor, origin, facts["distance"])
    return facts


def _predicted(
    configuration: Configuration, sensor: SensorId, origin: Origin, distance_km: float
) -> dict[str, float]:
    """Return the time of each phase. Those that coincide at this distance are named once."""
    station = look_up_station(configuration, sensor, None)
    curves, read_km = station.model.at(origin.depth_km), distance_km / station.calibration.distance_factor
    times: dict[str, float] = {}
    for phase in ("P", "Pg", "S", "Lg"):
        time = origin.time + curves.time(phase, read_km)
        if not math.isnan(time) and all(abs(time - other) > 0.5 for other in times.values()):
            times[curves.name(phase, read_km)] = time
    return times
