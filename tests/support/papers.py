"""Plain motion, and ways to play a record to the papers' methods."""

import numpy as np

from scpt.analysis.ring_buffer import STEP_S, RingBuffer
from scpt.config.settings import StationSettings


def linear_motion(backazimuth_deg, emergence_deg, count=40, polarity=1):
    """Four cycles of a P wave, written out without the library's own direction vector."""
    away, gamma = np.radians(backazimuth_deg + 180), np.radians(emergence_deg)
    wave = polarity * np.sin(np.linspace(0.1, 8 * np.pi, count))
    return np.outer([np.sin(gamma), np.cos(gamma) * np.cos(away), np.cos(gamma) * np.sin(away)], wave)


def isotropic_noise(count, seed=0):
    return np.random.default_rng(seed).standard_normal((3, count))


def windows_of(motion, size, step):
    return [motion[:, start : start + size] for start in range(0, motion.shape[1] - size + 1, step)]


def buffer_of(record, settings=None):
    (block,) = record.blocks()
    buffer = RingBuffer(record.sensor, settings or StationSettings(), block.first)
    buffer.append(block, block.first, block.stop)
    return buffer


def play(make, record, settings, seconds=STEP_S, skip_s=0.0):
    """Return all that `make(buffer).advance()` gives while a record arrives in pieces."""
    (block,) = record.blocks()
    first, size = block.first + round(skip_s * record.sensor.rate_hz), round(seconds * record.sensor.rate_hz)
    buffer = RingBuffer(record.sensor, settings, first)
    method, found = make(buffer), []
    for start in range(first, block.stop, size):
        buffer.append(block, start, min(start + size, block.stop))
        found += method.advance()
    buffer.close()
    return found + method.advance()
