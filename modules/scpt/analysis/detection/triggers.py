"""The first step of detection: a multi-band STA/LTA trigger, with its onset timed by Akaike's criterion."""

import math
from functools import lru_cache

import numpy as np

from scpt.analysis.filter_bank import BAND_COUNT, BANDS_HZ, EE, FRAME_HZ, NN, ZZ, design_one, filtered
from scpt.analysis.ring_buffer import RingBuffer
from scpt.numerics.arrays import Floats, Floats32, Ints
from scpt.numerics.compiled import inlined, kernel

STEP = 5
"""The STA/LTA is evaluated once in so many frames. Step k begins at frame k · STEP."""
AHEAD = 3 * STEP
"""The frames from a step on that are needed to tell whether it is a trigger."""
H_WEIGHT = 0.25
"""The energy of the horizontals counts this much beside that of the vertical."""

_LTA_STEPS, _MIN_LTA_STEPS = 12, 4  # steps in the LTA, and the fewest that will do; the STA has two
_TRIGGER_LEVEL = 1.35  # the weighted sum of the bands' log STA/LTA must peak above this
_LOW_WEIGHT = 0.4  # lets the two lowest bands trigger by themselves, as a distant P has no others
# The chance scatter of a band's energy falls with the root of its width.
_WEIGHTS = np.sqrt([high - low for low, high in BANDS_HZ])
_SCALES = 1 / np.sqrt(np.cumsum(_WEIGHTS**2))  # by the number of bands
_HIGH_BAND_BONUS = 0.15  # added to log STA/LTA for each band higher, as that times an onset better
_SEARCH_BACK_S = 2.0
_NOISE_S = 1.5


def complete_steps(buffer: RingBuffer) -> int:
    """Return the first step for which the buffer does not yet hold enough data."""
    return (buffer.stop_frame - AHEAD) // STEP + 1


def find_triggers(buffer: RingBuffer, start: int, stop: int) -> list[tuple[int, int]]:
    """Return (step, onset sample) of each trigger from step `start` to `stop`."""
    settled = -(-(buffer.began_frame + 3) // STEP)
    first = max(start - _LTA_STEPS - 2, settled)
    frames = buffer.frames(first * STEP, (stop - 1) * STEP + AHEAD)
    steps, rises = _sta_lta_peaks(frames, start - first, buffer.bands)
    if not len(steps):
        return []
    steps += first
    designs = _designs(buffer.rate_hz)
    onsets = _onsets(*buffer.held(), buffer.began, buffer.rate_hz, designs, steps, rises, buffer.bands)
    return list(zip(steps.tolist(), onsets.tolist(), strict=True))


def onsets_between(buffer: RingBuffer, first: float, last: float, stop: int) -> list[int]:
    """Return the triggers' onsets from frame `first` to `last`, as the frames before `stop` show them."""
    start, end = int(first) // STEP - 1, min(int(last) + 2 * STEP, stop - AHEAD) // STEP + 1
    found = find_triggers(buffer, start, end) if end > start else ()
    return [index for _, index in found if first <= buffer.frame(index) <= last]


@lru_cache(maxsize=64)
def _designs(rate_hz: float) -> Floats:
    """Return, by lowest and highest band, the coefficients of a band-pass that spans both."""
    return np.array([[design_one(low, 1.5 * high, rate_hz) for _, high in BANDS_HZ] for low, _ in BANDS_HZ])


@kernel
def _onsets(
    samples: Floats32,
    held_first: int,
    held_stop: int,
    began: int,
    rate: float,
    designs: Floats,
    steps: Ints,
    rises: Floats,
    bands: int,
) -> Ints:
    """Return the onset sample of each trigger."""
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
def _risen_bands(rise: Floats, bands: int) -> tuple[int, int]:
    """Return the range of bands that rose most. An onset is timed in these, as the others add only noise."""
    best, top = -math.inf, 0
    for band in range(bands):
        if rise[band] + _HIGH_BAND_BONUS * band > best:
            best, top = rise[band] + _HIGH_BAND_BONUS * band, band
    lowest = highest = top
    for band in range(bands):
        if rise[band] + _HIGH_BAND_BONUS * band >= min(best - 0.7, 0.85 * best):
            lowest, highest = min(lowest, band), max(highest, band)
    return max(lowest, top - 1), highest


@kernel
def _sta_lta_peaks(frames: Floats32, start: int, bands: int) -> tuple[Ints, Floats]:
    """Return the steps at which the weighted sum of log STA/LTA peaks, and each band's log STA/LTA there."""
    count = len(frames) // STEP
    energy = np.zeros((BAND_COUNT, count), np.float32)
    for k in range(count):
        for band in range(BAND_COUNT):
            total = np.float32(0)
            for i in range(k * STEP, (k + 1) * STEP):
                horizontal = frames[i, NN, band] + frames[i, EE, band]
                total += frames[i, ZZ, band] + np.float32(H_WEIGHT) * horizontal
            energy[band, k] = total
    ratios = np.zeros((BAND_COUNT, count), np.float32)
    for band in range(bands):
        row, ratio = energy[band], ratios[band]
        for back in range(1, min(_LTA_STEPS + 1, count)):
            later, earlier = ratio[back:], row[: count - back]
            for k in range(count - back):
                later[k] += earlier[k]
        for k in range(count - 1):
            sta = (row[k] + row[k + 1]) * np.float32(min(k, _LTA_STEPS) / 2)  # scaled to the LTA's length
            ratio[k] = sta / (ratio[k] + np.float32(1e-37))
    scores = np.zeros(count)
    scale = _SCALES[bands - 1]
    for k in range(_MIN_LTA_STEPS, count - 1):
        bound = 0.0
        for band in range(bands):
            bound += _WEIGHTS[band] * max(ratios[band, k] - 1, 0)
        if bound * scale > _TRIGGER_LEVEL:  # log x ≤ x − 1 spares most steps their logarithms
            for band in range(bands):
                scores[k] += scale * _WEIGHTS[band] * math.log(min(max(ratios[band, k], 1), 1e30))
            scores[k] = max(scores[k], _LOW_WEIGHT * math.log(float(ratios[0, k]) * ratios[1, k] + 1e-30))
    steps = np.empty(count, np.int64)
    rises = np.empty((count, BAND_COUNT))
    found = 0
    for k in range(max(start, _MIN_LTA_STEPS + 1), count - 2):
        if scores[k] > _TRIGGER_LEVEL and scores[k] > scores[k - 1] and scores[k] >= scores[k + 1]:
            steps[found] = k
            for band in range(BAND_COUNT):
                rises[found, band] = math.log(min(max(ratios[band, k], 1), 1e30))
            found += 1
    return steps[:found], rises[:found]


@kernel
def _change_point(motion: Floats, start: int, earliest: int, latest: int) -> int:
    """Return the sample that best divides noise from signal, by Akaike's criterion on Z and on H."""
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
        if z1 + H_WEIGHT * h1 > z0 + H_WEIGHT * h0:
            cost = before * math.log(z0 * z0 * h0) + after * math.log(z1 * z1 * h1)
            if cost < best:
                best, where = cost, i
    return where
