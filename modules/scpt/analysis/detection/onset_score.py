"""Scores a trigger as the first P of an event, against noise, a glitch, an S or coda.

The network sees only ratios: each band's energy, in windows that widen away from the onset, over its energy
just before. So it depends neither on the unit of the samples nor on the kind of sensor.
"""

import math

import numpy as np

from scpt.analysis.filter_bank import BAND_COUNT, FRAME_HZ, design, filtered, frame_sums
from scpt.analysis.layers import LINEAR
from scpt.analysis.networks import Architecture, Input, Layer, scratch_evaluation, soft_log
from scpt.analysis.ring_buffer import RingBuffer
from scpt.config.weights import Weights
from scpt.numerics.arrays import Floats, Floats32
from scpt.numerics.compiled import kernel
from scpt.numerics.simd import LANE_NUMBERS, absolute, load, scatter, spread, sum_of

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
ARCHITECTURE = Architecture(
    "onset",
    1,
    (Input("features", SIZE),),
    (Layer("first", "features"), Layer("second", "first"), Layer("last", "second", LINEAR)),
)

_PAST_FRAMES = int(EDGES_BEFORE[-1])
_STARTS = np.r_[-EDGES_BEFORE[1:], EDGES_AFTER[:-1]]
_STOPS = np.r_[-EDGES_BEFORE[:-1], EDGES_AFTER[1:]]
_IS_BAND = 1.0 * (LANE_NUMBERS < BAND_COUNT)
_REFERENCE = (3, 60)  # the frames before the onset between which the reference energy is taken
_SHAPE_BAND_HZ = ((1.5, 10.0),)


def describe(buffer: RingBuffer, index: int) -> Floats32:
    """Return the network's input for the first decision on the onset at a sample."""
    features = np.zeros(SIZE, np.float32)
    frame = buffer.frame(index)
    first = max(frame - _PAST_FRAMES, buffer.began_frame + 3, buffer.first_frame)
    _describe_energy(buffer.frames(first, frame + FIRST_FRAMES), frame - first, buffer.bands, features)
    start = max(index - round(2 * buffer.rate_hz), buffer.first)
    samples = buffer.samples(start, index + math.floor((FIRST_FRAMES - 1) / FRAME_HZ * buffer.rate_hz))
    motion = filtered(samples, design(_SHAPE_BAND_HZ, buffer.rate_hz)[0])
    _describe_shape(samples, motion, index - start, features[-7:])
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
    evaluation = scratch_evaluation(ARCHITECTURE, trained)
    evaluation["features"][0] = features
    evaluation.run()
    return evaluation["last"].item(0)


@kernel
def _describe_energy(frames: Floats32, onset: int, bands: int, features: Floats32) -> None:
    """Fill in the windows that the frames cover and that are still empty, and three features per band."""
    start, stop = max(onset - _REFERENCE[1], 0), onset - _REFERENCE[0]
    z, n, e = frame_sums(frames, start, min(stop, len(frames)))
    share = 1 / max(stop - start, 1)
    later_z, later_n, later_e = frame_sums(frames, max(onset, 0), min(onset + FIRST_FRAMES, len(frames)))
    # A dead component must not look like one that rose from nothing.
    floor = 1e-3 * share * (z + n + e) + 1e-12 / FIRST_FRAMES * (later_z + later_n + later_e) + 1e-60
    vertical, horizontal = z * share + floor, (n + e) * share + floor
    imbalance = absolute(soft_log((later_n + FIRST_FRAMES * floor) / (later_e + FIRST_FRAMES * floor)))
    by_band = spread(1.0), soft_log(horizontal / (2.0 * vertical)), imbalance
    scatter(features, WINDOWS * WINDOW_SIZE, 1, BAND_COUNT, bands, by_band)
    scale = load(_IS_BAND, 0) / (bands * (vertical + horizontal))
    for window in range(WINDOWS):
        start, stop, at = max(onset + _STARTS[window], 0), onset + _STOPS[window], window * WINDOW_SIZE
        if start >= stop or stop > len(frames) or features[at + WINDOW_SIZE - 1]:
            continue
        all_z = all_h = spread(0.0)
        strongest = 0.0
        for first in range(start, stop, 2 * FRAME_HZ):
            last = min(first + 2 * FRAME_HZ, stop)
            z, n, e = frame_sums(frames, first, last)
            all_z, all_h = all_z + z, all_h + n + e
            strongest = max(strongest, sum_of((z + n + e) * scale) / (last - first))
        rises = soft_log(all_z / ((stop - start) * vertical)), soft_log(all_h / ((stop - start) * horizontal))
        scatter(features, at, 1, BAND_COUNT, bands, rises)
        scatter(features, at + 2 * BAND_COUNT, 0, 1, 1, (soft_log(spread(strongest)), spread(1.0)))


@kernel
def _describe_shape(samples: Floats32, motion: Floats, onset: int, out: Floats32) -> None:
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
            step, turn, offset = x0 - x1, x0 - 2 * x1 + x2, x0 - float(samples[c, onset // 2])
            slope, bend, swing = slope + step * step, bend + turn * turn, swing + offset * offset
        if i < onset - 3:
            before += swing * per_before
        else:
            after += swing * per_after
            slopes, steepest = slopes + slope, max(steepest, slope)
            bends, sharpest = bends + bend, max(sharpest, bend)
    out[0], out[1] = 2 * math.sqrt(steepest / slopes), 2 * math.sqrt(sharpest / bends)
    scatter(out, 2, 0, 0, 1, (soft_log(spread(after / (before + 1e-12 * after))),))
    for k in range(2):
        stop = size if k else onset + (size - onset) // 4
        zz = nn = ee = tiny
        zn = ze = ne = 0.0
        for i in range(onset, stop):
            z, n, e = motion[0, i], motion[1, i], motion[2, i]
            zz, nn, ee, zn, ze, ne = zz + z * z, nn + n * n, ee + e * e, zn + z * n, ze + z * e, ne + n * e
        out[3 + 2 * k] = math.hypot(zn, ze) / math.sqrt(zz * (nn + ee))
        out[4 + 2 * k] = math.hypot(nn - ee, 2 * ne) / (nn + ee)
