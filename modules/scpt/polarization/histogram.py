"""The histogram test, which marks P and S by counting samples by their angles (2021 paper, eq. 6, 7)."""

import math

import numpy as np

from scpt.numerics.arrays import Floats, Ints
from scpt.numerics.compiled import kernel
from scpt.polarization.directions import Direction
from scpt.polarization.motion import Data
from scpt.polarization.windows import STEP_S, WINDOW_S, Curve, Sliding, Windows, safe_divide

TOLERANCE_DEG = 20.0
"""The paper gives none. The azimuths of the papers' own S waves are 13° and 14° off α + 90°."""


def histogram_test(
    data: Data,
    direction: Direction,
    *,
    tolerance_deg: float = TOLERANCE_DEG,
    rate_hz: float | None = None,
    window_s: float = WINDOW_S,
    step_s: float = STEP_S,
) -> tuple[Curve, Curve]:
    """Return the marks of a P from a direction, and of its S.

    Each is the share of samples whose azimuth fits, times the share whose emergence fits. For P that is near
    α and near γ. For S it is near α + 90°, and from near γ down to the horizontal: the paper asks for γ
    alone, but motion at α + 90° is at right angles to P only when it is horizontal.
    """
    sliding = Sliding.over(data, rate_hz, window_s, step_s)
    p_mark, s_mark = marks(sliding.motion, sliding.windows, direction, tolerance_deg)
    return sliding.curve(p_mark), sliding.curve(s_mark)


def marks(
    motion: Floats, windows: Windows, direction: Direction, tolerance_deg: float = TOLERANCE_DEG
) -> tuple[Floats, Floats]:
    """Return the marks of P and of S for each window."""
    gamma = direction.emergence_deg
    lowest, highest = np.sin(np.radians(np.clip([gamma - tolerance_deg, gamma + tolerance_deg], 0, 90))) ** 2
    nearness = math.cos(math.radians(min(tolerance_deg, 90))) ** 2
    alpha = math.radians(direction.backazimuth_deg)
    counts = windows.sums(_count(motion, windows.edges, alpha, nearness, lowest, highest))
    along, across, as_steep, no_steeper = safe_divide(counts[:4], counts[4])
    return along * as_steep, across * no_steeper


@kernel
def _count(
    motion: Floats, edges: Ints, alpha: float, nearness: float, lowest: float, highest: float
) -> Floats:
    """Count samples along α, across α, near γ, no steeper than γ, and in all. Squares spare arctangents."""
    partials = np.zeros((5, len(edges) - 1))
    cosine, sine = math.cos(alpha), math.sin(alpha)
    for sub in range(len(edges) - 1):
        for i in range(edges[sub], edges[sub + 1]):
            z, n, e = motion[0, i], motion[1, i], motion[2, i]
            level = n * n + e * e
            square = level + z * z
            partials[0, sub] += (n * cosine + e * sine) ** 2 > nearness * level
            partials[1, sub] += (e * cosine - n * sine) ** 2 > nearness * level
            partials[2, sub] += square > 0 and lowest * square <= z * z <= highest * square
            partials[3, sub] += square > 0 and z * z <= highest * square
            partials[4, sub] += 1
    return partials
