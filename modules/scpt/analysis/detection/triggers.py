"""The cheap first step of detection: where energy rises, and the sample at which it does."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from scpt.analysis.filter_bank import (
    BAND_COUNT,
    BANDS_HZ,
    EE,
    FRAME_HZ,
    HIGHEST_CORNER,
    NN,
    ZZ,
    band_pass,
    filtered,
)
from scpt.analysis.ring_buffer import RingBuffer
from scpt.numerics.compiled import inlined, kernel

STEP = 5
"""Frames between two looks at the energy."""
AHEAD = 3 * STEP
"""Frames after a step that say whether it is a trigger."""

_LONG = 12  # steps in the long mean; the short one has two
_LEAST_LONG = 4
_LEVEL = 1.35
_LOW_WEIGHT = 0.4  # of the two lowest bands by themselves, as a distant P has no others
_HORIZONTAL_SHARE = 0.25
# The chance scatter of a band's energy falls with the root of its width.
_WEIGHTS = np.sqrt([high - low for low, high in BANDS_HZ])
_FAVOUR = 0.15  # for each band higher, which times an onset more sharply
_SEARCH_BACK_S = 2.0
_NOISE_S = 1.5


def find_triggers(buffer: RingBuffer, start: int, stop: int) -> list[tuple[int, int]]:
    """Return (step, onset sample) of the triggers from step `start` to `stop`. Step k is frame k·STEP."""
    settled = -(-(buffer.began_frame + 3) // STEP)
    first = max(start - _LONG - 2, settled)
    frames = buffer.frames(first * STEP, (stop - 1) * STEP + AHEAD)
    steps, rises = _rises(frames, start - first, buffer.bands)
    if not len(steps):
        return []
    steps += first
    onsets = _onsets(
        *buffer.held(), buffer.began, buffer.rate_hz, _designs(buffer.rate_hz), steps, rises, buffer.bands
    )
    return list(zip(steps.tolist(), onsets.tolist(), strict=True))


def onsets_between(buffer: RingBuffer, first: float, last: float, stop: int) -> list[int]:
    """Return the triggers' onsets from frame `first` to `last`, as the frames before `stop` show them."""
    start, end = int(first) // STEP - 1, min(int(last) + 2 * STEP, stop - AHEAD) // STEP + 1
    found = find_triggers(buffer, start, end) if end > start else ()
    return [index for _, index in found if first <= buffer.frame(index) <= last]


@lru_cache(maxsize=64)
def _designs(rate_hz: float) -> NDArray[np.float64]:
    """Return the band-pass that spans the bands from any one to any other."""
    highs = [min(1.5 * high, HIGHEST_CORNER * rate_hz) for _, high in BANDS_HZ]
    return np.array(
        [[band_pass(min(low, high / 1.5), high, rate_hz) for high in highs] for low, _ in BANDS_HZ]
    )


@kernel
def _onsets(
    samples: NDArray[np.float32],
    held_first: int,
    held_stop: int,
    began: int,
    rate: float,
    designs: NDArray[np.float64],
    steps: NDArray[np.int64],
    rises: NDArray[np.float64],
    bands: int,
) -> NDArray[np.int64]:
    onsets = np.empty(len(steps), np.int64)
    for k, step in enumerate(steps):
        centre = step * STEP / FRAME_HZ
        first = max(math.ceil((centre - _SEARCH_BACK_S - _NOISE_S - 2) * rate), began)
        stop = math.ceil((centre + AHEAD / FRAME_HZ) * rate)
        window = samples[:, max(first - held_first, 0) : min(stop, held_stop) - held_first].copy()
        lowest, highest = _risen_bands(rises[k], bands)
        motion = filtered(window, designs[lowest, highest])
        start = max(math.ceil((centre - _SEARCH_BACK_S - _NOISE_S) * rate) - first, round(0.3 * rate))
        earliest = max(math.ceil((centre - _SEARCH_BACK_S) * rate) - first, start + round(rate))
        onsets[k] = first + _change_point(motion, start, earliest, stop - first - max(2, round(0.4 * rate)))
    return onsets


@inlined
def _risen_bands(rise: NDArray[np.float64], bands: int) -> tuple[int, int]:
    """An onset is timed in the bands that rose most, as the others add only noise."""
    best, top = -math.inf, 0
    for band in range(bands):
        if rise[band] + _FAVOUR * band > best:
            best, top = rise[band] + _FAVOUR * band, band
    lowest = highest = top
    for band in range(bands):
        if rise[band] + _FAVOUR * band >= min(best - 0.7, 0.85 * best):
            lowest, highest = min(lowest, band), max(highest, band)
    return max(lowest, top - 1), highest


@kernel
def _rises(
    frames: NDArray[np.float32], start: int, bands: int
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Return the steps where the bands' weighted log ratio of short to long mean peaks, and those ratios."""
    count = len(frames) // STEP
    energy = np.zeros((BAND_COUNT, count), np.float32)
    for k in range(count):
        for band in range(BAND_COUNT):
            total = np.float32(0)
            for i in range(k * STEP, (k + 1) * STEP):
                horizontal = frames[i, NN, band] + frames[i, EE, band]
                total += frames[i, ZZ, band] + np.float32(_HORIZONTAL_SHARE) * horizontal
            energy[band, k] = total
    ratios = np.zeros((BAND_COUNT, count), np.float32)
    for band in range(bands):
        row, ratio = energy[band], ratios[band]
        for back in range(1, min(_LONG + 1, count)):
            later, earlier = ratio[back:], row[: count - back]
            for k in range(count - back):
                later[k] += earlier[k]
        for k in range(count - 1):
            ratio[k] = (row[k] + row[k + 1]) * np.float32(min(k, _LONG) / 2) / (ratio[k] + np.float32(1e-37))
    scores = np.zeros(count)
    scale = 1 / math.sqrt((_WEIGHTS[:bands] ** 2).sum())
    for k in range(_LEAST_LONG, count - 1):
        bound = 0.0
        for band in range(bands):
            bound += _WEIGHTS[band] * max(ratios[band, k] - 1, 0)
        if bound * scale > _LEVEL:  # log x ≤ x − 1 spares most steps their logarithms
            for band in range(bands):
                scores[k] += scale * _WEIGHTS[band] * math.log(min(max(ratios[band, k], 1), 1e30))
            scores[k] = max(scores[k], _LOW_WEIGHT * math.log(float(ratios[0, k]) * ratios[1, k] + 1e-30))
    steps = np.empty(count, np.int64)
    rises = np.empty((count, BAND_COUNT))
    found = 0
    for k in range(max(start, _LEAST_LONG + 1), count - 2):
        if scores[k] > _LEVEL and scores[k] > scores[k - 1] and scores[k] >= scores[k + 1]:
            steps[found] = k
            for band in range(BAND_COUNT):
                rises[found, band] = math.log(min(max(ratios[band, k], 1), 1e30))
            found += 1
    return steps[:found], rises[:found]


@kernel
def _change_point(motion: NDArray[np.float64], start: int, earliest: int, latest: int) -> int:
    """Return the sample that best parts quiet from loud, by Akaike's criterion on Z and on H."""
    size = motion.shape[1]
    vertical, horizontal = np.zeros(size + 1), np.zeros(size + 1)
    for i in range(start, size):
        vertical[i + 1] = vertical[i] + motion[0, i] ** 2
        horizontal[i + 1] = horizontal[i] + motion[1, i] ** 2 + motion[2, i] ** 2
    floor = 1e-12 * (vertical[size] + horizontal[size]) / size + 1e-60
    best, where = np.inf, earliest
    for i in range(earliest, latest):
        before, after = i - start, size - i
        z0, z1 = vertical[i] / before + floor, (vertical[size] - vertical[i]) / after + floor
        h0, h1 = horizontal[i] / before + floor, (horizontal[size] - horizontal[i]) / after + floor
        if z1 + _HORIZONTAL_SHARE * h1 > z0 + _HORIZONTAL_SHARE * h0:
            cost = before * math.log(z0 * z0 * h0) + after * math.log(z1 * z1 * h1)
            if cost < best:
                best, where = cost, i
    return where
