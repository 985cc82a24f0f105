"""Applies what `scpt calibrate` learned to a measured direction.

How a band errs depends on where the wave truly came from, which is the unknown. So every direction is tried:
the answer is one at which the bands, corrected as for a source there, point there. If several do, the one
with the longest summed vector wins. Nothing favours a direction for having had events before.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scpt.analysis.direction.backazimuth import BandEstimates
from scpt.analysis.ring_buffer import RingBuffer
from scpt.config.calibration import Calibration, Sector
from scpt.earth.geodesy import angle_difference, wrap
from scpt.model.events import Bearing
from scpt.numerics.arrays import Complexes, Floats
from scpt.polarization.directions import slowness_s_deg

_STEP_DEG = 3.0
_GRID_DEG = np.arange(0, 360 + _STEP_DEG, _STEP_DEG)
_BLEND = 0.35  # the fraction of a sector's width over which it blends into its neighbour
_MIN_SIGMA_DEG, _MAX_SIGMA_DEG = 3.0, 95.0


class Solution(NamedTuple):
    """A corrected direction, with the values of `_Table` there."""

    backazimuth_deg: float
    strength: float
    """The length of the sum of the corrected bands."""
    influence: float
    unit_sigma_deg: float


class _Table(NamedTuple):
    """The corrections for a source in each direction of the grid, one row each."""

    factors: Complexes
    """A factor for each band's vector. It also rotates the row's own direction to north."""
    influence: Floats
    """How far the correction applies: 1 at a direction that was learned, and 0 far from all of those."""
    unit_sigma_deg: Floats


def true_direction_deg(backazimuth_deg: float, calibration: Calibration) -> float:
    """Return the true direction for one that a rotated or mirrored sensor recorded."""
    return wrap((-backazimuth_deg if calibration.mirrored else backazimuth_deg) + calibration.turn_deg)


def as_recorded_deg(backazimuth_deg: float, calibration: Calibration) -> float:
    """Return the direction that a rotated or mirrored sensor records for a true one."""
    return (backazimuth_deg - calibration.turn_deg) * (-1 if calibration.mirrored else 1)


def reoriented(bands: Complexes, calibration: Calibration) -> Complexes:
    """Return the bands' vectors as a correctly installed sensor would have recorded them."""
    return (bands.conj() if calibration.mirrored else bands) * np.exp(1j * math.radians(calibration.turn_deg))


def corrected(estimates: BandEstimates, calibration: Calibration) -> tuple[float, float]:
    """Return the back-azimuth and its standard deviation."""
    if found := solve(estimates, calibration):
        learned_deg = found.unit_sigma_deg / math.sqrt(found.strength)
        learned_deg = min(max(learned_deg, _MIN_SIGMA_DEG), _MAX_SIGMA_DEG)
        sigma_deg = learned_deg**found.influence * estimates.sigma_deg ** (1 - found.influence)
        return found.backazimuth_deg, sigma_deg
    total = sum(estimates.bands.tolist(), 0j)
    recorded_deg = math.degrees(math.atan2(total.imag, total.real))
    return true_direction_deg(recorded_deg, calibration), estimates.sigma_deg


def solve(estimates: BandEstimates, calibration: Calibration) -> Solution | None:
    """Return the direction that the corrected bands agree with, or None if no sector applies to them."""
    if not calibration.sectors or len(calibration.sectors[0].band_weight) != len(estimates.bands):
        return None
    table = _table(calibration.sectors)
    sums = table.factors @ reoriented(estimates.bands, calibration)
    misses = np.angle(sums, deg=True)
    (rows,) = np.nonzero((misses[:-1] > 0) & (misses[1:] <= 0) & (misses[:-1] - misses[1:] < 90))
    if not len(rows):
        return None
    row = rows[np.argmax(np.abs(sums[rows]))]
    backazimuth_deg = _GRID_DEG[row] + _STEP_DEG * misses[row] / (misses[row] - misses[row + 1])
    values = abs(sums[row]), table.influence[row], table.unit_sigma_deg[row]
    return Solution(wrap(float(backazimuth_deg)), *map(float, values))


@lru_cache(maxsize=1024)
def _table(sectors: tuple[Sector, ...]) -> _Table:
    offsets = [angle_difference(_GRID_DEG, each.backazimuth_deg) / each.width_deg for each in sectors]
    away = np.array(offsets).T
    nearest = np.abs(away).min(1)
    influence = 0.5 ** (nearest**4)
    weights = np.exp(-0.5 * (away**2 - nearest[:, None] ** 2) / _BLEND**2)
    weights /= weights.sum(1, keepdims=True)
    own = np.array([np.exp(-1j * np.radians(each.band_turn_deg)) * each.band_weight for each in sectors])
    blend = weights @ own
    faded = np.abs(blend) ** influence[:, None] * np.exp(1j * influence[:, None] * np.angle(blend))
    unit_sigma_deg = weights @ [each.unit_sigma_deg for each in sectors]
    return _Table(faded * np.exp(-1j * np.radians(_GRID_DEG))[:, None], influence, unit_sigma_deg)


def bearing_of(estimates: BandEstimates, buffer: RingBuffer) -> Bearing:
    """Turn band estimates into the Bearing of a pick: calibrated, rounded, and with a slowness."""
    backazimuth_deg, sigma = corrected(estimates, buffer.calibration)
    emergence, spread = estimates.emergence_deg, estimates.emergence_sigma_deg
    vs = buffer.settings.azi.surface_vs_km_s
    slowness = slowness_s_deg(emergence, vs)
    # The speed under the station is seldom known to better than a fifth.
    slowness_sigma = math.hypot(slowness_s_deg(90 - spread, vs), 0.2 * slowness)
    values = [round(value, 1) for value in (sigma, emergence, spread, slowness, slowness_sigma)]
    return Bearing(round(backazimuth_deg, 1) % 360, *values)
