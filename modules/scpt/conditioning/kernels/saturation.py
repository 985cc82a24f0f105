"""Finds clipping as it usually looks: the limit of a sensor or digitizer, rounded off by filters.

A second's *swing* is its peak-to-peak amplitude. Only seconds with a large swing are tested for flat tops.
"""

import numpy as np
from numba.extending import register_jitable

from scpt.conditioning.kernels import Samples
from scpt.numerics.compiled import kernel

_MIN_SWING_RATIO = 200.0  # over the swing of the quietest recent second; nothing clips below that
_MIN_SHARE_OF_LOUDEST = 0.4  # a channel that has just swung much further is not at its limit
_BIN_S, _BINS = 30, 10  # "recent" means the last five minutes, kept as ten bins
_BAND = 0.03  # a flat top stays within this share of the swing from the extreme
# Flatness is a top's length over the time that its flanks would take for the whole swing. A sine has 0.3.
# The lower threshold holds for samples that also look like a square wave.
_MIN_FLATNESS, _MIN_SQUARE_FLATNESS = 0.9, 0.65
_MAX_SQUARE_KURTOSIS = 1.45  # kurtosis: a square wave has 1, a sine 1.5, noise 3
_MIN_HITS = 3  # swings that run into the very same value, at rates too low to show a flat top
_MIN_TOP_SAMPLES, _FLANK_SAMPLES = 8, 3


def new_swing_history() -> Samples:
    """Return the state of `next_saturated`: for each bin, its number and its least and greatest swing."""
    return np.full((3, _BINS), -np.inf)


@kernel
def next_saturated(x: Samples, origin: int, end: int, size: int, history: Samples) -> tuple[bool, int]:
    """Test each second of `size` samples, from the one that ends at the grid index `end`.

    `x[0]` is at the grid index `origin`. Returns True and the end of the first saturated second, or False and
    the end of the first incomplete one.
    """
    while end - origin <= len(x):
        stop = end - origin
        if stop >= size:
            swing, number = _swing(x[stop - size : stop]), end // size // _BIN_S
            slot = number % _BINS
            if history[0, slot] != number:
                history[0, slot], history[1, slot], history[2, slot] = number, np.inf, 0.0
            if swing > 0:
                history[1, slot], history[2, slot] = (
                    min(history[1, slot], swing),
                    max(history[2, slot], swing),
                )
            quietest, loudest = np.inf, 0.0
            for k in range(_BINS):
                if history[0, k] > number - _BINS:
                    quietest, loudest = min(quietest, history[1, k]), max(loudest, history[2, k])
            is_loud = swing > _MIN_SWING_RATIO * quietest
            if is_loud and _is_saturated(x[max(stop - 2 * size, 0) : stop], loudest):
                return True, end
        end += size
    return False, end


@register_jitable
def _swing(x: Samples) -> float:
    """Return the swing of a dozen of the samples, which is enough to tell loud from quiet."""
    low = high = x[0]
    step = max(len(x) // 12, 1)
    for k in range(len(x) // step):
        value = x[k * step]
        low, high = value if value < low else low, value if value > high else high
    return high - low


@register_jitable
def _is_saturated(x: Samples, loudest: float) -> bool:
    low = high = x[0]
    total = squares = fourths = 0.0
    for value in x:
        low, high, total = min(low, value), max(high, value), total + value
    if high - low < _MIN_SHARE_OF_LOUDEST * loudest:
        return False
    for value in x:
        square = ((value - total / len(x)) / (high - low)) ** 2
        squares, fourths = squares + square, fourths + square * square
    if max(_hits(x, high, high - low), _hits(x, low, high - low)) >= _MIN_HITS:
        return True
    flatness = max(_flatness(x, high, high - low), _flatness(x, low, high - low))
    is_square = len(x) * fourths < _MAX_SQUARE_KURTOSIS * squares**2
    return flatness >= (_MIN_SQUARE_FLATNESS if is_square else _MIN_FLATNESS)


@register_jitable
def _hits(x: Samples, extreme: float, swing: float) -> int:
    """Count the swings that run into exactly the extreme value."""
    hits = 0
    for k in range(1, len(x)):
        hits += x[k] == extreme and abs(x[k - 1] - extreme) > _BAND * swing
    return hits


@register_jitable
def _flatness(x: Samples, extreme: float, swing: float) -> float:
    """Return the flatness of the flattest top at an extreme."""
    flattest, length = 0.0, 0
    for k in range(len(x) - _FLANK_SAMPLES + 1):
        if abs(x[k] - extreme) < _BAND * swing:
            length += 1
            continue
        first = k - length
        if length >= _MIN_TOP_SAMPLES and first >= _FLANK_SAMPLES:
            slope = (
                min(abs(x[first] - x[first - _FLANK_SAMPLES]), abs(x[k - 1] - x[k - 1 + _FLANK_SAMPLES]))
                / _FLANK_SAMPLES
            )
            flattest = max(flattest, length * slope / swing)
        length = 0
    return flattest
