"""Checks three channels for faults that no metadata shows: one far too weak or strong, or two alike."""

from typing import Any

import numpy as np

from scpt.conditioning.kernels import Samples
from scpt.numerics.arrays import Ints
from scpt.numerics.compiled import inlined, kernel, subroutine
from scpt.numerics.simd import LANE_NUMBERS, WIDTH, load, load_from, spread, sum_of, where_positive

WINDOW_S = 4.0
OK = 0
WEAK, TWINS, STRONG = 1, 4, 7
"""A fault is WEAK or STRONG plus the number of the channel, or TWINS plus that of the third channel."""

_WINDOWS = 15  # a fault must last a minute, as no wave moves along one line for that long
_WEAK_WINDOWS = 10  # fewer will do for a weak channel, since a dead one has its glitches
_MIN_ENERGY_RATIO = 1 / 30**2  # between one channel and both of the others
_MAX_SQUARED_CORRELATION = 0.999
_SAMPLES_PER_WINDOW = 80  # more would cost time and tell no more
_ROW = _SAMPLES_PER_WINDOW + WIDTH
_SUMS, _GAINS = 3, 4  # these rows of the state follow one for each channel's first samples of the window


class WiringCheck:
    """Judges each window by the windows before it, so that only the very first must be seen in advance."""

    def __init__(self, first_window: list[Samples], began: int, gains: Samples) -> None:
        self._size, self._began = len(first_window[0]), began
        self._state, self._suspects = np.zeros((_GAINS + 1, _ROW)), np.zeros(_WINDOWS, np.int64)
        self._state[_GAINS, :3] = gains
        a, b, c = first_window
        _check(a, b, c, 0, 0, self._size, self._state, self._suspects)
        self._suspects[:] = self._fault = int(self._suspects[0])

    def check(self, a: Samples, b: Samples, c: Samples, first: int) -> tuple[int, int]:
        """Read samples until a fault begins or ends. Return how many were read, and the fault they have."""
        fault = self._fault
        count, self._fault = _check(a, b, c, first, self._began, self._size, self._state, self._suspects)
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
    a: Samples, b: Samples, c: Samples, first: int, began: int, size: int, state: Samples, suspects: Ints
) -> tuple[int, int]:
    """Read samples until the lasting fault changes, and return how many were read and that fault."""
    used = size if size < _SAMPLES_PER_WINDOW else _SAMPLES_PER_WINDOW
    done, window = 0, first // size
    fault = before = _lasting_fault(suspects)
    while done < len(a) and fault == before:
        start = window * size - first
        for i in range(done, start + used if start + used < len(a) else len(a)):
            at, k = np.uintp(i), np.uintp(i - start)
            state[0, k], state[1, k], state[2, k] = a[at], b[at], c[at]
        done = start + size if start + size < len(a) else len(a)
        if done == start + size and first + start >= began:
            _sum_products(state, used - 2)
            suspects[window % _WINDOWS] = _suspect(state)
            fault = _lasting_fault(suspects)
        window += 1
    return done, fault


@subroutine
def _sum_products(state: Samples, count: int) -> None:
    """Sum the products of the first second differences, which are free of offsets and of long waves."""
    aa = bb = cc = bc = ac = ab = spread(0.0)
    for k in range(0, count, WIDTH):
        inside = where_positive(count - k - load(LANE_NUMBERS, 0), 1.0, 0.0)
        u, v, w = (
            _bends(state, k) * inside,
            _bends(state, _ROW + k) * inside,
            _bends(state, 2 * _ROW + k) * inside,
        )
        aa, bb, cc, bc, ac, ab = aa + u * u, bb + v * v, cc + w * w, bc + v * w, ac + u * w, ab + u * v
    state[_SUMS, 0], state[_SUMS, 1], state[_SUMS, 2] = sum_of(aa), sum_of(bb), sum_of(cc)
    state[_SUMS, 3], state[_SUMS, 4], state[_SUMS, 5] = sum_of(bc), sum_of(ac), sum_of(ab)


@inlined
def _bends(state: Samples, at: int) -> Any:
    return load_from(state, at + 2) - 2.0 * load_from(state, at + 1) + load_from(state, at)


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
def _suspect(state: Samples) -> int:
    """Return the fault that the sums of one window suggest, or OK."""
    sums, gains = state[_SUMS], state[_GAINS]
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
