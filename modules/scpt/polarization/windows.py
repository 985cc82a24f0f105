"""Sliding windows, made of cells so that overlapping windows share their sums.

A window's sum is always formed afresh from its cells, never as a running total. So its value does not
depend on what came before it, nor on how the data was cut.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scpt.model.errors import SettingsError
from scpt.numerics.compiled import kernel
from scpt.polarization.motion import Data, Floats, as_motion, rate_of

WINDOW_S = 1.0
STEP_S = 0.1


class Curve(NamedTuple):
    """A statistic against time."""

    time_s: Floats
    """Where each window starts, in seconds after the first sample."""
    value: Floats


class Windows(NamedTuple):
    """Window k is `span` cells from cell k · `stride` on; cell c is the samples edges[c] to edges[c + 1]."""

    edges: NDArray[np.int64]
    span: int
    stride: int = 1

    @property
    def size(self) -> int:
        """How many there are."""
        return max((len(self.edges) - 1 - self.span) // self.stride + 1, 0)

    @property
    def starts(self) -> NDArray[np.int64]:
        return self.edges[:: self.stride][: self.size]

    def sums(self, cells: Floats) -> Floats:
        """Add up rows that hold one value for each cell, giving one for each window."""
        return _sums(cells, self.span, self.stride, self.size)


def whole(motion: Floats) -> Windows:
    """Return the one window that holds every sample."""
    return Windows(np.array([0, motion.shape[1]], np.int64), 1)


class Sliding(NamedTuple):
    """A caller's data, with evenly spaced windows over it."""

    motion: Floats
    windows: Windows
    rate_hz: float
    step_s: float
    """As it is after rounding to samples."""

    @classmethod
    def over(cls, data: Data, rate_hz: float | None, window_s: float, step_s: float) -> "Sliding":
        motion, rate_hz = as_motion(data), rate_of(data, rate_hz)
        if not (0 < window_s < math.inf and 0 < step_s < math.inf):
            raise SettingsError(f"window_s and step_s must be positive, not {window_s:g} and {step_s:g}")
        size, step = (max(round(seconds * rate_hz), 1) for seconds in (window_s, step_s))
        cell = math.gcd(size, step)
        edges = np.arange(0, motion.shape[1] + 1, cell, dtype=np.int64)
        return cls(motion, Windows(edges, size // cell, step // cell), rate_hz, step / rate_hz)

    @property
    def time_s(self) -> Floats:
        return self.windows.starts / self.rate_hz

    def curve(self, values: Floats) -> Curve:
        return Curve(self.time_s[: len(values)], values)


def share(part: Floats, total: Floats) -> Floats:
    """Divide, giving 0 where there is nothing to share."""
    return np.divide(part, total, out=np.zeros_like(part), where=total > 0)


@kernel
def _sums(cells: Floats, span: int, stride: int, count: int) -> Floats:
    sums = np.empty((len(cells), count))
    for row in range(len(cells)):
        values = cells[row]
        for k in range(count):
            total = 0.0
            for value in values[k * stride : k * stride + span]:
                total += value
            sums[row, k] = total
    return sums
