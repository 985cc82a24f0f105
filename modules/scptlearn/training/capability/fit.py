"""Fits the four constants of the detection threshold to buried events."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from scpt.analysis.capability.magnitudes import pn_share
from scpt.analysis.capability.noise import level_of
from scpt.analysis.fitted import Fitted
from scpt.model.errors import DataError
from scpt.numerics.arrays import Floats
from scptlearn.training.capability.trials import Trial

PICKED_SHARE, ABOVE = 0.9, 1.0
"""So many of the events that lie up to ABOVE units over the threshold are to be picked."""

_MIN_RECORDS = 30
_BY_CHANCE, _AT_BEST = 0.01, 0.96  # noise is picked at times, and some origins' P times are seconds off
_NAMES = ("detection_offset", "p_spectrum_slope", "pn_loss", "detection_per_score")


def fit_constants(trials: Sequence[Trial], values: Fitted) -> Fitted:
    """Fit where half of the events are picked, by likelihood; then raise the offset to PICKED_SHARE."""
    far = {trial.record for trial in trials if pn_share(trial.hypocentral_km) > 0.5}
    near = {trial.record for trial in trials} - far
    if min(len(near), len(far)) < _MIN_RECORDS:
        raise DataError(
            f"the detection threshold needs quiet records with a response, and {_MIN_RECORDS} event records "
            f"with one on each side of 275 km; there are {len(near)} nearer and {len(far)} farther"
        )
    weights, picked = set_weights(trials), np.array([trial.picked for trial in trials])
    noise = np.array([trial.noise_nm_s for trial in trials])
    columns = [(each.log_amplitude, each.extra_score, pn_share(each.hypocentral_km)) for each in trials]
    log_amplitude, extra_score, pn = np.array(columns).T

    def with_constants(constants: Floats) -> Fitted:
        return replace(values, **dict(zip(_NAMES, constants.tolist(), strict=False)))

    def margins(tried: Fitted) -> Floats:
        return log_amplitude - level_of(noise, extra_score, tried) - tried.pn_loss * pn

    def misfit(constants: Floats) -> float:
        rise = expit(margins(with_constants(constants)) / constants[-1])
        chance = _BY_CHANCE + (_AT_BEST - _BY_CHANCE) * rise
        return float(-weights @ np.log(np.where(picked, chance, 1 - chance)))

    start = [*(getattr(Fitted(), name) for name in _NAMES), 0.25]  # the last is the width of the rise
    half = with_constants(minimize(misfit, np.array(start)).x)
    over_half = np.where(extra_score == 0, margins(half), -np.inf)
    for shift in np.arange(0, 1, 0.01).tolist():
        above = (shift <= over_half) & (over_half < shift + ABOVE)
        if above.any() and np.average(picked[above], weights=weights[above]) >= PICKED_SHARE:
            return replace(half, detection_offset=half.detection_offset + shift)
    raise DataError(f"no detection threshold has {PICKED_SHARE:.0%} of the events above it picked")


def set_weights(trials: Sequence[Trial]) -> Floats:
    """Return weights that sum to 1, under which a set counts by the root of its size."""
    sizes = Counter(trial.set_name for trial in trials)
    weights = np.array([sizes[trial.set_name] ** -0.5 for trial in trials])
    return weights / weights.sum()
