"""The plots against time: the components, the same rotated to LQT, and Ω_P, Ω_S and F."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scpt.model.events import Evidence
from scpt.polarization import SITE_STATISTICS, Curve, Direction, site_statistic, sliding_omega, to_ray
from scptdesk.web.figures.parts import (
    BLUE,
    EXPECTED_FILL,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    Figure,
    axis,
    figure,
    line,
    literal,
    note,
    packed,
)
from scptdesk.web.waveform_view import WaveformView
from scptdesk.wording import utc

OMEGA_P_THRESHOLD = 0.81
"""The threshold for Ω_P alone, as printed by Vakaliuk et al. (2023)."""
_POINTS_PER_CYCLE = 6
_AXES = ("y", "y2", "y3")
_TALL = {"yref": "paper", "y0": 0, "y1": 1}
_SAME_S = 0.5
_GAP_FILL = "rgba(190,196,202,0.7)"  # drawn over the traces, so that the made-up samples fade
_SYMBOLS = {"ratio": "F", "complement": "Z", "ellipsoid": "G·G"}


def components(view: WaveformView) -> Figure:
    horizontals = ("N north", "E east") if view.waveform.oriented else ("horizontal 1", "horizontal 2")
    return _traces(view, view.motion, ("Z up", *horizontals), (INK, INK, INK))


def rotated(view: WaveformView, direction: Direction) -> Figure:
    names = ("L along the ray", "Q across, upwards", "T across, sideways")
    return _traces(view, to_ray(view.motion, direction), names, (BLUE, ORANGE, ORANGE))


def omegas(view: WaveformView, direction: Direction) -> Figure:
    """Plot Ω_P, Ω_S and the site statistic. Each value is at the start of its window, so F peaks at P."""
    motion = view.motion_in("watch")
    sliding: dict[str, Any] = {"rate_hz": view.waveform.rate_hz, "window_s": view.settings.window_s}
    along, across = sliding_omega(motion, direction, **sliding)
    data = [_curve(view, along, BLUE, "y"), _curve(view, across, ORANGE, "y2")]
    names = ["Ω<sub>P</sub>", "Ω<sub>S</sub>"]
    evidence = view.alert.evidence if view.alert else None
    limits = [("y", OMEGA_P_THRESHOLD, "papers' threshold")]
    if evidence and evidence.statistic == "omega-p":
        limits = [("y", evidence.threshold, "threshold")]
    expected_s = evidence.expected_delay_s if evidence else None
    # With the delay that the alert was judged at, the curve passes through the value that decided it.
    judged_s = evidence.windows_s[-1] - evidence.windows_s[0] if evidence and evidence.windows_s else None
    if delay_s := judged_s or view.alerted_s or expected_s or view.shear_s:
        statistic, threshold, limit_name = _statistic(view)
        curve = site_statistic(motion, statistic, direction, delay_s, **sliding)
        data.append(_curve(view, curve, INK, "y3"))
        names.append(_SYMBOLS[statistic])
        limits.append(("y3", threshold, limit_name))
    layout = _stacked(view, len(names), range=[0, 1.05], tickvals=[0.2, 0.6, 1])
    for index, name in enumerate(names):
        layout[f"yaxis{_AXES[index][1:]}"]["title"]["text"] = name
    for row, value, limit_name in limits:
        style = {"color": RED, "width": 1, "dash": "dash"}
        span = {"xref": "paper", "x0": 0, "x1": 1, "yref": row, "y0": value, "y1": value}
        layout["shapes"].append({"type": "line", "line": style} | span)
        anchor = {"xref": "paper", "yref": row, "xanchor": "right", "yanchor": "bottom"}
        text = note(f"{limit_name} {value:.2f}", 1, value, RED, bgcolor="white", borderpad=0, **anchor)
        layout["annotations"].append(text)
    return figure(data, **layout)


def _statistic(view: WaveformView) -> tuple[str, Any, str]:
    """Return the site statistic to plot, its threshold, and that threshold's label."""
    evidence = view.alert.evidence if view.alert else None
    if evidence and evidence.statistic in SITE_STATISTICS:
        return evidence.statistic, evidence.threshold, "threshold"
    return "ratio", SITE_STATISTICS["ratio"].threshold, "papers' threshold"


def _curve(view: WaveformView, curve: Curve, color: str, row: str) -> Figure:
    hover: Figure = {"hoverinfo": None, "hovertemplate": "%{y:.2f} at %{x:.1f} s<extra></extra>"}
    return line(curve.time_s + view.start_s, curve.value, color, yaxis=row, **hover)


def _traces(
    view: WaveformView, rows: NDArray[np.float64], names: tuple[str, ...], colors: tuple[str, ...]
) -> Figure:
    """Plot three traces on one scale, so that their amplitudes can be compared."""
    band, rate_hz = view.bands[view.band], view.waveform.rate_hz
    stride = max(int(rate_hz / (_POINTS_PER_CYCLE * band[1])), 1) if band else 1
    first = max(math.floor((_time_range(view)[0] - view.start_s) * rate_hz), 0)
    peak = 1.05 * float(np.abs(rows[:, first:]).max(initial=0)) or 1.0
    layout = _stacked(view, 3, range=[-peak, peak], nticks=4, exponentformat="SI")
    layout["yaxis2"]["title"]["text"] = "counts"
    data = []
    for row, name, color, yaxis in zip(rows, names, colors, _AXES, strict=True):
        trace = {"type": "scatter", "mode": "lines", "line": {"color": color, "width": 0.8}, "hoverinfo": "x"}
        samples = {"x0": view.start_s, "dx": stride / rate_hz, "y": packed(row[::stride]), "yaxis": yaxis}
        data.append(trace | samples)
        corner = {"xref": "paper", "yref": f"{yaxis} domain", "xanchor": "right", "yanchor": "top"}
        label = f"<b>{name[:2]}</b>{name[2:]}" if name[0].isupper() else name
        layout["annotations"].append(note(label, 1, 1, **corner))
    return figure(data, **layout)


def _time_range(view: WaveformView) -> list[float]:
    delays = [pick.time - view.pick.time for pick in view.later_picks]
    if view.alert:
        delays.append(view.alert.evidence.expected_delay_s + view.alert.evidence.delay_tolerance_s)
    end_s = min(1.5 * max(delays) + 10, view.end_s) if delays else view.end_s
    return [max(-3 - 0.1 * end_s, view.start_s), max([end_s, *delays])]


def _stacked(view: WaveformView, count: int, **scale: Any) -> Figure:
    """Return the layout of rows with one time axis, the picks and the expected S."""
    title = f"seconds after P at {utc(view.pick.time)[11:]} UTC"
    layout: Figure = {
        "xaxis": axis(title, range=_time_range(view), anchor=_AXES[count - 1], hoverformat=".2f"),
        "margin": {"l": 56, "r": 8, "t": 22, "b": 8},
        "shapes": [],
        "annotations": [],
    }
    for index in range(count):
        domain = [1 - (index + 1) / count + 0.02, 1 - index / count - 0.02]
        layout[f"yaxis{_AXES[index][1:]}"] = axis(domain=domain, fixedrange=True, automargin=False, **scale)
    if view.alert:
        _mark_expected(view.alert.evidence, layout)
    _mark_filled_gaps(view, layout)
    _mark_picks(view, layout)
    return layout


def _mark_filled_gaps(view: WaveformView, layout: Figure) -> None:
    for start, end in view.waveform.filled:
        span = {"x0": start - view.pick.time, "x1": end - view.pick.time}
        style = {"fillcolor": _GAP_FILL, "line": {"color": GREY, "width": 0.7, "dash": "dash"}}
        layout["shapes"].append({"type": "rect"} | span | _TALL | style)
        anchor = {"yref": "paper", "yanchor": "top", "bgcolor": "rgba(255,255,255,0.85)"}
        middle_s = (start + end) / 2 - view.pick.time
        layout["annotations"].append(note("gap filled,<br>not recorded", middle_s, 1, **anchor))


def _mark_expected(evidence: Evidence, layout: Figure) -> None:
    early, late = (evidence.expected_delay_s + side * evidence.delay_tolerance_s for side in (-1, 1))
    edge = {"color": GREEN, "width": 0.7, "dash": "dot"}
    style = {"fillcolor": EXPECTED_FILL, "line": edge, "layer": "below"}
    layout["shapes"].append({"type": "rect", "x0": early, "x1": late} | _TALL | style)
    anchor = {"yref": "paper", "yanchor": "bottom", "bgcolor": "rgba(255,255,255,0.85)"}
    label = f"{evidence.shear_phase} expected"
    layout["annotations"].append(note(label, evidence.expected_delay_s, 0, GREEN, **anchor))


def _mark_picks(view: WaveformView, layout: Figure) -> None:
    """Mark the picks, and with a dotted line the alert's S where no pick is at that time."""
    times_s: list[float] = []
    for pick in (view.pick, *view.later_picks):
        at_s, color = pick.time - view.pick.time, BLUE if pick.phase[:1] == "P" else ORANGE
        layout["shapes"].append(_vertical_line(at_s, color, "solid"))
        crowded = bool(times_s) and at_s - times_s[-1] < 0.03 * view.end_s
        anchor = {"yref": "paper", "yanchor": "bottom", "xshift": 18 if crowded else 0}
        layout["annotations"].append(note(f"<b>{literal(pick.phase)}</b>", at_s, 1, color, **anchor))
        times_s.append(at_s)
    if (at_s := view.alerted_s or 0.0) and all(abs(at_s - other) > _SAME_S for other in times_s):
        layout["shapes"].append(_vertical_line(at_s, ORANGE, "dot"))
        layout["annotations"].append(note("alert's S", at_s, 0.67, ORANGE, yref="paper", bgcolor="white"))


def _vertical_line(at_s: float, color: str, dash: str) -> Figure:
    style = {"color": color, "width": 1.5, "dash": dash}
    return {"type": "line", "x0": at_s, "x1": at_s, "line": style} | _TALL
