"""A coarse grid search that takes the signals of one source one at a time, and predicts the next.

Each cell holds its own estimate of the origin time, so a further signal is added in one pass.
"""

from dataclasses import dataclass, replace

import numpy as np

from scpt.numerics.arrays import Floats, Indices
from scpt.numerics.lazy import cached_property
from scptloc.joint.grid_cells import Cells, cells_around
from scptloc.joint.likelihood import Likelihood
from scptloc.joint.prior import Prior
from scptloc.observation import Observation

_NEGLIGIBLE = 1e-5  # cells under this fraction of the greatest weight are dropped
_MIN_CELLS = 200  # but so many stay, so that stations that are not anchors can still move the source
_SAMPLE_CELLS = 400


@dataclass(frozen=True)
class Grid:
    """The remaining cells, with weights that sum to 1, and each one's origin time with its variance."""

    cells: Cells
    weights: Floats
    first_p_time: float
    origin_times_s: Floats
    """Seconds after `first_p_time`."""
    variances_s2: Floats

    @cached_property
    def sample(self) -> "Grid":
        """A few cells that represent all. They are drawn by the root of their weight, to keep the tails."""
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
    cells, time = cells_around(first.coordinates), first.signal.p.time
    likelihood = Likelihood((first,), time)
    rays = likelihood.rays(cells)
    weights = Prior((first,)).masses(cells) * likelihood.odds(cells, rays)[0]
    times = rays.origin_times_s[0], rays.variances_s2[0]
    return _pruned(Grid(cells, weights, time, *times))


def predict(grid: Grid, observation: Observation) -> float:
    """Return the predicted density per second of a P time.

    It is multiplied by how much better than chance the grid predicts the direction and the S.
    """
    sample = grid.sample
    return float(_fits(sample, observation)[0] @ sample.weights)


def add(grid: Grid, observation: Observation) -> Grid:
    """Return the grid after one more signal."""
    fits, residuals_s, variances_s2 = _fits(grid, observation)
    # A Kalman step. An outlier moves the origin time less and loosens it, as it may be the right one.
    outliers = residuals_s**2 / (4 * variances_s2 + residuals_s**2)
    gains = (1 - outliers) * grid.variances_s2 / variances_s2
    loosened_s2 = (1 - gains) * grid.variances_s2 + outliers * gains * residuals_s**2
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
    least = min(_MIN_CELLS, len(grid.weights))
    floor = min(_NEGLIGIBLE * grid.weights.max(), np.partition(grid.weights, -least)[-least])
    return grid.only(np.flatnonzero(grid.weights >= floor))
