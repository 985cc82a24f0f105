"""Learns the distance factor and the magnitude correction."""

import math
from collections.abc import Sequence

import numpy as np

from scpt.config.calibration import MAX_DISTANCE_FACTOR, MAX_MAGNITUDE_CORRECTION
from scpt.config.settings import StationSettings
from scpt.earth.travel_times import load_model
from scpt.numerics.arrays import Floats
from scptlearn.calibration import cross_validation as validation
from scptlearn.calibration.cross_validation import MIN_EVENTS, improves, median_error, median_residuals
from scptlearn.calibration.known_events import Measurement
from scptlearn.calibration.report import ReportRow, too_few

DISTANCE_SCALE, MAGNITUDE_SCALE = 0.05, 0.2
"""Errors far beyond these count ever less in the cross-validation."""
_MAX_MISFIT = 0.3
"""A distance that is off by more than this fraction comes from another phase, not from another crust."""
_MIN_AGREEING = 1 / 3  # at least this fraction of S waves fits, even where they are hard to pick
_PLACEHOLDER_MAGNITUDES = (0.0, -1.0)  # real ones exist, but many catalogues write these for none
_MAX_MAGNITUDE_SCATTER = 0.5  # the median error; one station and a network differ by about 0.2
_LARGE_CORRECTION = 0.8
_MAGNITUDE_ADVICE = "check the catalogue's magnitudes and the gain in the inventory"
_MIN_DEPTHS = 1.5  # closer in than so many times its depth, a delay tells the depth and not the crust


def _measured_km(one: Measurement, settings: StationSettings) -> float:
    """Return the distance that the likeliest S gives, at the depth that a locator would take; NaN if none."""
    if not one.pick.readings:
        return math.nan
    model, hypothesis = load_model(settings.velocity_model), one.pick.readings[0]
    depth_km = settings.loc.depth_km if one.known.depth_km <= model.moho_km else round(one.known.depth_km, -1)
    return model.at(depth_km).distance(hypothesis.phase, hypothesis.delay_s)


def _log_ratios(measurements: Sequence[Measurement], settings: StationSettings) -> Floats:
    """Return the logarithm of the true distance over the measured one, for each event with an S."""
    exact = (one for one in measurements if one.known.exact)
    usual_km = settings.loc.depth_km
    far = (one for one in exact if one.known.distance_km >= _MIN_DEPTHS * max(one.known.depth_km, usual_km))
    ratios = np.log([one.known.distance_km / max(_measured_km(one, settings), 0.1) for one in far])
    return ratios[np.isfinite(ratios)]


def contradiction(measurements: Sequence[Measurement], settings: StationSettings) -> str | None:
    """Return a reason if the delays of S show that these signals did not come from the known events."""
    ratios = _log_ratios(measurements, settings)
    agreeing = int(np.sum(np.abs(ratios) <= _MAX_MISFIT))
    if len(ratios) < MIN_EVENTS or agreeing >= _MIN_AGREEING * len(ratios):
        return None
    return (
        f"S−P fits the known distance for only {agreeing} of {len(ratios)} events; "
        "check the catalogue's epicentres and times, the station's coordinates and the velocity model"
    )


def distance_errors(measurements: Sequence[Measurement], settings: StationSettings) -> Floats:
    ratios = _log_ratios(measurements, settings)
    return ratios[np.abs(ratios) <= _MAX_MISFIT]


def magnitude_errors(measurements: Sequence[Measurement], settings: StationSettings) -> Floats:
    return np.array([miss for one in measurements if (miss := ml_residual(one, settings)) is not None])


def learn_distance(measurements: Sequence[Measurement], settings: StationSettings) -> tuple[float, ReportRow]:
    before = distance_errors(measurements, settings)
    if len(before) < MIN_EVENTS:
        return 1.0, too_few("distance", len(before), "events with an S")
    limit = math.log(MAX_DISTANCE_FACTOR)

    def log_factor(errors: Floats) -> float:
        return float(np.clip(np.median(errors), -limit, limit))

    after = validation.cross_validate(
        len(before), lambda learn, test: before[test] - log_factor(before[learn])
    )
    factor, kept = round(math.exp(log_factor(before)), 3), improves(before, after, DISTANCE_SCALE)
    was, became = (f"{median_error(each):.1%}" for each in (before, after))
    finding = f"× {factor:.3f}, from {len(before)} events"
    if abs(np.median(before)) > limit:
        finding += "; they ask for more than a crust can explain, so check the velocity model"
    return factor if kept else 1.0, ReportRow("distance", finding, was, became, kept=kept)


def learn_magnitude(
    measurements: Sequence[Measurement], settings: StationSettings
) -> tuple[float, ReportRow]:
    before = magnitude_errors(measurements, settings)
    if len(before) < MIN_EVENTS:
        return 0.0, too_few("magnitude", len(before), "events with ML and a sensor with a response")
    after = median_residuals(before)
    correction, kept = round(float(np.median(before)), 2), improves(before, after, MAGNITUDE_SCALE)
    finding = f"{correction:+.2f}, from {len(before)} events"
    if abs(correction) > MAX_MAGNITUDE_CORRECTION:
        cause = f"{finding}, is beyond ±{MAX_MAGNITUDE_CORRECTION:g}, which no ground explains"
        return 0.0, ReportRow("magnitude", f"not learned: {cause}; {_MAGNITUDE_ADVICE}", faulty=True)
    if median_error(after) > _MAX_MAGNITUDE_SCATTER:
        cause = f"the catalogue's ML and the station's differ at random, by {median_error(after):.1f}"
        return 0.0, ReportRow("magnitude", f"not learned: {cause}; {_MAGNITUDE_ADVICE}", faulty=True)
    if abs(correction) > _LARGE_CORRECTION:
        finding += f"; that is large, so {_MAGNITUDE_ADVICE}"
    was, became = (f"{median_error(each):.2f}" for each in (before, after))
    return correction if kept else 0.0, ReportRow("magnitude", finding, was, became, kept=kept)


def ml_residual(one: Measurement, settings: StationSettings) -> float | None:
    """Return the catalogue's ML less the station's at the true distance. It takes an S to trust the peak."""
    ml = one.known.ml
    if ml is None or ml in _PLACEHOLDER_MAGNITUDES or not one.wood_anderson_nm or not one.pick.readings:
        return None
    hypocentral_km = math.hypot(one.known.distance_km, one.known.depth_km)
    measured = settings.loc.magnitude_scale.magnitude(one.wood_anderson_nm, hypocentral_km)
    return None if measured is None else ml - measured
