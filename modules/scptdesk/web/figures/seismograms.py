"""The plots against time: the components, the same rotated to LQT, and Ω_P, Ω_S and F."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scpt.polarization import SITE_STATISTICS, Curve, Direction, site_statistic, sliding_omega, to_ray
from scptdesk.language.times import utc
from scptdesk.language.translation import N_, _
from scptdesk.web.figures.parts import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    Axis,
    Figure,
    Layer,
    axis,
    figure,
    line,
    note,
    panel,
    rule,
    span,
    trace,
)
from scptdesk.web.waveform_view import WaveformView

OMEGA_P_THRESHOLD = 0.81
"""Vakaliuk et al. (2023) print this threshold for Ω_P alone."""
_POINTS_PER_CYCLE = 6
_SAME_PICK_S = 0.5
_EXPECTED_FILL = "var(--plot-expected)"
_GAP_FILL = "var(--plot-gap)"  # It is drawn over the traces, so that the synthetic samples fade.
_SYMBOLS = {"ratio": "F", "complement": "Z", "ellipsoid": "G·G"}
_OWN, _PRINTED = N_("threshold %(value).2f"), N_("papers' threshold %(value).2f")

Row = tuple[Axis, list[Layer]]


def components(view: WaveformView) -> Figure:
    names = (
        (_("Z up"), _("N north"), _("E east"))
        if view.waveform.oriented
        else (_("Z up"), _("horizontal 1"), _("horizontal 2"))
    )
    return _traces(view, view.shown_motion, names, (INK, INK, INK))


def rotated(view: WaveformView, direction: Direction) -> Figure:
    names = (_("L along the ray"), _("Q across, upwards"), _("T across, sideways"))
    return _traces(view, to_ray(view.shown_motion, direction), names, (BLUE, ORANGE, ORANGE))


def omegas(view: WaveformView, direction: Direction) -> Figure:
    """Return Ω_P, Ω_S and the site statistic. Each value is at the start of its window, so F peaks at P."""
    motion = view.motion_in("watch")
    sliding: dict[str, Any] = {"rate_hz": view.waveform.rate_hz, "window_s": view.settings.window_s}
    along, across = sliding_omega(motion, direction, **sliding)
    evidence = view.alert.evidence if view.alert else None
    statistic, threshold = (evidence.statistic, evidence.threshold) if evidence else ("", 0.0)
    p_limit = (_OWN, threshold) if statistic == "omega-p" else (_PRINTED, OMEGA_P_THRESHOLD)
    rows = [_curve(view, "Ω_P", along, BLUE, p_limit), _curve(view, "Ω_S", across, ORANGE)]
    expected_s = evidence.expected_delay_s if evidence else None
    # With the delay that the alert was judged at, the curve passes through the value that decided it.
    judged_s = evidence.windows_s[-1] - evidence.windows_s[0] if evidence and evidence.windows_s else None
    if delay_s := judged_s or view.alerted_s or expected_s or view.shear_s:
        limit = _OWN, threshold
        if statistic not in SITE_STATISTICS:
            statistic, limit = "ratio", (_PRINTED, SITE_STATISTICS["ratio"].threshold or 0.0)
        curve = site_statistic(motion, statistic, direction, delay_s, **sliding)
        rows.append(_curve(view, _SYMBOLS[statistic], curve, INK, limit))
    return _stacked(view, rows, _("%(value)s at %(time)s s", value="{value:2}", time="{x:1}"))


def _curve(
    view: WaveformView, title: str, curve: Curve, color: str, limit: tuple[str, float] | None = None
) -> Row:
    layers = [line(curve.time_s + view.start_s, curve.value, color)]
    if limit:
        whose, value = limit
        layers += (
            rule(RED, 1, "dash", y=value),
            note(_(whose, value=value), RED, "top left", across=1, y=value),
        )
    return axis(-0.05, 1.1, title, {0.2: "0.2", 0.6: "0.6", 1: "1"}), layers


def _traces(
    view: WaveformView, motion: NDArray[np.float64], names: Sequence[str], colors: Sequence[str]
) -> Figure:
    """Return three traces on one scale, which follows the samples in view."""
    band, rate_hz = view.bands[view.band], view.waveform.rate_hz
    stride = max(int(rate_hz / (_POINTS_PER_CYCLE * band[1])), 1) if band else 1
    unit = _("nm/s") if view.waveform.response else _("counts")
    rows = [
        (
            axis(-1, 1, title, fit="all"),
            [
                trace(view.start_s, stride / rate_hz, samples[::stride], color),
                note(name, side="bottom left", across=1, up=1),
            ],
        )
        for samples, name, color, title in zip(motion, names, colors, ("", unit, ""), strict=True)
    ]
    return _stacked(view, rows, _("%(time)s s", time="{x:2}"))


def _time_range(view: WaveformView) -> tuple[float, float]:
    delays = [pick.time - view.pick.time for pick in view.later_picks]
    if view.alert:
        delays.append(view.alert.evidence.expected_delay_s + view.alert.evidence.delay_tolerance_s)
    end_s = min(1.5 * max(delays) + 10, view.end_s) if delays else view.end_s
    return max(-3 - 0.1 * end_s, view.start_s), max([end_s, *delays])


def _stacked(view: WaveformView, rows: list[Row], readout: str) -> Figure:
    """Put rows on one time axis, and mark in each the expected S, the filled gaps and the picks."""
    under: list[Layer] = []
    over: list[Layer] = []
    top_notes, bottom_notes = [], []
    if view.alert:
        evidence = view.alert.evidence
        expected_s, tolerance_s = evidence.expected_delay_s, evidence.delay_tolerance_s
        under.append(span(expected_s - tolerance_s, expected_s + tolerance_s, _EXPECTED_FILL, GREEN, "dot"))
        bottom_notes.append(
            note(_("%(phase)s expected", phase=evidence.shear_phase), GREEN, "top", x=expected_s, up=0)
        )
    for start_s, end_s in np.subtract(view.waveform.filled, view.pick.time).tolist():
        over.append(span(start_s, end_s, _GAP_FILL, GREY, "dash"))
        top_notes.append(note(_("gap filled, not recorded"), side="bottom", x=(start_s + end_s) / 2, up=1))
    picks_s: list[float] = []
    for pick in (view.pick, *view.later_picks):
        at_s, color = pick.time - view.pick.time, BLUE if pick.phase[:1] == "P" else ORANGE
        is_crowded = bool(picks_s) and at_s - picks_s[-1] < 0.03 * view.end_s
        over.append(rule(color, 1.5, "solid", x=at_s))
        top_notes.append(note(pick.phase, color, "top right" if is_crowded else "top", x=at_s, up=1))
        picks_s.append(at_s)
    if (at_s := view.alerted_s or 0.0) and all(abs(at_s - other) > _SAME_PICK_S for other in picks_s):
        over.append(rule(ORANGE, 1.5, "dot", x=at_s))
        top_notes.append(note(_("alert's S"), ORANGE, "top", x=at_s, up=0))
    time = axis(*_time_range(view), _("seconds after P at %(time)s UTC", time=utc(view.pick.time)[11:]))
    panels = [panel(time, y, (*under, *layers, *over), readout) for y, layers in rows]
    panels[0]["layers"] += top_notes
    panels[-1]["layers"] += bottom_notes
    return figure(panels)
