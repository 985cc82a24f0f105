"""What lies under a map's marks: land and water, borders, towns, and rings at round distances."""

import math

import numpy as np

from scpt.model.sensors import Coordinates
from scptdesk.language.translation import _
from scptdesk.web.figures import outlines, towns
from scptdesk.web.figures.outlines import Points
from scptdesk.web.figures.parts import Layer, line, packed

_RINGS = 6


def credit() -> str:
    return _("Towns: GeoNames (geonames.org, CC BY 4.0). Coasts, rivers and borders: GSHHG.")


def layers(centre: Coordinates, middle: complex, radius_km: float, area: Points, fine: bool) -> list[Layer]:
    """Return the geography within a radius of `middle`, with detail to zoom into if it is `fine`."""
    # Rounding lets the maps of one region share what was worked out for them.
    radius_km = 2 ** (math.ceil(4 * math.log2(radius_km)) / 4)
    middle = complex(np.round(8 * middle / radius_km)) * radius_km / 8
    outline_cells, town_cells = (250, 20) if fine else (120, 10)
    shores, rivers, borders = outlines.around(centre, radius_km, middle, outline_cells)
    chosen = towns.around(centre, middle, radius_km, radius_km / town_cells, area)
    return [
        line(shores.real, shores.imag, "var(--map-shore)", 0.7, fill="var(--map-land)"),
        line(rivers.real, rivers.imag, "var(--map-river)", 1),
        line(borders.real, borders.imag, "var(--map-border)", 1.3),
        {
            "kind": "towns",
            "x": packed(chosen.points.real),
            "y": packed(chosen.points.imag),
            "labels": chosen.names,
            "sizes": [3 + (people >= 50_000) + (people >= 500_000) for people in chosen.populations],
            "landmarks": chosen.landmarks,
        },
    ]


def range_rings(reach_km: float) -> Layer:
    """Return rings around the centre, of which about five lie within a distance."""
    steps = (size * 10**power for power in range(5) for size in (1, 2, 5))
    step = next(step for step in steps if step >= reach_km / 5)
    return {"kind": "rings", "radii": [step * count for count in range(1, _RINGS + 1)]}


def warm_up() -> None:
    """Read the outlines and the towns, so that the first map does not wait for them."""
    layers(Coordinates(0.0, 0.0), 0j, 100.0, np.empty(0, complex), fine=False)
