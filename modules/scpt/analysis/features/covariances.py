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
        self._buffer, self._state, self._done = buffer, np.zeros((12, WIDTH), np.float32), 0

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
    """Run all bands at once, one in each SIMD lane, and carry the filters' state over to the next call."""
    count = edges[stop] - edges[start]
    changes = np.empty((3, count), np.float32)
    for c in range(3):
        _find_changes(samples, c, edges[0] - first if edges[0] > first else 0, edges[start] - first, changes)
    lanes = load_half(rows, 0), *_four_rows(rows, 1)
    sz, sn, se = _four_rows(state, 0), _four_rows(state, 4), _four_rows(state, 8)
    for window in range(start, stop):
        zz = nn = ee = zn = ze = ne = 0.0 * lanes[0]
        for i in range(edges[window] - edges[start], edges[window + 1] - edges[start]):
            sz = advance(item(changes, i), sz, lanes)
            sn = advance(item(changes, count + i), sn, lanes)
            se = advance(item(changes, 2 * count + i), se, lanes)
            z, n, e = sz[3], sn[3], se[3]
            zz, nn, ee = plus_product(zz, z, z), plus_product(nn, n, n), plus_product(ee, e, e)
            zn, ze, ne = plus_product(zn, z, n), plus_product(ze, z, e), plus_product(ne, n, e)
        for product in range(6):
            store(sums, 6 * window + product, as_doubles((zz, nn, ee, zn, ze, ne)[product]) * HEADROOM**2)
    for row in range(12):
        store(state, row, (*sz, *sn, *se)[row])


@inlined
def _four_rows(table: Floats32, row: int) -> tuple[Any, ...]:
    at = row * WIDTH
    first, second = load_half(table, at), load_half(table, at + WIDTH)
    return first, second, load_half(table, at + 2 * WIDTH), load_half(table, at + 3 * WIDTH)


@inlined
def _find_changes(samples: Floats32, row: int, began: int, first: int, out: Floats32) -> None:
    """Fill a row of `out` with (1 − z⁻²) x, as if the sample `began` had always been there."""
    count, began, first = out.shape[1], row * samples.shape[1] + began, row * samples.shape[1] + first
    for at in range(first, first + (2 if count > 2 else count)):
        out[row, at - first] = item(samples, at) - item(samples, at - 2 if at - 2 > began else began)
    continue_changes(samples, first, count, out, row)
