"""Finds the events that are one source.

scptloc has mostly done that already. It leaves one source as several events when it is down, when the
stations are in separate runs, or when a station picks one arrival twice.
"""

from collections.abc import Sequence

from scpt.earth.expectation import SITE_REACH
from scpt.earth.geodesy import distance_and_azimuth
from scpt.model.events import Alert, Event
from scpt.model.ids import exercise_of
from scpt.model.sensors import Coordinates

SAME_ORIGIN_S = 10.0
"""A source may lie 15% of the distance from its site, which at 600 km moves the origin time by this much."""


def by_source(events: Sequence[Event]) -> list[list[Event]]:
    """Group events. Each must agree with its group's first, so that a swarm is not chained into one."""
    groups: list[list[Event]] = []
    for event in sorted(events, key=lambda event: (-len(_stations(event)), event.time, event.id)):
        if group := next((group for group in groups if is_same_source(group[0], event)), None):
            group.append(event)
        else:
            groups.append([event])
    return groups


def is_same_source(one: Event, other: Event) -> bool:
    """Tell whether two events have alerts for the same place and origin time.

    Two events that the same stations have each located together are two sources, however close they are.
    """
    are_joint = all(event.origins and event.origins[0].station_count > 1 for event in (one, other))
    if are_joint and len(_stations(one) & _stations(other)) > 1:
        return False
    if exercise_of(one.id) != exercise_of(other.id):
        return False
    return any(_agree(first, second) for first in one.alerts for second in other.alerts)


def _stations(event: Event) -> set[tuple[str, str]]:
    return {pick.sensor[:2] for pick in event.picks}


def _agree(first: Alert, second: Alert) -> bool:
    if abs(first.origin.time - second.origin.time) > SAME_ORIGIN_S:
        return False
    if first.site_id == second.site_id:
        return True
    here, there = site_coordinates(first), site_coordinates(second)
    if here is None or there is None:
        return False
    reach_km = SITE_REACH * sum(alert.origin.arrivals[0].distance_km or 0.0 for alert in (first, second))
    return distance_and_azimuth(here, there).distance_km <= reach_km


def site_coordinates(alert: Alert) -> Coordinates | None:
    latitude, longitude = alert.origin.latitude, alert.origin.longitude
    return None if latitude is None or longitude is None else Coordinates(latitude, longitude)
