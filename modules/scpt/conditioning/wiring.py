"""Watching three channels for faults that no metadata shows: one far too weak or strong, or two alike."""

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from scpt.numerics.compiled import kernel

WINDOW_S = 4.0
SOUND = 0
WEAK, TWINS, STRONG = 1, 4, 7
"""A verdict is SOUND, WEAK or STRONG plus the number of the channel, or TWINS plus that of the third one."""

_WINDOWS = 15  # a fault must last a minute, as no wave moves along one line for that long
_WEAK_WINDOWS = 10  # of these; a dead channel has its glitches
_WEAKEST = 1 / 30**2  # in energy, against the weaker of the other two
_MOST_ALIKE = 0.999  # the square of the correlation
_SAMPLED = 80  # of each window; more would cost time and tell no more
_COUNT = 12  # in the state, after six sums of products and the last two samples of each channel

Samples = NDArray[np.float64]


class Wiring:
    """The verdict on past windows holds for the next one, so nothing is held back but the very first."""

    def __init__(self, opening: list[Samples], gains: NDArray[np.float64]) -> None:
        self._size, self._gains = len(opening[0]), gains
        self._state, self._suspects = np.zeros(_COUNT + 1), np.zeros(_WINDOWS, np.int64)
        self.verdict = SOUND
        self.watch(opening[0], opening[1], opening[2], 0)
        self._suspects[:] = self.verdict = int(self._suspects[0])

    def watch(self, a: Samples, b: Samples, c: Samples, first: int) -> int:
        """Look at samples until the verdict changes, and return how many the present one held for."""
        count, self.verdict = _watch(a, b, c, first, self._size, self._gains, self._state, self._suspects)
        return count


@kernel
def _watch(
    a: Samples,
    b: Samples,
    c: Samples,
    first: int,
    size: int,
    gains: Samples,
    state: Samples,
    suspects: NDArray[np.int64],
) -> tuple[int, int]:
    done, verdict = 0, _verdict(suspects)
    while done < len(a):
        stop = min(len(a), done + size - (first + done) % size)
        _add_products(a[done:stop], b[done:stop], c[done:stop], state)
        done = stop
        if (first + done) % size == 0:
            if state[_COUNT] == size:
                suspects[((first + done) // size - 1) % _WINDOWS] = _suspect(state, gains)
            for k in range(len(state)):
                state[k] = 0.0
            if verdict != _verdict(suspects):
                break
    return done, _verdict(suspects)


@register_jitable
def _verdict(suspects: NDArray[np.int64]) -> int:
    for candidate in suspects:
        if candidate != SOUND:
            votes = 0
            for suspect in suspects:
                votes += suspect == candidate
            if votes >= (_WEAK_WINDOWS if candidate < TWINS else _WINDOWS):
                return candidate
    return SOUND


@register_jitable
def _add_products(a: Samples, b: Samples, c: Samples, state: Samples) -> None:
    """Sum the products of second differences, which are free of offsets and of long waves."""
    aa, bb, cc, bc, ac, ab = state[0], state[1], state[2], state[3], state[4], state[5]
    a1, b1, c1, a2, b2, c2 = state[6], state[7], state[8], state[9], state[10], state[11]
    seen = int(state[_COUNT])
    for i in range(min(len(a), _SAMPLED - seen)):
        if seen + i >= 2:
            u, v, w = a[i] - 2 * a1 + a2, b[i] - 2 * b1 + b2, c[i] - 2 * c1 + c2
            aa, bb, cc, bc, ac, ab = aa + u * u, bb + v * v, cc + w * w, bc + v * w, ac + u * w, ab + u * v
        a1, b1, c1, a2, b2, c2 = a[i], b[i], c[i], a1, b1, c1
    for k, value in enumerate((aa, bb, cc, bc, ac, ab, a1, b1, c1, a2, b2, c2)):
        state[k] = value
    state[_COUNT] += len(a)


@register_jitable
def _suspect(sums: Samples, gains: Samples) -> int:
    for k in range(3):
        one, other = (k + 1) % 3, (k + 2) % 3
        weaker = min(sums[one] * gains[one] ** 2, sums[other] * gains[other] ** 2)
        if sums[k] * gains[k] ** 2 < _WEAKEST * weaker:
            return WEAK + k
        if sums[3 + k] ** 2 > _MOST_ALIKE * sums[one] * sums[other]:
            return TWINS + k
        stronger = max(sums[one] * gains[one] ** 2, sums[other] * gains[other] ** 2)
        if stronger < _WEAKEST * sums[k] * gains[k] ** 2:
            return STRONG + k
    return SOUND
