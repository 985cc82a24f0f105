"""Shifts samples in time by a fraction of a sample."""

from functools import lru_cache

import numpy as np

from scpt.conditioning.kernels import Samples
from scpt.numerics.compiled import kernel

REACH = 6
"""A shift reads up to this many samples to either side."""

_MAX_SHIFT = 1.99
_HALF_WIDTH = 4


def shifted(padded: Samples, shift: float) -> Samples:
    """Return the values `shift` samples after each sample, leaving out REACH samples at both ends."""
    out = np.zeros(len(padded) - 2 * REACH)
    _correlate(padded, _taps(min(max(shift, -_MAX_SHIFT), _MAX_SHIFT)), out)
    return out


@lru_cache(maxsize=1024)
def _taps(shift: float) -> Samples:
    """Return the taps of Lagrange interpolation, which is exact at the low frequencies of the microseisms."""
    nodes = np.arange(-_HALF_WIDTH + 1, _HALF_WIDTH + 1) + int(np.floor(shift))
    taps = np.zeros(2 * REACH + 1)
    for node in nodes:
        others = nodes[nodes != node]
        taps[node + REACH] = np.prod((shift - others) / (node - others))
    return taps


@kernel
def _correlate(padded: Samples, taps: Samples, out: Samples) -> None:
    """Add what np.correlate gives to `out`, but sum in an order that does not depend on the length."""
    for k in range(len(taps)):
        tap = taps[k]
        if tap:
            for i in range(len(out)):
                out[i] += tap * padded[np.uintp(k + i)]
