"""The source estimate in kilometres: each delay of S gives a distance at each possible depth."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scpt.analysis.source.estimate import LOG_RANGE, SourceEstimate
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
_NEGLIGIBLE = 0.02


class Layer(NamedTuple):
    """The sources at one depth: the distance of the peak, and those of equally likely points."""

    depth_km: float
    weight: float
    distance_km: float
    distances_km: Floats
    in_zone: bool = False


class Hypocentres:
    """The possible depths as weighted `layers`, of which `peak` holds the origin."""

    def __init__(self, estimate: SourceEstimate, station: Station) -> None:
        self._estimate, self._station = estimate, station
        delays_s = np.array([each.delay_s for each in estimate.s_hypotheses])
        nearby = np.diff(estimate.hypotheses_cdf(np.outer(delays_s, (1 - SITE_REACH, 1 + SITE_REACH))))[:, 0]
        self.delay_s = float(delays_s[nearby.argmax()])
        """The delay of the S hypothesis with most probability within 15% of it."""
        self.angles = np.radians(estimate.direction_quantile(_DIRECTION_QUANTILES))
        """Each point's direction, in radians from the peak."""
        self._delays_s = np.append(self.delay_s, estimate.delay_quantile(_DELAY_QUANTILES))
        self._straight_km = station.model.at(0.0).distance("S", self._delays_s)
        crust, *mantle = estimate.classification.depths or (1.0, *(0.0 for _ in MANTLE_DEPTHS_KM))
        crust = max(crust, _NEGLIGIBLE)
        crustal = [self._in_crust(multiple, share * crust) for multiple, share in CRUSTAL_DEPTHS]
        classes = zip(MANTLE_DEPTHS_KM, mantle, strict=False)
        deep = [self._at(depth_km, weight) for depth_km, weight in classes if weight > _NEGLIGIBLE]
        below = [*filter(None, deep), *self._in_zones()]
        total = sum(layer.weight for layer in (*crustal, *below))
        self.layers = [each._replace(weight=each.weight / total) for each in (*crustal, *below)]
        self.deep_probability = sum(layer.weight for layer in self.layers[len(crustal) :])
        """The probability that the source lies under the crust or in a known zone."""
        group = self.layers[len(crustal) :] if self.deep_probability > 0.5 else self.layers[: len(crustal)]
        self.peak = max(group, key=lambda layer: layer.weight)

    def points(self) -> tuple[Floats, Floats]:
        """Return the distance and depth of each point, with the layers taking turns by their weight."""
        cumulative = np.cumsum([layer.weight for layer in self.layers])
        turns = cumulative.searchsorted(np.arange(_POINTS) * 0.4142136 % 1)
        distances_km = np.array([layer.distances_km for layer in self.layers])[turns, np.arange(_POINTS)]
        return distances_km, np.array([layer.depth_km for layer in self.layers])[turns]

    def _in_crust(self, multiple: float, weight: float) -> Layer:
        """A short delay leaves no room for the usual depth, which then shrinks with it."""
        room_km = math.floor(2 * self._straight_km[0] * math.tanh(multiple)) / 2
        depth_km = min(round(multiple * self._station.settings.loc.depth_km, 1), room_km)
        return self._layer(depth_km, weight, self._station.model.at(depth_km).distance("S", self._delays_s))

    def _at(self, depth_km: float, weight: float) -> Layer | None:
        """Return None where even a source straight below would give a clearly longer delay."""
        curves = self._station.model.at(depth_km)
        if self.delay_s < (1 - SITE_REACH) * curves.delay("S", 0.0):
            return None
        return self._layer(depth_km, weight, curves.distance("S", self._delays_s))

    def _layer(self, depth_km: float, weight: float, read_km: Floats) -> Layer:
        distances_km = np.fmax(read_km, 0) * self._station.calibration.distance_factor
        return Layer(depth_km, weight, float(distances_km[0]), distances_km[1:])

    def _in_zones(self) -> Iterator[Layer]:
        for zone in self._station.zones:
            if (layer := self._at(zone.depth_km, 0.0)) and (odds := self._odds(zone, layer)) > _NEGLIGIBLE:
                yield layer._replace(weight=odds, in_zone=True)

    def _odds(self, zone: DeepZone, layer: Layer) -> float:
        """Weigh a zone by how much likelier it makes the direction and distance than a source anywhere."""
        straight_km = math.hypot(zone.distance_km, zone.depth_km, 1.0)
        peak_deg = self._estimate.bearing.backazimuth_deg if self._estimate.bearing else 0.0
        cosines = np.cos(self.angles + math.radians(peak_deg - zone.backazimuth_deg))
        km, zone_km = layer.distances_km, zone.distance_km
        apart_km2 = km**2 + zone_km**2 - 2 * km * zone_km * cosines
        variance = (max(zone.radius_km, SITE_REACH * straight_km) / 2) ** 2
        fit = float(np.exp(-apart_km2 / variance / 2).mean())
        return ZONE_PRIOR * fit * LOG_RANGE * straight_km**2 / variance
