"""The covariance of the three components in eight bands, summed over windows around an onset."""

from typing import Any

import numpy as np

from scpt.analysis.filter_bank import BandCorners, advance, design, lane_design
from scpt.analysis.ring_buffer import RingBuffer
from scpt.numerics.arrays import Floats, Floats32, Ints
from scpt.numerics.compiled import inlined, kernel
from scpt.numerics.simd import WIDTH, item, load, plus_product, spread, store

ZZ, NN, EE, ZN, ZE, NE = range(6)


class Covariances:
    """Sums the six products of Z, N and E in each band and window, on demand, filtering each sample once.

    Window k runs from sample `edges[k]` to `edges[k + 1]`. One that lies before the data, or is too short to
    hold a sample, has sums of 0.
    """

    def __init__(self, buffer: RingBuffer, bands_hz: BandCorners, edges: Ints) -> None:
        self.bands = len(design(bands_hz, buffer.rate_hz))
        self.edges = np.maximum(edges, buffer.first)
        self.sums = np.empty((len(edges) - 1, 6, WIDTH))
        """Indexed by window, product and band."""
        self._buffer, self._design = buffer, lane_design(bands_hz, buffer.rate_hz)
        self._state = np.zeros((12, WIDTH))
        self._done = 0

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
    began, length = max(edges[0] - first, 0), samples.shape[1]
    feedback = load(lanes, 1), load(lanes, 2), load(lanes, 3), load(lanes, 4)
    sz: Any = load(state, 0), load(state, 1), load(state, 2), load(state, 3)
    sn: Any = load(state, 4), load(state, 5), load(state, 6), load(state, 7)
    se: Any = load(state, 8), load(state, 9), load(state, 10), load(state, 11)
    for window in range(start, stop):
        zz = nn = ee = zn = ze = ne = spread(0.0)
        for i in range(edges[window] - first, edges[window + 1] - first):
            # The filters begin as if the first sample had always been there.
            at = i, max(i - 2, began), max(i - 4, began)
            sz = advance(spread(_numerator(samples, ZZ * length, at)), sz, feedback)
            sn = advance(spread(_numerator(samples, NN * length, at)), sn, feedback)
            se = advance(spread(_numerator(samples, EE * length, at)), se, feedback)
            z, n, e = sz[2], sn[2], se[2]
            zz, nn, ee = plus_product(zz, z, z), plus_product(nn, n, n), plus_product(ee, e, e)
            zn, ze, ne = plus_product(zn, z, n), plus_product(ze, z, e), plus_product(ne, n, e)
        for product in range(6):
            store(sums, 6 * window + product, (zz, nn, ee, zn, ze, ne)[product] * load(lanes, 0))
    for row in range(12):
        store(state, row, (*sz, *sn, *se)[row])


@inlined
def _numerator(samples: Floats32, row: int, at: tuple[int, int, int]) -> float:
    return item(samples, row + at[0]) - 2.0 * item(samples, row + at[1]) + item(samples, row + at[2])
