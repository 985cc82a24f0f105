"""The kernel that evaluates a network's layers, by a plan that `scpt.analysis.networks` makes.

Unlike BLAS, it sums in the same order however many rows there are.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scpt.numerics.arrays import Floats32
from scpt.numerics.compiled import inlined, kernel, subroutine
from scpt.numerics.simd import REGISTER_WIDTH, item, load_register, maximum, plus_product, store_at

RELU, LINEAR, SUM, POOL = range(4)
"""The kinds of layer. The first two multiply by a matrix, and with a dilation they convolve."""
TILE_ROWS, TILE_COLUMNS = 4, 2 * REGISTER_WIDTH
"""So many sums stay in the registers. A layer writes whole tiles, and needs room for them."""
ZEROS = 128
"""The work array begins with so many zeros, which stand for the rows beyond either end of an input."""

STEP = np.dtype(
    [
        (name, np.int64)
        for name in (
            *("kind", "dilation", "width", "columns", "first", "stop"),
            *("weights", "source", "source_step", "other", "other_step", "target"),
        )
    ]
)
"""A layer makes its rows from `first` to `stop`, each of `columns` values from `width` values of its input.

`source`, `other` and `target` say where the input, the second operand and the output begin in the work array,
and a `step` leads from one row to the next.
"""


def packed(matrix: Floats32, bias: Floats32) -> Floats32:
    """Return weights in the order of reading: for each tile of columns, the bias and the matrix."""
    rows = np.pad(np.vstack((bias, matrix)), ((0, 0), (0, -len(bias) % TILE_COLUMNS)))
    return rows.reshape(len(rows), -1, TILE_COLUMNS).swapaxes(0, 1).ravel()


@kernel
def evaluate(plan: NDArray[Any], first: int, stop: int, weights: Floats32, work: Floats32) -> None:
    for number in range(first, min(stop, len(plan))):
        step = plan[number]
        if step.kind == SUM:
            _add_to_each_row(step, work)
        elif step.kind == POOL:
            _pool(step, work)
        else:
            # A tile would waste three quarters of its time on one row, as on that of a whole series.
            is_odd = (step.stop - step.first) % TILE_ROWS == 1
            _multiply(step, step.stop - is_odd, weights, work)
            if is_odd:
                _multiply_last_row(step, weights, work)


@subroutine
def _multiply(step: Any, stop: int, weights: Floats32, work: Floats32) -> None:
    """Write other + activation(input · matrix + bias), for the rows before `stop`.

    With a dilation d, rows i − d, i and i + d together make the input of row i.
    """
    taps, width = 3 if step.dilation else 1, step.width
    for column in range(0, step.columns, TILE_COLUMNS):
        bias = step.weights + column * (taps * width + 1)
        for i in range(step.first, stop, TILE_ROWS):
            a = b = c = d = _pair(weights, bias)
            for tap in range(taps):
                row = i + (tap - 1) * step.dilation
                if -TILE_ROWS < row < step.stop:
                    p, q = _row(step, row), _row(step, row + 1)
                    r, s = _row(step, row + 2), _row(step, row + 3)
                    for k in range(width):
                        pair = _pair(weights, bias + (1 + tap * width + k) * TILE_COLUMNS)
                        a = _accumulate(a, item(work, p + k), pair)
                        b = _accumulate(b, item(work, q + k), pair)
                        c = _accumulate(c, item(work, r + k), pair)
                        d = _accumulate(d, item(work, s + k), pair)
            for row in range(TILE_ROWS):
                _finish(step, i + row, column, (a, b, c, d)[row], work)


@subroutine
def _multiply_last_row(step: Any, weights: Floats32, work: Floats32) -> None:
    """Make the same sums as `_multiply` would, for two tiles of columns at a time."""
    taps, width, i = 3 if step.dilation else 1, step.width, step.stop - 1
    for column in range(0, step.columns, 2 * TILE_COLUMNS):
        beside = min(column + TILE_COLUMNS, step.columns - TILE_COLUMNS)
        one, other = step.weights + column * (taps * width + 1), step.weights + beside * (taps * width + 1)
        a, b = _pair(weights, one), _pair(weights, other)
        for tap in range(min(taps, 2)):  # the third lies beyond the end
            row = _row(step, i + (tap - 1) * step.dilation)
            for k in range(width):
                at, number = (1 + tap * width + k) * TILE_COLUMNS, item(work, row + k)
                a = _accumulate(a, number, _pair(weights, one + at))
                b = _accumulate(b, number, _pair(weights, other + at))
        _finish(step, i, column, a, work)
        _finish(step, i, beside, b, work)


@inlined
def _finish(step: Any, row: int, column: int, sums: tuple[Any, Any], work: Floats32) -> None:
    floor = 0.0 if step.kind == RELU else -math.inf
    other = _pair(work, step.other + row * step.other_step + column)
    at = step.target + row * step.columns + column
    store_at(work, at, other[0] + maximum(sums[0], floor))
    store_at(work, at + REGISTER_WIDTH, other[1] + maximum(sums[1], floor))


@inlined
def _row(step: Any, row: int) -> int:
    return step.source + row * step.source_step if 0 <= row < step.stop else 0


@inlined
def _pair(array: Floats32, index: int) -> tuple[Any, Any]:
    return load_register(array, index), load_register(array, index + REGISTER_WIDTH)


@inlined
def _accumulate(sums: tuple[Any, Any], number: Any, pair: tuple[Any, Any]) -> tuple[Any, Any]:
    return plus_product(sums[0], number, pair[0]), plus_product(sums[1], number, pair[1])


@subroutine
def _add_to_each_row(step: Any, work: Floats32) -> None:
    for row in range(step.stop):
        for k in range(0, step.columns, REGISTER_WIDTH):
            total = load_register(work, _row(step, row) + k) + load_register(work, step.other + k)
            store_at(work, step.target + row * step.columns + k, total)


@subroutine
def _pool(step: Any, work: Floats32) -> None:
    """Write one row: the greatest value of each column of the input, its last row, and the other operand."""
    for k in range(0, step.width, REGISTER_WIDTH):
        greatest = last = load_register(work, _row(step, step.stop - 1) + k)
        for row in range(step.stop):
            greatest = maximum(greatest, load_register(work, _row(step, row) + k))
        store_at(work, step.target + k, greatest)
        store_at(work, step.target + step.width + k, last)
    for k in range(0, step.columns - 2 * step.width, REGISTER_WIDTH):
        store_at(work, step.target + 2 * step.width + k, load_register(work, step.other + k))
