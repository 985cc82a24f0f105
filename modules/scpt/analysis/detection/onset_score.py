"""Scores a trigger as the first P of an event, against noise, a glitch, an S or coda.

The network sees only ratios: each band's energy, in windows that widen away from the onset, over its energy
just before. So it depends neither on the unit of the samples nor on the kind of sensor.
"""

import math

import numpy as np

from scpt.analysis.filter_bank import BAND_COUNT, EE, FRAME_HZ, MEAN_SIZE, NN, ZZ, design, filtered, take_mean
from scpt.analysis.networks import LINEAR, POINTWISE, RELU, dense, layers, soft_log
from scpt.analysis.ring_buffer import RingBuffer
from scpt.config.weights import Weights
from scpt.numerics.arrays import Floats, Floats32
from scpt.numerics.compiled import kernel

FIRST_FRAMES, DELAYED_FRAMES = 18, 80
"""The data after an onset for the first decision, which picks a clear P, and for the delayed decision."""
MIN_FIRST_LOGIT, MIN_DELAYED_LOGIT = -6.0, -3.0
"""The log odds under which each of the two decisions drops a trigger."""

# Edges of the windows, in frames from the onset.
EDGES_BEFORE = np.array([0, 3, 8, 15, 30, 60, 120, 240, 480, 900, 1600])
EDGES_AFTER = np.array([0, 2, 5, 9, 13, FIRST_FRAMES, 28, 41, 58, DELAYED_FRAMES])
WINDOW_SIZE = 2 * BAND_COUNT + 2
"""The features of a window: Z and H in each band, its strongest 2 s, and whether there was data."""
WINDOWS = len(EDGES_BEFORE) + len(EDGES_AFTER) - 2
SIZE = WINDOWS * WINDOW_SIZE + 3 * BAND_COUNT + 7

_REFERENCE = (3, 60)  # the frames before the onset between which the reference energy is taken
_SHAPE_BAND_HZ = ((1.5, 10.0),)


def describe(buffer: RingBuffer, index: int) -> Floats32:
    """Return the network's input for the first decision on the onset at a sample."""
    features = np.zeros(SIZE, np.float32)
    frame = buffer.frame(index)
    first = max(frame - int(EDGES_BEFORE[-1]), buffer.began_frame + 3, buffer.first_frame)
    _describe_energy(buffer.frames(first, frame + FIRST_FRAMES), frame - first, buffer.bands, features)
    start = max(index - round(2 * buffer.rate_hz), buffer.first)
    samples = buffer.samples(start, index + math.floor((FIRST_FRAMES - 1) / FRAME_HZ * buffer.rate_hz))
    _describe_shape(samples, index - start, design(_SHAPE_BAND_HZ, buffer.rate_hz)[0], features[-7:])
    return features


def describe_delayed(buffer: RingBuffer, index: int, first_features: Floats32 | None = None) -> Floats32:
    """Return the input of the first decision, completed with the windows of the delayed decision."""
    features = describe(buffer, index) if first_features is None else first_features.copy()
    frame = buffer.frame(index)
    first = max(frame - _REFERENCE[1], buffer.began_frame + 3)
    _describe_energy(buffer.frames(first, frame + DELAYED_FRAMES), frame - first, buffer.bands, features)
    return features


def score(features: Floats32, trained: Weights | None) -> float:
    """Return the log odds of a first P."""
    return _forward(features, layers(trained, "onset", "first", "second", "last"))


@kernel
def _describe_energy(frames: Floats32, onset: int, bands: int, features: Floats32) -> None:
    """Fill in the windows that the frames cover and that are still empty, and three features per band."""
    z, n, e = ZZ * BAND_COUNT, NN * BAND_COUNT, EE * BAND_COUNT
    scratch = np.zeros((7, MEAN_SIZE))
    before, after, part, mean = scratch[0], scratch[1], scratch[2], scratch[3]
    scale, vertical, horizontal = scratch[4], scratch[5], scratch[6]
    take_mean(frames, max(onset - _REFERENCE[1], 0), onset - _REFERENCE[0], before)
    take_mean(frames, onset, onset + FIRST_FRAMES, after)
    rest = features[WINDOWS * WINDOW_SIZE :]
    for b in range(bands):
        floor = 1e-12 * (after[z + b] + after[n + b] + after[e + b]) + 1e-60
        # A dead component must not look like one that rose from nothing.
        floor += 1e-3 * (before[z + b] + before[n + b] + before[e + b])
        vertical[b], horizontal[b] = before[z + b] + floor, before[n + b] + before[e + b] + floor
        rest[b] = 1
        rest[BAND_COUNT + b] = soft_log(horizontal[b], 2 * vertical[b])
        rest[2 * BAND_COUNT + b] = abs(soft_log(after[n + b] + floor, after[e + b] + floor))
        scale[z + b] = scale[n + b] = scale[e + b] = 1 / (bands * (vertical[b] + horizontal[b]))
    for window in range(WINDOWS):
        if window < len(EDGES_BEFORE) - 1:
            start, stop = max(onset - EDGES_BEFORE[window + 1], 0), onset - EDGES_BEFORE[window]
        else:
            later = window - len(EDGES_BEFORE) + 1
            start, stop = onset + EDGES_AFTER[later], onset + EDGES_AFTER[later + 1]
        out = features[window * WINDOW_SIZE : (window + 1) * WINDOW_SIZE]
        if start >= stop or stop > len(frames) or out[-1]:
            continue
        mean[:], strongest = 0.0, 0.0
        for first in range(start, stop, 2 * FRAME_HZ):
            last = min(first + 2 * FRAME_HZ, stop)
            take_mean(frames, first, last, part)
            share, energy = (last - first) / (stop - start), 0.0
            for k in range(3 * BAND_COUNT):
                mean[k] += part[k] * share
                energy += part[k] * scale[k]
            strongest = max(strongest, energy)
        for b in range(bands):
            out[b] = soft_log(mean[z + b], vertical[b])
            out[BAND_COUNT + b] = soft_log(mean[n + b] + mean[e + b], horizontal[b])
        out[-2], out[-1] = soft_log(strongest, 1.0), 1


@kernel
def _describe_shape(samples: Floats32, onset: int, band: Floats, out: Floats32) -> None:
    """Fill in seven features that tell a glitch from a P wave.

    A glitch puts its change into a few samples or into long periods, and a P moves Z and H together.
    """
    size, tiny = samples.shape[1], 1e-60
    slopes = steepest = bends = sharpest = before = after = tiny
    per_before, per_after = 1 / onset, 1 / (size - onset)
    for i in range(2, size):
        slope = bend = swing = 0.0
        for c in range(3):
            x0, x1, x2 = float(samples[c, i]), float(samples[c, i - 1]), float(samples[c, i - 2])
            slope += (x0 - x1) ** 2
            bend += (x0 - 2 * x1 + x2) ** 2
            swing += (x0 - float(samples[c, onset // 2])) ** 2
        if i < onset - 3:
            before += swing * per_before
        else:
            after += swing * per_after
            slopes, steepest = slopes + slope, max(steepest, slope)
            bends, sharpest = bends + bend, max(sharpest, bend)
    out[0], out[1] = 2 * math.sqrt(steepest / slopes), 2 * math.sqrt(sharpest / bends)
    out[2] = soft_log(after, before + 1e-12 * after)
    motion = filtered(samples, band)
    for k, stop in enumerate((onset + (size - onset) // 4, size)):
        zz = nn = ee = tiny
        zn = ze = ne = 0.0
        for i in range(onset, stop):
            z, n, e = motion[0, i], motion[1, i], motion[2, i]
            zz, nn, ee, zn, ze, ne = zz + z * z, nn + n * n, ee + e * e, zn + z * n, ze + z * e, ne + n * e
        out[3 + 2 * k] = math.hypot(zn, ze) / math.sqrt(zz * (nn + ee))
        out[4 + 2 * k] = math.hypot(nn - ee, 2 * ne) / (nn + ee)


@kernel
def _forward(features: Floats32, network: tuple[Floats32, ...]) -> float:
    first, second, last = network
    hidden = dense(dense(features.reshape(1, SIZE), first, POINTWISE, RELU), second, POINTWISE, RELU)
    return float(dense(hidden, last, POINTWISE, LINEAR)[0, 0])
