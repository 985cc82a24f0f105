"""Synthetic noise: the ground velocity at a quiet inland vault, in nm/s."""

import numpy as np
from scipy import fft

from scpt.numerics.arrays import Floats

_FLOOR = 2.5  # nm/s/√Hz: about 6 nm/s from 1 to 8 Hz, between Peterson's low and high models
_MICROSEISM = 700.0  # nm/s/√Hz at its peak
_MICROSEISM_HZ = 0.2


def recorder(frequencies_hz: Floats, rate_hz: float) -> Floats:
    """Return the gain of a recorder's anti-alias filter."""
    return 1 / np.sqrt(1 + (frequencies_hz / (0.42 * rate_hz)) ** 24)


def density(frequencies_hz: Floats, rate_hz: float) -> Floats:
    """Return the amplitude spectral density: the microseism's peak above a flat floor."""
    ratio = frequencies_hz / _MICROSEISM_HZ
    microseism = _MICROSEISM * 2 * ratio**4 / (1 + ratio**7.5)
    return np.hypot(microseism, _FLOOR) * recorder(frequencies_hz, rate_hz)


def noise(count: int, rate_hz: float, random: np.random.Generator) -> np.ndarray:
    """Return three independent components of Gaussian noise, in single precision."""
    size = fft.next_fast_len(count, real=True)
    shape = (density(fft.rfftfreq(size, 1 / rate_hz), rate_hz) * np.sqrt(rate_hz / 2)).astype(np.float32)
    motion = np.empty((3, count), np.float32)
    for row in motion:
        row[:] = fft.irfft(fft.rfft(random.standard_normal(size, np.float32)) * shape, size)[:count]
    return motion
