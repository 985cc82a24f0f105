"""S hypotheses: the few delays of S that the network finds likely, and whether two signals share one."""

import math
from collections.abc import Sequence

import numpy as np

from scpt.analysis.features.envelopes import DELAYS_S
from scpt.model.events import SHypothesis
from scpt.numerics.arrays import Floats, Ints
from scpt.numerics.compiled import kernel

_MAX_HYPOTHESES, MIN_PROBABILITY = 4, 0.08  # the rest counts as an S that did not show


def _bins_within(reach_s: Floats) -> Ints:
    """Return for each bin where the bins within a reach of it start and stop."""
    near = np.abs(DELAYS_S[:, None] - DELAYS_S) <= reach_s[:, None]
    return np.column_stack((near.argmax(1), near.argmax(1) + near.sum(1)))


_SAME_HYPOTHESIS = _bins_within(0.4 + 0.11 * DELAYS_S)
_SAME_ONSET = _bins_within(0.15 + 0.04 * DELAYS_S)


def s_hypotheses_from(probabilities: Floats) -> tuple[SHypothesis, ...]:
    """Gather the probability of S in each time bin into a few hypotheses, likeliest first."""
    found: list[SHypothesis] = []
    left = probabilities.copy()
    while len(found) < _MAX_HYPOTHESES:
        own, probability, _ = _likeliest(left, _SAME_HYPOTHESIS)
        if probability < MIN_PROBABILITY:
            break
        delay_s = _likeliest(own, _SAME_ONSET)[2]
        sigma_s = math.sqrt(own @ (DELAYS_S[: len(own)] - delay_s) ** 2 / probability)
        found.append(SHypothesis("S", round(delay_s, 2), int(probability * 1000) / 1000, round(sigma_s, 2)))
        left -= own
    return tuple(found)


def shared_s_probability(earlier: Sequence[SHypothesis], later: Sequence[SHypothesis], gap_s: float) -> float:
    """Return the probability that the S after an onset is the S or Lg of an onset `gap_s` before it.

    That is possible from the earlier one's S until its Lg, or as long after that as a rupture has gone on.
    """
    return sum(
        first.probability * own.probability
        for first in earlier
        for own in later
        if gap_s < first.delay_s
        and 0.85 * first.delay_s <= gap_s + own.delay_s <= 1.5 * first.delay_s + gap_s
    ) / sum(own.probability for own in later)


@kernel
def _likeliest(probabilities: Floats, neighbours: Ints) -> tuple[Floats, float, float]:
    """Return the probabilities in the likeliest group of neighbouring bins, their sum, and its mean delay."""
    best, most = 0, 0.0
    for i in range(len(probabilities)):
        total = 0.0
        for k in range(neighbours[i, 0], min(neighbours[i, 1], len(probabilities))):
            total += probabilities[k]
        if total > most:
            best, most = i, total
    own, moment = np.zeros(len(probabilities)), 0.0
    for k in range(neighbours[best, 0], min(neighbours[best, 1], len(probabilities))):
        own[k] = probabilities[k]
        moment += probabilities[k] * DELAYS_S[k]
    return own, most, moment / most
