"""The papers' estimators of the direction of a P wave."""

import math
from collections.abc import Callable

import numpy as np

from scpt.model.errors import DataError
from scpt.numerics.arrays import Floats
from scpt.polarization.covariance import ellipsoid
from scpt.polarization.directions import Direction, angles_of
from scpt.polarization.motion import Data, as_motion, method_named
from scpt.polarization.scanning import scan, scan_squared


def estimate(data: Data, method: str = "covariance") -> Direction:
    """Return the direction of a window of P motion, by one of `ESTIMATORS`."""
    estimator, motion = method_named(ESTIMATORS, method), as_motion(data)
    if not motion.any():
        raise DataError("there is no motion, so it has no direction")
    return estimator(motion)


def _largest_sample(motion: Floats) -> Direction:
    """Take the largest sample (Hordiienko, Loboda and Myklukha 2024, eq. 11, 15, 16, with z for their z²)."""
    return Direction.of(motion[:, np.square(motion).sum(axis=0).argmax()])


def _mean_angle(motion: Floats) -> Direction:
    """Average the samples' own angles (Vakaliuk et al. 2023, eq. 1, 2, with the 1/N that the print lacks).

    The azimuths are averaged as axes, by doubling them. Of that axis's two directions, the one that
    agrees with the samples' own back-azimuths is taken.
    """
    alphas, gammas = angles_of(motion[:, motion.any(axis=0)])
    alphas = np.radians(alphas)
    axial = math.atan2(np.sin(2 * alphas).sum(), np.cos(2 * alphas).sum()) / 2
    turn = 360 if np.cos(alphas - axial).sum() >= 0 else 180
    return Direction((math.degrees(axial) + turn) % 360, float(gammas.mean()))


def _least_squares(motion: Floats) -> Direction:
    """Regress on the stronger horizontal, then Z on the radial (Hordiienko et al. 2024, eq. 19–23).

    Both slopes are kept as a numerator and a denominator, so that a vertical ray divides nothing by zero.
    """
    z, n, e = motion - motion.mean(axis=1, keepdims=True)
    stronger = n if n @ n >= e @ e else e
    azimuth = math.atan2(e @ stronger, n @ stronger)
    radial = n * math.cos(azimuth) + e * math.sin(azimuth)
    run = radial @ radial
    rise = z @ radial if run else 1.0
    return Direction.of((rise, run * math.cos(azimuth), run * math.sin(azimuth)))


ESTIMATORS: dict[str, Callable[[Floats], Direction]] = {
    "covariance": lambda motion: ellipsoid(motion).direction,
    "max-sample": _largest_sample,
    "mean-angle": _mean_angle,
    "least-squares": _least_squares,
    "scan": lambda motion: scan(motion).direction,
    # The peak of the squared scan does not depend on its grid, so the coarsest will do.
    "scan-squared": lambda motion: scan_squared(motion, step_deg=45).direction,
}
