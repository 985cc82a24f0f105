"""The sentences and figures that explain a stretch, as templates/explanation.html shows them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scpt.analysis.direction.corrections import as_recorded_deg
from scpt.analysis.filter_bank import FRAME_HZ
from scpt.analysis.papers.streaming import band_of
from scpt.config.calibration_basis import calibration_of
from scpt.model.errors import DataError
from scpt.model.timing import WARM_UP_S
from scpt.polarization import Direction
from scptdesk.explanation import sentences
from scptdesk.explanation.decisions import Decisions, JudgedSignal, decisions_in
from scptdesk.explanation.statistics import NOISE_BEFORE_S, Statistics, statistics_of
from scptdesk.explanation.stretch import Stretch
from scptdesk.language.times import duration, utc
from scptdesk.language.translation import _
from scptdesk.web.figures import distributions, stretch_curves
from scptdesk.web.figures.parts import Figure
from scptdesk.web.figures.polarization import direction_scan

WINDOW_S = 2.5
"""The window of the scan and of the histograms, which is that of the 2010 paper."""
MAX_SIGNALS = 40

_BEFORE_ONSET_S = 3.0  # the noise ends so long before a P, which may be emergent


class SignalRow(NamedTuple):
    signal: JudgedSignal
    sentence: str


@dataclass(frozen=True, slots=True)
class Explanation:
    """`focus` is the time of the P whose windows are shown. `left_out` counts the signals with no row."""

    stretch: Stretch
    decisions: Decisions
    summary: str
    cautions: list[str]
    rows: list[SignalRow]
    left_out: int
    focus: float
    shear_s: float | None
    bands_hz: tuple[tuple[float, float], tuple[float, float]]
    """The band of the detectors, and that of the traces and the site statistics."""
    ray: Direction | None
    figures: dict[str, Figure]
    in_noise: list[distributions.InNoise]


def explain(stretch: Stretch, focus: float | None = None) -> Explanation:
    """By default the focus is the signal that fits the site best or, with none, the highest trigger."""
    if not stretch.has_data:
        span = {"sensor": str(stretch.sensor), "start": utc(stretch.start), "end": utc(stretch.end)}
        raise DataError(_("There is no usable data of %(sensor)s from %(start)s to %(end)s UTC.", **span))
    decisions = decisions_in(stretch)
    sites, number = decisions.sites, decisions.number
    ray = sites.path(number).direction if sites and number is not None else None
    statistics = statistics_of(stretch, ray)
    ranked = sorted(decisions.signals, key=_closeness, reverse=True)
    if focus is None or not stretch.holds(focus):
        focus = ranked[0].time if ranked else _strongest(stretch, decisions, statistics)
    signal = next((each for each in ranked if abs(each.time - focus) < 0.5), None)
    expected_s = sites.expected[number].s_delay_s if sites and number is not None else None
    shear_s = signal.fit.delay_s if signal and signal.fit and signal.fit.delay_s else expected_s
    figures = stretch_curves.figures(stretch, decisions, statistics, focus)
    if stretch.is_oriented:
        figures |= _window_figures(statistics, focus, shear_s, ray, _measured(stretch, signal))
    shown = sorted(ranked[:MAX_SIGNALS], key=lambda each: each.time)
    rate_hz, settings = stretch.blocks[-1].sensor.rate_hz, stretch.settings
    return Explanation(
        stretch,
        decisions,
        sentences.summary(stretch, decisions, ranked),
        _cautions(stretch),
        [SignalRow(each, sentences.outcome(each, decisions, settings.mon)) for each in shown],
        len(ranked) - len(shown),
        focus,
        shear_s,
        (band_of(settings.pick, rate_hz), band_of(settings.mon, rate_hz)),
        ray,
        figures,
        distributions.in_noise(statistics, focus, shear_s),
    )


def _closeness(signal: JudgedSignal) -> tuple[bool, bool, bool, float, float]:
    """Order signals by how near they came to an alert. Among those that are far from one, size decides."""
    alert, fit = signal.alert, signal.fit
    nearness = (round(fit.vicinity, 1), fit.score) if fit else (0.0, 0.0)
    return bool(alert and not alert.withdrawn), bool(alert), signal.is_picked, *nearness


def _strongest(stretch: Stretch, decisions: Decisions, statistics: Statistics) -> float:
    if decisions.triggers:
        return max(decisions.triggers, key=lambda each: each.score).time
    curve = statistics.curves.get("sta-lta")
    values = np.nan_to_num(curve.between(stretch.start, stretch.end)[0]) if curve else np.zeros(1)
    return stretch.start + int(values.argmax()) / FRAME_HZ


def _measured(stretch: Stretch, signal: JudgedSignal | None) -> Direction | None:
    """Return a signal's direction as the sensor records it."""
    bearing = signal.fit.bearing if signal and signal.fit else None
    if bearing is None or bearing.emergence_deg is None:
        return None
    calibration = calibration_of(stretch.settings, stretch.blocks[-1].sensor)
    return Direction(as_recorded_deg(bearing.backazimuth_deg, calibration) % 360, bearing.emergence_deg)


def _window_figures(
    statistics: Statistics,
    focus: float,
    shear_s: float | None,
    ray: Direction | None,
    measured: Direction | None,
) -> dict[str, Figure]:
    quiet = focus - _BEFORE_ONSET_S
    on_p, before = statistics.motion(focus, focus + WINDOW_S), statistics.motion(quiet - WINDOW_S, quiet)
    windows = {"noise": statistics.motion(focus - NOISE_BEFORE_S, quiet), "P": on_p}
    if shear_s:
        windows["S"] = statistics.motion(focus + shear_s, focus + shear_s + WINDOW_S)
    figures = {}
    if windows := {name: motion for name, motion in windows.items() if motion.any()}:
        figures["azimuths"], figures["emergences"] = distributions.angles(windows, ray)
    if on_p.any():
        figures["scan"] = direction_scan(on_p, ray, measured, "scan-squared")
    if before.any():
        figures["noise_scan"] = direction_scan(before, ray, None, "scan-squared")
    return figures


def _cautions(stretch: Stretch) -> list[str]:
    cautions = []
    missing_s = stretch.end - stretch.start - stretch.recorded_s(stretch.start, stretch.end)
    if missing_s >= 1:
        cautions.append(_("For %(time)s of this stretch there is no usable data.", time=duration(missing_s)))
    if (past_s := stretch.recorded_s(stretch.start - WARM_UP_S, stretch.start)) < 3600:
        text = _(
            "Thresholds follow the noise of the past hour, of which %(time)s is here. "
            "A run that had more may have decided otherwise.",
            time=duration(past_s),
        )
        cautions.append(text)
    if not stretch.is_oriented:
        cautions.append(_("This sensor has no two horizontals whose direction is known."))
    return cautions
