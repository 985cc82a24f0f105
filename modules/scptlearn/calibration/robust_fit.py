"""Fits a linear model that outliers hardly move, and whose coefficients stay near 0 without evidence."""

import numpy as np

from scpt.numerics.arrays import Floats

_CAUCHY_SIGMAS = 2.4  # a residual of so many sigmas has half the weight
_ROUNDS = 15


def robust_fit(design: Floats, values: Floats, prior_sigmas: Floats, least_sigma: float) -> Floats:
    """Return the coefficients of the columns, by reweighted least squares with a Gaussian prior on each."""
    residuals = values - np.median(values)
    for _ in range(_ROUNDS):
        sigma = max(1.48 * float(np.median(np.abs(residuals))) * (1 + 2 / len(values)), least_sigma)
        weighted = design.T / (sigma**2 + (residuals / _CAUCHY_SIGMAS) ** 2)
        coefficients = np.linalg.solve(weighted @ design + np.diag(prior_sigmas**-2.0), weighted @ values)
        residuals = values - design @ coefficients
    return coefficients.astype(float)
