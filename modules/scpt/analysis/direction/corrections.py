"""Applies what `scpt calibrate` learned to a measured direction.

How a band errs depends on where the wave truly came from, which is the unknown. So every direction is tried:
the answer is one at which the bands, corrected as for a source there, point there. If several do, the one
with the strongest vote wins. Nothing favours a direction for having had events before.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scpt.analysis.direction.backazimuth import BandEstimates
from scpt.config.calibration import Calibration, Sector
from scpt.earth.geodesy import angle_difference, wrap

_STEP_DEG = 3.0
_GRID_DEG = np.arange(0, 360 + _STEP_DEG, _STEP_DEG)
_SHARING = 0.35  # of a sector's width, over which it hands over to its neighbour
_LEAST_SIGMA_DEG, _MOST_SIGMA_DEG = 3.0, 95.0


class Solution(NamedTuple):
    backazimuth_deg: float
    strength: float
    """The length of the corrected vote."""
    reach: float
    unit_sigma_deg: float


class _Table(NamedTuple):
    """One row for each direction of the grid."""

    factors: NDArray[np.complex128]
    """On each band's vote; they also turn the row's own direction to north."""
    reach: NDArray[np.float64]
    """1 at a direction that was learned, 0 far from all."""
    unit_sigma_deg: NDArray[np.float64]


def turned(backazimuth_deg: float, calibration: Calibration) -> float:
    """Undo a turned or mirrored sensor."""
    return wrap((-backazimuth_deg if calibration.mirrored else backazimuth_deg) + calibration.turn_deg)


def upright(bands: NDArray[np.complex128], calibration: Calibration) -> NDArray[np.complex128]:
    """Do the same to votes."""
    return (bands.conj() if calibration.mirrored else bands) * np.exp(1j * math.radians(calibration.turn_deg))


def corrected(votes: BandEstimates, calibration: Calibration) -> tuple[float, float]:
    """Return the back-azimuth and its standard deviation."""
    if found := solve(votes, calibration):
        learned_deg = min(
            max(found.unit_sigma_deg / math.sqrt(found.strength), _LEAST_SIGMA_DEG), _MOST_SIGMA_DEG
        )
        return found.backazimuth_deg, learned_deg**found.reach * votes.sigma_deg ** (1 - found.reach)
    total = complex(votes.bands.sum())
    return turned(math.degrees(math.atan2(total.imag, total.real)), calibration), votes.sigma_deg


def solve(votes: BandEstimates, calibration: Calibration) -> Solution | None:
    """Return the direction that the corrected bands agree with; None if the sectors say nothing of them."""
    if not calibration.sectors or len(calibration.sectors[0].band_weight) != len(votes.bands):
        return None
    table = _table(calibration.sectors)
    sums = table.factors @ upright(votes.bands, calibration)
    misses = np.angle(sums, deg=True)
    (rows,) = np.nonzero((misses[:-1] > 0) & (misses[1:] <= 0) & (misses[:-1] - misses[1:] < 90))
    if not len(rows):
        return None
    row = rows[np.argmax(np.abs(sums[rows]))]
    backazimuth_deg = _GRID_DEG[row] + _STEP_DEG * misses[row] / (misses[row] - misses[row + 1])
    values = abs(sums[row]), table.reach[row], table.unit_sigma_deg[row]
    return Solution(wrap(float(backazimuth_deg)), *map(float, values))


@lru_cache(maxsize=1024)
def _table(sectors: tuple[Sector, ...]) -> _Table:
    away = np.array(
        [angle_difference(_GRID_DEG, each.backazimuth_deg) / each.width_deg for each in sectors]
    ).T
    nearest = np.abs(away).min(1)
    reach = 0.5 ** (nearest**4)
    shares = np.exp(-0.5 * (away**2 - nearest[:, None] ** 2) / _SHARING**2)
    shares /= shares.sum(1, keepdims=True)
    own = np.array([np.exp(-1j * np.radians(each.band_turn_deg)) * each.band_weight for each in sectors])
    blend = shares @ own
    faded = np.abs(blend) ** reach[:, None] * np.exp(1j * reach[:, None] * np.angle(blend))
    unit_sigma_deg = shares @ [each.unit_sigma_deg for each in sectors]
    return _Table(faded * np.exp(-1j * np.radians(_GRID_DEG))[:, None], reach, unit_sigma_deg)
