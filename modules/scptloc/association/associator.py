"""Gives the odds that a signal has the same source as a group of others."""

import math
from functools import lru_cache

from scpt.earth.geodesy import distance_and_azimuth
from scpt.model.events import Alert
from scpt.model.versions import SAME_SIGNAL_S
from scptloc.joint import grid
from scptloc.joint.grid import Grid
from scptloc.observation import Codes, Group, Observation, locatable

OTHER_SIGNALS_PER_S = 0.05
"""The rate of unrelated picks that a fit must beat. It is that of a lively aftershock sequence."""
MIN_TO_CLAIM = 3
"""A group with fewer stations locates its source too loosely to take signals from another group."""
FIRST_ANCHORS, ANCHOR_SPACING = 4, 0.7
"""The grid search uses only anchors: the first four stations, and each later one whose distance from every
anchor exceeds this fraction of its distance from the first. So a dense network costs little more."""
MAX_APART_KM = 3000.0
"""No regional source reaches two stations that are farther apart."""
_SLOWEST_P_KM_S = 4.5
_CERTAIN = 1e6
_SAME_SITE = 2.0  # odds for alerts at one site: enough to join, but less than a good fit to another group
_TRAVEL_OVER_DELAY = 1.4  # P's travel time over S−P


class Associator:
    """Its answers follow from its arguments alone. It is a class only to cache them."""

    def __init__(self) -> None:
        self.odds = lru_cache(maxsize=4096)(self._odds)
        self.claims = lru_cache(maxsize=4096)(self._claims)
        self._grid = lru_cache(maxsize=48)(self._grid_of_anchors)
        self._anchors = lru_cache(maxsize=256)(self._anchors_of)
        self._extended = lru_cache(maxsize=4096)(_with_anchor)
        self._density = lru_cache(maxsize=4096)(lambda anchors, one: grid.predict(self._grid(anchors), one))

    def grid_of(self, members: Group) -> Grid:
        """Return the coarse grid of the source of some `locatable` observations."""
        return self._grid(self._anchors(members)[0])

    def forget(self) -> None:
        """Free the grids now. The caches refer to this object, so they would wait for a full collection."""
        for cached in (self.odds, self.claims, self._grid, self._anchors, self._extended, self._density):
            cached.cache_clear()

    def _odds(self, group: Group, newcomer: Observation) -> float:
        """Return the odds that the newcomer belongs to the group; above 1 it joins."""
        for member in group:
            if member.station_codes == newcomer.station_codes:
                is_new = all(each.signal.p.sensor != newcomer.signal.p.sensor for each in group)
                return _CERTAIN if is_new and newcomer.key[0] - member.key[0] <= SAME_SIGNAL_S else 0.0
        odds = self._predicted_odds(locatable(group), newcomer)
        alerts = (alert for member in group for alert in member.signal.alerts)
        own = newcomer.signal.alerts
        if own and any(same_source(alert, other) for alert in alerts for other in own):
            odds += _SAME_SITE
        return odds

    def _claims(self, larger: Group, smaller: Group) -> dict[Codes, float]:
        """Return the stations of the smaller group whose signals belong to the larger one, with their odds.

        A signal must fit better than the one that the larger group has from its station. It must also fit
        better than in its own group, unless half of that group fits: then the two have one source.
        """
        members, others = locatable(larger), locatable(smaller)
        if len(members) < MIN_TO_CLAIM:
            return {}
        held = {member.station_codes: member for member in members}
        fitting = {
            each: odds
            for each in others
            if (odds := self._predicted_odds(members, each)) > 1
            if each.station_codes not in held
            or odds > self._predicted_odds(members, held[each.station_codes])
        }
        is_same = 2 * len(fitting) >= len(others)
        return {
            each.station_codes: odds
            for each, odds in fitting.items()
            if is_same or odds > self._predicted_odds(others, each)
        }

    def _predicted_odds(self, members: Group, one: Observation) -> float:
        """Return the odds that a signal has the source of some others, by its time, direction and S."""
        if not members or not one.station.coordinates or not _within_reach(members[0], one):
            return 0.0
        anchors, count = self._anchors(members)
        # The more stations saw a source, the likelier one more is to.
        return math.sqrt(count) * self._density(anchors, one) / OTHER_SIGNALS_PER_S

    def _anchors_of(self, members: Group) -> tuple[Group, float]:
        """Return the anchors of a group, and the expected number of real first arrivals in it."""
        anchors = members[:FIRST_ANCHORS]
        for member in members[FIRST_ANCHORS:]:
            anchors = self._extended(anchors, member)
        return anchors, sum(member.first_arrival_probability for member in members)

    def _grid_of_anchors(self, anchors: Group) -> Grid:
        *earlier, last = anchors
        return grid.add(self._grid(tuple(earlier)), last) if earlier else grid.start(last)


def _with_anchor(anchors: Group, later: Observation) -> Group:
    spacing_km = ANCHOR_SPACING * _apart_km(anchors[0], later)
    is_apart = all(_apart_km(anchor, later) > spacing_km for anchor in reversed(anchors))
    return (*anchors, later) if is_apart else anchors


def same_source(one: Alert, other: Alert) -> bool:
    """Tell whether two active alerts name one site and, as far as its size allows, one origin time."""
    if one.withdrawn or other.withdrawn or one.site_id != other.site_id:
        return False
    slack_s = _TRAVEL_OVER_DELAY * max(one.evidence.delay_tolerance_s, other.evidence.delay_tolerance_s)
    return abs(one.origin.time - other.origin.time) <= slack_s


def _within_reach(first: Observation, other: Observation) -> bool:
    apart_km = _apart_km(first, other)
    return apart_km <= MAX_APART_KM and abs(other.key[0] - first.key[0]) <= apart_km / _SLOWEST_P_KM_S + 2


def _apart_km(one: Observation, other: Observation) -> float:
    return distance_and_azimuth(one.coordinates, other.coordinates).distance_km
