"""Finds clipping as it usually looks: the limit of a sensor or digitizer, rounded off by filters.

A second's *swing* is its peak-to-peak amplitude. Only seconds with a large swing are tested for flat tops.
"""

import numpy as np
from numpy.typing import NDArray

from scpt.conditioning.kernels import Samples
from scpt.numerics.compiled import kernel, subroutine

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


def next_saturated(x: Samples, origin: int, end: int, size: int, history: Samples) -> tuple[bool, int]:
    """Test each second of `size` samples, from the one that ends at the grid index `end`.

    `x[0]` is at the grid index `origin`. Returns True and the end of the first saturated second, or False and
    the end of the first incomplete one.
    """
    while True:
        is_suspect, end = next_loud(x, origin, end, size, history)
        if not is_suspect or _is_saturated(x[max(end - origin - 2 * size, 0) : end - origin]):
            return is_suspect, end
        end += size


@kernel
def next_loud(x: Samples, origin: int, end: int, size: int, history: Samples) -> tuple[bool, int]:
    """Do what `next_saturated` does, but stop at each loud second that lingers at an extreme.

    The swing is that of a dozen of the samples, which is enough to tell loud from quiet.
    """
    step = size // 12 if size > 12 else 1
    second, taken, known = end // size - 1, size // step, False
    quietest = loudest = 0.0
    for stop in range(end - origin, len(x) + 1, size):
        second += 1
        if stop < size:
            continue
        low = high = x[stop - size]
        for k in range(taken):
            value = x[np.uintp(stop - size + k * step)]
            low, high = value if value < low else low, value if value > high else high
        swing, number = high - low, second // _BIN_S
        slot = number % _BINS
        if history[0, slot] != number:
            history[0, slot], history[1, slot], history[2, slot], known = number, np.inf, 0.0, False
        if 0 < swing < history[1, slot]:
            history[1, slot], quietest = swing, swing if swing < quietest else quietest
        if swing > history[2, slot]:
            history[2, slot], loudest = swing, swing if swing > loudest else loudest
        if not known:
            quietest, loudest, known = np.inf, 0.0, True
            for k in range(_BINS):
                if history[0, k] > number - _BINS:
                    quietest = history[1, k] if history[1, k] < quietest else quietest
                    loudest = history[2, k] if history[2, k] > loudest else loudest
        if swing > _MIN_SWING_RATIO * quietest and _lingers(x, stop - 2 * size, stop, loudest):
            return True, second * size
    return False, (second + 1) * size


@subroutine
def _lingers(x: Samples, first: int, stop: int, loudest: float) -> bool:
    """Tell whether samples swing about as far as any recent ones, and enough of them lie at the extremes."""
    low = high = x[stop - 1]
    span = range(first if first > 0 else 0, stop)
    for k in span:
        low, high = x[k] if x[k] < low else low, x[k] if x[k] > high else high
    band, highs, lows, hits = _BAND * (high - low), 0, 0, 0
    for k in span:
        highs, lows = highs + (high - x[k] < band), lows + (x[k] - low < band)
        hits += (x[k] == high) | (x[k] == low)
    is_loudest = high - low >= _MIN_SHARE_OF_LOUDEST * loudest
    return is_loudest and (hits > _MIN_HITS or highs >= _MIN_TOP_SAMPLES or lows >= _MIN_TOP_SAMPLES)


def _is_saturated(x: Samples) -> bool:
    low, high = x.min(), x.max()
    swing, flatness = high - low, 0.0
    for extreme in (high, low):
        distance = np.abs(x - extreme)
        if np.count_nonzero((distance[1:] == 0) & (distance[:-1] > _BAND * swing)) >= _MIN_HITS:
            return True
        flatness = max(flatness, _flatness(x, distance < _BAND * swing, swing))
    return flatness >= _MIN_FLATNESS or (flatness >= _MIN_SQUARE_FLATNESS and _is_square(x / swing))


def _is_square(x: Samples) -> bool:
    squares = (x - x.mean()) ** 2
    return bool((squares**2).mean() < _MAX_SQUARE_KURTOSIS * squares.mean() ** 2)


def _flatness(x: Samples, at_top: NDArray[np.bool_], swing: float) -> float:
    """Return the flatness of the flattest top whose flanks are both there."""
    flattest, edges = 0.0, (np.flatnonzero(at_top[1:] != at_top[:-1]) + 1).tolist()[int(at_top[0]) :]
    for first, stop in zip(edges[::2], edges[1::2], strict=False):
        if stop - first >= _MIN_TOP_SAMPLES and first >= _FLANK_SAMPLES and stop + _FLANK_SAMPLES <= len(x):
            flanks = x[first] - x[first - _FLANK_SAMPLES], x[stop - 1] - x[stop - 1 + _FLANK_SAMPLES]
            flattest = max(flattest, float((stop - first) * (min(map(abs, flanks)) / _FLANK_SAMPLES) / swing))
    return flattest
