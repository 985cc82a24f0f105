"""The probability and grade that a joint origin gives to each site that any of its stations watches."""

from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scpt.analysis.source.estimate import CONFIDENCE_LEVEL, grade_of
from scpt.config.settings import StationSettings
from scpt.earth.expectation import SITE_REACH, can_expect, expect
from scpt.earth.travel_times import VelocityModel
from scpt.model.events import SiteProbability
from scpt.model.sensors import Coordinates
from scpt.model.sites import Site
from scpt.numerics.arrays import Floats, Indices
from scptloc.joint.grid_cells import apart_km, frame_at
from scptloc.joint.octtree import Posterior
from scptloc.observation import Group

_SAMPLES = (np.arange(400) + 0.5) / 400  # evenly through the distribution; they give a probability to 0.01


class _Watched(NamedTuple):
    """The sites of one station."""

    numbers: Indices
    distances_km: Floats
    circles: Floats
    """A row for each site: the unit vector of its centre, and its reach in km."""


class WatchedSites:
    """Numbers the sites by their ids, so that the lists of many stations are merged as arrays."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}
        self._ids: list[str] = []
        self._of_station = lru_cache(maxsize=1024)(self._tabulate)

    def probabilities(
        self, members: Group, posterior: Posterior, alerted: Collection[str]
    ) -> tuple[SiteProbability, ...]:
        """Return the sites that touch the 90% region or were alerted, best first.

        A match may be wrong at all stations at once, as with a catalogue's mislocated event. So an origin
        that rests on one rules out no site that every station alerts.
        """
        numbers, circles = self._from_nearest_station(members)
        if not len(numbers):
            return ()
        densest = np.argsort(-posterior.densities)
        cells = posterior.cells[densest[np.cumsum(posterior.masses[densest]).searchsorted(_SAMPLES)]]
        widths_km, region = np.sqrt(cells.areas_km2), _SAMPLES < CONFIDENCE_LEVEL
        peak = cells.positions[:, 0]
        extent_km = (apart_km(peak @ cells.positions) + widths_km)[region].max()
        is_alerted = np.isin(numbers, [self._numbers.get(name, -1) for name in alerted])
        near = is_alerted | (apart_km(circles[:, :3] @ peak) <= extent_km + circles[:, 3])
        numbers, circles, is_alerted = numbers[near], circles[near], is_alerted[near]
        # A cell on the rim of a site counts in part.
        outside_km = apart_km(circles[:, :3] @ cells.positions)
        inside = np.clip(0.5 + (circles[:, 3:] - outside_km) / widths_km, 0, 1)
        masses, touches = inside.mean(axis=1).round(3).tolist(), inside[:, region].any(axis=1)
        if any(member.signal.p.match for member in members):
            touches |= np.isin(numbers, [self._numbers.get(name, -1) for name in _alerted_by_all(members)])
        sites = (
            SiteProbability(self._ids[numbers[i]], masses[i], grade_of(masses[i]) if touches[i] else None)
            for i in np.flatnonzero(touches | is_alerted)
        )
        return tuple(sorted(sites, key=lambda site: (-site.probability, site.site_id)))

    def _from_nearest_station(self, members: Group) -> tuple[Indices, Floats]:
        """Return each site's number and circle, as the nearest station that watches it has them."""
        stations = (member.station for member in members if member.station.settings.sites)
        lists = [self._of_station(each.settings, each.coordinates, each.model) for each in stations]
        least_km, circles = np.full(len(self._ids), np.inf), np.empty((len(self._ids), 4))
        for watched in lists:
            nearer = np.flatnonzero(watched.distances_km < least_km[watched.numbers])
            least_km[watched.numbers[nearer]] = watched.distances_km[nearer]
            circles[watched.numbers[nearer]] = watched.circles[nearer]
        numbers = np.flatnonzero(np.isfinite(least_km))
        return numbers, circles[numbers]

    def _tabulate(self, settings: StationSettings, station: Coordinates, model: VelocityModel) -> _Watched:
        sites = [site for site in settings.sites if can_expect(site, station)]
        for site in sites:
            if self._numbers.setdefault(site.id, len(self._ids)) == len(self._ids):
                self._ids.append(site.id)
        latitudes, longitudes = np.radians([_centre(site, station, model) for site in sites]).reshape(-1, 2).T
        outward = np.cos(latitudes)
        centres = np.c_[outward * np.cos(longitudes), outward * np.sin(longitudes), np.sin(latitudes)]
        distances_km = apart_km(centres @ frame_at(station)[2])
        reaches_km = np.maximum([site.radius_km for site in sites], SITE_REACH * distances_km)
        numbers = np.array([self._numbers[site.id] for site in sites], dtype=np.intp)
        return _Watched(numbers, distances_km, np.c_[centres, reaches_km])


def _alerted_by_all(members: Group) -> set[str]:
    """Return the sites for which each station that watches them has an alert with a distance."""
    standing = [
        {alert.site_id for alert in member.signal.alerts if not alert.withdrawn and alert.grade != "p-only"}
        for member in members
    ]
    return {
        name
        for name in set().union(*standing)
        if all(
            name in own or all(site.id != name for site in member.station.settings.sites)
            for member, own in zip(members, standing, strict=True)
        )
    }


def _centre(site: Site, coordinates: Coordinates, model: VelocityModel) -> tuple[float, float]:
    if site.latitude is not None and site.longitude is not None:
        return site.latitude, site.longitude
    seen = expect(site, coordinates, model)
    assert seen.latitude is not None
    assert seen.longitude is not None
    return seen.latitude, seen.longitude
