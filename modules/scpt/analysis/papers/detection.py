"""Finds signals with one of the papers' detectors, in place of the default."""

import logging
import math
from collections import deque
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from scpt.analysis.filter_bank import FRAME_HZ, frame_start
from scpt.analysis.papers.streaming import Series, WindowFeed, band_of, frames_in
from scpt.analysis.papers.triggering import Firing, ThresholdTrigger, aic_onset, thresholds
from scpt.analysis.ring_buffer import RingBuffer
from scpt.config.settings import PickSettings
from scpt.numerics.arrays import Floats
from scpt.polarization import Direction, estimate, omega_s
from scpt.polarization.detectors import DETECTORS, mean_amplitude

_BEFORE_S = 3.0
_SAME_ONSET_S = 1.25  # scptloc would make one pick of two that are closer
_FIRST_MOTION_S = 1.0  # later motion is scattered, and no longer along the ray
_LONGEST_S_MINUS_P_S = 200.0
_CODA_RATIO = 2.0  # a P's coda lasts while the rms is this many times the noise before that P
_MIN_OMEGA_S = 0.7  # above this Ω_S, motion is nearer to right angles than to the ray
_FLATTEST_P_DEG = 15.0
_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Detection:
    """An onset, as a sample index, with the detector's statistic there and the threshold that it passed."""

    index: int
    method: str
    value: float
    threshold: float


class _Arrival(NamedTuple):
    onset: int
    direction: Direction
    background: float
    """The rms amplitude just before the onset."""


class DetectorStream:
    """Computes the chosen detector's statistic as a ring buffer grows."""

    def __init__(self, buffer: RingBuffer, settings: PickSettings) -> None:
        self.name = settings.detector
        self._detector = DETECTORS[self.name]
        self.band_hz = band_of(settings, buffer.rate_hz)
        self.span = frames_in(settings.window_s or self._detector.window_s)
        self._feed = WindowFeed(buffer, self.band_hz, self.span, self._detector.windows_before * self.span)

    def advance(self) -> Series:
        fed = self._feed.advance()
        if fed is None:
            return Series(0, np.empty(0), np.empty(0))
        first, motion, windows, lead = fed
        values = self._detector.statistic(motion, windows)
        return Series(first, values[lead:], mean_amplitude(motion, windows)[lead:])


class PaperDetector:
    """Detects first arrivals. Call `advance` after each append to the buffer, and once after it closes."""

    def __init__(self, buffer: RingBuffer) -> None:
        self._buffer = buffer
        self._trigger = ThresholdTrigger()
        self._recent: deque[_Arrival] = deque()
        self._latest_onset = -math.inf
        self._configure()

    def advance(self) -> list[Detection]:
        """Return the detections since the last call, each at most two windows after its onset."""
        buffer = self._buffer
        if buffer.settings is not self._station_settings:
            self._configure()
        source, fired = self._source, []
        new = source.advance()
        if len(new.values):
            subject = source.band_hz, source.span
            limits = thresholds(buffer, self._settings, source.name, source.name, subject, new)
            fired = self._trigger.feed(new, limits, source.span)
        if buffer.closed:
            fired += self._trigger.flush()
        return list(filter(None, map(self._detection, fired)))

    def _configure(self) -> None:
        self._station_settings = self._buffer.settings
        self._settings = usable_settings(self._station_settings.pick, self._buffer)
        self._source = DetectorStream(self._buffer, self._settings)

    def _detection(self, firing: Firing) -> Detection | None:
        buffer, span, band_hz = self._buffer, self._source.span, self._source.band_hz
        stop = firing.crossing + 2 * span
        # In the first second of the data there is no noise to time an onset against.
        start = max(firing.crossing - span // 2, buffer.began_frame + FRAME_HZ)
        index = aic_onset(buffer, band_hz, start, stop)
        if index - self._latest_onset < _SAME_ONSET_S * buffer.rate_hz:  # noise fired just before the signal
            return None
        self._latest_onset = index
        before = buffer.band(index - round(_BEFORE_S * buffer.rate_hz), index, *band_hz)
        after = buffer.band(index, frame_start(stop, buffer.rate_hz), *band_hz)
        is_measurable = buffer.sensor.oriented and before.any() and after.any()
        if is_measurable and self._is_later_phase(index, before, after):
            return None
        return Detection(index, self._source.name, firing.value, firing.threshold)

    def _is_later_phase(self, index: int, before: Floats, after: Floats) -> bool:
        """Tell whether an onset belongs to an earlier P whose coda still lasts.

        It is that P's S if it moves at right angles to it (2010), and its coda if it is hardly stronger.
        """
        rate_hz = self._buffer.rate_hz
        while self._recent and index - self._recent[0].onset > _LONGEST_S_MINUS_P_S * rate_hz:
            self._recent.popleft()
        background = float(before.std())
        in_coda = [p for p in self._recent if background > _CODA_RATIO * p.background]
        if after.std() <= _CODA_RATIO * background:  # too weak to have a coda of its own
            return bool(in_coda)
        first_motion = after[:, : round(_FIRST_MOTION_S * rate_hz)]
        direction = estimate(first_motion if first_motion.any() else after)
        if direction.emergence_deg >= _FLATTEST_P_DEG:  # even a later phase, or the memory would be endless
            self._recent.append(_Arrival(index, direction, background))
        return any(omega_s(after, p.direction) > _MIN_OMEGA_S for p in in_coda)


def usable_settings(settings: PickSettings, buffer: RingBuffer) -> PickSettings:
    """Fall back on `sta-lta` where a component may be missing, which makes any motion look linear."""
    sensor = buffer.sensor
    if sensor.oriented or settings.detector == "sta-lta":
        return settings
    if not buffer.history.get("papers fallback"):
        buffer.history["papers fallback"] = True
        _log.warning("%s lacks usable horizontals; sta-lta stands in for %s", sensor.id, settings.detector)
    return replace(settings, detector="sta-lta", threshold=None, window_s=None)
