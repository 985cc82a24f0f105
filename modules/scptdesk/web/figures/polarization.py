"""The plots of one short window: the particle motion, and the scan over all directions."""

import numpy as np
from numpy.typing import NDArray

from scpt.polarization import Direction, scan, scan_squared
from scptdesk.web.figures.parts import GREEN, INK, Figure, axis, figure, line, marks, note, packed

_SHADES = [[0, "#ffffff"], [0.5, "#e3eef6"], [0.8, "#9cc5e0"], [0.95, "#4a97c6"], [1, "#0b5d94"]]


def particle_motion(window: NDArray[np.float64], ray: Direction, ray_name: str, color: str) -> Figure:
    """Plot the particle motion from above, and from the side with the source on the left."""
    z, n, e = window / (np.abs(window).max() or 1.0)
    alpha, gamma = np.radians([ray.backazimuth_deg, ray.emergence_deg])
    away = -n * np.cos(alpha) - e * np.sin(alpha)
    reach = np.array([-1.1, 1.1])
    side = {"xaxis": "x2", "yaxis": "y2"}
    data = [
        line(reach * np.sin(alpha), reach * np.cos(alpha), GREEN, 1.5, "dash", name=ray_name),
        line(reach * np.cos(gamma), reach * np.sin(gamma), GREEN, 1.5, "dash", **side),
        line(e, n, color, 1.5),
        line(away, z, color, 1.5, **side),
        marks(e[:1], n[:1], "circle", INK, 8, name="start"),
        marks(away[:1], z[:1], "circle", INK, 8, **side),
    ]
    square = {"range": [-1.15, 1.15], "showticklabels": False, "fixedrange": True, "constrain": "domain"}
    square |= {"showline": True, "mirror": True, "linecolor": "#c9d1d9", "tickvals": [0]}
    return figure(
        data,
        xaxis=axis("east →", domain=[0, 0.45], **square),
        yaxis=axis("north →", scaleanchor="x", **square),
        xaxis2=axis("away from source →", domain=[0.55, 1], anchor="y2", **square),
        yaxis2=axis("up →", scaleanchor="x2", anchor="x2", **square),
        annotations=[
            note("from above", 0.5, 1, xref="x domain", yref="y domain", yanchor="bottom"),
            note("from the side", 0.5, 1, xref="x2 domain", yref="y2 domain", yanchor="bottom"),
        ],
        legend={"orientation": "h", "x": 0, "y": 0, "yanchor": "bottom", "yref": "container"},
    )


def direction_scan(
    window: NDArray[np.float64], expected: Direction | None, measured: Direction | None, estimator: str
) -> Figure:
    """Plot the power P(α, γ) of a window, with its peak and the measured and expected directions."""
    found = (scan_squared if estimator == "scan-squared" else scan)(window, step_deg=4.0)
    power = found.power / (found.power.max() or 1.0)
    data: list[Figure] = [
        {
            "type": "heatmap",
            "x": packed(np.append(found.backazimuth_deg, 360)),
            "y": packed(found.emergence_deg),
            "z": packed(np.hstack([power, power[:, :1]])),
            "zsmooth": "best",
            "colorscale": _SHADES,
            "colorbar": {"thickness": 8, "outlinewidth": 0, "xpad": 4, "nticks": 4},
            "hovertemplate": "α %{x:.0f}°, γ %{y:.0f}°: %{z:.2f}<extra></extra>",
        }
    ]
    points = (
        ("peak", found.direction, "cross", INK, 11),
        ("measured", measured, "circle-open", "#e69f00", 15),
        ("site", expected, "diamond", GREEN, 13),
    )
    for name, at, symbol, color, size in points:
        if at:
            x, y = [at.backazimuth_deg], [at.emergence_deg]
            data.append(marks(x, y, symbol, color, size, name=name, cliponaxis=False))
    compass = {"tickvals": [0, 90, 180, 270, 360], "ticktext": ["0° N", "90° E", "180° S", "270° W", "360°"]}
    return figure(
        data,
        xaxis=axis("back-azimuth α", range=[0, 360], fixedrange=True, tickangle=0, **compass),
        yaxis=axis("emergence γ", range=[0, 90], fixedrange=True, dtick=30, ticksuffix="°"),
    )
