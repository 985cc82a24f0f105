"""Putting recorded times on the grid of samples that is counted from 1970."""

import math
from fractions import Fraction
from functools import lru_cache

from numba.extending import register_jitable

RATE_TOLERANCE = 1e-4
"""Rates this close are one rate and a drifting clock. It is libmseed's tolerance too."""

# Clocks like to tick on the grid or half-way between, so both roundings turn at a value that none favours.
_TURN_SAMPLES = 0.4637
_TURN_MS = 0.4637


@register_jitable
def on_grid(time: float, rate_hz: float) -> tuple[int, int]:
    """Return the nearest sample of the grid, and how many whole milliseconds after it the time lies."""
    index = math.floor(time * rate_hz + _TURN_SAMPLES)
    return index, offset_ms(time, index, rate_hz)


@register_jitable
def offset_ms(time: float, index: int, rate_hz: float) -> int:
    return math.floor((time - index / rate_hz) * 1000 + _TURN_MS)


@lru_cache(maxsize=256)
def nominal_rate(rate_hz: float) -> float:
    """Return the rate that was meant by one that was measured."""
    is_whole = abs(round(rate_hz) - rate_hz) <= RATE_TOLERANCE * rate_hz
    return float(round(rate_hz)) if is_whole else unrounded_rate(rate_hz)


def unrounded_rate(rate_hz: float) -> float:
    """Return the rate that was meant by one that was stored in single precision."""
    simple = float(Fraction(rate_hz).limit_denominator(1000))
    return simple if abs(simple - rate_hz) <= 2e-7 * rate_hz else rate_hz
