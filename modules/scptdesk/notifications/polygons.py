"""Turns a possible area into polygons that are valid on a map of longitude and latitude."""

import math
from itertools import groupby, pairwise

from scptdesk.incidents.area import PossibleArea

Point = tuple[float, float]
"""Longitude and latitude, in GeoJSON's order."""

# Positions along the map's edge, anticlockwise from its south-east corner. A pole's side counts as 1.
_EDGE_LENGTH = 362.0
_CORNERS = {180.0: (180.0, 90.0), 181.0: (-180.0, 90.0), 361.0: (-180.0, -90.0), 0.0: (180.0, -90.0)}


def polygons_of(area: PossibleArea) -> list[list[Point]]:
    """Return closed, anticlockwise rings. An area is cut at the antimeridian, and may hold a pole."""
    outline = [(_off_the_edge(corner.longitude), corner.latitude) for corner in reversed(area.outline())]
    pieces = _cut(outline)
    rings = map(_rounded, pieces if len(pieces) == 1 else _closed([pieces[-1] + pieces[0], *pieces[1:-1]]))
    return [ring for ring in rings if len(ring) >= 4]


def _off_the_edge(longitude: float) -> float:
    return max(-179.9999, min((longitude + 180) % 360 - 180, 179.9999))


def _cut(outline: list[Point]) -> list[list[Point]]:
    """Start a new piece wherever the outline crosses the antimeridian."""
    pieces = [[outline[0]]]
    for (x0, y0), (x1, y1) in pairwise(outline):
        if abs(x1 - x0) > 180:
            edge = math.copysign(180.0, x0)
            latitude = y0 + (y1 - y0) * (edge - x0) / (x1 + 2 * edge - x0)
            pieces[-1].append((edge, latitude))
            pieces.append([(-edge, latitude)])
        pieces[-1].append((x1, y1))
    return pieces


def _closed(pieces: list[list[Point]]) -> list[list[Point]]:
    """Join the end of each piece to the next start along the map's edge, until each ring is closed."""
    rings = []
    while pieces:
        ring = pieces.pop()
        while True:
            end = _along_edge(ring[-1])
            way, following = min((_ahead(end, _along_edge(each[0])), each) for each in (ring, *pieces))
            passed = sorted((_ahead(end, position), corner) for position, corner in _CORNERS.items())
            ring += [corner for distance, corner in passed if distance < way]
            if following is ring:
                break
            pieces.remove(following)
            ring += following
        rings.append([*ring, ring[0]])
    return rings


def _along_edge(point: Point) -> float:
    return 90 + point[1] if point[0] > 0 else 271 - point[1]


def _ahead(start: float, end: float) -> float:
    return (end - start) % _EDGE_LENGTH


def _rounded(ring: list[Point]) -> list[Point]:
    return [point for point, _ in groupby((round(x, 4), round(y, 4)) for x, y in ring)]
