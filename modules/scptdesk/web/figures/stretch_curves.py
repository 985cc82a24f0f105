"""The plots of a stretch against time: the motion, the triggers' scores and the papers' statistics."""

import math
from collections.abc import Sequence

import numpy as np

from scpt.analysis.filter_bank import FRAME_HZ
from scpt.numerics.arrays import Floats
from scptdesk.explanation.decisions import Decisions, Trigger
from scptdesk.explanation.statistics import Statistic, Statistics
from scptdesk.explanation.stretch import Stretch
from scptdesk.language.times import clock, utc
from scptdesk.language.translation import _
from scptdesk.web.figures import parts
from scptdesk.web.figures.parts import BLUE, GREEN, GREY, INK, ORANGE, RED, Axis, Figure, Layer, axis, line

SYMBOLS = {
    **{"sta-lta": "STA/LTA", "max-direction": "Y", "covariance": "G_cov", "scan": "G_|scan|"},
    **{"scan-squared": "G_scan", "omega-p": "Ω_P", "omega-s": "Ω_S", "ratio": "F", "complement": "Z"},
    **{"ellipsoid": "G·G", "p-mark": "M_P", "s-mark": "M_S"},
}
"""The symbol of each statistic. What follows `_` is drawn as a subscript."""

_GROUPS = {
    "detectors": ("sta-lta", "max-direction", "covariance", "scan", "scan-squared"),
    "site": ("omega-p", "omega-s", "ratio", "complement", "ellipsoid"),
    "marks": ("p-mark", "s-mark"),
}
_MAX_TRACE_POINTS = 24_000
_HIGHEST_STA_LTA = 12.0  # a large event would leave no room to see the thresholds

Row = tuple[Axis, list[Layer]]


def figures(
    stretch: Stretch, decisions: Decisions, statistics: Statistics, focus: float
) -> dict[str, Figure]:
    """Return the figures that have anything to show. Each marks the focus, and the site's S after it."""
    at_s = focus - stretch.start
    under = [parts.rule(BLUE, 1, "dot", x=at_s)]
    notes = [parts.note("P", BLUE, "top", x=at_s, up=1)]
    if (sites := decisions.sites) and (number := decisions.number) is not None:
        ends = at_s + sites.earliest_s[number], at_s + sites.latest_s[number]
        under.append(parts.span(*ends, "var(--plot-expected)", GREEN, "dot"))
        notes.append(parts.note(_("the site's S"), GREEN, "top right", x=ends[0], up=1))
    rows = {"motion": _traces(stretch, statistics)}
    if stretch.settings.pick.detector == "energy":
        rows["triggers"] = [_triggers(stretch, decisions)]
    for group, names in _GROUPS.items():
        rows[group] = [
            _curve(stretch, name, statistics.curves[name]) for name in names if name in statistics.curves
        ]
    start = utc(stretch.start)[11:] if stretch.start % 1 < 0.005 else clock(stretch.start)
    time = axis(0, stretch.end - stretch.start, _("seconds after %(time)s UTC", time=start))
    found = {}
    for name, own in rows.items():
        has_values = name in _GROUPS
        readout = _("%(value)s at %(time)s s", value="{value:2}", time="{x:1}") if has_values else ""
        readout = readout or _("%(time)s s", time="{x:1}")
        if panels := [parts.panel(time, y, (*layers, *under), readout) for y, layers in own]:
            panels[0]["layers"] += notes
            found[name] = parts.figure(panels)
    return found


def _traces(stretch: Stretch, statistics: Statistics) -> list[Row]:
    if not statistics.pieces:
        return []
    rate_hz = max(piece.rate_hz for piece in statistics.pieces)
    motion = np.full((3, math.ceil((stretch.end - stretch.start) * rate_hz)), np.nan)
    times = stretch.start + np.arange(motion.shape[1]) / rate_hz
    for piece in statistics.pieces:
        at = np.round((times - piece.start) * piece.rate_hz).astype(np.int64)
        held = (at >= 0) & (at < piece.motion.shape[1])
        motion[:, held] = piece.motion[:, at[held]]
    peak = 1.1 * float(np.abs(np.nan_to_num(motion)).max()) or 1.0
    ticks = dict.fromkeys(side * float(f"{peak / 2:.1g}") for side in (-1, 0, 1))
    samples, step = _extremes(motion)
    horizontals = (
        (_("N north"), _("E east")) if stretch.is_oriented else (_("horizontal 1"), _("horizontal 2"))
    )
    return [
        (
            axis(-peak, peak, title, ticks),
            [parts.trace(0, step / rate_hz, row, INK), parts.note(name, side="bottom left", across=1, up=1)],
        )
        for row, name, title in zip(samples, (_("Z up"), *horizontals), ("", _("counts"), ""), strict=True)
    ]


def _extremes(motion: Floats) -> tuple[Floats, float]:
    """Thin out long rows to the least and the greatest of each few samples. Return the new step too."""
    size = math.ceil(2 * motion.shape[1] / _MAX_TRACE_POINTS)
    if size <= 2:
        return motion, 1
    groups = motion[:, : motion.shape[1] // size * size].reshape(3, -1, size)
    return np.stack((groups.min(2), groups.max(2)), 2).reshape(3, -1), size / 2


def _triggers(stretch: Stretch, decisions: Decisions) -> Row:
    followed = [each for each in decisions.triggers if each.best is not None]
    picked = [each for each in followed if _score(each) >= each.threshold]
    kinds: Sequence[tuple[str, Sequence[Trigger], parts.Symbol, str, int]] = (
        (_("dropped"), [each for each in decisions.triggers if each.best is None], "x", GREY, 6),
        (_("followed, not picked"), [each for each in followed if each not in picked], "circle", ORANGE, 9),
        (_("picked"), picked, "diamond", BLUE, 10),
    )
    times, limits = np.array(decisions.thresholds).T
    near = slice(max(times.searchsorted(stretch.start) - 1, 0), times.searchsorted(stretch.end) + 1)
    times, limits = times[near], limits[near]
    # Each value holds until the next, and the first and the last reach to the edges of the plot.
    steps_s = [-1, *np.repeat(times[1:] - stretch.start, 2), stretch.end - stretch.start + 1]
    name = _("the picker's threshold")
    layers = [line(steps_s, np.repeat(limits, 2), RED, dash="dash", name=name)]
    for name, own, symbol, color, size in kinds:
        tips = [f"{clock(each.time)} UTC: {_score(each):.1f} / {each.threshold:.1f}" for each in own]
        x, y = [each.time - stretch.start for each in own], [_score(each) for each in own]
        layers.append(parts.marks(x, y, symbol, color, size, name=name, tips=tips, open=symbol == "circle"))
    scores = [*limits, *map(_score, decisions.triggers)]
    return axis(min(scores) - 2, max(scores) + 2, _("score")), layers


def _score(trigger: Trigger) -> float:
    return trigger.score if trigger.best is None else trigger.best


def _curve(stretch: Stretch, name: str, curve: Statistic) -> Row:
    values, limits = curve.between(stretch.start, stretch.end)
    layers = [parts.trace(0, 1 / FRAME_HZ, values, INK)]
    if curve.printed is not None:
        ends = 0, stretch.end - stretch.start
        layers.append(line(ends, [curve.printed] * 2, RED, dash="dash", name=_("the paper's threshold")))
    if np.isfinite(limits).any():
        title = _("this station's threshold") if curve.is_chosen else _("threshold from this noise")
        steps = parts.trace(0, 1, limits[::FRAME_HZ], BLUE if curve.is_chosen else ORANGE)
        layers.append(steps | {"width": 2.4 if curve.is_chosen else 1.4, "name": title})
    if name != "sta-lta":
        return axis(-0.05, 1.1, SYMBOLS[name], {0.2: "0.2", 0.6: "0.6", 1: "1"}), layers
    highest = min(max(float(np.nan_to_num(values).max()), 3.0), _HIGHEST_STA_LTA)
    ticks = dict.fromkeys(float(n * round(highest / 2.5)) for n in (1, 2))
    return axis(0, 1.1 * max(highest, np.nan_to_num(limits).max()), SYMBOLS[name], ticks), layers
