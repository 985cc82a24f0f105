"""Compares where a template's event was with where the sites are."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scpt.config.settings import StationSettings
from scpt.earth.expectation import SITE_REACH, expect
from scpt.earth.geodesy import apart_km, distance_and_azimuth
from scpt.earth.travel_times import load_model
from scpt.model.events import Match, PastEvent
from scpt.model.sensors import Coordinates
from scpt.model.sites import Site
from scpt.numerics.arrays import Floats

_NARROW_KM = 5.0
_OTHER_DEPTH_KM = 60.0  # crustal events above a deep zone are not the zone's
_MARGIN_SIGMAS = 1.5
_POINTS = (np.arange(128) + 0.5) / 128
# Equally likely points of a normal distribution in the plane, as north + i · east.
_NORMAL = np.sqrt(-2 * np.log(_POINTS)) * np.exp(1j * np.pi * (3 - 5**0.5) * np.arange(len(_POINTS)))


class Place(NamedTuple):
    """Where a site truly lies, whatever direction its waves seem to come from."""

    site: Site
    backazimuth_deg: float
    distance_km: float


def place_of(site: Site, station: Coordinates | None, settings: StationSettings) -> Place:
    """The site must be one that `can_expect` accepts."""
    if station and site.latitude is not None and site.longitude is not None:
        distance_km, backazimuth_deg = distance_and_azimuth(
            station, Coordinates(site.latitude, site.longitude)
        )
        return Place(site, backazimuth_deg, distance_km)
    expected = expect(site, station, load_model(settings.velocity_model))
    return Place(site, expected.backazimuth_deg, expected.distance_km)


def is_narrow(spread_km: float, distance_km: float) -> bool:
    """Tell whether a place is known better than one station can find it."""
    return spread_km <= _NARROW_KM + SITE_REACH * distance_km


def is_at(event: PastEvent, place: Place) -> bool:
    """Tell whether a past event was a site's own: by a verdict, or else by lying within its radius."""
    site = place.site
    if event.site_id is not None:
        return event.site_id == site.id
    at_depth = abs(event.depth_km - site.depth_km) <= _OTHER_DEPTH_KM
    return at_depth and apart_km(*event.place, *place[1:]) <= site.radius_km + event.spread_km


class Places:
    """Many sites as arrays."""

    def __init__(self, places: Sequence[Place]) -> None:
        rows = [(*each[1:], each.site.radius_km, each.site.depth_km) for each in places]
        backazimuths_deg, distances_km, self._radii_km, self._depths_km = np.array(rows).reshape(-1, 4).T
        self._centres_km = distances_km * np.exp(1j * np.radians(backazimuths_deg))
        self._reaches_km = np.maximum(self._radii_km, SITE_REACH * np.hypot(distances_km, self._depths_km))

    def probabilities(self, match: Match) -> Floats:
        """Return for each site the probability that a source around the template's lies within its reach.

        A reach allows for what one station can resolve. A match resolves more, so the reach shrinks with it.
        """
        past = match.template
        reaches_km = np.minimum(self._reaches_km, self._radii_km + _MARGIN_SIGMAS * match.spread_km)
        offsets_km = self._centres_km - past.distance_km * np.exp(1j * np.radians(past.backazimuth_deg))
        at_depth = abs(self._depths_km - past.depth_km) <= _OTHER_DEPTH_KM
        near = np.flatnonzero(at_depth & (abs(offsets_km) <= reaches_km + 4 * match.spread_km))
        inside = abs(offsets_km[near, None] - match.spread_km * _NORMAL) <= reaches_km[near, None]
        probabilities = np.zeros(len(offsets_km))
        probabilities[near] = inside.mean(1)
        return probabilities
