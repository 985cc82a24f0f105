"""Sliding windows. Each is a run of short subwindows, so that overlapping windows share partial sums.

A window's sum is always formed afresh from its subwindows, never as a running total. So its value depends
neither on earlier data nor on the size of the packets.
"""

import math
from typing import NamedTuple

import numpy as np

from scpt.model.errors import SettingsError
from scpt.numerics.arrays import Floats, Ints
from scpt.numerics.compiled import kernel
from scpt.polarization.motion import Data, as_motion, rate_of

WINDOW_S = 1.0
STEP_S = 0.1


class Curve(NamedTuple):
    """A statistic against time."""

    time_s: Floats
    """Where each window starts, in seconds after the first sample."""
    value: Floats


class Windows(NamedTuple):
    """Window k is `span` subwindows from number k · `stride` on. `edges` holds the subwindows' samples."""

    edges: Ints
    span: int
    stride: int = 1

    @property
    def size(self) -> int:
        """The number of complete windows."""
        return max((len(self.edges) - 1 - self.span) // self.stride + 1, 0)

    @property
    def starts(self) -> Ints:
        return self.edges[:: self.stride][: self.size]

    def sums(self, partials: Floats) -> Floats:
        """Turn rows with a value for each subwindow into rows with a sum for each window."""
        return _sums(partials, self.span, self.stride, self.size)


def single_window(motion: Floats) -> Windows:
    """Return the one window that holds every sample."""
    return Windows(np.array([0, motion.shape[1]], np.int64), 1)


class Sliding(NamedTuple):
    """A caller's data, with evenly spaced windows over it."""

    motion: Floats
    windows: Windows
    rate_hz: float
    step_s: float
    """The step after rounding to whole samples."""

    @classmethod
    def over(cls, data: Data, rate_hz: float | None, window_s: float, step_s: float) -> "Sliding":
        motion, rate_hz = as_motion(data), rate_of(data, rate_hz)
        if not (0 < window_s < math.inf and 0 < step_s < math.inf):
            raise SettingsError(f"window_s and step_s must be positive, not {window_s:g} and {step_s:g}")
        size, step = (max(round(seconds * rate_hz), 1) for seconds in (window_s, step_s))
        sub = math.gcd(size, step)
        edges = np.arange(0, motion.shape[1] + 1, sub, dtype=np.int64)
        return cls(motion, Windows(edges, size // sub, step // sub), rate_hz, step / rate_hz)

    @property
    def time_s(self) -> Floats:
        return self.windows.starts / self.rate_hz

    def curve(self, values: Floats) -> Curve:
        return Curve(self.time_s[: len(values)], values)


def safe_divide(part: Floats, total: Floats) -> Floats:
    """Return part / total, or 0 where the total is 0."""
    return np.divide(part, total, out=np.zeros_like(part), where=total > 0)


@kernel
def _sums(partials: Floats, span: int, stride: int, count: int) -> Floats:
    sums = np.empty((len(partials), count))
    for row in range(len(partials)):
        values = partials[row]
        for k in range(count):
            total = 0.0
            for value in values[k * stride : k * stride + span]:
                total += value
            sums[row, k] = total
    return sums
