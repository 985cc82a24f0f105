"""The share of the motion along a ray and across it (Hordiienko 2012; Vakaliuk et al. 2023, eq. 9, 11)."""

import math

import numpy as np
from numpy.typing import NDArray

from scpt.numerics.compiled import kernel
from scpt.polarization.directions import Direction
from scpt.polarization.motion import Data, Floats, as_motion
from scpt.polarization.windows import STEP_S, WINDOW_S, Curve, Sliding, Windows, share, whole


def omega_p(data: Data, direction: Direction) -> float:
    """Return Ω_P = Σ|R||cos φ| / Σ|R|: 1 for motion along the ray, 1/2 on isotropic noise."""
    motion = as_motion(data)
    return float(omegas(motion, whole(motion), direction)[0, 0])


def omega_s(data: Data, direction: Direction) -> float:
    """Return Ω_S = Σ|R| sin φ / Σ|R|: 1 for motion across the ray, π/4 on isotropic noise."""
    motion = as_motion(data)
    return float(omegas(motion, whole(motion), direction)[1, 0])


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
    return np.minimum(share(sums[:2], sums[2]), 1.0)


@kernel
def projections(motion: Floats, edges: NDArray[np.int64], axis: Floats) -> Floats:
    """Return the rows Σ|R||cos φ|, Σ|R| sin φ and Σ|R|, with a value for each cell."""
    cells = np.empty((3, len(edges) - 1))
    uz, un, ue = axis
    for cell in range(len(edges) - 1):
        along = across = total = 0.0
        for i in range(edges[cell], edges[cell + 1]):
            z, n, e = motion[0, i], motion[1, i], motion[2, i]
            square, projection = z * z + n * n + e * e, z * uz + n * un + e * ue
            along += abs(projection)
            across += math.sqrt(max(square - projection * projection, 0.0))
            total += math.sqrt(square)
        cells[0, cell], cells[1, cell], cells[2, cell] = along, across, total
    return cells
