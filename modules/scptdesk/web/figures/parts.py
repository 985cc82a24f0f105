"""What all plots share. Colours are Okabe and Ito's, and never the only difference between two things."""

import base64
import html
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

Figure = dict[str, Any]

INK = "#1b2733"
GREY = "#66737f"
GRID = "#e6eaee"
BLUE = "#0072b2"
ORANGE = "#d55e00"
GREEN = "#007a5a"
RED = "#b3261e"
EXPECTED_FILL = "rgba(0,158,115,0.14)"


def packed(values: ArrayLike) -> dict[str, str]:
    """Return numbers as a typed array, which is far smaller and quicker than JSON. NaN breaks a line."""
    array = np.ascontiguousarray(values, "<f4")
    typed = {"dtype": "f4", "bdata": base64.b64encode(array.tobytes()).decode()}
    return typed | {"shape": ",".join(map(str, array.shape))} if array.ndim > 1 else typed


def literal(text: str) -> str:
    """Escape a user's text, since Plotly interprets tags and links in its labels."""
    return html.escape(text, quote=False)


def line(
    x: ArrayLike, y: ArrayLike, color: str, width: float = 1.2, dash: str = "solid", **more: Any
) -> Figure:
    style = {"color": color, "width": width, "dash": dash}
    plain = {"type": "scatter", "mode": "lines", "line": style, "hoverinfo": "skip"}
    return plain | {"showlegend": "name" in more, "x": packed(x), "y": packed(y)} | more


def marks(x: ArrayLike, y: ArrayLike, symbol: str, color: str, size: Any = 11, **more: Any) -> Figure:
    style = {"symbol": symbol, "color": color, "size": size, "line": {"color": "white", "width": 1}}
    if symbol.endswith("-open"):
        style["line"] = {"color": color, "width": 2}
    plain = {"type": "scatter", "mode": "markers", "marker": style, "showlegend": "name" in more}
    hover = {"hoverinfo": "text" if "hovertext" in more else "skip"}
    return plain | hover | {"x": packed(x), "y": packed(y)} | more


def axis(title: str = "", **more: Any) -> Figure:
    style = {"gridcolor": GRID, "zeroline": False, "automargin": True}
    return {"title": {"text": title, "standoff": 6}} | style | more


def note(text: str, x: float, y: float, color: str = INK, **more: Any) -> Figure:
    return {"text": text, "x": x, "y": y, "showarrow": False, "font": {"color": color}} | more


def figure(data: list[Figure], **layout: Any) -> Figure:
    base = {
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "margin": {"l": 8, "r": 8, "t": 22, "b": 8},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "showlegend": any(trace.get("showlegend") for trace in data),
        "hovermode": "closest",
        "uirevision": "kept",  # a live update leaves the officer's zoom alone
    }
    return {"data": data, "layout": base | layout}
