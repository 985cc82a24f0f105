"""The papers' detectors: statistics that find a signal without knowing its direction."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from scpt.numerics.arrays import Floats, Ints
from scpt.numerics.compiled import kernel
from scpt.polarization.covariance import major_axes
from scpt.polarization.motion import Data, method_named
from scpt.polarization.scanning import scan_linearity, squared_scan_linearity
from scpt.polarization.windows import STEP_S, Curve, Sliding, Windows, safe_divide

LONG_WINDOWS = 10
"""The long mean of `sta-lta` covers so many short windows. The paper does not say; 1 to 10 is usual."""


class Detector(NamedTuple):
    """A detection statistic, with the window and the threshold that its paper prints for Malyn's noise."""

    statistic: Callable[[Floats, Windows], Floats]
    window_s: float
    threshold: float | None
    windows_before: int = 0
    """How many window lengths of the past it needs; until they are there, it gives 0."""


def detector(
    data: Data,
    method: str,
    *,
    rate_hz: float | None = None,
    window_s: float | None = None,
    step_s: float = STEP_S,
) -> Curve:
    """Return the statistic of one of `DETECTORS` against time, by default with its paper's window."""
    chosen = method_named(DETECTORS, method)
    sliding = Sliding.over(data, rate_hz, chosen.window_s if window_s is None else window_s, step_s)
    return sliding.curve(chosen.statistic(sliding.motion, sliding.windows))


def mean_amplitude(motion: Floats, windows: Windows) -> Floats:
    """Return the mean of |R| in each window."""
    sums = windows.sums(_amplitude_sums(motion, windows.edges))
    return safe_divide(sums[0], sums[1])


def _sta_lta(motion: Floats, windows: Windows) -> Floats:
    """Return the short mean of |R| over the long mean just before it (Hordiienko et al. 2024, eq. 1–3)."""
    every = windows._replace(stride=1)
    sums = every.sums(_amplitude_sums(motion, windows.edges))
    lead = LONG_WINDOWS * windows.span
    ratio = np.zeros(every.size)
    if (count := every.size - lead) > 0:
        long = sum(sums[:, start : start + count] for start in range(0, lead, windows.span))
        ratio[lead:] = safe_divide(safe_divide(*sums[:, lead:]), safe_divide(*np.asarray(long)))
    return ratio[:: windows.stride]


def _max_direction(motion: Floats, windows: Windows) -> Floats:
    """Return Y = Σ|R·q| / Σ|R|, with q along the largest sample (Hordiienko et al. 2024, eq. 7, 11–13)."""
    along = _along_largest(motion, windows.edges, windows.span, windows.stride, windows.size)
    return np.minimum(safe_divide(along, windows.sums(_amplitude_sums(motion, windows.edges))[0]), 1.0)


@kernel
def _amplitude_sums(motion: Floats, edges: Ints) -> Floats:
    """Return two rows: Σ|R| and the number of samples in each subwindow."""
    partials = np.empty((2, len(edges) - 1))
    for sub in range(len(edges) - 1):
        total = 0.0
        for i in range(edges[sub], edges[sub + 1]):
            total += math.sqrt(motion[0, i] ** 2 + motion[1, i] ** 2 + motion[2, i] ** 2)
        partials[0, sub], partials[1, sub] = total, edges[sub + 1] - edges[sub]
    return partials


@kernel
def _along_largest(motion: Floats, edges: Ints, span: int, stride: int, count: int) -> Floats:
    along = np.zeros(count)
    for k in range(count):
        start, stop = edges[k * stride], edges[k * stride + span]
        z, n, e = motion[0, start:stop], motion[1, start:stop], motion[2, start:stop]
        largest, at = 0.0, 0
        for i in range(len(z)):
            square = z[i] * z[i] + n[i] * n[i] + e[i] * e[i]
            if square > largest:
                largest, at = square, i
        if largest > 0:
            total = 0.0
            for i in range(len(z)):
                total += abs(z[i] * z[at] + n[i] * n[at] + e[i] * e[at])
            along[k] = total / math.sqrt(largest)
    return along


DETECTORS = {
    "sta-lta": Detector(_sta_lta, 1.0, 2.34, LONG_WINDOWS),
    "max-direction": Detector(_max_direction, 1.0, 0.78),
    "covariance": Detector(lambda motion, windows: major_axes(motion, windows)[0], 1.0, None),
    "scan": Detector(scan_linearity, 2.5, 0.95),
    "scan-squared": Detector(squared_scan_linearity, 2.5, 0.95),
}
