"""The source estimate in kilometres: each delay of S gives a distance at each possible depth."""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from scpt.analysis.source.estimate import ANGLES_DEG, LOG_RANGE, SourceEstimate, direction_distribution
from scpt.earth.expectation import SITE_REACH
from scpt.numerics.arrays import Floats
from scptloc.signals.station import DeepZone, Station

CRUSTAL_DEPTHS = ((0.3, 0.3), (1.0, 0.5), (2.0, 0.2))
"""Multiples of the station's usual depth, and how often each occurs in the crust."""
MANTLE_DEPTHS_KM = (50.0, 95.0, 150.0)
"""The middles of the estimate's three deeper classes."""
ZONE_PRIOR = 0.1
"""The prior odds of an event in a known deep zone against one anywhere else."""

_POINTS = 256
# Evenly spaced quantiles of the delay, paired with quantiles of the direction by the golden ratio.
_DELAY_QUANTILES = (np.arange(_POINTS) + 0.5) / _POINTS
_DIRECTION_QUANTILES = (0.5 + np.arange(_POINTS) * (math.sqrt(5) - 1) / 2) % 1
_LAYER_QUANTILES = np.arange(_POINTS) * 0.4142136 % 1
_EACH_POINT = np.arange(_POINTS)
_NEGLIGIBLE = 0.02


class Layer(NamedTuple):
    """The sources at one depth."""

    depth_km: float
    weight: float
    in_zone: bool = False


class Hypocentres:
    """The possible depths as weighted `layers`, of which `peak` holds the origin."""

    def __init__(self, estimate: SourceEstimate, station: Station) -> None:
        self._estimate, self._station = estimate, station
        self.delay_s, *others = (each.delay_s for each in estimate.s_hypotheses)
        if others:
            self.delay_s = max(self.delay_s, *others, key=self._probability_near)
        """The delay of the S hypothesis with most probability within 15% of it."""
        self.cosines, self.sines = _directions(estimate.sigma_deg)
        """Of each point's angle from the peak."""
        self._delays_s = estimate.delay_quantile(_DELAY_QUANTILES)
        self._straight_km = station.model.at(0.0).distance("S", self.delay_s)
        crust, *mantle = estimate.classification.depths or (1.0, *(0.0 for _ in MANTLE_DEPTHS_KM))
        crust = max(crust, _NEGLIGIBLE)
        crustal = [Layer(self._in_crust(multiple), share * crust) for multiple, share in CRUSTAL_DEPTHS]
        classes = zip(MANTLE_DEPTHS_KM, mantle, strict=False)
        below = [Layer(km, weight) for km, weight in classes if weight > _NEGLIGIBLE and self._may_be_at(km)]
        below += self._in_zones()
        self.layers = crustal + below
        total = sum([layer.weight for layer in self.layers])
        self._weights = [layer.weight / total for layer in self.layers]
        self.deep_probability = sum(self._weights[len(crustal) :])
        """The probability that the source lies under the crust or in a known zone."""
        self.peak = max(below if self.deep_probability > 0.5 else crustal, key=lambda layer: layer.weight)
        read_km = station.model.at(self.peak.depth_km).distance("S", self.delay_s)
        self.distance_km = read_km * station.calibration.distance_factor if read_km > 0 else 0.0
        """The distance of the peak."""

    def points(self) -> tuple[Floats, Floats]:
        """Return the distance and depth of each point, with the layers taking turns by their weight."""
        turns = np.array(list(accumulate(self._weights))).searchsorted(_LAYER_QUANTILES)
        depths_km = [layer.depth_km for layer in self.layers]
        return self._distances_km(depths_km)[turns, _EACH_POINT], np.array(depths_km)[turns]

    def _probability_near(self, delay_s: float) -> float:
        return self._estimate.seen_between((1 - SITE_REACH) * delay_s, (1 + SITE_REACH) * delay_s)

    def _in_crust(self, multiple: float) -> float:
        """Return a depth. A short delay leaves no room for the usual one, which then shrinks with it."""
        room_km = math.floor(2 * self._straight_km * math.tanh(multiple)) / 2
        return min(round(multiple * self._station.settings.loc.depth_km, 1), room_km)

    def _may_be_at(self, depth_km: float) -> bool:
        """It may not if even a source straight below would give a clearly longer delay."""
        return self.delay_s >= (1 - SITE_REACH) * self._station.model.at(depth_km).least_delay_s

    def _distances_km(self, depths_km: list[float]) -> Floats:
        """Return for each depth a row with the distance of every point."""
        model, factor = self._station.model, self._station.calibration.distance_factor
        read_km = np.array([model.at(depth_km).distance("S", self._delays_s) for depth_km in depths_km])
        return np.fmax(read_km, 0) * factor

    def _in_zones(self) -> Iterator[Layer]:
        for zone in self._station.zones:
            if self._may_be_at(zone.depth_km) and (odds := self._odds(zone)) > _NEGLIGIBLE:
                yield Layer(zone.depth_km, odds, in_zone=True)

    def _odds(self, zone: DeepZone) -> float:
        """Weigh a zone by how much likelier it makes the direction and distance than a source anywhere."""
        straight_km = math.hypot(zone.distance_km, zone.depth_km, 1.0)
        turn = math.radians(self._estimate.peak_deg - zone.backazimuth_deg)
        cosines = self.cosines * math.cos(turn) - self.sines * math.sin(turn)
        km, zone_km = self._distances_km([zone.depth_km])[0], zone.distance_km
        apart_km2 = km**2 + zone_km**2 - 2 * km * zone_km * cosines
        variance = (max(zone.radius_km, SITE_REACH * straight_km) / 2) ** 2
        fit = float(np.exp(-apart_km2 / variance / 2).mean())
        return ZONE_PRIOR * fit * LOG_RANGE * straight_km**2 / variance


@lru_cache(maxsize=256)
def _directions(sigma_deg: float) -> tuple[Floats, Floats]:
    angles = np.radians(np.interp(_DIRECTION_QUANTILES, direction_distribution(sigma_deg)[1], ANGLES_DEG))
    return np.cos(angles), np.sin(angles)
