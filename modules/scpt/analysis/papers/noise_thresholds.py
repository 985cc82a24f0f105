"""Thresholds that follow a station's noise: the papers' Neyman–Pearson rule.

They are asked for as false alarms per day, or as the papers' probability per window.
An hour of noise is too short to show a level that is passed once a day. But the peaks of a statistic in
ten-second slots follow Gumbel's law well enough on a logarithmic scale, so two quantiles give any other.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from scpt.numerics.arrays import Floats, Ints
from scpt.numerics.compiled import kernel

SLOT_FRAMES = 100
SLOTS_PER_DAY = 8640

TYPICAL = {
    "sta-lta": 4.0,
    "max-direction": 0.97,
    "covariance": 0.93,
    "scan": 0.9,
    "scan-squared": 0.99,
    "ratio": 0.95,
    "complement": 0.86,
    "ellipsoid": 0.8,
}
"""The value that noise passed about once a day on four quiet days, with the default bands and windows."""

_MEMORY_SLOTS = 360
_RENEWAL_SLOTS = 6
_RING_SLOTS = _MEMORY_SLOTS + _RENEWAL_SLOTS
_MIN_SLOTS, _ENOUGH_SLOTS = 20, 90  # between them the noise takes over from the starting level
_SIGNAL_RATIO = 2.5  # a slot this many times the 20th percentile of the hour's amplitudes holds a signal
_TYPICAL_SCALE = 0.18  # how far the level falls for e times as many false alarms, on the same four days
_NARROW_RANGE, _WIDE_RANGE = 0.7, 2.0  # how far a level may move from where it started


def to_level(name: str, values: Floats) -> Floats:
    """Turn a statistic into a level, whose upper tail is near exponential. All but `sta-lta` end at 1."""
    return np.log(np.maximum(values, 1e-9)) if name == "sta-lta" else -np.log(np.maximum(1 - values, 1e-9))


def from_level(name: str, levels: Floats) -> Floats:
    return np.exp(levels) if name == "sta-lta" else 1 - np.exp(-levels)


@dataclass(frozen=True, slots=True)
class RateThreshold:
    """A threshold for a rate of false alarms per day, from the past hour's slots of one statistic."""

    slots: Ints = field(default_factory=lambda: np.full(_RING_SLOTS, np.iinfo(np.int64).min))
    peaks: Floats = field(default_factory=lambda: np.zeros((2, _RING_SLOTS)))
    """Two rows, indexed by the clock as `slots` is: each slot's highest level and highest amplitude."""

    def follow(
        self, name: str, first: int, values: Floats, amplitude: Floats, per_day: float, learned: float | None
    ) -> Floats:
        """Take in the values of the frames from `first` on, and return the threshold of each.

        It changes on the minute, and depends on the hour before that minute and on nothing else.
        """
        once_a_day = to_level(name, np.array([TYPICAL[name] if learned is None else learned]))[0]
        start = once_a_day - _TYPICAL_SCALE * math.log(per_day)
        # Small aftershocks among the quiet slots would carry sta-lta far up; the others ignore size.
        max_shift = _WIDE_RANGE if learned is None and name != "sta-lta" else _NARROW_RANGE
        amplitudes = np.where(values > 0, amplitude, 0.0)
        levels = to_level(name, values)
        limits = _follow(self.slots, self.peaks, first, levels, amplitudes, per_day, start, max_shift)
        return from_level(name, limits)


class ProbabilityThreshold:
    """A threshold for a false-alarm probability: that quantile of the past hour's quiet windows."""

    def __init__(self, name: str, probability: float) -> None:
        self._name, self._probability = name, probability
        self._frames = np.full(_RING_SLOTS * SLOT_FRAMES, np.iinfo(np.int64).min)
        self._windows = np.zeros((2, len(self._frames)), np.float32)  # their values and amplitudes
        self._latest = (-1, 0.0, 0)  # the frame of the last renewal, its threshold, and the windows behind it

    def follow(self, first: int, values: Floats, amplitude: Floats) -> Floats:
        """Take in the values of the frames from `first` on, and return the threshold of each.

        It changes on the minute or, until a minute of noise is known, with each slot.
        """
        thresholds, minute = np.empty(len(values)), _RENEWAL_SLOTS * SLOT_FRAMES
        for slot in range(first - first % SLOT_FRAMES, first + len(values), SLOT_FRAMES):
            frames = np.arange(max(slot, first), min(slot + SLOT_FRAMES, first + len(values)))
            threshold, count = self._level_before(slot - slot % minute)
            thresholds[frames - first] = threshold if count >= minute else self._level_before(slot)[0]
            valid = frames[values[frames - first] > 0]
            self._frames[valid % len(self._frames)] = valid
            self._windows[:, valid % len(self._frames)] = values[valid - first], amplitude[valid - first]
        return thresholds

    def _level_before(self, frame: int) -> tuple[float, int]:
        if self._latest[0] != frame:
            past = (frame - _MEMORY_SLOTS * SLOT_FRAMES <= self._frames) & (self._frames < frame)
            values, amplitude = self._windows[0, past], self._windows[1, past]
            level = TYPICAL[self._name]
            if len(values) >= SLOT_FRAMES:
                quiet = values[amplitude <= _SIGNAL_RATIO * np.quantile(amplitude, 0.2)]
                level = float(np.quantile(quiet, 1 - self._probability))
            self._latest = frame, level, len(values)
        return self._latest[1:]


@kernel
def _follow(
    slots: Ints,
    peaks: Floats,
    first: int,
    levels: Floats,
    amplitude: Floats,
    per_day: float,
    start: float,
    max_shift: float,
) -> Floats:
    thresholds = np.empty(len(levels))
    threshold = start
    for i in range(len(levels)):
        slot = (first + i) // SLOT_FRAMES
        if i == 0 or (first + i) % (_RENEWAL_SLOTS * SLOT_FRAMES) == 0:
            now = slot - slot % _RENEWAL_SLOTS
            past = (now - _MEMORY_SLOTS <= slots) & (slots < now)
            departure = _departure(peaks[0][past], peaks[1][past], per_day, start)
            threshold = start + min(max(departure, -max_shift), max_shift)
        thresholds[i] = threshold
        if amplitude[i] > 0:
            at = slot % _RING_SLOTS
            if slots[at] != slot:
                slots[at], peaks[0, at], peaks[1, at] = slot, levels[i], amplitude[i]
            peaks[0, at], peaks[1, at] = max(peaks[0, at], levels[i]), max(peaks[1, at], amplitude[i])
    return thresholds


@kernel
def _departure(levels: Floats, amplitude: Floats, per_day: float, start: float) -> float:
    """Return how far above the starting level the quiet slots put the threshold."""
    if len(levels) < _MIN_SLOTS:
        return 0.0
    quiet = np.sort(levels[amplitude <= _SIGNAL_RATIO * np.sort(amplitude)[len(amplitude) // 5]])
    median, high = quiet[len(quiet) // 2], quiet[len(quiet) * 19 // 20]
    scale = (high - median) / math.log(math.log(0.5) / math.log(0.95))
    level = high + scale * math.log(-math.log(0.95) * SLOTS_PER_DAY / per_day)
    weight = min(max((len(quiet) - _MIN_SLOTS) / (_ENOUGH_SLOTS - _MIN_SLOTS), 0.0), 1.0)
    return (level - start) * weight
