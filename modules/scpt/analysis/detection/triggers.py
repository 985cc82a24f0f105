"""The first step of detection: a multi-band STA/LTA trigger, with its onset timed by Akaike's criterion."""

import math
from functools import lru_cache

import numpy as np

from scpt.analysis.filter_bank import BAND_COUNT, BANDS_HZ, FRAME_HZ, design_one, filter_span, frame_sums
from scpt.analysis.ring_buffer import RingBuffer
from scpt.numerics.arrays import Floats, Floats32, Ints
from scpt.numerics.compiled import kernel, subroutine
from scpt.numerics.simd import (
    LANE_NUMBERS,
    WIDTH,
    load,
    load_from,
    log,
    maximum,
    minimum,
    spread,
    store,
    store_at,
    sum_of,
    where_positive,
)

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
_WIDTHS_HZ = np.tril([[high - low for low, high in BANDS_HZ] + [0] * (WIDTH - BAND_COUNT)] * BAND_COUNT)
_WEIGHTS = np.sqrt(_WIDTHS_HZ / _WIDTHS_HZ.sum(1, keepdims=True))  # a row for each number of bands
_LOW_WEIGHTS = _LOW_WEIGHT * (LANE_NUMBERS < 2)
_RECENT = 16  # steps whose energy is kept: a power of 2 that is more than the LTA and the STA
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
    room = len(frames) // (2 * STEP) + 1
    steps, rises = np.empty(room, np.int64), np.empty((room, WIDTH))
    if not (count := _sta_lta_peaks(frames, start - first, buffer.bands, steps, rises)):
        return []
    steps, onsets = steps[:count] + first, np.empty(count, np.int64)
    designs = _designs(buffer.rate_hz)
    earliest_s = start * STEP / FRAME_HZ - _SEARCH_BACK_S - _NOISE_S - 2
    held = buffer.held(math.floor(earliest_s * buffer.rate_hz), buffer.stop)
    _onsets(*held, buffer.began, buffer.rate_hz, designs, steps, rises, buffer.bands, onsets)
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
def _sta_lta_peaks(frames: Floats32, start: int, bands: int, steps: Ints, rises: Floats) -> int:
    """Write the steps at which the weighted sum of log STA/LTA peaks, and each band's log STA/LTA there.

    Return their number.
    """
    energies, weights = np.empty((_RECENT, WIDTH)), load(_WEIGHTS, bands - 1)
    found, score, score_before, rise = 0, 0.0, 0.0, spread(0.0)
    for k in range(-1, len(frames) // STEP - 1):
        z, n, e = frame_sums(frames, (k + 1) * STEP, (k + 2) * STEP)
        store(energies, (k + 1) % _RECENT, z + H_WEIGHT * (n + e))
        if k < _MIN_LTA_STEPS:
            continue
        length, lta = min(k, _LTA_STEPS), spread(1e-37)
        for back in range(1, length + 1):  # a running sum would depend on where the packet began
            lta += load(energies, (k - back) % _RECENT)
        ratio = (load(energies, k % _RECENT) + load(energies, (k + 1) % _RECENT)) * (length / 2) / lta
        next_score, next_rise = 0.0, rise
        # log x ≤ x − 1 spares most steps their logarithms.
        if sum_of(weights * maximum(ratio - 1.0, 0.0)) > _TRIGGER_LEVEL:
            logs = log(minimum(maximum(ratio, 1e-30), 1e30))
            next_rise = maximum(logs, 0.0)
            next_score = max(sum_of(weights * next_rise), sum_of(load(_LOW_WEIGHTS, 0) * logs))
        is_peak = score > _TRIGGER_LEVEL and score > score_before and score >= next_score
        if is_peak and k > start and k > _MIN_LTA_STEPS + 1:
            steps[found] = k - 1
            store(rises, found, rise)
            found += 1
        score_before, score, rise = score, next_score, next_rise
    return found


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
    onsets: Ints,
) -> None:
    """Write the onset sample of each trigger."""
    longest = math.ceil((_SEARCH_BACK_S + _NOISE_S + 2 + AHEAD / FRAME_HZ) * rate) + 2 + WIDTH
    motion, sums = np.empty((3, longest)), np.empty((2, longest))
    for k in range(len(steps)):
        centre = steps[k] * STEP / FRAME_HZ
        first = max(math.ceil((centre - _SEARCH_BACK_S - _NOISE_S - 2) * rate), began)
        stop = math.ceil((centre + AHEAD / FRAME_HZ) * rate)
        low, high = max(first - held_first, 0), min(stop, held_stop) - held_first
        filter_span(samples, low, high, designs[_risen_bands(rises, k, bands)], motion)
        start = max(math.ceil((centre - _SEARCH_BACK_S - _NOISE_S) * rate) - first, round(0.3 * rate))
        earliest = max(math.ceil((centre - _SEARCH_BACK_S) * rate) - first, start + round(rate))
        latest = min(stop - first - max(2, round(0.4 * rate)), high - low)
        onsets[k] = first + _change_point(motion, sums, start, high - low, earliest, latest)


@subroutine
def _risen_bands(rises: Floats, row: int, bands: int) -> tuple[int, int]:
    """Return the range of bands that rose most. An onset is timed in these, as the others add only noise."""
    best, top = -math.inf, 0
    for band in range(bands):
        if rises[row, band] + _HIGH_BAND_BONUS * band > best:
            best, top = rises[row, band] + _HIGH_BAND_BONUS * band, band
    lowest = highest = top
    for band in range(bands):
        if rises[row, band] + _HIGH_BAND_BONUS * band >= min(best - 0.7, 0.85 * best):
            lowest, highest = min(lowest, band), max(highest, band)
    return max(lowest, top - 1), highest


@subroutine
def _change_point(motion: Floats, sums: Floats, start: int, size: int, earliest: int, latest: int) -> int:
    """Return the sample that best divides noise from signal, by Akaike's criterion on Z and on H."""
    vertical = horizontal = 0.0
    for i in range(start, size):
        sums[0, i], sums[1, i] = vertical, horizontal
        z, n, e = motion[0, i], motion[1, i], motion[2, i]
        vertical, horizontal = vertical + z * z, horizontal + n * n + e * e
    floor = 1e-12 * (vertical + horizontal) / size + 1e-60
    for i in range(earliest, latest, WIDTH):  # the costs take the place of the sums
        before, after = load(LANE_NUMBERS, 0) + (i - start), (size - i) - load(LANE_NUMBERS, 0)
        zz, hh = load_from(sums, i), load_from(sums, sums.shape[1] + i)
        z0, z1 = zz / before + floor, (vertical - zz) / after + floor
        h0, h1 = hh / before + floor, (horizontal - hh) / after + floor
        cost = before * log(z0 * z0 * h0) + after * log(z1 * z1 * h1)
        store_at(sums, i, where_positive((z1 + H_WEIGHT * h1) - (z0 + H_WEIGHT * h0), cost, math.inf))
    best, where = math.inf, earliest
    for i in range(earliest, latest):
        if sums[0, i] < best:
            best, where = sums[0, i], i
    return where
