"""The polarization filter, scanned over all directions (Hordiienko, Hordiienko and Kyryliuk 2010).

The paper's formula for P(α, γ) is lost from our copy. `scan_squared` sums (R·u)², which gives the paper's
numbers. `scan` sums |R·u|.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from scpt.model.errors import SettingsError
from scpt.numerics.arrays import Floats, Ints
from scpt.numerics.compiled import kernel
from scpt.polarization.covariance import uncentred_linearity
from scpt.polarization.directions import Direction, axes_of
from scpt.polarization.motion import Data, as_motion
from scpt.polarization.windows import Windows

_SLIDING_DIRECTIONS = 832  # 5° apart over the hemisphere; G then comes within 0.03 of a 1° scan
_MAX_CLIMBS = 50


class Scan(NamedTuple):
    """The power P(α, γ) on the upper hemisphere. The lower repeats it, as P(α + 180°, −γ) = P(α, γ)."""

    backazimuth_deg: Floats
    emergence_deg: Floats
    power: Floats
    """P, with a row for each emergence angle and a column for each back-azimuth."""
    direction: Direction
    """Where P is greatest, found between the points of the grid."""

    @property
    def linearity(self) -> float:
        """G = 1 − min P / max P."""
        highest = self.power.max()
        return float(1.0 - self.power.min() / highest) if highest else 0.0


def scan(data: Data, step_deg: float = 2.0) -> Scan:
    """Return P(α, γ) = Σ|R·u| of all the samples."""
    alphas, gammas, axes = _grid(step_deg)
    motion = as_motion(data)
    power = np.zeros(axes.shape[1])
    _add_projections(motion, 0, motion.shape[1], axes, power)
    peak = Direction.of(_climb(motion, axes[:, power.argmax()]))
    return Scan(alphas.copy(), gammas.copy(), power.reshape(len(gammas), len(alphas)), peak)


def scan_squared(data: Data, step_deg: float = 2.0) -> Scan:
    """Return P(α, γ) = Σ(R·u)² of all the samples. It is the quadratic form of the matrix ΣRRᵀ."""
    alphas, gammas, axes = _grid(step_deg)
    motion = as_motion(data)
    moments = motion @ motion.T
    power = np.maximum((axes * (moments @ axes)).sum(axis=0), 0.0)
    peak = Direction.of(np.linalg.eigh(moments)[1][:, 2])
    return Scan(alphas.copy(), gammas.copy(), power.reshape(len(gammas), len(alphas)), peak)


def squared_scan_linearity(motion: Floats, windows: Windows) -> Floats:
    """Return G = 1 − min P / max P of `scan_squared` for each window.

    The extremes of a quadratic form are its eigenvalues, so no directions need to be tried.
    """
    return 1 - (1 - uncentred_linearity(motion, windows)) ** 2


def scan_linearity(motion: Floats, windows: Windows) -> Floats:
    """Return G = 1 − min P / max P of `scan` for each window."""
    return _slide(motion, windows.edges, windows.span, windows.stride, windows.size, _even_axes())


@cache
def _grid(step_deg: float) -> tuple[Floats, Floats, Floats]:
    if not 0.1 <= step_deg <= 45:
        raise SettingsError(f"step_deg must be from 0.1 to 45, not {step_deg:g}")
    alphas = np.linspace(0, 360, round(360 / step_deg), endpoint=False)
    gammas = np.linspace(0, 90, round(90 / step_deg) + 1)
    return alphas, gammas, axes_of(alphas, gammas[:, None]).reshape(3, -1)


@cache
def _even_axes() -> Floats:
    """Return evenly spread unit vectors on a Fibonacci spiral, which wastes none near the vertical."""
    turns = np.arange(_SLIDING_DIRECTIONS)
    heights = (turns + 0.5) / _SLIDING_DIRECTIONS
    return axes_of(turns * 180 * (3 - math.sqrt(5)), np.degrees(np.arcsin(heights)))


def _climb(motion: Floats, axis: Floats) -> Floats:
    """Refine the peak of Σ|R·u|. While no R·u changes sign, it lies along the sum of sign(R·u) · R."""
    for _ in range(_MAX_CLIMBS):
        before, axis = axis, motion @ np.sign(axis @ motion)
        if np.array_equal(before, axis):
            break
    return axis


@kernel
def _add_projections(motion: Floats, start: int, stop: int, axes: Floats, power: Floats) -> None:
    uz, un, ue = axes[0], axes[1], axes[2]
    for i in range(start, stop):
        z, n, e = motion[0, i], motion[1, i], motion[2, i]
        for d in range(len(power)):
            power[d] += abs(z * uz[d] + n * un[d] + e * ue[d])


@kernel
def _slide(motion: Floats, edges: Ints, span: int, stride: int, count: int, axes: Floats) -> Floats:
    """Return G for each window. A ring holds the power of its subwindows, so each is scanned once."""
    linear = np.zeros(count)
    ring = np.empty((span, axes.shape[1]))
    power = np.empty(axes.shape[1])
    done = 0
    for k in range(count):
        first = k * stride
        for sub in range(max(done, first), first + span):
            ring[sub % span] = 0.0
            _add_projections(motion, edges[sub], edges[sub + 1], axes, ring[sub % span])
        done = first + span
        power[:] = 0.0
        for sub in range(first, done):
            part = ring[sub % span]
            for d in range(len(power)):
                power[d] += part[d]
        lowest = highest = power[0]
        for value in power:
            lowest, highest = min(lowest, value), max(highest, value)
        if highest > 0:
            linear[k] = 1 - lowest / highest
    return linear
