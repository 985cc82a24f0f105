"""Finds S as the papers do, by its motion at right angles to the P."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from scpt.analysis.direction.corrections import as_recorded_deg
from scpt.analysis.filter_bank import frame_start
from scpt.analysis.papers.streaming import band_of, frame_windows, frames_in
from scpt.analysis.papers.triggering import aic_onset
from scpt.analysis.ring_buffer import RingBuffer
from scpt.config.settings import AziSettings
from scpt.model.events import Bearing
from scpt.numerics.arrays import Floats
from scpt.polarization import Direction
from scpt.polarization.covariance import ellipsoid, major_axes
from scpt.polarization.detectors import mean_amplitude
from scpt.polarization.histogram import marks
from scpt.polarization.omega import projections
from scpt.polarization.windows import Windows

_MIN_RISE = 1.8  # on real records a lower rise took more moments of the P coda for S
_QUIET_WINDOWS = 5
_MIN_ANGLE_DEG = 60.0  # the papers' own S waves lie 76° and 93° from their P
_USUAL_EMERGENCE_DEG = 45.0


class Shear(NamedTuple):
    """An S onset, as a sample index, with the test's statistic there and the threshold that it passed."""

    onset: int
    value: float
    threshold: float


class ShearTest(NamedTuple):
    statistic: Callable[[Floats, Windows, Direction], Floats]
    """Returns a value for each window, which is 0 where the amplitude does not rise."""
    threshold: float
    """The papers print none. On real records a higher one lost S waves."""
    takes_first: bool
    """Whether the first window over the threshold is the S, instead of the best one."""
    needs_backazimuth: bool


def find_shear(
    buffer: RingBuffer, index: int, bearing: Bearing | None, stop: int, settings: AziSettings
) -> Shear | None:
    """Return the S that the chosen test finds between a P and the sample `stop`."""
    if not buffer.sensor.oriented or index < buffer.first:
        return None
    test = SHEAR_TESTS[settings.shear_test]
    band_hz, span = band_of(settings, buffer.rate_hz), frames_in(settings.window_s)
    first, last = buffer.frame(index) + 1, min(buffer.frame(stop), buffer.stop_frame)
    if last - first < 2 * span:
        return None
    motion = buffer.band(frame_start(first, buffer.rate_hz), frame_start(last, buffer.rate_hz), *band_hz)
    windows = frame_windows(first, last, span, buffer.rate_hz)
    if bearing:
        emergence_deg = _USUAL_EMERGENCE_DEG if bearing.emergence_deg is None else bearing.emergence_deg
        ray = Direction(as_recorded_deg(bearing.backazimuth_deg, buffer.calibration), emergence_deg)
    elif test.needs_backazimuth:
        return None
    else:  # a steep P has no usable back-azimuth, but it still has an axis
        ray = ellipsoid(motion[:, : windows.edges[span]]).direction
    values = test.statistic(np.ascontiguousarray(motion), windows, ray)
    threshold = test.threshold if settings.shear_threshold is None else settings.shear_threshold
    passes = (values >= threshold) & (values > 0)
    if not passes.any():
        return None
    best = int((passes if test.takes_first else values).argmax())
    onset = aic_onset(buffer, band_hz, first + max(best - 2 * span, span // 2), first + best + span)
    return Shear(onset, float(values[best]), threshold)


def _histogram(motion: Floats, windows: Windows, direction: Direction) -> Floats:
    """Return the S mark of the 2021 paper, in the windows that are stronger than those just before them.

    The paper has no such condition, and without it some moment of the coda wins six times in seven.
    """
    return marks(motion, windows, direction)[1] * _has_risen(mean_amplitude(motion, windows), windows.span)


def _orthogonal(motion: Floats, windows: Windows, direction: Direction) -> Floats:
    """Return the linearity G of each onset whose major axis is at right angles to P (2010, 2012, 2023)."""
    linear, (z, n, e) = major_axes(motion, windows)
    uz, un, ue = direction.axis
    is_across = np.abs(uz * z + un * n + ue * e) <= math.cos(math.radians(_MIN_ANGLE_DEG))
    across = windows.sums(projections(motion, windows.edges, direction.axis))[1]
    has_risen = _has_risen(across, windows.span)
    has_risen[: 2 * windows.span] = False  # the P itself may still be growing
    return linear * is_across * has_risen


def _has_risen(amplitude: Floats, span: int) -> Floats:
    """Return 1 for each window that is clearly stronger than each of the few before it, and else 0."""
    before = np.concatenate([np.full(_QUIET_WINDOWS * span, 0.0), amplitude])
    earlier = np.lib.stride_tricks.sliding_window_view(before, (_QUIET_WINDOWS - 1) * span + 1).max(axis=1)
    earlier = earlier[: len(amplitude)]
    return ((earlier > 0) & (amplitude > _MIN_RISE * earlier)).astype(np.float64)


SHEAR_TESTS = {
    "histogram": ShearTest(_histogram, 0.1, takes_first=False, needs_backazimuth=True),
    "orthogonal": ShearTest(_orthogonal, 0.5, takes_first=True, needs_backazimuth=False),
}
