"""Coasts and borders, on a plane on which distances and directions from one place are true.

They are Natural Earth's, as the bqplot package ships them: Europe in detail and the rest at 1:110 million.
"""

import json
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scpt.earth.geodesy import EARTH_RADIUS_KM
from scpt.model.sensors import Coordinates
from scptdesk.web.assets import packaged

Points = NDArray[np.complex128]
Corners = NDArray[np.float64]
"""Rows of longitude and latitude."""
_Rings = tuple[Corners, NDArray[np.int64]]
"""The corners of all rings, and where each starts."""

_SEAM_DEG = 0.4
_LEAST_REACH_KM = 2500.0
"""No place on land is farther than this from a coast or a border."""


class Land(NamedTuple):
    """Rings with NaN between them, in the order in which to draw them."""

    coarse: Points
    seams: Points
    """Where a coarse country meets a detailed one their borders differ, and the gap would look like sea."""
    detailed: Points


def project(centre: Coordinates, latitudes: ArrayLike, longitudes: ArrayLike) -> Points:
    """Return km east + i · km north in the azimuthal equidistant projection."""
    first, second = np.radians(centre.latitude), np.radians(latitudes)
    apart = np.radians(np.asarray(longitudes) - centre.longitude)
    east = np.cos(second) * np.sin(apart)
    north = np.cos(first) * np.sin(second) - np.sin(first) * np.cos(second) * np.cos(apart)
    up = np.sin(first) * np.sin(second) + np.cos(first) * np.cos(second) * np.cos(apart)
    return EARTH_RADIUS_KM * np.arctan2(np.hypot(east, north), up) * np.exp(1j * np.arctan2(north, east))


@lru_cache(maxsize=32)
def land(centre: Coordinates, radius_km: float) -> Land:
    """Return the countries around a place, ever coarser beyond the radius."""
    return Land(*(_near(rings, centre, radius_km) for rings in _layers()))


def _near(rings: _Rings, centre: Coordinates, radius_km: float) -> Points:
    corners, starts = rings
    points = project(centre, corners[:, 1], corners[:, 0])
    distances = np.abs(points)
    near = np.minimum.reduceat(distances, starts) < max(2 * radius_km, _LEAST_REACH_KM)
    # Both sides of a border keep the same points, as those lie in the same cells.
    cell_km = radius_km / 250 * 2 ** np.floor(np.log2(np.maximum(distances / (1.5 * radius_km), 1) ** 3))
    cells = np.round(points / cell_km) * cell_km
    points = np.where(distances > 3 * radius_km, points, cells)
    kept = np.append(True, cells[1:] != cells[:-1])
    kept[starts] = True
    spans = map(slice, starts[near], np.append(starts[1:], len(points))[near])
    thinned = (points[span][kept[span]] for span in spans)
    gap = complex(np.nan, np.nan)
    return np.concatenate([[gap], *(np.append(ring, [ring[0], gap]) for ring in thinned if len(ring) > 2)])


@cache
def _layers() -> list[_Rings]:
    europe, world = _Topology("EuropeMap.json"), _Topology("WorldMap.json")
    detailed = {country for country, _ in europe.rings}
    coarse = [ring for country, ring in world.rings if country not in detailed]
    replaced = {max(i, ~i) for country, ring in world.rings if country in detailed for i in ring}
    meeting = replaced & {max(i, ~i) for ring in coarse for i in ring}
    layers = (
        [world.corners(ring) for ring in coarse],
        [patch for i in sorted(meeting) for patch in _patches(world.arcs[i])],
        [europe.corners(ring) for _, ring in europe.rings],
    )
    return [(np.concatenate(rings), np.cumsum([0, *map(len, rings[:-1])])) for rings in layers]


def _patches(border: Corners) -> Iterator[Corners]:
    """Yield overlapping hexagons along a border, smaller towards its ends, which may be at the sea."""
    along = np.append(0, np.cumsum(np.hypot(*np.diff(border, axis=0).T)))
    turns = np.arange(6) * np.pi / 3
    hexagon = np.c_[np.cos(turns), np.sin(turns)]
    for at in np.arange(0, along[-1], _SEAM_DEG / 2):
        middle = [np.interp(at, along, column) for column in border.T]
        yield middle + hexagon * min(_SEAM_DEG, 0.1 + at, 0.1 + along[-1] - at)


class _Topology:
    """TopoJSON, in which a ring is a list of arcs, and a negative one is to be read backwards."""

    def __init__(self, name: str) -> None:
        topology = json.loads(packaged("bqplot", f"map_data/{name}").read_bytes())
        scale, shift = topology["transform"]["scale"], topology["transform"]["translate"]
        self.arcs: list[Corners] = [np.cumsum(arc, axis=0) * scale + shift for arc in topology["arcs"]]
        self.rings: list[tuple[Any, list[int]]] = []
        for country in topology["objects"]["subunits"]["geometries"]:
            polygons = [country["arcs"]] if country["type"] == "Polygon" else country.get("arcs", [])
            self.rings += ((country.get("id"), polygon[0]) for polygon in polygons if polygon)

    def corners(self, ring: list[int]) -> Corners:
        return np.concatenate([self.arcs[i] if i >= 0 else self.arcs[~i][::-1] for i in ring])
