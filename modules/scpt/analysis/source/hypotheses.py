"""S hypotheses: the few delays of S that the network finds likely, and whether two signals share one."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scpt.analysis.features.envelopes import DELAYS_S
from scpt.model.events import SHypothesis
from scpt.numerics.arrays import Floats, Ints
from scpt.numerics.compiled import kernel, subroutine
from scpt.numerics.simd import item

_MAX_HYPOTHESES, _MIN_PROBABILITY = 4, 0.08  # the rest counts as an S that did not show


def _bins_within(reach_s: Floats) -> Ints:
    """Return for each bin where the bins within a reach of it start and stop."""
    near = np.abs(DELAYS_S[:, None] - DELAYS_S) <= reach_s[:, None]
    return np.column_stack((near.argmax(1), near.argmax(1) + near.sum(1)))


_SAME_HYPOTHESIS = _bins_within(0.4 + 0.11 * DELAYS_S)
_SAME_ONSET = _bins_within(0.15 + 0.04 * DELAYS_S)


class STiming(NamedTuple):
    """What the probability of S in each time bin comes to."""

    peaks: list[list[float]]
    """The delay, the probability and the sigma of each hypothesis, likeliest first."""
    pending: float
    """The probability that S is still to come."""
    early: float
    """The probability of the first so many bins."""

    @property
    def hypotheses(self) -> tuple[SHypothesis, ...]:
        return tuple(
            [
                SHypothesis("S", round(delay_s, 2), int(probability * 1000) / 1000, round(sigma_s, 2))
                for delay_s, probability, sigma_s in self.peaks
            ]
        )


def s_timing(probabilities: Floats, early_bins: int) -> STiming:
    """Gather the probability of S in each time bin into a few hypotheses."""
    found = np.empty((_MAX_HYPOTHESES, 3))
    count, total, early = _gather(probabilities.copy(), early_bins, found)
    return STiming(found[:count].tolist(), round(abs(1 - total), 4), early)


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
def _gather(left: Floats, early_bins: int, found: Floats) -> tuple[int, float, float]:
    """Move hypotheses from `left` to rows of delay, probability and sigma.

    Return their number, and what all bins and the early ones summed to.
    """
    total = early = rest = 0.0
    for k in range(len(left)):
        rest = total = total + left[k]
        early = total if k < early_bins else early
    for count in range(_MAX_HYPOTHESES):
        if rest < _MIN_PROBABILITY:
            return count, total, early
        start, stop, probability = _likeliest(left, 0, len(left), _SAME_HYPOTHESIS)
        if probability < _MIN_PROBABILITY:
            return count, total, early
        rest -= probability
        first, last, peak = _likeliest(left, start, stop, _SAME_ONSET)
        delay_s = variance = 0.0
        for k in range(first, last):
            delay_s += left[k] * DELAYS_S[k]
        delay_s /= peak
        for k in range(start, stop):
            variance += left[k] * (DELAYS_S[k] - delay_s) * (DELAYS_S[k] - delay_s)
            left[k] = 0.0
        found[count, 0], found[count, 1] = delay_s, probability
        found[count, 2] = math.sqrt(variance / probability)
    return _MAX_HYPOTHESES, total, early


@subroutine
def _likeliest(probabilities: Floats, start: int, stop: int, neighbours: Ints) -> tuple[int, int, float]:
    """Return the start, the stop and the probability of the likeliest group among some bins."""
    best = start, start, 0.0
    for i in range(len(probabilities)):
        first, last, total = max(neighbours[i, 0], start), min(neighbours[i, 1], stop), 0.0
        for k in range(first, last):
            total += item(probabilities, k)
        if total > best[2]:
            best = first, last, total
    return best
