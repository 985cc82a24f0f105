"""The distance factor and the magnitude correction."""

import math
from collections.abc import Sequence

import numpy as np

from scpt.config.calibration_bounds import MAX_DISTANCE_FACTOR, MAX_MAGNITUDE_CORRECTION
from scpt.config.settings import StationSettings
from scpt.earth.travel_times import load_model
from scptlearn.calibration.known import Observation
from scptlearn.calibration.trials import (
    FEWEST_EVENTS,
    Floats,
    Lesson,
    improves,
    left_out,
    less_the_others_median,
    too_few,
    typical,
)

MISREAD = 0.3
"""A delay or distance that is off by more than this share comes from another phase, not another crust."""
_LEAST_AGREEING = 1 / 3  # of the S waves, even at a station where they are hard to read
_PLACEHOLDER_MAGNITUDES = (0.0, -1.0)  # real ones exist, but many catalogues write these for none
_MOST_MAGNITUDE_SCATTER = 0.5  # the median error; one station and a network differ by about 0.2
_LARGE_CORRECTION = 0.8
_MAGNITUDE_ADVICE = "check the catalogue's magnitudes and the gain in the inventory"
_NEAREST_DEPTHS = 1.5  # closer in than so many times its depth, a delay tells the depth and not the crust


def read_km(one: Observation, settings: StationSettings) -> float:
    """Return the distance that the likeliest S gives, at the depth that a locator would take; NaN if none."""
    if not one.pick.readings:
        return math.nan
    model, reading = load_model(settings.velocity_model), one.pick.readings[0]
    depth_km = settings.loc.depth_km if one.known.depth_km <= model.moho_km else round(one.known.depth_km, -1)
    return model.at(depth_km).distance(reading.phase, reading.delay_s)


def _log_ratios(observations: Sequence[Observation], settings: StationSettings) -> Floats:
    """Return the logarithm of the true distance over the measured one, for each event with an S."""
    ratios = np.log(
        [
            one.known.distance_km / max(read_km(one, settings), 0.1)
            for one in observations
            if one.known.exact
            and one.known.distance_km >= _NEAREST_DEPTHS * max(one.known.depth_km, settings.loc.depth_km)
        ]
    )
    return ratios[np.isfinite(ratios)]


def contradiction(observations: Sequence[Observation], settings: StationSettings) -> str | None:
    """Say so if the delays of S show that these signals did not come from the known events."""
    ratios = _log_ratios(observations, settings)
    agreeing = int(np.sum(np.abs(ratios) <= MISREAD))
    if len(ratios) < FEWEST_EVENTS or agreeing >= _LEAST_AGREEING * len(ratios):
        return None
    return (
        f"S−P fits the known distance for only {agreeing} of {len(ratios)} events; "
        "check the catalogue's places and times, the station's place and the velocity model"
    )


def learn_distance(observations: Sequence[Observation], settings: StationSettings) -> tuple[float, Lesson]:
    ratios = _log_ratios(observations, settings)
    before = ratios[np.abs(ratios) <= MISREAD]
    if len(before) < FEWEST_EVENTS:
        return 1.0, too_few("distance", len(before), "events with an S")

    def log_factor(errors: Floats) -> float:
        return float(
            np.clip(np.median(errors), -math.log(MAX_DISTANCE_FACTOR), math.log(MAX_DISTANCE_FACTOR))
        )

    after = left_out(len(before), lambda learn, test: before[test] - log_factor(before[learn]))
    factor, kept = round(math.exp(log_factor(before)), 3), improves(before, after, 0.05)
    was, became = (f"{typical(each):.1%}" for each in (before, after))
    finding = f"× {factor:.3f}, from {len(before)} events"
    if abs(np.median(before)) > math.log(MAX_DISTANCE_FACTOR):
        finding += "; they ask for more than a crust can explain, so check the velocity model"
    return factor if kept else 1.0, Lesson("distance", finding, was, became, kept=kept)


def learn_magnitude(observations: Sequence[Observation], settings: StationSettings) -> tuple[float, Lesson]:
    before = np.array([miss for one in observations if (miss := _lacking(one, settings)) is not None])
    if len(before) < FEWEST_EVENTS:
        return 0.0, too_few("magnitude", len(before), "events with ML and a sensor with a response")
    after = less_the_others_median(before)
    correction, kept = round(float(np.median(before)), 2), improves(before, after, 0.2)
    finding = f"{correction:+.2f}, from {len(before)} events"
    if abs(correction) > MAX_MAGNITUDE_CORRECTION:
        cause = f"{finding}, is beyond ±{MAX_MAGNITUDE_CORRECTION:g}, which no ground explains"
        return 0.0, Lesson("magnitude", f"not learned: {cause}; {_MAGNITUDE_ADVICE}")
    if typical(after) > _MOST_MAGNITUDE_SCATTER:
        cause = f"the catalogue's ML and the station's differ at random, by {typical(after):.1f}"
        return 0.0, Lesson("magnitude", f"not learned: {cause}; {_MAGNITUDE_ADVICE}")
    if abs(correction) > _LARGE_CORRECTION:
        finding += f"; that is large, so {_MAGNITUDE_ADVICE}"
    was, became = (f"{typical(each):.2f}" for each in (before, after))
    return correction if kept else 0.0, Lesson("magnitude", finding, was, became, kept=kept)


def _lacking(one: Observation, settings: StationSettings) -> float | None:
    """Return the catalogue's ML less the station's at the true distance. With no S, the peak is unsure."""
    if one.known.ml is None or not one.wood_anderson_nm or not one.pick.readings:
        return None
    if one.known.ml in _PLACEHOLDER_MAGNITUDES:
        return None
    hypocentral_km = math.hypot(one.known.distance_km, one.known.depth_km)
    measured = settings.loc.magnitude_scale.magnitude(one.wood_anderson_nm, hypocentral_km)
    return None if measured is None else one.known.ml - measured
