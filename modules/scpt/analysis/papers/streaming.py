"""What the papers' methods need to run on a growing tape: windows, a threshold, and one trigger a signal.

A window starts at each frame of the tape, so all is aligned to the clock and not to the packets.
"""

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scpt.analysis.filter_bank import FRAME_HZ, HIGHEST_CORNER, band_pass, frame_start
from scpt.analysis.papers.noise_thresholds import NoiseMemory, WindowMemory
from scpt.analysis.ring_buffer import RingBuffer
from scpt.config.settings import AziSettings, MonSettings, PickSettings
from scpt.numerics.arrays import Floats
from scpt.numerics.compiled import kernel
from scpt.polarization.directions import Direction
from scpt.polarization.windows import Windows

_DEFAULT_TOP = 0.4  # of the rate
_SETTLE_CYCLES = 2.0  # of the lower corner: until then a new filter rings in one direction
_HOLD_S = 5.0  # a statistic must stay below its threshold so long before it can mark another signal
_ONSET_RISES = (2.0, 8.0)
"""A window so many times as loud as the hold before it has a new onset. There are two steps, so that a burst
of noise cannot hide a strong P just after it."""


def band_of(settings: PickSettings | AziSettings | MonSettings, rate_hz: float) -> tuple[float, float]:
    """Return the corners that the settings ask for, as far as the rate allows."""
    usual_hz = 10.0 if isinstance(settings, PickSettings) else 8.0
    high_hz = settings.high_hz or max(min(usual_hz, _DEFAULT_TOP * rate_hz), 2 * settings.low_hz)
    high_hz = min(high_hz, HIGHEST_CORNER * rate_hz)
    return min(settings.low_hz, high_hz / 1.5), high_hz


def as_recorded(buffer: RingBuffer, backazimuth_deg: float, emergence_deg: float) -> Direction:
    """Return a true direction as a sensor that was found to be turned or mirrored sees it."""
    calibration = buffer.calibration
    return Direction(
        (backazimuth_deg - calibration.turn_deg) * (-1 if calibration.mirrored else 1), emergence_deg
    )


def frames_in(seconds: float) -> int:
    return max(round(seconds * FRAME_HZ), 1)


def frame_windows(first: int, stop: int, span: int, rate_hz: float) -> Windows:
    """Return the windows of `span` frames between two frames, in samples from the start of the first."""
    edges = np.ceil(np.arange(first, stop + 1) * rate_hz / FRAME_HZ).astype(np.int64)
    return Windows(edges - edges[0], span)


class Values(NamedTuple):
    """A statistic in the windows that start at the frames from `first` on."""

    first: int
    values: Floats
    loudness: Floats
    """The mean of |R| in the same windows."""
    delays: NDArray[np.int64] | None = None
    """For a site: the frames from each to its S window."""


class WindowFeed:
    """Band-passes a tape as it grows, and hands out each window once it is complete."""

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
        """Return the first new frame, the motion, its windows, and how many of those lead up to the new."""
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


def thresholds(
    buffer: RingBuffer,
    settings: PickSettings | MonSettings,
    name: str,
    key: str,
    subject: Hashable,
    new: Values,
) -> Floats:
    """Return the threshold of each value: the fixed one, or one that follows the noise.

    `key` is where a calibration keeps its start, and `subject` is all else that shapes the statistic.
    """
    if settings.threshold is not None:
        return np.full(len(new.values), settings.threshold)
    probability = settings.false_alarm_probability
    remembered, memory = buffer.history.get(f"papers {key}", (None, None))
    if remembered != (subject, buffer.rate_hz, probability):
        memory = NoiseMemory() if probability is None else WindowMemory(name, probability)
        buffer.history[f"papers {key}"] = (subject, buffer.rate_hz, probability), memory
    if probability is not None:
        return memory.follow(new.first, new.values, new.loudness)
    learned = buffer.calibration.thresholds.get(key)
    return memory.follow(name, new.first, new.values, new.loudness, settings.false_alarms_per_day, learned)


class Firing(NamedTuple):
    crossing: int
    """The first frame whose window was over the threshold."""
    peak: int
    value: float
    threshold: float
    delay: int


class Trigger:
    """Turns each run of values over their thresholds into one firing, with the peak of its beginning.

    Noise may pass a low threshold every few seconds. So a run fires again where the motion grows suddenly.
    """

    def __init__(self) -> None:
        self._seen = self._last_over = -math.inf
        self._last_rises = dict.fromkeys(_ONSET_RISES, -math.inf)
        self._loudness = np.empty(0)  # of the last windows, up to the one at `_seen`
        self._pending: Firing | None = None

    def feed(self, new: Values, limits: Floats, span: int) -> list[Firing]:
        """Return the firings that are a window old. Frames that were fed before are passed over."""
        fired = []
        hold = max(frames_in(_HOLD_S), 2 * span)
        old = int(min(max(self._seen + 1 - new.first, 0), len(new.values)))
        rises = self._rises(new.loudness[old:], span, hold)
        for i in (old + np.flatnonzero(new.values[old:] > limits[old:])).tolist():
            frame = new.first + i
            delay = 0 if new.delays is None else int(new.delays[i])
            here = Firing(frame, frame, float(new.values[i]), float(limits[i]), delay)
            pending, steps = self._pending, [step for step in _ONSET_RISES if rises[i - old] > step]
            if pending and frame <= pending.crossing + span:
                if here.value > pending.value:
                    self._pending = here._replace(crossing=pending.crossing)
            elif frame - self._last_over > hold or any(
                frame - self._last_rises[step] > hold for step in steps
            ):
                fired += self.flush()
                self._pending = here
            self._last_over = frame
            self._last_rises.update(dict.fromkeys(steps, frame))
        self._seen = max(self._seen, new.first + len(new.values) - 1)
        if self._pending and self._seen >= self._pending.crossing + span:
            fired += self.flush()
        return fired

    def flush(self) -> list[Firing]:
        pending, self._pending = self._pending, None
        return [pending] if pending else []

    def _rises(self, loudness: Floats, span: int, hold: int) -> Floats:
        """Return the loudness of each new window over the mean of those that ended in the hold before it."""
        known = np.concatenate([self._loudness, loudness])
        self._loudness = known[-(span + hold) :].copy()
        return _over_past(known, len(known) - len(loudness), span, hold)


@kernel
def _over_past(loudness: Floats, first: int, span: int, hold: int) -> Floats:
    rises = np.zeros(len(loudness) - first)
    for i in range(max(first, span + hold), len(loudness)):
        past = loudness[i - span - hold : i - span].mean()
        if past > 0:
            rises[i - first] = loudness[i] / past
    return rises


def onset_in(buffer: RingBuffer, band_hz: tuple[float, float], start: int, stop: int) -> int:
    """Return the sample between two frames that best parts quiet from loud, by Akaike's criterion.

    A statistic says only that a window holds a signal, and a strong one takes a window over from its end.
    """
    earliest, end = frame_start(start, buffer.rate_hz), frame_start(stop, buffer.rate_hz)
    first = max(earliest - math.ceil(2 * buffer.rate_hz), buffer.first)
    power = np.square(buffer.band(first, end, *band_hz)).sum(axis=0)
    before = np.arange(max(earliest - first, 1), len(power))
    if not len(before) or not power.any():
        return max(earliest, first)
    after, sums = len(power) - before, np.cumsum(power + 1e-12 * power.mean())
    quiet, loud = sums[before - 1] / before, (sums[-1] - sums[before - 1]) / after
    cost = np.where(loud > quiet, before * np.log(quiet) + after * np.log(loud), np.inf)
    return first + int(before[cost.argmin()])
