"""A site's event rate and magnitudes over time."""

import numpy as np
from numpy.typing import NDArray

from scptdesk.language.times import utc_and_local
from scptdesk.language.translation import N_, _
from scptdesk.web.event_rate import History
from scptdesk.web.figures.parts import BLUE, GREY, INK, Axis, Figure, axis, figure, line, marks, panel

MAX_POINTS = 3000
_MAX_BARS = 200
_BINS_H = {
    N_("events per hour"): 1,
    N_("events per 6 hours"): 6,
    N_("events per day"): 24,
    N_("events per week"): 168,
    N_("events per 30 days"): 720,
}


def rate(history: History) -> Figure:
    """Return the events in each bin, beside what a steady rate would give in the hours with data."""
    title, edges_s = _bins(history)
    counts = np.histogram(history.times, edges_s)[0]
    watched = np.histogram(history.hours * 3600, edges_s)[0]
    steady = watched * counts[watched > 0].sum() / max(watched.sum(), 1)
    bars = {"kind": "bars", "x": edges_s.tolist(), "y": counts.tolist(), "color": BLUE, "name": _("events")}
    steps = line([], np.repeat(steady, 2), INK, dash="dash", name=_("at a steady rate"))
    steps["x"] = np.repeat(edges_s, 2)[1:-1].tolist()  # Times need more digits than `packed` keeps.
    y = axis(0, 1.05 * max(counts.max(), steady.max()), _(title), min_step=1)
    return figure([panel(_time_axis(edges_s), y, (bars, steps))])


def magnitudes(history: History) -> Figure:
    """Return the magnitudes against time. Of very many events, it shows the latest and the largest."""
    known = np.flatnonzero(np.isfinite(history.magnitudes))
    largest = known[np.argsort(history.magnitudes[known])[-MAX_POINTS // 2 :]]
    shown = known if len(known) <= MAX_POINTS else np.union1d(known[-MAX_POINTS // 2 :], largest)
    layers = []
    for confirmed, style in enumerate(
        (
            marks([], [], "circle", GREY, 7, name=_("not judged"), open=True),
            marks([], [], "diamond", BLUE, 9, name=_("confirmed")),
        )
    ):
        chosen = shown[history.confirmed[shown] == confirmed]
        times, values = history.times[chosen].tolist(), history.magnitudes[chosen].round(2).tolist()
        tips = [f"{utc_and_local(time)}: ML {value:.1f}" for time, value in zip(times, values, strict=True)]
        layers.append(style | {"x": times, "y": values, "tips": tips})
    y = axis(history.magnitudes[known].min() - 0.3, history.magnitudes[known].max() + 0.3, _("magnitude ML"))
    return figure([panel(_time_axis(_bins(history)[1]), y, layers)])


def _bins(history: History) -> tuple[str, NDArray[np.int64]]:
    """Return the axis title of the shortest bin that gives few enough bars, and its edges in seconds."""
    hours = np.concatenate([history.hours, history.times // 3600]).astype(np.int64)
    bins = list(_BINS_H.items())
    title, size = next((each for each in bins if np.ptp(hours) <= _MAX_BARS * each[1]), bins[-1])
    return title, np.arange(hours.min() // size, hours.max() // size + 2) * size * 3600


def _time_axis(edges_s: NDArray[np.int64]) -> Axis:
    return axis(edges_s[0], edges_s[-1], "UTC", dates=True)
