"""Learns the speeds and intercepts of the phases at one station, on top of its distance factor."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from scpt.config.settings import StationSettings
from scpt.earth.station_crust import SPEEDS_KM_S, Branch, BranchName, Crust, StationModel
from scpt.earth.travel_times import VelocityModel, load_model
from scpt.numerics.arrays import Floats, Indices
from scptlearn.calibration.cross_validation import cross_validate, helps, median_error
from scptlearn.calibration.known_events import Measurement
from scptlearn.calibration.report import ReportRow
from scptlearn.calibration.robust_fit import robust_fit

MIN_EVENTS_OF_PHASE = 8
MIN_SPAN = 1.4
"""The farthest event must be so many times as far as the nearest, or a speed is only an offset."""
_STANDARD_ERRORS = 1.0  # stricter than for one correction, as five phases each get a chance
_MIN_DEPTHS = 1.5  # closer in than so many times its depth, a time tells the depth and not the crust
_CROSSOVER_SPAN = 1.4  # under a thick crust, Pn comes first only so many times farther out than in the model
_MAX_MISFIT = 0.2  # a time that is off by more than this fraction is another phase's
_SLOWNESS_SIGMA, _OFFSET_SIGMA = 0.04, 0.06  # how much crusts differ, as fractions of the model's time
_SCALE_S, _SCALE_SHARE = 0.2, 0.02  # the usual error of a time


def learn_speeds(
    measurements: Sequence[Measurement], settings: StationSettings, factor: float
) -> tuple[Crust | None, list[ReportRow]]:
    """Learn P first, as the delays of S and Lg count from it. Return no crust if no phase gains."""
    configured, depth_km = load_model(settings.velocity_model), settings.loc.depth_km
    crust, report = Crust(factor, ()), []
    for phase, (slowest, fastest) in SPEEDS_KM_S.items():
        rows = np.array(list(_times(measurements, phase, StationModel(configured, crust), depth_km)))
        if len(rows) < MIN_EVENTS_OF_PHASE or np.ptp(np.log(rows[:, 0])) < math.log(MIN_SPAN):
            continue
        km, due_s, late_s = rows.T
        branch, after_s = _fit(phase, crust, km, due_s, late_s)
        model = StationModel(configured, replace(crust, branches=(*crust.branches, branch)))
        finding = f"{model.in_words(branch, depth_km)}, from {len(km)} events"
        if not (branch.is_possible and slowest <= model.line(branch, depth_km)[0] <= fastest):
            advice = "check the velocity model's Moho, the catalogue's times and the station's clock"
            report.append(ReportRow(phase, f"not learned: no crust gives {finding}; {advice}"))
            continue
        scales_s = _SCALE_S + _SCALE_SHARE * due_s
        gains = helps(late_s / scales_s, after_s / scales_s, 1.0, _STANDARD_ERRORS)
        kept = gains and median_error(after_s) < median_error(late_s)
        was, became = (f"{median_error(each):.2f} s" for each in (late_s, after_s))
        report.append(ReportRow(phase, finding, was, became, kept))
        crust = model.crust if kept else crust
    needs = f"{MIN_EVENTS_OF_PHASE} crustal events of a phase, some {MIN_SPAN:g} times as far as others"
    return crust if crust.branches else None, report or [
        ReportRow("speeds", f"not learned: they take {needs}")
    ]


def _times(
    measurements: Sequence[Measurement], phase: BranchName, model: VelocityModel, usual_km: float
) -> Iterator[tuple[float, float, float]]:
    """Yield the distance of each event that shows a phase, its time or delay, and how late it came."""
    for one in measurements:
        known, km = one.known, one.known.distance_km
        is_far = km >= _MIN_DEPTHS * max(known.depth_km, usual_km, 1.0)
        if not (known.exact and is_far and known.depth_km <= model.moho_km):
            continue
        # A locator takes the usual depth, so it is from there that the delays must give the distance.
        curves = model.at(float(round(known.depth_km)) if phase[0] == "P" else min(usual_km, model.moho_km))
        if phase == "Lg":
            name, due_s, seen_s = curves.name("Lg", km), curves.delay("Lg", km), one.lg_delay_s
        elif phase[0] == "S":
            name, due_s = curves.name("S", km), curves.delay("S", km)
            seen_s = next((each.delay_s for each in one.pick.readings[:1] if each.phase == "S"), None)
        else:
            name, due_s = curves.name("P", km), curves.time("P", km)
            seen_s = None if known.origin_time is None else one.pick.time - known.origin_time
        if phase[1] == "n" and curves.name("P" if phase == "Pn" else "S", km / _CROSSOVER_SPAN) != phase:
            continue
        if name == phase and seen_s is not None and abs(seen_s - due_s) <= 1 + _MAX_MISFIT * due_s:
            yield km, due_s, seen_s - due_s


def _fit(phase: BranchName, crust: Crust, km: Floats, due_s: Floats, late_s: Floats) -> tuple[Branch, Floats]:
    """Return the branch, and each event's error under a branch that was fitted without it."""
    # What Pg or Sg has learned is already in the model here, and the new branch takes its place.
    kind = phase[0]
    total_s, scales_s = late_s + crust.offsets_s(kind, km), _SCALE_S + _SCALE_SHARE * due_s

    def fit(rows: Indices) -> Branch:
        middle_km, middle_s = float(np.median(km[rows])), float(np.median(due_s[rows]))
        design = np.c_[np.ones(len(rows)), km[rows] / middle_km - 1] / scales_s[rows, None]
        priors_s = np.array([1 + _OFFSET_SIGMA * middle_s, _SLOWNESS_SIGMA * middle_s])
        offset_s, slope_s = robust_fit(design, total_s[rows] / scales_s[rows], priors_s, 0.3).tolist()
        ends_km = math.floor(km[rows].min()), math.floor(km[rows].max()) + 1
        return Branch(
            phase, *ends_km, *(round(offset_s + slope_s * (end / middle_km - 1), 2) for end in ends_km)
        )

    def attempt(learn: Indices, test: Indices) -> Floats:
        return total_s[test] - replace(crust, branches=(*crust.branches, fit(learn))).offsets_s(
            kind, km[test]
        )

    return fit(np.arange(len(km))), cross_validate(len(km), attempt)
