"""Where sources are, before any signal is weighed."""

import math

import numpy as np

from scpt.analysis.source import student
from scpt.analysis.source.estimate import LOG_RANGE
from scpt.earth.geodesy import Floats, destination
from scptloc.cells import DISTANT_SLOWNESSES_S_KM, SECTORS, Cells, apart_km, frame_at
from scptloc.observation import Group

UNUSUAL_DEPTHS, UNUSUAL_DEPTH_KM = 0.1, 80.0
"""The share of sources whose depth has nothing to do with the usual one, and their mean depth."""
ZONE_ODDS = 0.3
"""Sources in a known deep zone for each one anywhere else."""
ZONE_THICKNESS = 0.15
"""The scale of a zone's depths, as a share of its usual one: Vrancea's lie at 80–170 km."""


class Prior:
    """Each e-fold of distance from the first station is equally likely, as in a station's own estimate."""

    def __init__(self, placed: Group) -> None:
        self._usual_km = placed[0].station.settings.loc.depth_km
        zones: dict[tuple[float, ...], tuple[Floats, float, float]] = {}
        for station in (member.station for member in placed):
            assert station.coordinates
            for zone in station.zones:
                centre = destination(station.coordinates, zone.distance_km, zone.backazimuth_deg)
                # A zone that several stations know of counts once.
                name = round(centre.latitude, 2), round(centre.longitude, 2), zone.depth_km
                if name not in zones:
                    zones[name] = frame_at(centre)[2], zone.radius_km, zone.depth_km
        self._zones = list(zones.values())

    def masses(self, cells: Cells) -> Floats:
        # Cells come in runs of one depth, and the laws of depth are worked out once for each run.
        begins = np.append(True, cells.depths_km[1:] != cells.depths_km[:-1])
        runs = np.cumsum(begins) - 1
        edges_km = cells.depths_km[begins] + np.array([[-0.5], [0.5]]) * cells.spans[2, begins]
        usual = _share_between(edges_km, self._usual_km, max(self._usual_km / 2, 2.0))
        unusual = np.subtract(*np.exp(-edges_km / UNUSUAL_DEPTH_KM))
        per_km2 = ((1 - UNUSUAL_DEPTHS) * usual + UNUSUAL_DEPTHS * unusual)[runs]
        per_km2 /= 2 * math.pi * LOG_RANGE * (cells.distances_km**2 + cells.depths_km**2)
        for position, radius_km, depth_km in self._zones:
            variances = radius_km**2 / 4 + cells.areas_km2 / 12
            misses = apart_km(position @ cells.positions) ** 2 / (2 * variances)
            odds = ZONE_ODDS * _share_between(edges_km, depth_km, ZONE_THICKNESS * depth_km + 1)[runs]
            per_km2 += odds * np.exp(-misses) / (2 * math.pi * variances)
        each_front = 1 / (SECTORS * len(DISTANT_SLOWNESSES_S_KM))  # as likely, in all, as a regional source
        return np.where(cells.is_distant, each_front, per_km2 * cells.areas_km2)


def _share_between(edges_km: Floats, usual_km: float, scale_km: float) -> Floats:
    """What would lie above the surface is folded back."""
    real, mirrored = (student.cdf((edges_km + each) / scale_km, 3) for each in (-usual_km, usual_km))
    top, bottom = real + mirrored
    return bottom - top
