"""The arithmetic that makes three channels one motion."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from scpt.conditioning.lane import Span
from scpt.numerics.compiled import kernel

REACH = 6
"""Samples to either side that a shift by a fraction of a sample looks at."""

_HALF_WIDTH = 4

Samples = NDArray[np.float64]


@kernel
def weave(a: Samples, b: Samples, c: Samples, weights: NDArray[np.float64]) -> NDArray[np.float32]:
    """Return weightsᵀ · (a, b, c). The sums are in double precision, for the sake of large offsets."""
    motion = np.empty((3, len(a)), np.float32)
    for row in range(3):
        out, u, v, w = motion[row], weights[0, row], weights[1, row], weights[2, row]
        for i in range(len(out)):
            out[i] = u * a[i] + v * b[i] + w * c[i]
    return motion


def shifted(span: Span, first: int, stop: int, by: float) -> Samples:
    """Return a span's values at the indices from `first` to `stop`, each plus `by`, which is less than 2."""
    low, high = max(first - REACH, span.first), min(stop + REACH, span.stop)
    padded = np.empty(stop - first + 2 * REACH)
    left, right = low - first + REACH, high - first + REACH
    padded[left:right] = span.track.view(low, high)
    padded[:left], padded[right:] = padded[left], padded[right - 1]
    return _convolved(padded, _taps(by))


@lru_cache(maxsize=1024)
def _taps(by: float) -> Samples:
    """Lagrange's interpolation, which is exact at low frequencies, where the large microseisms are."""
    nodes = np.arange(-_HALF_WIDTH + 1, _HALF_WIDTH + 1) + int(np.floor(by))
    taps = np.zeros(2 * REACH + 1)
    for node in nodes:
        others = nodes[nodes != node]
        taps[node + REACH] = np.prod((by - others) / (node - others))
    return taps


@kernel
def _convolved(padded: Samples, taps: Samples) -> Samples:
    """Like np.correlate, whose order of summation, and so whose last digit, depends on the length."""
    out = np.zeros(len(padded) - len(taps) + 1)
    for k in range(len(taps)):
        if taps[k]:
            tap, moved = taps[k], padded[k:]
            for i in range(len(out)):
                out[i] += tap * moved[i]
    return out
