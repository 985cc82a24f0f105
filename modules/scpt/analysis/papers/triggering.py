"""From the values of a papers' statistic to onsets: thresholds, one trigger for each signal, and timing."""

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from scpt.analysis.filter_bank import frame_start
from scpt.analysis.papers.noise_thresholds import ProbabilityThreshold, RateThreshold
from scpt.analysis.papers.streaming import Series, frames_in
from scpt.analysis.ring_buffer import RingBuffer
from scpt.config.settings import MonSettings, PickSettings
from scpt.numerics.arrays import Floats
from scpt.numerics.compiled import kernel

_HOLD_S = 5.0  # a statistic must stay below its threshold so long before it can mark another signal
_ONSET_RISES = (2.0, 8.0)
"""A window so many times as strong as the hold before it has a new onset. There are two steps, so that a
burst of noise cannot hide a strong P just after it."""


def thresholds(
    buffer: RingBuffer,
    settings: PickSettings | MonSettings,
    name: str,
    key: str,
    subject: Hashable,
    new: Series,
) -> Floats:
    """Return the threshold of each value: the fixed one, or one that follows the noise.

    `key` names the statistic in a calibration. The past noise is forgotten when `subject`, which is all else
    that shapes the statistic, changes.
    """
    if settings.threshold is not None:
        return np.full(len(new.values), settings.threshold)
    probability = settings.false_alarm_probability
    remembered, memory = buffer.history.get(f"papers {key}", (None, None))
    if remembered != (subject, buffer.rate_hz, probability):
        memory = RateThreshold() if probability is None else ProbabilityThreshold(name, probability)
        buffer.history[f"papers {key}"] = (subject, buffer.rate_hz, probability), memory
    if probability is not None:
        return memory.follow(new.first, new.values, new.amplitude)
    learned = buffer.calibration.thresholds.get(key)
    return memory.follow(name, new.first, new.values, new.amplitude, settings.false_alarms_per_day, learned)


class Firing(NamedTuple):
    """A statistic over its threshold: the frames of its first crossing and of its peak, and that peak."""

    crossing: int
    peak: int
    value: float
    threshold: float
    delay: int


class ThresholdTrigger:
    """Fires once for each run of values over their thresholds, with the peak of the run's first window.

    Noise may pass a low threshold every few seconds. So a run fires again where the motion grows suddenly.
    """

    def __init__(self) -> None:
        self._seen = self._last_over = -math.inf
        self._last_rises = dict.fromkeys(_ONSET_RISES, -math.inf)
        self._amplitudes = np.empty(0)  # of the last windows, up to the one at `_seen`
        self._pending: Firing | None = None

    def feed(self, new: Series, limits: Floats, span: int) -> list[Firing]:
        """Return the firings that are at least a window old. Frames that were fed before are skipped."""
        fired = []
        hold = max(frames_in(_HOLD_S), 2 * span)
        old = int(min(max(self._seen + 1 - new.first, 0), len(new.values)))
        rises = self._rises(new.amplitude[old:], span, hold)
        for i in (old + np.flatnonzero(new.values[old:] > limits[old:])).tolist():
            frame = new.first + i
            delay = 0 if new.delays is None else int(new.delays[i])
            here = Firing(frame, frame, float(new.values[i]), float(limits[i]), delay)
            pending, steps = self._pending, [step for step in _ONSET_RISES if rises[i - old] > step]
            has_new_onset = any(frame - self._last_rises[step] > hold for step in steps)
            if pending and frame <= pending.crossing + span:
                if here.value > pending.value:
                    self._pending = here._replace(crossing=pending.crossing)
            elif has_new_onset or frame - self._last_over > hold:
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

    def _rises(self, amplitude: Floats, span: int, hold: int) -> Floats:
        """Return the amplitude of each new window over the mean of those that ended in the hold before it."""
        known = np.concatenate([self._amplitudes, amplitude])
        self._amplitudes = known[-(span + hold) :].copy()
        return _over_past(known, len(known) - len(amplitude), span, hold)


@kernel
def _over_past(amplitude: Floats, first: int, span: int, hold: int) -> Floats:
    rises = np.zeros(len(amplitude) - first)
    for i in range(max(first, span + hold), len(amplitude)):
        past = amplitude[i - span - hold : i - span].mean()
        if past > 0:
            rises[i - first] = amplitude[i] / past
    return rises


def aic_onset(buffer: RingBuffer, band_hz: tuple[float, float], start: int, stop: int) -> int:
    """Return the sample between two frames that best divides noise from signal, by Akaike's criterion.

    A statistic says only that a window holds a signal, and a strong one fires as it enters the window's end.
    """
    earliest, end = frame_start(start, buffer.rate_hz), frame_start(stop, buffer.rate_hz)
    first = max(earliest - math.ceil(2 * buffer.rate_hz), buffer.first)
    power = np.square(buffer.band(first, end, *band_hz)).sum(axis=0)
    before = np.arange(max(earliest - first, 1), len(power))
    if not len(before) or not power.any():
        return max(earliest, first)
    after, sums = len(power) - before, np.cumsum(power + 1e-12 * power.mean())
    noise, signal = sums[before - 1] / before, (sums[-1] - sums[before - 1]) / after
    cost = np.where(signal > noise, before * np.log(noise) + after * np.log(signal), np.inf)
    return first + int(before[cost.argmin()])
