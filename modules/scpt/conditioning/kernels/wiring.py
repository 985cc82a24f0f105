"""Checks three channels for faults that no metadata shows: one far too weak or strong, or two alike."""

import numpy as np

from scpt.conditioning.kernels import Samples
from scpt.numerics.arrays import Ints
from scpt.numerics.compiled import kernel, subroutine

WINDOW_S = 4.0
OK = 0
WEAK, TWINS, STRONG = 1, 4, 7
"""A fault is WEAK or STRONG plus the number of the channel, or TWINS plus that of the third channel."""

_WINDOWS = 15  # a fault must last a minute, as no wave moves along one line for that long
_WEAK_WINDOWS = 10  # fewer will do for a weak channel, since a dead one has its glitches
_MIN_ENERGY_RATIO = 1 / 30**2  # between one channel and both of the others
_MAX_SQUARED_CORRELATION = 0.999
_SAMPLES_PER_WINDOW = 80  # more would cost time and tell no more
_COUNT = 12  # the state holds six sums of products, two past samples of each channel, and here a count


class WiringCheck:
    """Judges each window by the windows before it, so that only the very first must be seen in advance."""

    def __init__(self, first_window: list[Samples], gains: Samples) -> None:
        self._size, self._gains = len(first_window[0]), gains
        self._state, self._suspects = np.zeros(_COUNT + 1), np.zeros(_WINDOWS, np.int64)
        self._fault = OK
        self.check(first_window[0], first_window[1], first_window[2], 0)
        self._suspects[:] = self._fault = int(self._suspects[0])

    def check(self, a: Samples, b: Samples, c: Samples, first: int) -> tuple[int, int]:
        """Read samples until a fault begins or ends. Return how many were read, and the fault they have."""
        fault = self._fault
        count, self._fault = _check(a, b, c, first, self._size, self._gains, self._state, self._suspects)
        return count, fault


def describe(fault: int) -> tuple[list[int], str]:
    """Return the numbers of the channels that have a fault, and what is wrong with them."""
    if fault < TWINS:
        return [fault - WEAK], "all but dead beside the other components"
    if fault < STRONG:
        return [k for k in range(3) if k != fault - TWINS], "these record the same motion, as if parallel"
    cause = "over 30 times as strong as both other components, so a gain is wrong or they are dead"
    return [fault - STRONG], cause


@kernel
def _check(
    a: Samples, b: Samples, c: Samples, first: int, size: int, gains: Samples, state: Samples, suspects: Ints
) -> tuple[int, int]:
    """Read samples until the lasting fault changes, and return how many were read and that fault.

    It sums the products of second differences, which are free of offsets and of long waves.
    """
    aa, bb, cc, bc, ac, ab = state[0], state[1], state[2], state[3], state[4], state[5]
    a1, b1, c1, a2, b2, c2 = state[6], state[7], state[8], state[9], state[10], state[11]
    done, seen, window = 0, int(state[_COUNT]), first // size
    fault = before = _lasting_fault(suspects)
    while done < len(a) and fault == before:
        end = (window + 1) * size - first
        stop = end if end < len(a) else len(a)
        for k in range(
            stop - done if seen + stop - done < _SAMPLES_PER_WINDOW else _SAMPLES_PER_WINDOW - seen
        ):
            i = np.uintp(done + k)
            if seen + k >= 2:
                u, v, w = a[i] - 2 * a1 + a2, b[i] - 2 * b1 + b2, c[i] - 2 * c1 + c2
                aa, bb, cc, bc, ac, ab = (
                    aa + u * u,
                    bb + v * v,
                    cc + w * w,
                    bc + v * w,
                    ac + u * w,
                    ab + u * v,
                )
            a1, b1, c1, a2, b2, c2 = a[i], b[i], c[i], a1, b1, c1
        seen, done = seen + stop - done, stop
        state[0], state[1], state[2], state[3], state[4], state[5] = aa, bb, cc, bc, ac, ab
        if stop == end:
            if seen == size:
                suspects[window % _WINDOWS] = _suspect(state, gains)
                fault = _lasting_fault(suspects)
            aa = bb = cc = bc = ac = ab = state[0] = state[1] = state[2] = state[3] = state[4] = state[5] = (
                0.0
            )
            seen, window = 0, window + 1
    state[6], state[7], state[8], state[9], state[10], state[11], state[_COUNT] = a1, b1, c1, a2, b2, c2, seen
    return done, fault


@subroutine
def _lasting_fault(suspects: Ints) -> int:
    """Return the fault that enough of the recent windows suggest, or OK."""
    for candidate in suspects:
        if candidate != OK:
            count = 0
            for suspect in suspects:
                count += suspect == candidate
            if count >= (_WEAK_WINDOWS if candidate < TWINS else _WINDOWS):
                return candidate
    return OK


@subroutine
def _suspect(sums: Samples, gains: Samples) -> int:
    """Return the fault that the sums of one window suggest, or OK."""
    for k in range(3):
        one, other = (k + 1) % 3, (k + 2) % 3
        own = sums[k] * gains[k] * gains[k]
        first, second = sums[one] * gains[one] * gains[one], sums[other] * gains[other] * gains[other]
        if own < _MIN_ENERGY_RATIO * first and own < _MIN_ENERGY_RATIO * second:
            return WEAK + k
        if sums[3 + k] * sums[3 + k] > _MAX_SQUARED_CORRELATION * sums[one] * sums[other]:
            return TWINS + k
        if first < _MIN_ENERGY_RATIO * own and second < _MIN_ENERGY_RATIO * own:
            return STRONG + k
    return OK
