"""Projects the motion on one ray (Hordiienko et al. 2010, eq. 1; Hordiienko 2012, eq. 2, 4)."""

import numpy as np

from scpt.model.errors import DataError
from scpt.numerics.arrays import Floats
from scpt.polarization.covariance import major_axes
from scpt.polarization.directions import Direction, axes_of
from scpt.polarization.motion import Data, as_motion
from scpt.polarization.windows import STEP_S, WINDOW_S, Sliding


def polarization_filter(
    data: Data,
    direction: Direction,
    *,
    weighted: bool = False,
    rate_hz: float | None = None,
    window_s: float = WINDOW_S,
    step_s: float = STEP_S,
) -> Floats:
    """Return p = R·u for each sample or, if weighted, p · G · |cos φ|.

    G is the linearity, and φ the angle between the major axis and u, in the window centred on the sample.
    """
    if not weighted:
        return direction.axis @ as_motion(data)
    sliding = Sliding.over(data, rate_hz, window_s, step_s)
    if not sliding.windows.size:
        raise DataError(f"the motion is shorter than the window of {window_s:g} s")
    linear, axes = major_axes(sliding.motion, sliding.windows)
    centres = sliding.windows.starts + (sliding.windows.edges[sliding.windows.span] - 1) / 2
    weights = np.interp(np.arange(sliding.motion.shape[1]), centres, linear * np.abs(direction.axis @ axes))
    return direction.axis @ sliding.motion * weights


def to_ray(data: Data, direction: Direction) -> Floats:
    """Return the rows L (along the ray), Q (across it, up and towards the source) and T (to its right)."""
    return ray_frame(direction) @ as_motion(data)


def ray_frame(direction: Direction) -> Floats:
    """Return the unit vectors L, Q and T as rows, with the signs of ObsPy's ZNE->LQT."""
    alpha, gamma = direction.backazimuth_deg, direction.emergence_deg
    return axes_of([alpha, alpha, alpha + 90], [gamma, gamma + 90, 0]).T
