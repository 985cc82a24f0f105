"""A coarse grid search that takes the signals of one source one at a time, and foretells the next.

Each cell holds its own estimate of the origin time, so a further signal is weighed in one pass.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from scpt.earth.geodesy import Floats
from scptloc.cells import Cells, Indices, cells_around
from scptloc.likelihood import Likelihood
from scptloc.observation import Observation
from scptloc.prior import Prior

_NEGLIGIBLE = 1e-5  # of the heaviest cell
_LEAST_CELLS = 200  # so that the stations that the grid has not weighed can still move the source
_SAMPLE_CELLS = 400


@dataclass(frozen=True)
class Grid:
    cells: Cells
    weights: Floats
    """They sum to 1."""
    first_p_time: float
    origin_times_s: Floats
    """Counted from the first P."""
    variances_s2: Floats

    @cached_property
    def sample(self) -> "Grid":
        """Few cells that stand for all. They are drawn by the root of their weight, to keep the tails."""
        if len(self.cells) <= _SAMPLE_CELLS:
            return self
        roots = np.sqrt(self.weights)
        steps = np.floor(np.cumsum(roots) * (_SAMPLE_CELLS / roots.sum()) + 0.5)
        counts = np.diff(steps, prepend=0)
        return replace(self, weights=counts * roots).only(np.flatnonzero(counts))

    def only(self, kept: Indices) -> "Grid":
        weights = self.weights[kept] / self.weights[kept].sum()
        times = self.origin_times_s[kept], self.variances_s2[kept]
        return Grid(self.cells[kept], weights, self.first_p_time, *times)


def start(first: Observation) -> Grid:
    """Lay cells around the first station, and weigh them by its own signal."""
    assert first.station.coordinates
    cells, time = cells_around(first.station.coordinates), first.signal.p.time
    likelihood = Likelihood((first,), time)
    rays = likelihood.rays(cells)
    weights = Prior((first,)).masses(cells) * likelihood.odds(cells, rays)[0]
    times = rays.origin_times_s[0], rays.variances_s2[0]
    return _pruned(Grid(cells, weights, time, *times))


def foretell(grid: Grid, observation: Observation) -> float:
    """Return the density per second with which the grid foretells a P.

    It is multiplied by how much better than chance the grid foretells the direction and the S.
    """
    sample = grid.sample
    return float(_fits(sample, observation)[0] @ sample.weights)


def add(grid: Grid, observation: Observation) -> Grid:
    fits, residuals_s, variances_s2 = _fits(grid, observation)
    # A Kalman filter's step. A stray time moves the estimate less and loosens it, as it may be the right one.
    strays = residuals_s**2 / (4 * variances_s2 + residuals_s**2)
    gains = (1 - strays) * grid.variances_s2 / variances_s2
    loosened_s2 = (1 - gains) * grid.variances_s2 + strays * gains * residuals_s**2
    times = grid.origin_times_s + gains * residuals_s, loosened_s2
    return _pruned(Grid(grid.cells, grid.weights * fits, grid.first_p_time, *times))


def _fits(grid: Grid, observation: Observation) -> tuple[Floats, Floats, Floats]:
    """Return the likelihoods, and the P residuals with their variances."""
    likelihood = Likelihood((observation,), grid.first_p_time)
    rays = likelihood.rays(grid.cells)
    residuals_s = rays.origin_times_s[0] - grid.origin_times_s
    variances_s2 = rays.variances_s2[0] + grid.variances_s2
    return likelihood.of(grid.cells, rays, residuals_s, variances_s2)[0], residuals_s, variances_s2


def _pruned(grid: Grid) -> Grid:
    least = min(_LEAST_CELLS, len(grid.weights))
    floor = min(_NEGLIGIBLE * grid.weights.max(), np.partition(grid.weights, -least)[-least])
    return grid.only(np.flatnonzero(grid.weights >= floor))
