"""The picker's threshold: false alarms per day, turned into a score by the noise of the past hour.

An hour cannot show what happens once a day. But the triggers in noise thin out exponentially with their
score, so the count above a low score says how many will pass a high one.
"""

import math
from collections import deque
from collections.abc import Sequence

MEMORY_S = 3600.0
ONCE_A_DAY = 4.0
"""The score that noise passes once a day at a usual station."""
SCALE = 1.3
"""The rise in score that leaves 1/e of the triggers in noise."""

_COUNTED_PER_DAY = 150.0
_USUAL = _COUNTED_PER_DAY * MEMORY_S / 86400
_PRIOR = 2.0  # triggers added to both counts, so that chance moves the threshold little
_LOWEST, _HIGHEST = -0.7, 2.5
_COMPANIONS = 3
"""Doubtful triggers that each sure event accounts for: its coda, and its smaller kin."""


def learn_threshold(scores: Sequence[float], days: float) -> float | None:
    """Return the score that a station's noise passes once a day, or None if there is too little to tell."""
    sure = sum(score >= ONCE_A_DAY for score in scores)
    noise = sorted((score for score in scores if score < ONCE_A_DAY), reverse=True)
    rank = max(10, round(30 * days))
    if days * 86400 < MEMORY_S or len(noise) < rank or _COMPANIONS * sure > len(noise):
        return None
    learned = noise[rank - 1] + SCALE * math.log(rank / days)
    return min(max(learned, ONCE_A_DAY - 2), ONCE_A_DAY + 2)


class NoiseMemory:
    """The times of the past hour's triggers. It forgets by the clock alone, so any run can rebuild it."""

    def __init__(self) -> None:
        self._doubtful: deque[float] = deque()
        self._sure: deque[float] = deque()

    def add(self, time: float, score: float, once_a_day: float) -> None:
        if score >= once_a_day:
            self._sure.append(time)
        elif score > once_a_day - SCALE * math.log(_COUNTED_PER_DAY):
            self._doubtful.append(time)

    def threshold(self, time: float, once_a_day: float, per_day: float, unbroken_s: float) -> float:
        """Sure events lower the count of noise, so a sequence of aftershocks cannot deafen the station."""
        for times in (self._doubtful, self._sure):
            while times and abs(times[0] - time) > MEMORY_S:
                times.popleft()
        count = max(len(self._doubtful) - _COMPANIONS * len(self._sure), 0)
        shift = SCALE * math.log((count + _PRIOR) / (_USUAL + _PRIOR))
        # Only a whole hour can show that it is quiet.
        shift = min(max(shift, _LOWEST if unbroken_s >= MEMORY_S else 0.0), _HIGHEST)
        return once_a_day - SCALE * math.log(per_day) + shift
