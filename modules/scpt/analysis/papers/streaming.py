"""Cuts a growing ring buffer into the band-passed sliding windows that the papers' statistics need.

A window starts at each frame, so the windows are aligned to the clock and not to the packets.
"""

from typing import NamedTuple

import numpy as np

from scpt.analysis.filter_bank import FRAME_HZ, band_pass, frame_start, usable_band
from scpt.analysis.papers.noise_thresholds import SLOT_FRAMES
from scpt.analysis.ring_buffer import RingBuffer
from scpt.config.settings import AziSettings, MonSettings, PickSettings
from scpt.numerics.arrays import Floats, Indices, Ints
from scpt.polarization.windows import Windows

_DEFAULT_TOP = 0.4  # the default upper corner is at most this fraction of the rate
_SETTLE_CYCLES = 2.0  # for so many cycles of its lower corner, a new filter rings in one direction


def band_of(settings: PickSettings | AziSettings | MonSettings, rate_hz: float) -> tuple[float, float]:
    """Return the corners that the settings ask for, as far as the rate allows."""
    usual_hz = 10.0 if isinstance(settings, PickSettings) else 8.0
    high_hz = settings.high_hz or max(min(usual_hz, _DEFAULT_TOP * rate_hz), 2 * settings.low_hz)
    return usable_band(settings.low_hz, high_hz, rate_hz)


def frames_in(seconds: float) -> int:
    return max(round(seconds * FRAME_HZ), 1)


def frame_windows(first: int, stop: int, span: int, rate_hz: float) -> Windows:
    """Return the windows of `span` frames between two frames, in samples from the start of the first."""
    edges = np.ceil(np.arange(first, stop + 1) * rate_hz / FRAME_HZ).astype(np.int64)
    return Windows(edges - edges[0], span)


class Series(NamedTuple):
    """A statistic in the windows that start at the frames from `first` on."""

    first: int
    values: Floats
    amplitude: Floats
    """The mean of |R| in the same windows."""
    delays: Ints | None = None
    """For a site statistic, the frames from each P window to its S window."""

    def slots(self) -> tuple[list[int], Indices]:
        """Return the ten-second slots that the values cover, and the index of the first value in each."""
        frames = self.first + np.arange(len(self.values))
        slots, starts = np.unique(frames // SLOT_FRAMES, return_index=True)
        return slots.tolist(), starts


class WindowFeed:
    """Band-passes a ring buffer as it grows, and hands out each window once it is complete."""

    def __init__(self, buffer: RingBuffer, band_hz: tuple[float, float], span: int, before: int = 0) -> None:
        self._buffer, self._span, self._before = buffer, span, before
        gain, a1, a2, b1, b2 = band_pass(*band_hz, buffer.rate_hz)
        self._sections = np.array([[gain, 0, -gain, 1, a1, a2], [1, 0, -1, 1, b1, b2]])
        self._state: Floats | None = None
        self._motion = np.empty((3, 0))
        self._stop = buffer.first
        self._first = buffer.frame(buffer.first) + frames_in(min(_SETTLE_CYCLES / band_hz[0], 30)) + 1
        self._next = self._first

    def advance(self) -> tuple[int, Floats, Windows, int] | None:
        """Return the first new frame, the motion, its windows, and how many of those are old ones."""
        buffer = self._buffer
        stop = buffer.stop_frame - self._span + 1
        self._filter()
        if stop <= self._next:
            return None
        start = max(self._next - self._before, self._first)
        motion = self._motion[:, frame_start(start, buffer.rate_hz) - self._stop :]
        windows = frame_windows(start, buffer.stop_frame, self._span, buffer.rate_hz)
        first, self._next = self._next, stop
        kept = frame_start(max(stop - self._before, self._first), buffer.rate_hz)
        self._motion = self._motion[:, self._motion.shape[1] - (self._stop - kept) :].copy()
        return first, np.ascontiguousarray(motion), windows, first - start

    def _filter(self) -> None:
        from scipy.signal import sosfilt, sosfilt_zi  # slow to import, and the defaults never need it

        samples = self._buffer.samples(self._stop, self._buffer.stop).astype(np.float64)
        if not samples.size:
            return
        if self._state is None:  # as if the offset had always been there
            self._state = sosfilt_zi(self._sections)[:, None, :] * samples[:, :1]
        motion, self._state = sosfilt(self._sections, samples, zi=self._state)
        # Single precision drops the last bits, in which a filter remembers for ever where it began.
        self._motion = np.hstack([self._motion, motion.astype(np.float32)])
        self._stop = self._buffer.stop
