"""The prior distribution of sources, before any signal is taken into account."""

import math

import numpy as np

from scpt.analysis.source import student
from scpt.analysis.source.estimate import LOG_RANGE
from scpt.earth.geodesy import destination
from scpt.numerics.arrays import Floats
from scptloc.joint.grid_cells import DISTANT_SLOWNESSES_S_KM, SECTORS, Cells, apart_km, frame_at
from scptloc.observation import Group

UNUSUAL_DEPTHS, UNUSUAL_DEPTH_KM = 0.1, 80.0
"""The fraction of sources whose depth has nothing to do with the usual one, and their mean depth."""
ZONE_ODDS = 0.3
"""The prior odds of a source in a known deep zone against one anywhere else."""
ZONE_THICKNESS = 0.15
"""The scale of a zone's depths, as a fraction of its usual one: Vrancea's lie at 80–170 km."""


class Prior:
    """It is uniform in the logarithm of the distance from the first station, as a station's own prior is."""

    def __init__(self, members: Group) -> None:
        self._usual_km = members[0].station.settings.loc.depth_km
        zones: dict[tuple[float, ...], tuple[Floats, float, float]] = {}
        for member in members:
            for zone in member.station.zones:
                centre = destination(member.coordinates, zone.distance_km, zone.backazimuth_deg)
                # A zone that several stations know of counts once.
                name = round(centre.latitude, 2), round(centre.longitude, 2), zone.depth_km
                if name not in zones:
                    zones[name] = frame_at(centre)[2], zone.radius_km, zone.depth_km
        self._zones = list(zones.values())

    def masses(self, cells: Cells) -> Floats:
        """Return the prior probability of each cell."""
        # Cells come in runs of one depth, and the distributions of depth are computed once for each run.
        begins = np.append(True, cells.depths_km[1:] != cells.depths_km[:-1])
        runs = np.cumsum(begins) - 1
        edges_km = cells.depths_km[begins] + np.array([[-0.5], [0.5]]) * cells.spans[2, begins]
        usual = _probability_between(edges_km, self._usual_km, max(self._usual_km / 2, 2.0))
        unusual = np.subtract(*np.exp(-edges_km / UNUSUAL_DEPTH_KM))
        per_km2 = ((1 - UNUSUAL_DEPTHS) * usual + UNUSUAL_DEPTHS * unusual)[runs]
        per_km2 /= 2 * math.pi * LOG_RANGE * (cells.distances_km**2 + cells.depths_km**2)
        for position, radius_km, depth_km in self._zones:
            variances = radius_km**2 / 4 + cells.areas_km2 / 12
            misses = apart_km(position @ cells.positions) ** 2 / (2 * variances)
            odds = ZONE_ODDS * _probability_between(edges_km, depth_km, ZONE_THICKNESS * depth_km + 1)[runs]
            per_km2 += odds * np.exp(-misses) / (2 * math.pi * variances)
        each_front = 1 / (SECTORS * len(DISTANT_SLOWNESSES_S_KM))  # as likely, in all, as a regional source
        return np.where(cells.is_distant, each_front, per_km2 * cells.areas_km2)


def _probability_between(edges_km: Floats, usual_km: float, scale_km: float) -> Floats:
    """Return the probability between two depths. What would lie above the surface is folded back."""
    real, mirrored = (student.cdf((edges_km + each) / scale_km, 3) for each in (-usual_km, usual_km))
    top, bottom = real + mirrored
    return bottom - top
