"""The papers' histograms: of the samples' angles in noise, P and S, and of each statistic in noise."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from scpt.analysis.filter_bank import FRAME_HZ
from scpt.numerics.arrays import Floats
from scpt.polarization.directions import Direction, angles_of
from scptdesk.explanation.statistics import Statistic, Statistics
from scptdesk.language.translation import _
from scptdesk.web.figures.parts import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    Dash,
    Figure,
    Layer,
    axis,
    figure,
    line,
    note,
    panel,
)
from scptdesk.web.figures.stretch_curves import SYMBOLS

MIN_WINDOWS = 100
"""A statistic with fewer windows of noise, which are ten seconds, gets no histogram."""

_BIN_DEG = 10
_FILL = "var(--plot-selection)"
_NEAR_S = 0.5  # the value of a signal is the highest so near its onset


class InNoise(NamedTuple):
    """One statistic's distribution. `passing` is the share of the noise over the paper's threshold."""

    name: str
    symbol: str
    seconds: float
    printed: float | None
    passing: float | None
    figure: Figure


def angles(windows: Mapping[str, Floats], ray: Direction | None) -> tuple[Figure, Figure]:
    """Return the histograms of α and of γ, each with a row for `noise`, `P` and `S` as far as given."""
    measured = {name: angles_of(motion[:, motion.any(axis=0)]) for name, motion in windows.items()}
    compass = {0.0: _("0° N"), 90: _("90° E"), 180: _("180° S"), 270: _("270° W"), 360: "360°"}
    axes = (
        axis(0, 360, _("back-azimuth α"), compass),
        axis(0, 90, _("emergence γ"), {angle: f"{angle}°" for angle in (0, 30, 60, 90)}),
    )
    figures = []
    for which, x in enumerate(axes):
        edges = np.arange(0, x["range"][1] + 1, _BIN_DEG, dtype=float)
        shares = {name: _shares(own[which], edges) for name, own in measured.items()}
        top = 1.2 * max(own.max() for own in shares.values())
        panels = []
        for name, own in shares.items():
            color = {"P": BLUE, "S": ORANGE}.get(name, GREY)
            layers = [_steps(edges, own, color), *_expected(ray, name, which, top)]
            layers.append(note(_("noise") if name == "noise" else name, side="bottom left", across=1, up=1))
            ticks = dict.fromkeys((0.0, float(f"{top / 2:.1g}")))
            panels.append(panel(x, axis(0, top, _("%% of samples") * (name == "P"), ticks), layers))
        figures.append(figure(panels))
    return figures[0], figures[1]


def in_noise(statistics: Statistics, focus: float, shear_s: float | None) -> list[InNoise]:
    """Return each statistic's distribution, with its value at the focus or, if it tests for S, at the S."""
    found = []
    for name, symbol in SYMBOLS.items():
        curve = statistics.curves.get(name)
        if curve is None or len(noise := curve.in_noise()) < MIN_WINDOWS:
            continue
        phase, time = ("S", focus + (shear_s or 0)) if name in ("omega-s", "s-mark") else ("P", focus)
        passing = None if curve.printed is None else float((noise > curve.printed).mean())
        drawn = _distribution(symbol, curve, noise, phase, time)
        found.append(InNoise(name, symbol, len(noise) / FRAME_HZ, curve.printed, passing, drawn))
    return found


def _distribution(symbol: str, curve: Statistic, noise: Floats, phase: str, time: float) -> Figure:
    near = curve.between(time - _NEAR_S, time + _NEAR_S)
    value, limit = (float(np.nanmax(row)) if np.isfinite(row).any() else None for row in near)
    highest = 1.0 if noise.max() <= 1 else max(4.0, 1.1 * (limit or 0))
    edges = np.linspace(0, highest, 51)
    shares = _shares(np.minimum(noise, highest), edges)
    top = 1.15 * shares.max()
    own = _("this station's threshold") if curve.is_chosen else _("threshold from this noise")
    uprights: tuple[tuple[float | None, str, Dash, str], ...] = (
        (curve.printed, RED, "dash", _("the paper's threshold")),
        (limit, BLUE if curve.is_chosen else ORANGE, "solid", own),
        (value, INK, "dot", _("%(value).2f at %(phase)s", value=value or 0, phase=phase)),
    )
    layers = [_steps(edges, shares, GREY, name=_("noise"))]
    for at, color, dash, title in uprights:
        if at is not None:
            layers.append(line([min(at, 0.995 * highest)] * 2, [0, top], color, 2, dash, name=title))
    x = axis(0, highest, symbol.partition("_")[0])
    return figure([panel(x, axis(0, top, _("%% of windows")), layers)])


def _expected(ray: Direction | None, name: str, which: int, top: float) -> list[Layer]:
    """Mark where the site's P has its angles, and where its S has its azimuths."""
    if ray is None or (name == "S" and which == 1):
        return []
    alpha = ray.backazimuth_deg
    if name == "S":
        places, title = [(alpha + 90) % 360, (alpha + 270) % 360], _("across the site's ray")
    else:
        places, title = [ray.emergence_deg if which else alpha], _("site")
    return [
        line([at, at], [0, top], GREEN, 1.5, "dot" if name == "S" else "dash", name=title) for at in places
    ]


def _shares(values: Floats, edges: Floats) -> Floats:
    return 100 * np.histogram(values, edges)[0] / len(values)


def _steps(edges: Floats, shares: Floats, color: str, **more: Any) -> Layer:
    return line(np.repeat(edges, 2), [0, *np.repeat(shares, 2), 0], color, fill=_FILL, **more)
