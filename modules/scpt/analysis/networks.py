"""The weights of the three small networks, and the layer that they are built from."""

import math
from functools import cache
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from scpt.analysis.fitted import folder
from scpt.numerics.compiled import inlined, kernel
from scpt.numerics.simd import SINGLE_WIDTH, load, plus_product, spread_from, store

Floats = NDArray[np.float32]
ALONE = cast(int, np.intp(0))
"""The dilation of a layer that does not convolve. Numba would compile `dense` anew for a plain 0."""
RECTIFIED, LINEAR = 0.0, -math.inf
"""The floors of the two kinds of layer."""

_ROWS, _COLUMNS = 4, 2 * SINGLE_WIDTH  # a block of sums, which stays in the registers


@cache
def weights(name: str) -> dict[str, Floats]:
    """Return a network's arrays by layer; a matrix has a row for each input."""
    with np.load(folder() / f"{name}.npz") as arrays:
        return {key: np.ascontiguousarray(arrays[key], np.float32) for key in arrays}


@cache
def layers(network: str, *names: str) -> tuple[Floats, ...]:
    """Return layers for `dense`: the bias under the matrix, and zeros up to whole blocks of columns."""
    arrays = weights(network)
    stacked = (np.vstack((arrays[f"{name}.weight"], arrays[f"{name}.bias"])) for name in names)
    return tuple(_aligned(np.pad(layer, ((0, 0), (0, -layer.shape[1] % _COLUMNS)))) for layer in stacked)


def _aligned(layer: Floats) -> Floats:
    """Return a copy in which no vector straddles two lines of the cache, and so takes two loads."""
    room = np.empty(layer.size + SINGLE_WIDTH, np.float32)
    start = -room.ctypes.data // room.itemsize % SINGLE_WIDTH
    copy = room[start : start + layer.size].reshape(layer.shape)
    copy[:] = layer
    return copy


@kernel
def dense(inputs: Floats, layer: Floats, dilation: int, floor: float) -> Floats:
    """Return max(inputs · matrix + bias, floor), with a column for each of the layer's.

    With a dilation, the row so far before each row and the one so far after it stand beside it, so that the
    product convolves. Columns of the input for which the matrix has no row are left out. Unlike BLAS, this
    can be called from a kernel without loading SciPy, and sums in the same order however many rows there are.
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
                    a = _gathered(a, spread_from(padded, at), pair)
                    b = _gathered(b, spread_from(padded, at + width), pair)
                    c = _gathered(c, spread_from(padded, at + 2 * width), pair)
                    d = _gathered(d, spread_from(padded, at + 3 * width), pair)
            for row, sums in enumerate((a, b, c, d)):
                store(outputs, (i + row) * step + column, sums[0])
                store(outputs, (i + row) * step + column + 1, sums[1])
    flat, least = outputs.reshape(outputs.size), np.float32(floor)
    for k in range(len(flat)):
        flat[k] = flat[k] if flat[k] > least else least
    return outputs[:count]


@inlined
def _gathered(sums: tuple[Any, Any], number: Any, pair: tuple[Any, Any]) -> tuple[Any, Any]:
    return plus_product(sums[0], number, pair[0]), plus_product(sums[1], number, pair[1])


@inlined
def level(energy: float, reference: float) -> float:
    """Return the logarithm of a ratio, squeezed so that the largest events resemble large ones."""
    logarithm = math.log(energy / reference + 1e-4)
    return logarithm / (2 + abs(logarithm) / 4)
