"""Ω_P and Ω_S: the share of motion along a ray and across it (Hordiienko 2012; Vakaliuk et al. 2023)."""

import math

import numpy as np

from scpt.numerics.arrays import Floats, Ints
from scpt.numerics.compiled import kernel
from scpt.polarization.directions import Direction
from scpt.polarization.motion import Data, as_motion
from scpt.polarization.windows import STEP_S, WINDOW_S, Curve, Sliding, Windows, safe_divide, single_window


def omega_p(data: Data, direction: Direction) -> float:
    """Return Ω_P = Σ|R||cos φ| / Σ|R| (2023, eq. 9): 1 for motion along the ray, 1/2 on isotropic noise."""
    motion = as_motion(data)
    return float(omegas(motion, single_window(motion), direction)[0, 0])


def omega_s(data: Data, direction: Direction) -> float:
    """Return Ω_S = Σ|R| sin φ / Σ|R| (2023, eq. 11): 1 for motion across the ray, π/4 on isotropic noise."""
    motion = as_motion(data)
    return float(omegas(motion, single_window(motion), direction)[1, 0])


def sliding_omega(
    data: Data,
    direction: Direction,
    *,
    rate_hz: float | None = None,
    window_s: float = WINDOW_S,
    step_s: float = STEP_S,
) -> tuple[Curve, Curve]:
    """Return Ω_P and Ω_S against time."""
    sliding = Sliding.over(data, rate_hz, window_s, step_s)
    along, across = omegas(sliding.motion, sliding.windows, direction)
    return sliding.curve(along), sliding.curve(across)


def omegas(motion: Floats, windows: Windows, direction: Direction) -> Floats:
    """Return two rows, Ω_P and Ω_S, with a value for each window."""
    sums = windows.sums(projections(motion, windows.edges, direction.axis))
    return np.minimum(safe_divide(sums[:2], sums[2]), 1.0)


def omegas_of_rays(motion: Floats, axes: Floats) -> Floats:
    """Return two rows, Ω_P and Ω_S of all the motion, with a value for each ray's unit vector."""
    squares, along = (motion * motion).sum(0), abs(axes @ motion)
    across = np.sqrt(abs(squares - along * along))
    return np.minimum(np.array((along.sum(1), across.sum(1))) / (np.sqrt(squares).sum() or 1.0), 1.0)


@kernel
def projections(motion: Floats, edges: Ints, axis: Floats) -> Floats:
    """Return the rows Σ|R||cos φ|, Σ|R| sin φ and Σ|R|, with a value for each subwindow."""
    partials = np.empty((3, len(edges) - 1))
    uz, un, ue = axis
    for sub in range(len(edges) - 1):
        along = across = total = 0.0
        for i in range(edges[sub], edges[sub + 1]):
            z, n, e = motion[0, i], motion[1, i], motion[2, i]
            square, projection = z * z + n * n + e * e, z * uz + n * un + e * ue
            along += abs(projection)
            across += math.sqrt(max(square - projection * projection, 0.0))
            total += math.sqrt(square)
        partials[0, sub], partials[1, sub], partials[2, sub] = along, across, total
    return partials
