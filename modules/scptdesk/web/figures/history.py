"""A site's rate and magnitudes over time."""

import numpy as np
from numpy.typing import NDArray

from scptdesk.web.event_rate import History
from scptdesk.web.figures.parts import BLUE, GREY, INK, Figure, axis, figure, marks

MAX_POINTS = 3000
_MAX_BARS = 200
_BINS_H = {"hour": 1, "6 hours": 6, "day": 24, "week": 168, "30 days": 720}
_TIME_AXIS = {"type": "date", "hoverformat": "%Y-%m-%d %H:%M UTC"}
_MARGIN = {"l": 52, "r": 8, "t": 22, "b": 8}


def rate(history: History) -> Figure:
    """Plot the events in each time bin, and what a steady rate would give in the hours with data."""
    unit, edges = _bins(history)
    counts = np.histogram(history.times / 3600, edges)[0]
    watched = np.histogram(history.hours, edges)[0]
    steady = watched * counts[watched > 0].sum() / max(watched.sum(), 1)
    middles, levels = edges[:-1] + np.diff(edges) / 2, np.append(steady, steady[-1]).round(3)
    bars = {"type": "bar", "x": _dates(middles), "y": counts.tolist(), "hoverinfo": "x+y"}
    steps = {"type": "scatter", "mode": "lines", "x": _dates(edges), "y": levels.tolist()}
    style = {"shape": "hv", "color": INK, "dash": "dash", "width": 1.2}
    whole = {"dtick": 1} if counts.max() < 6 else {}
    return figure(
        [
            bars | {"name": "events", "showlegend": True, "marker": {"color": BLUE}},
            steps | {"name": "at a steady rate", "showlegend": True, "line": style, "hoverinfo": "skip"},
        ],
        xaxis=axis("UTC", range=_dates(edges[[0, -1]]), **_TIME_AXIS),
        yaxis=axis(f"events per {unit}", rangemode="tozero", fixedrange=True, **whole),
        margin=_MARGIN,
    )


def magnitudes(history: History) -> Figure:
    """Plot magnitude against time. Of very many events, only the latest and the largest are shown."""
    known = np.flatnonzero(np.isfinite(history.magnitudes))
    largest = known[np.argsort(history.magnitudes[known])[-MAX_POINTS // 2 :]]
    shown = known if len(known) <= MAX_POINTS else np.union1d(known[-MAX_POINTS // 2 :], largest)
    data = []
    styles = ("not judged", "circle-open", GREY), ("confirmed", "diamond", BLUE)
    for confirmed, (name, symbol, color) in enumerate(styles):
        chosen = shown[history.confirmed[shown] == confirmed]
        trace = marks([], history.magnitudes[chosen], symbol, color, 7 + 3 * confirmed, name=name)
        data.append(trace | {"x": _dates(history.times[chosen] / 3600), "hoverinfo": "x+y"})
    return figure(
        data,
        xaxis=axis("UTC", range=_dates(_bins(history)[1][[0, -1]]), **_TIME_AXIS),
        yaxis=axis("magnitude ML", fixedrange=True, hoverformat=".1f"),
        margin=_MARGIN,
    )


def _bins(history: History) -> tuple[str, NDArray[np.int64]]:
    hours = np.concatenate([history.hours, history.times // 3600]).astype(np.int64)
    fitting = (unit for unit, size in _BINS_H.items() if np.ptp(hours) <= _MAX_BARS * size)
    unit = next(fitting, "30 days")
    size = _BINS_H[unit]
    return unit, np.arange(hours.min() // size, hours.max() // size + 2) * size


def _dates(hours: NDArray[np.float64] | NDArray[np.int64]) -> list[str]:
    """Format hours since 1970 as text, since plotly.js would shift numbers into the browser's time zone."""
    return np.datetime_as_string(np.round(hours * 3600).astype("datetime64[s]")).tolist()
