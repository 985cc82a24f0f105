"""The filter bank that every sample passes once. It makes frames: the band energies of each 0.1 s."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from scpt.numerics.arrays import Floats, Floats32
from scpt.numerics.compiled import inlined, kernel, subroutine
from scpt.numerics.simd import (
    SINGLE_WIDTH,
    WIDTH,
    aligned_zeros,
    item,
    load,
    load_singles,
    plus_product,
    shuffling,
    spread,
    store,
    store_at,
    where_positive,
    zeros_for,
)

BandCorners = tuple[tuple[float, float], ...]

FRAME_HZ = 10
BANDS_HZ = ((0.5, 1.2), (1.0, 2.4), (2.0, 4.8), (4.0, 9.0), (8.0, 18.0))
BAND_COUNT = len(BANDS_HZ)
ZZ, NN, EE = range(3)
FRAME_SHAPE = 3, BAND_COUNT
"""A frame holds the mean square of each component, in each band."""
FRAME_SIZE = math.prod(FRAME_SHAPE)

HIGHEST_CORNER = 0.45
"""The highest usable frequency, as a fraction of the rate. The anti-alias filter leaves nothing above it."""
HEADROOM = 256.0
"""The filters' output is divided by this, so that the squares of the largest samples can be summed."""

# A frame's values fill one vector of float32. They are read as two of float64: the first and the last eight.
_COMPONENTS, _BANDS = np.divmod(np.minimum(np.arange(SINGLE_WIDTH), FRAME_SIZE - 1), BAND_COUNT)
_IS_COMPONENT = np.equal.outer(range(3), _COMPONENTS).astype(np.float32)
_north, _east = shuffling(5, 6, 7, 9, 10), shuffling(11, 12, 13, 14, 15)
_DESIGN, _STATE = 5, 5  # the rows of `lane_design`, and of the state: that of `advance`, and a running sum
_CHUNK = 512  # samples, few enough to stay in the nearest cache


def band_pass(low_hz: float, high_hz: float, rate_hz: float) -> tuple[float, float, float, float, float]:
    """Return (g, a1, a2, b1, b2) of the Butterworth band-pass of order 2.

    H(z) = g (1 − z⁻²)² / ((1 + a1 z⁻¹ + a2 z⁻²)(1 + b1 z⁻¹ + b2 z⁻²)). It is worked out here because
    importing scipy.signal takes longer than processing a day.
    """
    low, high = (math.tan(math.pi * corner / rate_hz) for corner in (low_hz, high_hz))
    half = complex(-1, 1) / math.sqrt(2) * (high - low) / 2
    root = (half * half - low * high) ** 0.5
    analog = (half + root, half - root)
    first, second = ((1 + pole) / (1 - pole) for pole in analog)
    gain = (high - low) ** 2 / (abs(1 - analog[0]) * abs(1 - analog[1])) ** 2
    return gain, -2 * first.real, abs(first) ** 2, -2 * second.real, abs(second) ** 2


@lru_cache(maxsize=64)
def design(bands_hz: BandCorners, rate_hz: float) -> Floats:
    """Return a row of `band_pass` for each band of which the rate leaves at least half an octave."""
    top = HIGHEST_CORNER * rate_hz
    return np.array([band_pass(low, min(high, top), rate_hz) for low, high in bands_hz if low * 1.4 <= top])


def usable_band(low_hz: float, high_hz: float, rate_hz: float) -> tuple[float, float]:
    """Return the corners of a band, lowered if the rate is too low for them."""
    high_hz = min(high_hz, HIGHEST_CORNER * rate_hz)
    return min(low_hz, high_hz / 1.5), high_hz


def design_one(low_hz: float, high_hz: float, rate_hz: float) -> Floats:
    """Return the coefficients for `filtered` of the usable part of one band."""
    return design((usable_band(low_hz, high_hz, rate_hz),), rate_hz)[0]


@lru_cache(maxsize=64)
def lane_design(bands_hz: BandCorners, rate_hz: float) -> Floats32:
    """Return the five rows that `advance` takes, with one band in each SIMD lane and zeros in the rest."""
    gain, a1, a2, b1, b2 = design(bands_hz, rate_hz).T
    lanes = aligned_zeros(_DESIGN, WIDTH)
    lanes[:, : len(gain)] = gain / HEADROOM, a2, -(1 + a1 + a2), b2, -(1 + b1 + b2)
    return lanes


@lru_cache(maxsize=64)
def _bank_design(rate_hz: float) -> Floats32:
    """Return the rows of `lane_design` for a whole frame."""
    return np.ascontiguousarray(lane_design(BANDS_HZ, rate_hz)[:, _BANDS])


class FilterBank:
    """Turns gapless motion into frames. Frame k begins k / FRAME_HZ seconds after 1970."""

    def __init__(self, rate_hz: float) -> None:
        self.rate_hz = rate_hz
        self.bands = len(design(BANDS_HZ, rate_hz))
        self._design = _bank_design(rate_hz)
        self._state = np.zeros((_STATE, SINGLE_WIDTH), np.float32)
        self._past = np.zeros((3, 2), np.float32)  # the last two samples
        self._began: int | None = None

    def run(self, motion: Floats32, first: int, frames: Floats32, frame: int) -> int:
        """Filter samples that start at `first`; store each finished frame from `frame` on, and count them.

        `frames` needs room for one more.
        """
        if self._began is None:  # as if the offset had always been there
            self._began, self._past[:] = first, motion[:, :1]
        state = self._began, self.rate_hz, self._design, self._state, self._past
        return _fill_frames(motion[0], motion[1], motion[2], first, *state, frames, frame)


@subroutine
def frame_start(frame: int, rate_hz: float) -> int:
    """Return the first sample of the grid in a frame."""
    return math.ceil(frame * rate_hz / FRAME_HZ)


@inlined
def advance(change: Any, state: tuple[Any, ...], lanes: tuple[Any, ...]) -> tuple[Any, ...]:
    """Feed one sample of (1 − z⁻²) x to all bands. The last item of the new state is the output.

    Each section keeps its output and that output's last step. With the usual two last outputs, single
    precision would not do for a corner that lies far below the sampling rate.
    """
    gain, a2, a_sum, b2, b_sum = lanes  # a_sum is −(1 + a1 + a2), which is tiny for a low corner
    u_before, u, y_before, y = state
    u_step = plus_product(plus_product(gain * change, a2, u_before), a_sum, u)
    y_step = plus_product(plus_product(u_step + u_before, b2, y_before), b_sum, y)
    return u_step, u + u_step, y_step, y + y_step


@inlined
def continue_changes(samples: Floats32, start: int, count: int, out: Floats32, row: int) -> None:
    """Write (1 − z⁻²) x to a row of `out` from its third value on. The first two need earlier samples."""
    for i in range(count - 2):
        out[row, np.uintp(i + 2)] = item(samples, start + i + 2) - item(samples, start + i)


@subroutine
def _find_changes(samples: Floats32, start: int, count: int, past: Floats32, out: Floats32, row: int) -> None:
    """Write (1 − z⁻²) x to a row of `out`, and keep the last two samples in that row of `past`."""
    for i in range(2 if count > 2 else count):
        out[row, i] = item(samples, start + i) - past[row, i]
    continue_changes(samples, start, count, out, row)
    past[row, 0] = item(samples, start + count - 2) if count > 1 else past[row, 1]
    past[row, 1] = item(samples, start + count - 1)


@kernel
def _fill_frames(
    z: Floats32,
    n: Floats32,
    e: Floats32,
    first: int,
    began: int,
    rate_hz: float,
    rows: Floats32,
    state: Floats32,
    past: Floats32,
    frames: Floats32,
    frame: int,
) -> int:
    """Filter one band of one component in each SIMD lane. Return the number of frames that were finished."""
    lanes = load(rows, 0), load(rows, 1), load(rows, 2), load(rows, 3), load(rows, 4)
    is_north, is_east = load(_IS_COMPONENT, NN), load(_IS_COMPONENT, EE)
    filters = load(state, 0), load(state, 1), load(state, 2), load(state, 3)
    changes, squares = np.empty((3, _CHUNK), np.float32), load(state, 4)
    finished, edge = 0, frame_start(frame + 1, rate_hz)
    opened = frame_start(frame, rate_hz) if frame_start(frame, rate_hz) > began else began
    for start in range(0, len(z), _CHUNK):
        count = len(z) - start if len(z) - start < _CHUNK else _CHUNK
        for row in range(3):
            _find_changes((z, n, e)[row], start, count, past, changes, row)
        zero, done = first + start, 0
        while done < count:  # a frame at a time, as only so bare a loop fits the registers of AVX2
            stop = edge - zero if edge - zero < count else count
            for i in range(done, stop):
                change = where_positive(is_north, item(changes, _CHUNK + i), item(changes, i))
                change = where_positive(is_east, item(changes, 2 * _CHUNK + i), change)
                filters = advance(change, filters, lanes)
                squares = plus_product(squares, filters[3], filters[3])
            done = stop
            while zero + done >= edge:  # at a rate under 10 Hz, some frames hold no sample
                share = HEADROOM**2 / (edge - opened if edge > opened else 1)
                store_at(frames, finished * FRAME_SIZE, squares * share)
                squares, finished = zeros_for(state), finished + 1
                opened, edge = edge, frame_start(frame + finished + 1, rate_hz)
    for row in range(_STATE):
        store(state, row, (*filters, squares)[row])
    return finished


def filtered(motion: Floats32, row: Floats) -> Floats:
    """Band-pass three components causally with a row of `design`, as if they had been still before."""
    out = np.empty(motion.shape)
    filter_span(motion, 0, motion.shape[1], row, out)
    return out


@kernel
def filter_span(motion: Floats32, start: int, stop: int, row: Floats, out: Floats) -> None:
    """Write `filtered` of some samples to the start of `out`."""
    taps = row[0], row[1], row[2], row[3], row[4]
    if stop > start:  # the three side by side, as each sample must wait for the one before it
        z, n, e = _at_rest(motion[0, start]), _at_rest(motion[1, start]), _at_rest(motion[2, start])
        for i in range(stop - start):
            at = np.uintp(start + i)
            z = _step(motion[0, at], z, taps)
            n = _step(motion[1, at], n, taps)
            e = _step(motion[2, at], e, taps)
            out[0, i], out[1, i], out[2, i] = z[6], n[6], e[6]


@inlined
def _at_rest(sample: float) -> tuple[Any, ...]:
    x = np.float64(sample)
    return x, x, x, x, 0.0, 0.0, 0.0, 0.0


@inlined
def _step(sample: float, state: tuple[Any, ...], taps: tuple[Any, ...]) -> tuple[Any, ...]:
    gain, a1, a2, b1, b2 = taps
    x1, x2, x3, x4, u1, u2, y1, y2 = state
    x = np.float64(sample)
    u = gain * (x - 2 * x2 + x4) - a2 * u2 - a1 * u1
    return x, x1, x2, x3, u, u1, u - b2 * y2 - b1 * y1, y1


@inlined
def frame_sums(frames: Floats32, start: int, stop: int) -> tuple[Any, Any, Any]:
    """Return the sums of ZZ, NN and EE over some frames, as vectors whose first lanes are the bands."""
    first = last = spread(0.0)
    for i in range(start, stop):
        first += load_singles(frames, i * FRAME_SIZE)
        last += load_singles(frames, (i + 1) * FRAME_SIZE - WIDTH)
    return first, _north(first, last), _east(first, last)
