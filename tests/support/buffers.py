"""Ring buffers of coloured noise with one onset, and SciPy's statement of the filters that read them."""

import numpy as np
from scipy import signal

from scpt.analysis.ring_buffer import RingBuffer
from scpt.config.settings import StationSettings
from scpt.model.sensors import Sensor, SensorId
from scpt.model.waveforms import Block

ONSET_S = 180


def buffer_with_onset(rate_hz, response=None, seconds=230):
    """Return the buffer, its motion and the onset's sample. The buffer's first sample has the number 0."""
    rng, onset = np.random.default_rng(3), round(ONSET_S * rate_hz)
    motion = rng.normal(0, 10, (3, round(seconds * rate_hz))) + 500
    wave = rng.normal(0, 80, motion.shape[1] - onset) * np.exp(
        -np.arange(motion.shape[1] - onset) / rate_hz / 9
    )
    motion[:, onset:] += np.outer((0.8, -0.5, 0.3), wave)
    motion = motion.astype(np.float32)
    sensor = Sensor(SensorId("XX", "STA", "", "HH"), rate_hz, "HHZ", "HHN", response=response)
    buffer = RingBuffer(sensor, StationSettings("XX", "STA"), 0)
    buffer.append(Block(sensor, 0, motion), 0, motion.shape[1])
    return buffer, motion.astype(float), onset


def butterworth(motion, low_hz, high_hz, rate_hz):
    sections = signal.butter(2, (low_hz, min(high_hz, 0.45 * rate_hz)), "bandpass", fs=rate_hz, output="sos")
    return signal.sosfilt(sections, motion.astype(float) - motion[:, :1])


def soft_log(ratio):
    logarithm = np.log(ratio + 1e-4)
    return logarithm / (2 + abs(logarithm) / 4)
