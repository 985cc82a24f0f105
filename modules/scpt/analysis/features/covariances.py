"""The covariance of the three components in eight bands, summed over windows around an onset."""

from functools import lru_cache
from typing import Any

import numpy as np

from scpt.analysis.filter_bank import BandCorners, advance, continue_numerator, design, lane_design
from scpt.analysis.ring_buffer import RingBuffer
from scpt.numerics.arrays import Floats, Floats32, Ints
from scpt.numerics.compiled import inlined, kernel
from scpt.numerics.simd import REGISTER_WIDTH, WIDTH, item, load, load_register, plus_product, store_at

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
        self._buffer, self._state, self._done = buffer, np.zeros((12, WIDTH)), 0

    def fill(self, windows: int) -> None:
        """Make sure that the first so many windows are summed. The buffer must hold their samples."""
        if windows > self._done:
            start, end = self.edges.item(self._done), self.edges.item(windows)
            samples, first, stop = self._buffer.held(start - 4, end)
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
def _design(bands_hz: BandCorners, rate_hz: float) -> tuple[int, Floats]:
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
    lanes: Floats,
    state: Floats,
    sums: Floats,
) -> None:
    """Run all bands at once, one in each SIMD lane, and carry the filters' state over to the next call."""
    count = edges[stop] - edges[start]
    inputs = np.empty((3, count))
    for c in range(3):
        _apply_numerator(samples, c, max(edges[0] - first, 0), edges[start] - first, inputs)
    for lane in range(0, WIDTH, REGISTER_WIDTH // 2):  # as many bands at a time as fit one register
        feedback = _rows(lanes, 1, lane)
        sz, sn, se = _rows(state, 0, lane), _rows(state, 4, lane), _rows(state, 8, lane)
        gain = load_register(lanes, lane)
        for window in range(start, stop):
            zz = nn = ee = zn = ze = ne = 0.0 * gain
            for i in range(edges[window] - edges[start], edges[window + 1] - edges[start]):
                sz = advance(item(inputs, i), sz, feedback)
                sn = advance(item(inputs, count + i), sn, feedback)
                se = advance(item(inputs, 2 * count + i), se, feedback)
                z, n, e = sz[2], sn[2], se[2]
                zz, nn, ee = plus_product(zz, z, z), plus_product(nn, n, n), plus_product(ee, e, e)
                zn, ze, ne = plus_product(zn, z, n), plus_product(ze, z, e), plus_product(ne, n, e)
            for product in range(6):
                store_at(
                    sums, (6 * window + product) * WIDTH + lane, (zz, nn, ee, zn, ze, ne)[product] * gain
                )
        for row in range(12):
            store_at(state, row * WIDTH + lane, (*sz, *sn, *se)[row])


@inlined
def _rows(table: Floats, row: int, lane: int) -> tuple[Any, ...]:
    """Return some lanes of four rows."""
    at = row * WIDTH + lane
    first, second = load_register(table, at), load_register(table, at + WIDTH)
    return first, second, load_register(table, at + 2 * WIDTH), load_register(table, at + 3 * WIDTH)


@inlined
def _apply_numerator(samples: Floats32, row: int, began: int, first: int, out: Floats) -> None:
    """Fill a row of `out` with (1 − z⁻²)² x, as if the sample `began` had always been there."""
    count, began, first = out.shape[1], row * samples.shape[1] + began, row * samples.shape[1] + first
    for at in range(first, first + min(count, 4)):
        before = item(samples, max(at - 2, began)), item(samples, max(at - 4, began))
        out[row, at - first] = item(samples, at) - 2.0 * before[0] + before[1]
    continue_numerator(samples, first, count, out, row)
