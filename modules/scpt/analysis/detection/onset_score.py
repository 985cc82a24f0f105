"""Scores a trigger as the first P of an event, against noise, a glitch, an S or coda.

The network sees only ratios: each band's energy, in windows that widen away from the onset, over its energy
just before. So it depends neither on the unit of the samples nor on the kind of sensor.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scpt.analysis.filter_bank import BAND_COUNT, FRAME_HZ, design, filter_span, frame_sums
from scpt.analysis.layers import LINEAR
from scpt.analysis.networks import Architecture, Input, Layer, scratch_evaluation, soft_log
from scpt.analysis.ring_buffer import RingBuffer
from scpt.config.weights import Weights
from scpt.numerics.arrays import Floats, Floats32, Ints
from scpt.numerics.compiled import kernel, subroutine
from scpt.numerics.simd import LANE_NUMBERS, absolute, item, load, scatter, spread, sum_of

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
    32,
    (Input("features", SIZE),),
    (Layer("first", "features"), Layer("second", "first"), Layer("last", "second", LINEAR)),
)

_PAST_FRAMES = int(EDGES_BEFORE[-1])
_STARTS = np.r_[-EDGES_BEFORE[1:], EDGES_AFTER[:-1]]
_STOPS = np.r_[-EDGES_BEFORE[:-1], EDGES_AFTER[1:]]
_DELAYED_FEATURES = slice((_STOPS <= FIRST_FRAMES).sum() * WINDOW_SIZE, WINDOWS * WINDOW_SIZE)
_IS_BAND = 1.0 * (LANE_NUMBERS < BAND_COUNT)
_REFERENCE = (3, 60)  # the frames before the onset between which the reference energy is taken
_SHAPE_BAND_HZ = ((1.5, 10.0),)


class TriggerScores(NamedTuple):
    """The log odds of a first P at each of the two decisions, and the input that gave the second."""

    first: float
    delayed: float | None
    """It is None while the data of the delayed decision is yet to come."""
    features: Floats32


def score_triggers(buffer: RingBuffer, indices: Sequence[int]) -> dict[int, TriggerScores]:
    """Score the onsets at some samples. Many at once take half the time, and each gets the same scores."""
    features, trained = describe(buffer, indices), buffer.settings.trained
    early = features.copy()
    early[:, _DELAYED_FEATURES] = 0
    last = buffer.stop_frame - DELAYED_FRAMES
    complete = [row for row, index in enumerate(indices) if buffer.frame(index) <= last]
    delayed = dict(zip(complete, score(features[complete], trained), strict=True))
    return {
        indices[row]: TriggerScores(first, delayed.get(row), features[row])
        for row, first in enumerate(score(early, trained))
    }


def score_delayed(buffer: RingBuffer, index: int, features: Floats32) -> float:
    """Add to an onset's features the windows that have come since, and return the delayed log odds."""
    frame = buffer.frame(index)
    first = max(frame - _REFERENCE[1], buffer.began_frame + 3)
    frames, rows = buffer.frames(first, frame + DELAYED_FRAMES), features[None].copy()
    _describe_energies(frames, np.array([frame - first]), buffer.bands, rows)
    return score(rows, buffer.settings.trained)[0]


def describe(buffer: RingBuffer, indices: Sequence[int]) -> Floats32:
    """Return a row of the network's input for each onset sample, with all windows that the data covers."""
    features, rate_hz = np.zeros((len(indices), SIZE), np.float32), buffer.rate_hz
    onsets = [buffer.frame(index) for index in indices]
    first = max(min(onsets) - _PAST_FRAMES, buffer.began_frame + 3, buffer.first_frame)
    frames = buffer.frames(first, max(onsets) + DELAYED_FRAMES)
    _describe_energies(frames, np.array([onset - first for onset in onsets]), buffer.bands, features)
    before, after = round(2 * rate_hz), math.floor((FIRST_FRAMES - 1) / FRAME_HZ * rate_hz)
    samples, first, stop = buffer.held(min(indices) - before, max(indices) + after)
    spans = np.array([(max(index - before, first), index, min(index + after, stop)) for index in indices])
    motion, band = np.empty((3, before + after)), design(_SHAPE_BAND_HZ, rate_hz)[0]
    _describe_shapes(samples, spans - first, band, motion, features)
    return features


def score(features: Floats32, trained: Weights | None) -> list[float]:
    """Return the log odds of a first P for each row of features."""
    evaluation, logits = scratch_evaluation(ARCHITECTURE, trained), []
    for start in range(0, len(features), ARCHITECTURE.longest):
        rows = features[start : start + ARCHITECTURE.longest]
        evaluation["features"][: len(rows)] = rows
        evaluation.run(len(rows))
        logits += evaluation["last"][: len(rows), 0].tolist()
    return logits


@kernel
def _describe_energies(frames: Floats32, onsets: Ints, bands: int, features: Floats32) -> None:
    for row in range(len(onsets)):
        _describe_energy(frames, onsets[row], bands, features[row])


@subroutine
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
def _describe_shapes(
    samples: Floats32, spans: Ints, band: Floats, motion: Floats, features: Floats32
) -> None:
    """Each row of `spans` holds the first sample that is read, the onset, and the stop."""
    for row in range(len(spans)):
        start, index, stop = spans[row, 0], spans[row, 1], spans[row, 2]
        filter_span(samples, start, stop, band, motion)
        _describe_shape(samples, start, stop - start, motion, index - start, features[row])


@subroutine
def _describe_shape(
    samples: Floats32, start: int, size: int, motion: Floats, onset: int, out: Floats32
) -> None:
    """Fill in the last seven features, which tell a glitch from a P wave.

    A glitch puts its change into a few samples or into long periods, and a P moves Z and H together.
    """
    at, tiny = SIZE - 7, 1e-60
    slopes = steepest = bends = sharpest = before = after = tiny
    per_before, per_after = 1 / onset, 1 / (size - onset)
    for i in range(2, size):
        slope = bend = swing = 0.0
        for c in range(3):
            first = c * samples.shape[1] + start
            x0, x1 = float(item(samples, first + i)), float(item(samples, first + i - 1))
            x2, middle = float(item(samples, first + i - 2)), float(item(samples, first + onset // 2))
            step, turn, offset = x0 - x1, x0 - 2 * x1 + x2, x0 - middle
            slope, bend, swing = slope + step * step, bend + turn * turn, swing + offset * offset
        if i < onset - 3:
            before += swing * per_before
        else:
            after += swing * per_after
            slopes, steepest = slopes + slope, max(steepest, slope)
            bends, sharpest = bends + bend, max(sharpest, bend)
    out[at], out[at + 1] = 2 * math.sqrt(steepest / slopes), 2 * math.sqrt(sharpest / bends)
    scatter(out, at + 2, 0, 0, 1, (soft_log(spread(after / (before + 1e-12 * after))),))
    for k in range(2):
        stop = size if k else onset + (size - onset) // 4
        zz = nn = ee = tiny
        zn = ze = ne = 0.0
        for i in range(onset, stop):
            z, n, e = motion[0, i], motion[1, i], motion[2, i]
            zz, nn, ee, zn, ze, ne = zz + z * z, nn + n * n, ee + e * e, zn + z * n, ze + z * e, ne + n * e
        out[at + 3 + 2 * k] = math.hypot(zn, ze) / math.sqrt(zz * (nn + ee))
        out[at + 4 + 2 * k] = math.hypot(nn - ee, 2 * ne) / (nn + ee)
