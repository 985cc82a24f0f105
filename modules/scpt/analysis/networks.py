"""Loads the weights of the three small networks, and evaluates their layers without a framework."""

import math
from functools import cache
from typing import Any, cast

import numpy as np

from scpt.analysis.fitted import folder
from scpt.config.weights import Arrays, Weights, read_arrays
from scpt.numerics.arrays import Floats32
from scpt.numerics.compiled import inlined, kernel
from scpt.numerics.simd import SINGLE_WIDTH, load, plus_product, spread_from, store

POINTWISE = cast(int, np.intp(0))
"""The dilation of a layer that does not convolve. Numba would compile `dense` anew for a plain 0."""
RELU, LINEAR = 0.0, -math.inf
"""The `floor` that gives a layer a ReLU activation, and the one that gives it none."""

_ROWS, _COLUMNS = 4, 2 * SINGLE_WIDTH  # a block of sums, which stays in the registers


@cache
def weights(name: str, trained: Weights | None = None) -> Arrays:
    """Return a network's arrays: a station's own, or else those that all other stations share."""
    return trained.arrays[name] if trained else read_arrays(folder() / f"{name}.npz")


@cache
def layers(trained: Weights | None, network: str, *names: str) -> tuple[Floats32, ...]:
    """Return layers for `dense`: the bias under the matrix, and zeros up to whole blocks of columns."""
    arrays = weights(network, trained)
    stacked = (np.vstack((arrays[f"{name}.weight"], arrays[f"{name}.bias"])) for name in names)
    return tuple(_aligned(np.pad(layer, ((0, 0), (0, -layer.shape[1] % _COLUMNS)))) for layer in stacked)


def _aligned(layer: Floats32) -> Floats32:
    """Return a copy that is aligned to cache lines, so that no vector takes two loads."""
    room = np.empty(layer.size + SINGLE_WIDTH, np.float32)
    start = -room.ctypes.data // room.itemsize % SINGLE_WIDTH
    copy = room[start : start + layer.size].reshape(layer.shape)
    copy[:] = layer
    return copy


@kernel
def dense(inputs: Floats32, layer: Floats32, dilation: int, floor: float) -> Floats32:
    """Return max(inputs · matrix + bias, floor), one row for each row of the input.

    With a dilation d, rows i − d, i and i + d together make the input of row i, so the layer convolves.
    Surplus columns of the input are ignored. Unlike BLAS, this can be called from a kernel without loading
    SciPy, and sums in the same order however many rows there are.
    """
    taps = 3 if dilation else 1
    count, width, columns = len(inputs), (len(layer) - 1) // taps, layer.shape[1]
    blocked = -(-count // _ROWS) * _ROWS
    padded = np.zeros((blocked + 2 * dilation, width), np.float32)
    for i in range(count):
        for k in range(width):
            padded[np.uintp(i + dilation), k] = inputs[i, k]
    outputs = np.empty((blocked, columns), np.float32)
    step = columns // SINGLE_WIDTH
    for i in range(0, blocked, _ROWS):
        for column in range(0, step, 2):
            bias = taps * width * step + column
            a = b = c = d = load(layer, bias), load(layer, bias + 1)
            for tap in range(taps):
                for k in range(width):
                    row, at = (tap * width + k) * step + column, (i + tap * dilation) * width + k
                    pair = load(layer, row), load(layer, row + 1)
                    a = _accumulate(a, spread_from(padded, at), pair)
                    b = _accumulate(b, spread_from(padded, at + width), pair)
                    c = _accumulate(c, spread_from(padded, at + 2 * width), pair)
                    d = _accumulate(d, spread_from(padded, at + 3 * width), pair)
            for row, sums in enumerate((a, b, c, d)):
                store(outputs, (i + row) * step + column, sums[0])
                store(outputs, (i + row) * step + column + 1, sums[1])
    flat, least = outputs.reshape(outputs.size), np.float32(floor)
    for k in range(len(flat)):
        flat[k] = flat[k] if flat[k] > least else least
    return outputs[:count]


@inlined
def _accumulate(sums: tuple[Any, Any], number: Any, pair: tuple[Any, Any]) -> tuple[Any, Any]:
    return plus_product(sums[0], number, pair[0]), plus_product(sums[1], number, pair[1])


@inlined
def soft_log(energy: float, reference: float) -> float:
    """Return log(energy / reference), compressed so that the largest events resemble large ones."""
    logarithm = math.log(energy / reference + 1e-4)
    return logarithm / (2 + abs(logarithm) / 4)
