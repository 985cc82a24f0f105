"""Textbook signals with no coda, as in the papers' figures and in a sensor's tests."""

import math

import numpy as np
from numpy.random import Generator
from scipy import signal

from scpt.numerics.arrays import Floats
from scptlearn.training.data.waveform import Label, Waveform, log_uniform


def with_wavelets(noise: Waveform, p_s: float, s_share: float, rng: Generator) -> Waveform:
    """Add a P from the north and, with the probability `s_share`, an S at right angles to it."""
    motion, rate = noise.motion.copy(), noise.rate_hz
    up, around = math.radians(rng.uniform(8, 85)), rng.uniform(-1.6, 1.6) * (rng.random() < 0.6)
    ray = np.array([math.sin(up), -math.cos(up), 0]) * rng.choice((-1, 1))
    across = np.array([math.cos(up) * math.sin(around), math.sin(up) * math.sin(around), math.cos(around)])
    level = float(np.diff(motion).std())
    size, hz, length_s = log_uniform(rng, 5, 1e5), log_uniform(rng, 1, rate / 4), log_uniform(rng, 0.15, 3)
    delay_s, shear = log_uniform(rng, 1, 130), log_uniform(rng, 0.4, 4) * (rng.random() < s_share)
    kind, onsets = int(rng.integers(5)), []
    for at_s, axis in ((p_s, ray), (p_s + delay_s, across * shear)):
        wave, start = _wavelet(kind, hz, length_s, rate, rng), round(at_s * rate)
        motion[:, start : start + len(wave)] += np.outer(axis, size * level * wave)
        onsets.append((start + int(np.argmax(size * abs(wave) > 1.5))) / rate)
        hz, length_s = hz * rng.uniform(0.5, 1), length_s * rng.uniform(1, 2)
    label = Label(onsets[0], onsets[0] + delay_s, 0.15, depth_km=10.0, simulated=True)
    return Waveform(motion, rate, (*noise.labels, label), noise.folds, noise.unlabelled)


def _wavelet(kind: int, hz: float, length_s: float, rate_hz: float, rng: Generator) -> Floats:
    time = np.arange(round(20 * rate_hz)) / rate_hz
    carrier, envelope = np.sin(2 * math.pi * hz * time), np.exp(-time / length_s)
    if kind == 0:  # Ricker's
        square = (math.pi * hz * (time - 1.3 / hz)) ** 2
        carrier, envelope = 1 - 2 * square, np.exp(-np.minimum(square, 50))
    elif kind == 1:  # a burst, tapered or not
        inside = np.minimum(time / (length_s + 1 / hz), 1)
        envelope = np.sin(math.pi * inside) ** rng.choice((0.05, 1, 2)) * (inside < 1)
    elif kind == 2:
        band = signal.butter(2, (hz / 2, hz * 2), "bandpass", fs=rate_hz)
        carrier = signal.lfilter(*band, rng.standard_normal(len(time)))
    elif kind == 3:
        envelope *= -np.expm1(-time / log_uniform(rng, 0.01, 0.5))
    return carrier * envelope / abs(carrier * envelope).max()
