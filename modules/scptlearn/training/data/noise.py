"""Noise to learn from: real noise, steady noise of any spectrum, and what people and sensors add."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy import fft, signal

from scpt.analysis.filter_bank import HIGHEST_CORNER, band_pass, filtered
from scpt.numerics.arrays import Floats, Floats32
from scptlearn.training.data.records import LabelledRecord
from scptlearn.training.data.waveform import Waveform, log_uniform


class NoiseBank:
    """Draws pieces of the quiet records. A day at one station counts far less than an hour at each of 24."""

    def __init__(self, records: Sequence[LabelledRecord]) -> None:
        self._waveforms = [record.waveform for record in records]
        pieces = Counter(record.station for record in records)
        self._weights = np.array([r.waveform.duration_s**0.3 / pieces[r.station] ** 0.7 for r in records])
        self._folds = np.array([waveform.folds for waveform in self._waveforms], int)
        self._sizes = np.array([waveform.motion.shape[1] for waveform in self._waveforms])
        self._rates_hz = np.array([waveform.rate_hz for waveform in self._waveforms])

    def piece(self, size: int, rate_hz: float, rng: Generator, folds: int = 0) -> Waveform | None:
        """Return noise of about this rate that is barred from no folds but `folds`; None if there is none."""
        usable = (self._sizes > size) & (abs(np.log(self._rates_hz / rate_hz)) < math.log(2.1))
        weights = self._weights * usable * ((self._folds & ~folds == 0) | (folds == 0))
        if not weights.any():
            return None
        waveform = self._waveforms[rng.choice(len(weights), p=weights / weights.sum())]
        start = rng.integers(waveform.motion.shape[1] - size)
        motion = waveform.motion[:, start : start + size]
        if rng.random() < 0.3:  # played backwards, its bursts are new ones and its earthquakes are none
            waveform, motion = replace(waveform, unlabelled=0.01), motion[:, ::-1]
        gains = np.exp(rng.normal(0, 0.25, (3, 1))).astype(np.float32)
        return replace(waveform, motion=(motion - motion[:, :1]) * gains, rate_hz=rate_hz, response=None)


def spectrum_of(motion: Floats32, rate_hz: float) -> Floats:
    size = round(24 * rate_hz)
    length = min(size, max(motion.shape[1] // 2, 8))
    return signal.welch(motion, nperseg=length, nfft=size, average="median")[1]


def steady(power: Floats, size: int, rng: Generator) -> Floats32:
    """Return Gaussian noise whose three rows have these spectra, from 0 to the Nyquist frequency."""
    fast = fft.next_fast_len(size, real=True)
    grid, known = np.linspace(0, 1, fast // 2 + 1), np.linspace(0, 1, power.shape[1])
    shape = np.sqrt([np.interp(grid, known, row) / 2 for row in power]).astype(np.float32)
    return fft.irfft(fft.rfft(rng.standard_normal((3, fast), np.float32)) * shape, fast)[:, :size]


def ambient(size: int, rate_hz: float, rng: Generator) -> Waveform:
    """Return stationary noise: a microseism over a floor, either of which may dominate."""
    hz = np.linspace(1e-3, rate_hz / 2, 2048)
    ratio = hz / rng.uniform(0.13, 0.35)
    microseism = log_uniform(rng, 3, 1000) * ratio**3 / (1 + ratio ** rng.uniform(5, 7.5))
    floor = np.exp(np.interp(np.log(hz), np.linspace(-4, 3, 8), rng.normal(0, 0.6, 8).cumsum()))
    power = np.outer(np.exp(rng.normal(0, 0.5, 3)), (microseism * floor[len(hz) // 10]) ** 2 + floor**2)
    return Waveform(steady(power, size, rng), rate_hz)


def with_activity(waveform: Waveform, rng: Generator) -> Waveform:
    """Add vehicles that pass, machines that start and stop, and bursts of knocks."""
    motion, rate = waveform.motion.copy(), waveform.rate_hz
    time = np.arange(round(120 * rate)) / rate
    kind, top_hz = rng.integers(3), HIGHEST_CORNER * rate
    middle_hz = log_uniform(rng, 2 if kind == 1 else 4, 25)
    for start in rng.integers(motion.shape[1] - len(time), size=round(waveform.duration_s / 150)):
        hz = min(middle_hz * math.exp(rng.normal(0, 0.25)), 0.8 * top_hz)
        width = rng.uniform(1.02, 1.3) if kind == 1 else rng.uniform(1.3, 2.5)
        band = np.array(band_pass(hz / width, min(hz * width, top_hz), rate))
        if kind == 0:
            length_s = log_uniform(rng, 1.5, 20) * np.where(time < 60, 1, log_uniform(rng, 0.5, 2))
            envelope = np.exp(-(abs((time - 60) / length_s) ** rng.uniform(1, 2)))
        elif kind == 1:
            envelope = np.minimum(time / log_uniform(rng, 0.05, 5), 1) * (time < log_uniform(rng, 2, 115))
        else:
            since = time - rng.uniform(0, log_uniform(rng, 1, 100), (rng.integers(1, 6), 1))
            envelope = ((since > 0) * np.exp(-abs(since) / log_uniform(rng, 0.05, 1))).sum(0)
        envelope = envelope * np.exp(np.interp(time, time[::60], rng.normal(0, 0.25, len(time[::60]))))
        burst = filtered((rng.standard_normal((3, len(time))) * envelope).astype(np.float32), band)
        background = filtered(waveform.motion[:, start : start + len(time)].copy(), band).std()
        gains = np.exp(rng.normal(0, 0.4, (3, 1))) * log_uniform(rng, 5, 100) * background
        motion[:, start : start + len(time)] += gains * burst / abs(burst).max()
    return replace(waveform, motion=motion)


def with_glitches(waveform: Waveform, rng: Generator) -> Waveform:
    """Add what a sensor or its recorder makes by itself: spikes, steps and calibration signals."""
    motion, rate = waveform.motion.copy(), waveform.rate_hz
    time = np.arange(round(100 * rate)) / rate
    noise = float(np.diff(motion).std())
    for start in range(round(100 * rate), motion.shape[1] - len(time), round(200 * rate)):
        period_s = log_uniform(rng, 2, 120)
        swing = np.exp(-0.707 * 2 * math.pi * time / period_s) * np.sin(0.707 * 2 * math.pi * time / period_s)
        box = time < log_uniform(rng, 0.3, 40)
        sine = np.sin(2 * math.pi * time * log_uniform(rng, 0.1, 1.2)) * (time < rng.uniform(5, 60))
        spike = np.arange(len(time)) < rng.integers(1, 4)
        shapes = (spike, box, swing, np.exp(-time / period_s), sine, np.ones_like(time))
        shape = shapes[rng.integers(len(shapes))] * np.clip((100 - time) / 40, 0, 1) ** 2
        gains = (np.eye(3)[rng.integers(3)], rng.normal(1, 0.05, 3), rng.normal(size=3))[rng.integers(3)]
        motion[:, start : start + len(time)] += np.outer(gains * noise * log_uniform(rng, 8, 1e5), shape)
    return replace(waveform, motion=motion)
