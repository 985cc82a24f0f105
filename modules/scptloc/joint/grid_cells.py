"""The cells of the grid search, in polar coordinates around the first station that recorded a source."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise, product

import numpy as np
from numpy.typing import NDArray

from scpt.earth.geodesy import EARTH_RADIUS_KM
from scpt.earth.profiles import MAX_DEPTH_KM
from scpt.model.sensors import Coordinates
from scpt.numerics.arrays import Floats, Indices
from scpt.numerics.lazy import cached_property

REACH_KM = 1600.0
"""A source farther than this from its first station is a distant one."""
DEPTH_EDGES_KM = (0.0, 15.0, 40.0, 75.0, 110.0, 150.0, 200.0, 300.0, 450.0, MAX_DEPTH_KM)
SECTORS = 60
"""So many cells make a ring. Each is a tenth of its distance wide, about the error of a good estimate."""
DISTANT_KM = 6000.0
DISTANT_SLOWNESSES_S_KM = np.arange(0.015, 0.12, 0.01)
"""A distant source is a wave front that crosses the stations more quickly than Pn, from PKP to P at 15°."""

_OCTANTS = np.array(list(product((-0.25, 0.25), repeat=3))).T


@dataclass(frozen=True)
class Cells:
    """A set of trial sources. Each array has one column for each cell."""

    frame: Floats
    """The unit vectors north, east and up at the first station, as rows."""
    centres: Floats
    """Three rows: the distance in km, the azimuth in radians and the depth in km."""
    spans: Floats
    """The full width of each cell in the same three coordinates."""
    slownesses_s_km: Floats
    """The slowness of the wave front from a distant source; 0 for a regional one."""
    positions: Floats
    """Unit vectors from the centre of the Earth to the epicentres, as columns."""

    def __len__(self) -> int:
        return len(self.slownesses_s_km)

    def __getitem__(self, chosen: Indices) -> "Cells":
        centres, spans = self.centres.take(chosen, axis=1), self.spans.take(chosen, axis=1)
        slownesses, positions = self.slownesses_s_km[chosen], self.positions.take(chosen, axis=1)
        return Cells(self.frame, centres, spans, slownesses, positions)

    @property
    def distances_km(self) -> Floats:
        return self.centres[0]

    @property
    def depths_km(self) -> Floats:
        return self.centres[2]

    @cached_property
    def is_distant(self) -> NDArray[np.bool_]:
        return self.slownesses_s_km > 0

    @cached_property
    def has_distant(self) -> bool:
        return bool(self.is_distant.any())

    @cached_property
    def areas_km2(self) -> Floats:
        return self.distances_km * self.spans[0] * self.spans[1]

    def split(self) -> "Cells":
        """Return the eight halves in distance, azimuth and depth of each regional cell."""
        centres = (self.centres[:, :, None] + self.spans[:, :, None] * _OCTANTS[:, None]).reshape(3, -1)
        spans = np.repeat(self.spans / 2, 8, axis=1)
        return Cells(self.frame, centres, spans, np.zeros(8 * len(self)), self.frame.T @ _local(centres))

    def joined(self, other: "Cells") -> "Cells":
        names = "centres", "spans", "slownesses_s_km", "positions"
        return Cells(self.frame, *(np.hstack([getattr(self, name), getattr(other, name)]) for name in names))


def cells_around(coordinates: Coordinates) -> Cells:
    frame, (centres, spans, slownesses, local) = frame_at(coordinates), _layout()
    return Cells(frame, centres, spans, slownesses, frame.T @ local)


def frame_at(coordinates: Coordinates) -> Floats:
    """Return the unit vectors north, east and up at a point, as rows."""
    latitude, longitude = math.radians(coordinates.latitude), math.radians(coordinates.longitude)
    sin_lat, cos_lat = math.sin(latitude), math.cos(latitude)
    sin_lon, cos_lon = math.sin(longitude), math.cos(longitude)
    north = -sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat
    return np.array([north, (-sin_lon, cos_lon, 0.0), (cos_lat * cos_lon, cos_lat * sin_lon, sin_lat)])


def coordinates_of(position: Floats) -> Coordinates:
    x, y, z = position.tolist()
    return Coordinates(math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x)))


def apart_km(cosines: Floats) -> Floats:
    """Return the distances between unit vectors, from their scalar products."""
    return EARTH_RADIUS_KM * np.arccos(np.maximum(np.minimum(cosines, 1), -1))


def _local(centres: Floats) -> Floats:
    """Return the epicentres as unit vectors north, east and up from the first station."""
    arcs, azimuths = centres[0] / EARTH_RADIUS_KM, centres[1]
    return np.array([np.sin(arcs) * np.cos(azimuths), np.sin(arcs) * np.sin(azimuths), np.cos(arcs)])


@cache
def _layout() -> tuple[Floats, Floats, Floats, Floats]:
    """Lay out the rings. They widen with distance, and begin wider at depth, where epicentres matter less."""
    step = 2 * math.pi / SECTORS
    rings: list[Sequence[float]] = []
    for top_km, bottom_km in pairwise(DEPTH_EDGES_KM):
        depth_km = (top_km + bottom_km) / 2
        count = round(math.log1p(REACH_KM / depth_km) / step)
        edges_km = np.geomspace(depth_km, REACH_KM + depth_km, count + 1) - depth_km
        rings += [((a + b) / 2, depth_km, b - a, bottom_km - top_km, 0.0) for a, b in pairwise(edges_km)]
    rings += [(DISTANT_KM, 0.0, step * DISTANT_KM, 0.0, slowness) for slowness in DISTANT_SLOWNESSES_S_KM]
    distances_km, depths_km, widths_km, heights_km, slownesses = np.repeat(rings, SECTORS, axis=0).T
    azimuths = np.tile(step * np.arange(SECTORS), len(rings))
    spans = np.array([widths_km, np.full(len(azimuths), step), heights_km])
    centres = np.array([distances_km, azimuths, depths_km])
    return centres, spans, slownesses.copy(), _local(centres)
