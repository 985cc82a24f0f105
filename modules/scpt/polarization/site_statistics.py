"""The papers' site statistics, which test for motion along a site's ray and, S−P later, across it."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from scpt.model.errors import SettingsError
from scpt.numerics.arrays import Floats, Ints
from scpt.numerics.compiled import kernel
from scpt.polarization.covariance import major_axes
from scpt.polarization.directions import Direction
from scpt.polarization.motion import Data, method_named
from scpt.polarization.omega import omegas
from scpt.polarization.windows import STEP_S, WINDOW_S, Curve, Sliding, Windows


class SiteStatistic(NamedTuple):
    """A product of a P factor and an S factor, with the threshold that its paper prints for Malyn's noise."""

    factors: Callable[[Floats, Windows, Direction], Floats]
    """Returns two rows: how well each window fits the site's P, and how well it fits its S."""
    threshold: float | None
    onset_threshold: float
    """The threshold where it is evaluated at onsets only. About 19 in 20 clear real events reach it."""


def site_statistic(
    data: Data,
    method: str,
    direction: Direction,
    s_minus_p_s: float,
    *,
    tolerance_s: float = 0.0,
    rate_hz: float | None = None,
    window_s: float = WINDOW_S,
    step_s: float = STEP_S,
) -> Curve:
    """Return one of `SITE_STATISTICS` against the time of P. The 2012 paper draws it at the time of S.

    With a tolerance, which the papers do not have, the best S within it counts.
    """
    chosen = method_named(SITE_STATISTICS, method)
    if not (0 < s_minus_p_s < math.inf and 0 <= tolerance_s < math.inf):
        raise SettingsError(f"S−P must be positive, not {s_minus_p_s:g} ± {tolerance_s:g} s")
    sliding = Sliding.over(data, rate_hz, window_s, step_s)
    factors = chosen.factors(sliding.motion, sliding.windows, direction)
    earliest, latest = (round((s_minus_p_s + side * tolerance_s) / sliding.step_s) for side in (-1, 1))
    return sliding.curve(pair_with_best_s(factors, max(earliest, 0), latest)[0])


def pair_with_best_s(factors: Floats, earliest: int, latest: int) -> tuple[Floats, Ints]:
    """Multiply each P factor by the best S factor so many windows later; return that and the S's window."""
    best = _best_ahead(factors[1], earliest, latest)
    return factors[0, : len(best)] * factors[1, best], best


def _complement(motion: Floats, windows: Windows, direction: Direction) -> Floats:
    """Return the factors of Z = Ω_P(t − τ) · (1 − Ω_P(t)) (Hordiienko 2012, eq. 8)."""
    along = omegas(motion, windows, direction)
    return np.array([along[0], np.where(along.any(axis=0), 1 - along[0], 0.0)])


def _ellipsoids(motion: Floats, windows: Windows, direction: Direction) -> Floats:
    """Return the factors of G_P |cos φ_P| · G_S sin φ_S, from the major axes (Hordiienko 2012, eq. 1)."""
    linear, (z, n, e) = major_axes(motion, windows)
    uz, un, ue = direction.axis
    cosine = np.minimum(np.abs(uz * z + un * n + ue * e), 1.0)  # a matrix product rounds by its size
    return linear * np.array([cosine, np.sqrt(1 - cosine**2)])


@kernel
def _best_ahead(values: Floats, earliest: int, latest: int) -> Ints:
    """Return, for each k, where the first greatest of values[k + earliest … k + latest] is."""
    best = np.empty(max(len(values) - latest, 0), np.int64)
    falling = np.empty(len(values), np.int64)
    head = tail = 0
    for i in range(earliest, len(values)):
        while tail > head and values[falling[tail - 1]] < values[i]:
            tail -= 1
        falling[tail] = i
        tail += 1
        if i >= latest:
            if falling[head] < i - latest + earliest:
                head += 1
            best[i - latest] = falling[head]
    return best


SITE_STATISTICS = {
    "ratio": SiteStatistic(omegas, 0.64, 0.43),  # F = Ω_P(t) · Ω_S(t + τ) (Vakaliuk et al. 2023, eq. 8)
    "complement": SiteStatistic(_complement, 0.9, 0.24),
    "ellipsoid": SiteStatistic(_ellipsoids, None, 0.06),
}
