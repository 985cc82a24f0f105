"""The plots of one short window: the particle motion, and the scan over all directions."""

import numpy as np
from numpy.typing import NDArray

from scpt.polarization import Direction, scan, scan_squared
from scptdesk.language.translation import _
from scptdesk.web.figures.parts import (
    GREEN,
    INK,
    Figure,
    Symbol,
    axis,
    figure,
    line,
    marks,
    note,
    packed,
    panel,
)

_SHADING = {"color": "var(--plot-shading)", "gamma": 4}  # The opacity is value ** gamma, to sharpen the peak.


def particle_motion(window: NDArray[np.float64], ray: Direction, ray_name: str, color: str) -> Figure:
    """Return the ground's path from above, and from the side with the source on the left."""
    z, n, e = window / (np.abs(window).max() or 1.0)
    alpha, gamma = np.radians([ray.backazimuth_deg, ray.emergence_deg])
    radial = -n * np.cos(alpha) - e * np.sin(alpha)
    views = (
        (_("from above"), e, _("east →"), n, _("north →"), np.pi / 2 - alpha),
        (_("from the side"), radial, _("away from source →"), z, _("up →"), gamma),
    )
    ends = np.array([-1.1, 1.1])
    panels = []
    for title, x, x_title, y, y_title, ray_angle in views:
        layers = (
            line(ends * np.cos(ray_angle), ends * np.sin(ray_angle), GREEN, 1.5, "dash", name=ray_name),
            line(x, y, color, 1.5),
            marks(x[:1], y[:1], "circle", INK, 8, name=_("start")),
            note(title, side="top", across=0.5, up=1),
        )
        panels.append(panel(axis(-1.15, 1.15, x_title, {0: ""}), axis(-1.15, 1.15, y_title, {0: ""}), layers))
    return figure(panels, "squares")


def direction_scan(
    window: NDArray[np.float64], expected: Direction | None, measured: Direction | None, estimator: str
) -> Figure:
    """Return P(α, γ) as a share of its peak, with the measured direction and the site's."""
    found = (scan_squared if estimator == "scan-squared" else scan)(window, step_deg=3.0)
    power = found.power / (found.power.max() or 1.0)
    rows = np.hstack([power, power[:, :1]])[::-1]  # The first row is the top one, and 360° repeats 0°.
    layers = [{"kind": "image", "z": packed(rows), "columns": rows.shape[1]} | _SHADING]
    points: tuple[tuple[str, Direction | None, Symbol, str, int], ...] = (
        (_("peak"), found.direction, "cross", INK, 11),
        (_("measured"), measured, "circle", "var(--plot-amber)", 15),
        (_("site"), expected, "diamond", GREEN, 11),
    )
    for name, at, symbol, color, size in points:
        if at:
            style = {"name": name, "open": symbol == "circle", "unclipped": True}
            layers.append(marks([at.backazimuth_deg], [at.emergence_deg], symbol, color, size, **style))
    compass = {0.0: _("0° N"), 90: _("90° E"), 180: _("180° S"), 270: _("270° W"), 360: "360°"}
    x = axis(0, 360, _("back-azimuth α"), compass)
    y = axis(0, 90, _("emergence γ"), {angle: f"{angle}°" for angle in (0, 30, 60, 90)})
    return figure([panel(x, y, layers, "α {x:0}°, γ {y:0}°: {value:2}")])
