"""The covariance of the three components in eight bands, summed over windows around an onset."""

from typing import Any

import numpy as np

from scpt.analysis.filter_bank import BandCorners, advance, design, lane_design
from scpt.analysis.ring_buffer import RingBuffer
from scpt.numerics.arrays import Floats, Floats32, Ints
from scpt.numerics.compiled import kernel
from scpt.numerics.simd import WIDTH, load, plus_product, spread, store

ZZ, NN, EE, ZN, ZE, NE = range(6)


class Covariances:
    """Sums the six products of Z, N and E in each band and window, on demand, filtering each sample once.

    Window k runs from sample `edges[k]` to `edges[k + 1]`. One that lies before the data, or is too short to
    hold a sample, has a count of 0.
    """

    def __init__(self, buffer: RingBuffer, bands_hz: BandCorners, edges: Ints) -> None:
        self.bands = len(design(bands_hz, buffer.rate_hz))
        self.edges = np.maximum(edges, buffer.first)
        self.counts = np.diff(self.edges)
        self.sums = np.zeros((len(self.counts), 6, WIDTH))
        """Indexed by window, product and band."""
        self._buffer, self._design = buffer, lane_design(bands_hz, buffer.rate_hz)
        self._state = np.zeros((12, WIDTH))
        self._done = 0

    def fill(self, windows: int) -> None:
        """Make sure that the first so many windows are summed. The buffer must hold their samples."""
        if windows > self._done:
            samples, first, stop = self._buffer.held()
            edges = self.edges[self._done : windows + 1] - first
            assert 0 <= edges[0] <= edges[-1] <= stop - first
            began = max(self.edges[0] - first, 0)
            _sum_products(samples, began, edges, self._design, self._state, self.sums[self._done : windows])
            self._done = windows


@kernel
def _sum_products(
    samples: Floats32, began: int, edges: Ints, lanes: Floats, state: Floats, sums: Floats
) -> None:
    """Run all bands at once, one in each SIMD lane, and carry the filters' state over to the next call."""
    power_gain, feedback = load(lanes, 0), (load(lanes, 1), load(lanes, 2), load(lanes, 3), load(lanes, 4))
    sz: Any = load(state, 0), load(state, 1), load(state, 2), load(state, 3)
    sn: Any = load(state, 4), load(state, 5), load(state, 6), load(state, 7)
    se: Any = load(state, 8), load(state, 9), load(state, 10), load(state, 11)
    for window in range(len(edges) - 1):
        zz = nn = ee = zn = ze = ne = spread(0.0)
        for at in range(edges[window], edges[window + 1]):
            # The filters begin as if the first sample had always been there.
            i, j, k = np.uintp(at), np.uintp(max(at - 2, began)), np.uintp(max(at - 4, began))
            sz = advance(spread(float(samples[0, i]) - 2.0 * samples[0, j] + samples[0, k]), sz, feedback)
            sn = advance(spread(float(samples[1, i]) - 2.0 * samples[1, j] + samples[1, k]), sn, feedback)
            se = advance(spread(float(samples[2, i]) - 2.0 * samples[2, j] + samples[2, k]), se, feedback)
            z, n, e = sz[2], sn[2], se[2]
            zz, nn, ee = plus_product(zz, z, z), plus_product(nn, n, n), plus_product(ee, e, e)
            zn, ze, ne = plus_product(zn, z, n), plus_product(ze, z, e), plus_product(ne, n, e)
        for product, total in enumerate((zz, nn, ee, zn, ze, ne)):
            store(sums, 6 * window + product, total * power_gain)
    for row, held in enumerate((*sz, *sn, *se)):
        store(state, row, held)
