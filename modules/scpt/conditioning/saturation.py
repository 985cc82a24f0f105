"""Clipping as it usually looks: a sensor's or digitizer's limit, rounded off by the recorder's filters."""

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from scpt.numerics.compiled import kernel

_LOUD = 200.0  # times the swing of the quietest recent second; nothing clips below that
_NEAR_LOUDEST = 0.4  # a channel that has just swung much further is not at its limit
_BIN_S, _BINS = 30, 10  # what "recent" is
_BAND = 0.03  # of the swing: how flat a flat top is
# A top's length, in the time that its flanks would take for the whole swing. A sine has 0.3.
_SURELY_FLAT, _RATHER_FLAT = 0.9, 0.65
_SQUARE = 1.45  # kurtosis: a square wave has 1, a sine 1.5, noise 3
_FEWEST_HITS = 3  # swings that run into the very same value, at rates too low to show a flat top
_SHORTEST_TOP, _FLANK = 8, 3

Samples = NDArray[np.float64]


def new_memory() -> Samples:
    """Return room for each recent bin of time: its number, and its least and greatest swing."""
    return np.full((3, _BINS), -np.inf)


@kernel
def next_saturated(x: Samples, origin: int, end: int, size: int, memory: Samples) -> tuple[bool, int]:
    """Go through the seconds of `size` samples that end at `end` of the grid, and after; x[0] is at `origin`.

    Returns whether one was saturated, and where it ends; or else where the first incomplete one will.
    """
    while end - origin <= len(x):
        stop = end - origin
        if stop >= size:
            swing, number = _swing(x[stop - size : stop]), end // size // _BIN_S
            slot = number % _BINS
            if memory[0, slot] != number:
                memory[0, slot], memory[1, slot], memory[2, slot] = number, np.inf, 0.0
            if swing > 0:
                memory[1, slot], memory[2, slot] = min(memory[1, slot], swing), max(memory[2, slot], swing)
            quietest, loudest = np.inf, 0.0
            for k in range(_BINS):
                if memory[0, k] > number - _BINS:
                    quietest, loudest = min(quietest, memory[1, k]), max(loudest, memory[2, k])
            if swing > _LOUD * quietest and _is_saturated(x[max(stop - 2 * size, 0) : stop], loudest):
                return True, end
        end += size
    return False, end


@register_jitable
def _swing(x: Samples) -> float:
    """Of a dozen samples, which are enough to tell loud from quiet."""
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
    if high - low < _NEAR_LOUDEST * loudest:
        return False
    for value in x:
        square = ((value - total / len(x)) / (high - low)) ** 2
        squares, fourths = squares + square, fourths + square * square
    if max(_hits(x, high, high - low), _hits(x, low, high - low)) >= _FEWEST_HITS:
        return True
    flatness = max(_flatness(x, high, high - low), _flatness(x, low, high - low))
    return flatness >= (_RATHER_FLAT if len(x) * fourths < _SQUARE * squares**2 else _SURELY_FLAT)


@register_jitable
def _hits(x: Samples, extreme: float, swing: float) -> int:
    hits = 0
    for k in range(1, len(x)):
        hits += x[k] == extreme and abs(x[k - 1] - extreme) > _BAND * swing
    return hits


@register_jitable
def _flatness(x: Samples, extreme: float, swing: float) -> float:
    flattest, length = 0.0, 0
    for k in range(len(x) - _FLANK + 1):
        if abs(x[k] - extreme) < _BAND * swing:
            length += 1
            continue
        first = k - length
        if length >= _SHORTEST_TOP and first >= _FLANK:
            slope = min(abs(x[first] - x[first - _FLANK]), abs(x[k - 1] - x[k - 1 + _FLANK])) / _FLANK
            flattest = max(flattest, length * slope / swing)
        length = 0
    return flattest
