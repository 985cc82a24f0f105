"""The covariance of the three components in eight bands, summed over windows around an onset."""

from functools import lru_cache
from typing import Any

import numpy as np

from scpt.analysis.filter_bank import HEADROOM, BandCorners, advance, continue_changes, design, lane_design
from scpt.analysis.ring_buffer import RingBuffer
from scpt.numerics.arrays import Floats, Floats32, Ints
from scpt.numerics.compiled import inlined, kernel
from scpt.numerics.simd import WIDTH, as_doubles, item, load, load_half, plus_product, store

ZZ, NN, EE, ZN, ZE, NE = range(6)

_CHUNK = 128  # samples, few enough to stay in the nearest cache when they are filtered
_OPEN = 12  # the state has so many rows for the filters, and then the six sums of an unfinished window


class Covariances:
    """Sums the six products of Z, N and E in each band and window, on demand, filtering each sample once.

    Window k runs from sample `edges[k]` to `edges[k + 1]`. One that lies before the data, or is too short to
    hold a sample, has sums of 0.
    """

    def __init__(self, buffer: RingBuffer, bands_hz: BandCorners, edges: Ints) -> None:
        self.bands, self._design = _design(bands_hz, buffer.rate_hz)
        self.edges = edges if edges.item(0) >= buffer.first else np.maximum(edges, buffer.first)
        self.sums = np.empty((len(edges) - 1, 6, WIDTH))
        """Indexed by window, product and band."""
        self._buffer, self._state, self._done = buffer, np.zeros((_OPEN + 6, WIDTH), np.float32), 0

    def fill(self, windows: int) -> None:
        """Make sure that the first so many windows are summed. The buffer must hold their samples."""
        if windows > self._done:
            start, end = self.edges.item(self._done), self.edges.item(windows)
            samples, first, stop = self._buffer.held(start - 2, end)
            assert first <= start <= end <= stop
            _sum_products(
                samples, first, self.edges, self._done, windows, self._design, self._state, self.sums
            )
            self._done = windows


def edges_around(buffer: RingBuffer, index: int, offsets: Ints, before: int) -> Ints:
    """Return the edges of windows around an onset, of which the first so many lie before it.

    Where the data begins late, its first quarter is left for the filters to settle.
    """
    edges = index + offsets
    if (settled := buffer.first + (index - buffer.first) // 4) > edges.item(1):
        edges[1:before] = np.maximum(edges[1:before], settled)
    return edges


@lru_cache(maxsize=64)
def _design(bands_hz: BandCorners, rate_hz: float) -> tuple[int, Floats32]:
    return len(design(bands_hz, rate_hz)), lane_design(bands_hz, rate_hz)


@inlined
def products(sums: Floats, window: int) -> tuple[Any, ...]:
    """Return a window's six sums, each as a vector with a band in each lane."""
    at = 6 * window
    zz, nn, ee = load(sums, at + ZZ), load(sums, at + NN), load(sums, at + EE)
    return zz, nn, ee, load(sums, at + ZN), load(sums, at + ZE), load(sums, at + NE)


@kernel
def _sum_products(
    samples: Floats32,
    first: int,
    edges: Ints,
    start: int,
    stop: int,
    rows: Floats32,
    state: Floats32,
    sums: Floats,
) -> None:
    """Run all bands at once, one in each SIMD lane, and carry the filters' state over to the next call.

    Filters and sums take turns on a chunk of samples, as together they do not fit the registers of AVX2.
    """
    count = edges[stop] - edges[start]
    changes, motion = np.empty((3, count), np.float32), np.empty((3 * _CHUNK, WIDTH), np.float32)
    for c in range(3):
        _find_changes(samples, c, edges[0] - first if edges[0] > first else 0, edges[start] - first, changes)
    window, zero = start, 0.0 * _row(rows, 0)
    for done in range(0, count + 1, _CHUNK):
        size, begin = count - done if count - done < _CHUNK else _CHUNK, 0
        _filter(changes, done, size, rows, state, motion)
        zz, nn, ee, zn, ze, ne = *_four_rows(state, _OPEN), _row(state, _OPEN + 4), _row(state, _OPEN + 5)
        while window < stop:
            end = edges[window + 1] - edges[start] - done
            for i in range(begin, end if end < size else size):
                z, n, e = _row(motion, 3 * i), _row(motion, 3 * i + 1), _row(motion, 3 * i + 2)
                zz, nn, ee = plus_product(zz, z, z), plus_product(nn, n, n), plus_product(ee, e, e)
                zn, ze, ne = plus_product(zn, z, n), plus_product(ze, z, e), plus_product(ne, n, e)
            if end > size:
                break
            for k in range(6):
                store(sums, 6 * window + k, as_doubles((zz, nn, ee, zn, ze, ne)[k]) * HEADROOM**2)
            zz = nn = ee = zn = ze = ne = zero
            window, begin = window + 1, end
        for k in range(6):
            store(state, _OPEN + k, (zz, nn, ee, zn, ze, ne)[k])


@inlined
def _filter(
    changes: Floats32, first: int, count: int, rows: Floats32, state: Floats32, out: Floats32
) -> None:
    """Write three rows for each sample. Reading the coefficients anew leaves the registers to the state."""
    z, n, e, step = _four_rows(state, 0), _four_rows(state, 4), _four_rows(state, 8), changes.shape[1]
    for i in range(count):
        z = advance(item(changes, first + i), z, _coefficients(rows))
        store(out, 3 * i, z[3])
        n = advance(item(changes, step + first + i), n, _coefficients(rows))
        store(out, 3 * i + 1, n[3])
        e = advance(item(changes, 2 * step + first + i), e, _coefficients(rows))
        store(out, 3 * i + 2, e[3])
    for row in range(_OPEN):
        store(state, row, (*z, *n, *e)[row])


@inlined
def _coefficients(rows: Floats32) -> tuple[Any, ...]:
    return _row(rows, 0), *_four_rows(rows, 1)


@inlined
def _row(table: Floats32, row: int) -> Any:
    return load_half(table, row * WIDTH)


@inlined
def _four_rows(table: Floats32, row: int) -> tuple[Any, ...]:
    return _row(table, row), _row(table, row + 1), _row(table, row + 2), _row(table, row + 3)


@inlined
def _find_changes(samples: Floats32, row: int, began: int, first: int, out: Floats32) -> None:
    """Fill a row of `out` with (1 − z⁻²) x, as if the sample `began` had always been there."""
    count, began, first = out.shape[1], row * samples.shape[1] + began, row * samples.shape[1] + first
    for at in range(first, first + (2 if count > 2 else count)):
        out[row, at - first] = item(samples, at) - item(samples, at - 2 if at - 2 > began else began)
    continue_changes(samples, first, count, out, row)
