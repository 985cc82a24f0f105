"""The posterior distribution of a source: the product of the stations' estimates and of their P times.

An oct-tree search finds it. It begins with the coarse grid's cells, and keeps splitting the likeliest.
"""

from dataclasses import dataclass

import numpy as np

from scpt.numerics.arrays import Floats
from scptloc.joint.grid import Grid
from scptloc.joint.grid_cells import Cells
from scptloc.joint.likelihood import Likelihood
from scptloc.joint.prior import Prior
from scptloc.observation import Group

_FIRST_RAYS, _MIN_CELLS = 3000, 60  # the search begins with this many pairs of a station and a cell
_ROUNDS, _SPLIT_CELLS = 3, 16  # the finest cells are then 1% of their distance wide
_FINE_ENOUGH = 0.06  # splitting ends once no cell holds this much probability


@dataclass(frozen=True, slots=True)
class Posterior:
    """Each cell's probability (`masses`, which sum to 1), and its origin time with that time's variance."""

    cells: Cells
    masses: Floats
    origin_times: Floats
    time_variances_s2: Floats

    @property
    def densities(self) -> Floats:
        return self.masses / (self.cells.areas_km2 * self.cells.spans[2])


def search(members: Group, grid: Grid) -> Posterior | None:
    """Return None if the source is more likely distant than regional."""
    count = max(_FIRST_RAYS // len(members), _MIN_CELLS)
    cells = grid.cells[np.argsort(-grid.weights)[:count]]
    likelihood, prior = Likelihood(members, grid.first_p_time), Prior(members)
    independence = likelihood.independence(cells.positions[:, 0])
    values = _evaluate(cells, likelihood, prior, independence)
    if _masses(values[0]) @ cells.is_distant >= 0.5:
        return None
    regional = np.flatnonzero(~cells.is_distant)
    cells, values = cells[regional], values[:, regional]
    for _ in range(_ROUNDS):
        if _masses(values[0]).max() < _FINE_ENOUGH:
            break
        order = np.argsort(-values[0])
        children, kept = cells[order[:_SPLIT_CELLS]].split(), order[_SPLIT_CELLS:]
        cells = cells[kept].joined(children)
        values = np.hstack([values[:, kept], _evaluate(children, likelihood, prior, independence)])
    return Posterior(cells, _masses(values[0]), grid.first_p_time + values[1], values[2])


def _evaluate(cells: Cells, likelihood: Likelihood, prior: Prior, independence: Floats) -> Floats:
    """Return three rows: the log of each cell's mass, its best origin time, and that time's variance."""
    rays = likelihood.rays(cells)
    middle = (len(independence) - 1) // 2
    times_s = np.partition(rays.origin_times_s, middle, axis=0)[middle]
    for _ in range(2):  # least squares, reweighted for Student's t
        residuals_s = rays.origin_times_s - times_s
        weights = 4 / (3 * rays.variances_s2 + residuals_s**2)
        variances_s2 = 1 / (independence @ weights)
        times_s = times_s + variances_s2 * (independence @ (weights * residuals_s))
    fits = likelihood.of(cells, rays, rays.origin_times_s - times_s, rays.variances_s2)
    logs = independence @ np.log(fits) + np.log(prior.masses(cells) * np.sqrt(variances_s2))
    return np.array([logs, times_s, variances_s2])


def _masses(logs: Floats) -> Floats:
    masses = np.exp(logs - logs.max())
    return masses / masses.sum()
