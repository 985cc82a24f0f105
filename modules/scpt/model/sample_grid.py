"""Puts recorded times on the sample grid, on which sample `i` lies `i / rate_hz` seconds after 1970."""

import math
from fractions import Fraction
from functools import lru_cache

from numba.extending import register_jitable

RATE_TOLERANCE = 1e-4
"""Rates that differ by less than this share are one rate with a drifting clock, as in libmseed."""

# Many recorders sample exactly half-way between grid points. Rounding at 0.5 would then flip with the last
# bit of the time, so times are rounded at a value that no recorder favours.
_ROUNDING = 0.4637


@register_jitable
def on_grid(time: float, rate_hz: float) -> tuple[int, int]:
    """Return the nearest sample of the grid, and how many whole milliseconds after it the time lies."""
    index = math.floor(time * rate_hz + _ROUNDING)
    return index, offset_ms(time, index, rate_hz)


@register_jitable
def offset_ms(time: float, index: int, rate_hz: float) -> int:
    return math.floor((time - index / rate_hz) * 1000 + _ROUNDING)


@lru_cache(maxsize=256)
def nominal_rate(rate_hz: float) -> float:
    """Return the nominal sampling rate for a measured one: 99.9999 Hz becomes 100 Hz."""
    is_whole = abs(round(rate_hz) - rate_hz) <= RATE_TOLERANCE * rate_hz
    return float(round(rate_hz)) if is_whole else unrounded_rate(rate_hz)


def unrounded_rate(rate_hz: float) -> float:
    """Undo the rounding of a rate that was stored in single precision, if a simple fraction fits it."""
    simple = float(Fraction(rate_hz).limit_denominator(1000))
    return simple if abs(simple - rate_hz) <= 2e-7 * rate_hz else rate_hz
