"""The ways in which the papers measure the direction of a P wave."""

import math
from collections.abc import Callable

import numpy as np

from scpt.model.errors import DataError
from scpt.polarization.covariance import ellipsoid
from scpt.polarization.directions import Direction, angles_of
from scpt.polarization.motion import Data, Floats, as_motion, named
from scpt.polarization.scanning import scan, scan_squared


def estimate(data: Data, method: str = "covariance") -> Direction:
    """Return the direction of the P wave that all the samples are taken to be, by one of `ESTIMATORS`."""
    estimator, motion = named(ESTIMATORS, method), as_motion(data)
    if not motion.any():
        raise DataError("there is no motion, so it has no direction")
    return estimator(motion)


def _major_axis(motion: Floats) -> Direction:
    return ellipsoid(motion).direction


def _largest_sample(motion: Floats) -> Direction:
    """Hordiienko, Loboda and Myklukha 2024, eq. 11 and 15, 16, with z for the printed z²."""
    return Direction.of(motion[:, np.square(motion).sum(axis=0).argmax()])


def _mean_angle(motion: Floats) -> Direction:
    """Vakaliuk et al. 2023, eq. 1, 2, with the 1/N that the print lacks.

    The azimuths are averaged as axes, by doubling them. The side that most samples then lie on when they
    point up settles the 180°.
    """
    alphas, gammas = angles_of(motion[:, motion.any(axis=0)])
    alphas = np.radians(alphas)
    axial = math.atan2(np.sin(2 * alphas).sum(), np.cos(2 * alphas).sum()) / 2
    turn = 360 if np.cos(alphas - axial).sum() >= 0 else 180
    return Direction((math.degrees(axial) + turn) % 360, float(gammas.mean()))


def _least_squares(motion: Floats) -> Direction:
    """Hordiienko, Loboda and Myklukha 2024, eq. 19–23, regressing on the stronger horizontal.

    Both slopes are kept as a numerator and a denominator, so that a vertical ray divides nothing by zero.
    """
    z, n, e = motion - motion.mean(axis=1, keepdims=True)
    stronger = n if n @ n >= e @ e else e
    azimuth = math.atan2(e @ stronger, n @ stronger)
    radial = n * math.cos(azimuth) + e * math.sin(azimuth)
    run = radial @ radial
    rise = z @ radial if run else 1.0
    return Direction.of((rise, run * math.cos(azimuth), run * math.sin(azimuth)))


def _scan_peak(motion: Floats) -> Direction:
    return scan(motion).direction


def _squared_scan_peak(motion: Floats) -> Direction:
    return scan_squared(motion, step_deg=45).direction  # the peak does not depend on the grid


ESTIMATORS: dict[str, Callable[[Floats], Direction]] = {
    "covariance": _major_axis,
    "max-sample": _largest_sample,
    "mean-angle": _mean_angle,
    "least-squares": _least_squares,
    "scan": _scan_peak,
    "scan-squared": _squared_scan_peak,
}
