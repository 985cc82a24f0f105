"""How much a trigger looks like the first P of an event, rather than noise, a glitch, an S or coda.

The network sees only ratios: each band's energy, in windows that widen away from the onset, over its energy
just before. So it knows neither the unit of the samples nor the kind of sensor.
"""

import math

import numpy as np
from numpy.typing import NDArray

from scpt.analysis.filter_bank import BAND_COUNT, EE, FRAME_HZ, MEAN_SIZE, NN, ZZ, design, filtered, take_mean
from scpt.analysis.networks import ALONE, LINEAR, RECTIFIED, Floats, dense, layers, level
from scpt.analysis.ring_buffer import RingBuffer
from scpt.numerics.compiled import kernel

FIRST_LOOK = 18
SECOND_LOOK = 80
"""Frames after the onset at which it is judged: to announce a clear P, and to choose what to follow."""
HOPELESS = -6.0
WORTH_FOLLOWING = -3.0
"""The log odds under which a trigger is dropped, at the first look and at the second."""

# Edges of the windows, in frames from the onset.
PAST = np.array([0, 3, 8, 15, 30, 60, 120, 240, 480, 900, 1600])
FUTURE = np.array([0, 2, 5, 9, 13, FIRST_LOOK, 28, 41, 58, SECOND_LOOK])
WINDOW_SIZE = 2 * BAND_COUNT + 2
"""Numbers for a window: Z and H in each band, the loudest moment, and whether there was data."""
WINDOWS = len(PAST) + len(FUTURE) - 2
SIZE = WINDOWS * WINDOW_SIZE + 3 * BAND_COUNT + 7

_REFERENCE = (3, 60)
_SHAPE_BAND_HZ = ((1.5, 10.0),)


def describe(buffer: RingBuffer, index: int) -> Floats:
    """Return what the network sees of an onset at the first look."""
    features = np.zeros(SIZE, np.float32)
    frame = buffer.frame(index)
    first = max(frame - int(PAST[-1]), buffer.began_frame + 3, buffer.first_frame)
    _describe_energy(buffer.frames(first, frame + FIRST_LOOK), frame - first, buffer.bands, features)
    start = max(index - round(2 * buffer.rate_hz), buffer.first)
    samples = buffer.samples(start, index + math.floor((FIRST_LOOK - 1) / FRAME_HZ * buffer.rate_hz))
    _describe_shape(samples, index - start, design(_SHAPE_BAND_HZ, buffer.rate_hz)[0], features[-7:])
    return features


def describe_again(buffer: RingBuffer, index: int, features: Floats) -> Floats:
    """Return the first look's features with what the second look adds."""
    features = features.copy()
    frame = buffer.frame(index)
    first = max(frame - _REFERENCE[1], buffer.began_frame + 3)
    _describe_energy(buffer.frames(first, frame + SECOND_LOOK), frame - first, buffer.bands, features)
    return features


def score(features: Floats) -> float:
    """Return the log odds of a first P."""
    return _forward(features, layers("onset", "first", "second", "last"))


@kernel
def _describe_energy(frames: NDArray[np.float32], onset: int, bands: int, features: Floats) -> None:
    z, n, e = ZZ * BAND_COUNT, NN * BAND_COUNT, EE * BAND_COUNT
    room = np.zeros((7, MEAN_SIZE))
    before, after, part, mean = room[0], room[1], room[2], room[3]
    scale, vertical, horizontal = room[4], room[5], room[6]
    take_mean(frames, max(onset - _REFERENCE[1], 0), onset - _REFERENCE[0], before)
    take_mean(frames, onset, onset + FIRST_LOOK, after)
    rest = features[WINDOWS * WINDOW_SIZE :]
    for b in range(bands):
        floor = 1e-12 * (after[z + b] + after[n + b] + after[e + b]) + 1e-60
        # A dead component must not look like one that rose from nothing.
        floor += 1e-3 * (before[z + b] + before[n + b] + before[e + b])
        vertical[b], horizontal[b] = before[z + b] + floor, before[n + b] + before[e + b] + floor
        rest[b] = 1
        rest[BAND_COUNT + b] = level(horizontal[b], 2 * vertical[b])
        rest[2 * BAND_COUNT + b] = abs(level(after[n + b] + floor, after[e + b] + floor))
        scale[z + b] = scale[n + b] = scale[e + b] = 1 / (bands * (vertical[b] + horizontal[b]))
    for window in range(WINDOWS):
        if window < len(PAST) - 1:
            start, stop = max(onset - PAST[window + 1], 0), onset - PAST[window]
        else:
            start, stop = onset + FUTURE[window - len(PAST) + 1], onset + FUTURE[window - len(PAST) + 2]
        out = features[window * WINDOW_SIZE : (window + 1) * WINDOW_SIZE]
        if start >= stop or stop > len(frames) or out[-1]:
            continue
        mean[:], loudest = 0.0, 0.0
        for first in range(start, stop, 2 * FRAME_HZ):
            last = min(first + 2 * FRAME_HZ, stop)
            take_mean(frames, first, last, part)
            share, loudness = (last - first) / (stop - start), 0.0
            for k in range(3 * BAND_COUNT):
                mean[k] += part[k] * share
                loudness += part[k] * scale[k]
            loudest = max(loudest, loudness)
        for b in range(bands):
            out[b] = level(mean[z + b], vertical[b])
            out[BAND_COUNT + b] = level(mean[n + b] + mean[e + b], horizontal[b])
        out[-2], out[-1] = level(loudest, 1.0), 1


@kernel
def _describe_shape(samples: NDArray[np.float32], onset: int, band: NDArray[np.float64], out: Floats) -> None:
    """A glitch puts its change into a few samples, or into long periods; a P moves Z and H together."""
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
    out[2] = level(after, before + 1e-12 * after)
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
def _forward(features: Floats, network: tuple[Floats, ...]) -> float:
    first, second, last = network
    hidden = dense(dense(features.reshape(1, SIZE), first, ALONE, RECTIFIED), second, ALONE, RECTIFIED)
    return float(dense(hidden, last, ALONE, LINEAR)[0, 0])
