"""Turns a rate of false alarms per day into the picker's threshold, by the noise of the past hour.

An hour cannot show what happens once a day. But triggers in noise thin out exponentially with their score,
so the count above a low score predicts how many will pass a high one.
"""

import math
from collections import deque
from collections.abc import Sequence

MEMORY_S = 3600.0
ONCE_A_DAY = 4.0
"""The score that noise passes once a day at a usual station."""
SCORE_SCALE = 1.3
"""The rise in score that leaves 1/e of the triggers in noise."""

_COUNTED_PER_DAY = 150.0  # triggers are counted above the score that usual noise passes this often
_USUAL_COUNT = _COUNTED_PER_DAY * MEMORY_S / 86400
_PRIOR = 2.0  # triggers added to both counts, so that chance moves the threshold little
_MIN_SHIFT, _MAX_SHIFT = -0.7, 2.5
_WEAK_PER_EVENT = 3  # weak triggers that are put down to each clear event: its coda and smaller events


def score_at(per_day: float, once_a_day: float = ONCE_A_DAY) -> float:
    """Return the score that noise passes so many times a day, given the one that it passes once."""
    return once_a_day - SCORE_SCALE * math.log(per_day)


def learn_threshold(scores: Sequence[float], days: float) -> float | None:
    """Return the score that a station's noise passes once a day, or None if there is too little to tell."""
    events = sum(score >= ONCE_A_DAY for score in scores)
    noise = sorted((score for score in scores if score < ONCE_A_DAY), reverse=True)
    rank = max(10, round(30 * days))
    if days * 86400 < MEMORY_S or len(noise) < rank or _WEAK_PER_EVENT * events > len(noise):
        return None
    learned = noise[rank - 1] + SCORE_SCALE * math.log(rank / days)
    return min(max(learned, ONCE_A_DAY - 2), ONCE_A_DAY + 2)


class AdaptiveThreshold:
    """Uses only the past hour's triggers, so a restart restores it by reading that hour again."""

    def __init__(self) -> None:
        self._weak: deque[float] = deque()
        self._clear: deque[float] = deque()

    def copy(self) -> "AdaptiveThreshold":
        other = AdaptiveThreshold()
        other._weak, other._clear = self._weak.copy(), self._clear.copy()
        return other

    def add(self, time: float, score: float, once_a_day: float) -> None:
        if score >= once_a_day:
            self._clear.append(time)
        elif score > score_at(_COUNTED_PER_DAY, once_a_day):
            self._weak.append(time)

    def threshold(self, time: float, once_a_day: float, per_day: float, gapless_s: float) -> float:
        """Return the score to pass. Clear events lower the count, so aftershocks cannot raise it."""
        for times in (self._weak, self._clear):
            while times and abs(times[0] - time) > MEMORY_S:
                times.popleft()
        count = max(len(self._weak) - _WEAK_PER_EVENT * len(self._clear), 0)
        shift = SCORE_SCALE * math.log((count + _PRIOR) / (_USUAL_COUNT + _PRIOR))
        # Only a whole hour can show that it is quiet.
        shift = min(max(shift, _MIN_SHIFT if gapless_s >= MEMORY_S else 0.0), _MAX_SHIFT)
        return score_at(per_day, once_a_day) + shift
