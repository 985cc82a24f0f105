"""The parts of a figure, as the dictionaries that static/chart.js draws.

A figure has panels. A panel has two axes and a list of layers, which are painted in order. A layer with a
`name` is listed in the legend. A colour is a variable of static/plots.css, which has a value for the day
and one for the night. It is never the only difference in a plot.
"""

import base64
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from scptdesk.language.translation import _

Figure = dict[str, Any]
Panel = dict[str, Any]
Axis = dict[str, Any]
Layer = dict[str, Any]
Dash = Literal["solid", "dash", "dot"]
Symbol = Literal["circle", "square", "diamond", "triangle", "cross", "x"]

INK = "var(--plot-ink)"
GREY = "var(--plot-grey)"
BLUE = "var(--plot-blue)"
ORANGE = "var(--plot-orange)"
GREEN = "var(--plot-green)"
RED = "var(--plot-red)"


def figure(panels: Sequence[Panel], layout: Literal["rows", "squares", "map"] = "rows") -> Figure:
    """Stack panels on one x axis, set square ones side by side, or fill the plot with maps true to scale.

    The scripts have no words of their own, so the figure brings them in the reader's language.
    """
    words = {"failed": _("This plot could not be drawn: %(reason)s", reason="{}")}
    if layout == "map":
        words |= {"closer": _("Zoom in"), "farther": _("Zoom out"), "reset": _("Reset")}
        words |= {"km": _("%(distance)s km", distance="{}")}
    return {"layout": layout, "panels": panels, "words": words}


def panel(x: Axis, y: Axis, layers: Iterable[Layer], readout: str = "") -> Panel:
    """`readout` is shown under the pointer. It may hold `{x:N}`, `{y:N}` and `{value:N}`, for N decimals."""
    return {"x": x, "y": y, "layers": list(layers), "readout": readout}


def axis(
    low: float, high: float, title: str = "", ticks: Mapping[float, str | None] | None = None, **more: Any
) -> Axis:
    """Return an axis. `ticks` maps values to their labels, or to None for the number itself.

    By default the ticks are round numbers, at least `min_step` apart. With `dates`, values are UTC seconds.
    A y axis with a `fit` takes its range from the traces in view, and those with the same one share a scale.
    """
    fixed = {"ticks": list(ticks.items())} if ticks else {}
    return {"range": [float(low), float(high)], "title": title} | fixed | more


def line(
    x: ArrayLike, y: ArrayLike, color: str, width: float = 1.2, dash: Dash = "solid", **more: Any
) -> Layer:
    """NaN starts a new line. With a `fill`, the lines are rings, and a ring inside another is a hole.

    With `guarded=True`, no label on a map touches the line.
    """
    return {
        "kind": "line",
        "x": packed(x),
        "y": packed(y),
        "color": color,
        "width": width,
        "dash": dash,
    } | more


def trace(start: float, step: float, y: ArrayLike, color: str) -> Layer:
    """Return a line through evenly spaced samples."""
    return {"kind": "line", "x0": start, "dx": step, "y": packed(y), "color": color, "width": 0.8}


def marks(x: ArrayLike, y: ArrayLike, symbol: Symbol, color: str, size: float = 11, **more: Any) -> Layer:
    """Return a symbol at each point. With `open=True`, only its outline is drawn.

    These optional lists have an item for each point: `sizes`, `tips` for the pointer, `links`, and on a map
    `labels`. With `leading=True`, the labels get room first, and a leader line if it is not beside the point.
    """
    style = {"symbol": symbol, "color": color, "size": size}
    return {"kind": "marks", "x": packed(x), "y": packed(y)} | style | more


def span(start: float, end: float, fill: str, color: str, dash: Dash) -> Layer:
    """Shade the whole height of a panel between two values of x."""
    return {"kind": "span", "x": [start, end], "fill": fill, "color": color, "width": 0.7, "dash": dash}


def rule(color: str, width: float, dash: Dash, **position: float) -> Layer:
    """Draw a straight line across a panel, at an `x` or at a `y`."""
    return {"kind": "rule", "color": color, "width": width, "dash": dash} | position


def note(text: str, color: str = INK, side: str = "", **position: float) -> Layer:
    """Write beside a point, given by `x` and `y` or by shares of the panel, `across` and `up`."""
    return {"kind": "note", "text": text, "color": color, "side": side} | position


def packed(values: ArrayLike) -> dict[str, str]:
    """Return numbers as Base64 of 32-bit floats, which is far smaller than JSON and can hold NaN."""
    return {"float32": base64.b64encode(np.asarray(values, "<f4").tobytes()).decode()}
