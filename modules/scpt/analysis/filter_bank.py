"""The filter bank that every sample passes once. It makes frames: the band energies of each 0.1 s."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from scpt.numerics import simd
from scpt.numerics.arrays import Floats, Floats32
from scpt.numerics.compiled import inlined, kernel
from scpt.numerics.simd import WIDTH, load, load_singles, plus_product, spread, spread_from, store

BandCorners = tuple[tuple[float, float], ...]

FRAME_HZ = 10
BANDS_HZ = ((0.5, 1.2), (1.0, 2.4), (2.0, 4.8), (4.0, 9.0), (8.0, 18.0))
BAND_COUNT = len(BANDS_HZ)
ZZ, NN, EE, NE = range(4)
"""A frame holds the mean of these products of the components, in each band."""
FRAME_SIZE = 4 * BAND_COUNT
MEAN_SIZE = 3 * WIDTH

HIGHEST_CORNER = 0.45
"""The highest usable frequency, as a fraction of the rate. The anti-alias filter leaves nothing above it."""

_STATE = 17  # rows that the bank carries: four delays for each component, four running sums and their count
_CHUNK = 512  # samples, few enough to stay in the nearest cache
_store_bands = simd.storing_singles(BAND_COUNT)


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
def lane_design(bands_hz: BandCorners, rate_hz: float) -> Floats:
    """Return the rows g², −a1, −a2, −b1 and −b2, with one band in each SIMD lane and zeros in the rest."""
    rows = design(bands_hz, rate_hz)
    lanes = np.zeros((5, WIDTH))
    lanes[:, : len(rows)] = -rows.T
    lanes[0] **= 2
    return lanes


class FilterBank:
    """Turns gapless motion into frames. Frame k begins k / FRAME_HZ seconds after 1970."""

    def __init__(self, rate_hz: float) -> None:
        self.rate_hz = rate_hz
        self.bands = len(design(BANDS_HZ, rate_hz))
        self._design = lane_design(BANDS_HZ, rate_hz)
        self._state = np.zeros((_STATE, WIDTH))
        self._past = np.zeros((3, 4))  # the last four samples
        self._started = False

    def run(self, motion: Floats32, first: int, frames: Floats32, frame: int) -> int:
        """Filter samples that start at `first`; store each finished frame from `frame` on, and count them."""
        if not self._started:
            self._past[:] = motion[:, :1]  # as if the offset had always been there
            self._started = True
        state = self._design, self._state, self._past
        return _fill_frames(motion[0], motion[1], motion[2], first, self.rate_hz, *state, frames, frame)


@kernel
def frame_start(frame: int, rate_hz: float) -> int:
    """Return the first sample of the grid in a frame."""
    return math.ceil(frame * rate_hz / FRAME_HZ)


@inlined
def advance(x: Any, state: tuple[Any, ...], feedback: tuple[Any, ...]) -> tuple[Any, ...]:
    """Feed one sample of (1 − z⁻²)² x to all bands. Item 2 of the new state is the output divided by g."""
    a1, a2, b1, b2 = feedback
    u1, u2, y1, y2 = state
    u = plus_product(plus_product(x, a2, u2), a1, u1)
    return u, u1, plus_product(plus_product(u, b2, y2), b1, y1), y1


@kernel
def _apply_numerator(samples: Floats32, past: Floats, out: Floats) -> None:
    """Apply the filters' numerator: write (1 − z⁻²)² x to `out`, and keep the last four samples in `past`."""
    for i in range(min(len(samples), 4)):
        out[i] = float(samples[i]) - 2 * (past[i + 2] if i < 2 else float(samples[i - 2])) + past[i]
    for i in range(len(samples) - 4):
        out[i + 4] = float(samples[i + 4]) - 2.0 * samples[i + 2] + samples[i]
    for i in range(4):
        past[i] = past[i + len(samples)] if i + len(samples) < 4 else samples[len(samples) - 4 + i]


@kernel
def _fill_frames(
    z: Floats32,
    n: Floats32,
    e: Floats32,
    first: int,
    rate_hz: float,
    lanes: Floats,
    state: Floats,
    past: Floats,
    frames: Floats32,
    frame: int,
) -> int:
    """Filter all bands at once, one in each SIMD lane. Return the number of frames that were finished."""
    power_gain, feedback = load(lanes, 0), (load(lanes, 1), load(lanes, 2), load(lanes, 3), load(lanes, 4))
    sz: Any = load(state, 0), load(state, 1), load(state, 2), load(state, 3)
    sn: Any = load(state, 4), load(state, 5), load(state, 6), load(state, 7)
    se: Any = load(state, 8), load(state, 9), load(state, 10), load(state, 11)
    zz, nn, ee, ne = load(state, 12), load(state, 13), load(state, 14), load(state, 15)
    summed, done, size = int(state[16, 0]), 0, min(len(z), _CHUNK)
    edge = frame_start(frame + 1, rate_hz) - first
    inputs = np.empty((3, size))
    for start in range(0, len(z), _CHUNK):
        for row, samples in enumerate((z, n, e)):
            _apply_numerator(samples[start : start + size], past[row], inputs[row])
        for i in range(min(size, len(z) - start)):
            sz = advance(spread_from(inputs, i), sz, feedback)
            sn = advance(spread_from(inputs, size + i), sn, feedback)
            se = advance(spread_from(inputs, 2 * size + i), se, feedback)
            zz, nn = plus_product(zz, sz[2], sz[2]), plus_product(nn, sn[2], sn[2])
            ee, ne = plus_product(ee, se[2], se[2]), plus_product(ne, sn[2], se[2])
            summed += 1
            while start + i + 1 >= edge:
                share = power_gain * spread(1 / max(summed, 1))
                _store_bands(frames, 4 * done + ZZ, zz * share)
                _store_bands(frames, 4 * done + NN, nn * share)
                _store_bands(frames, 4 * done + EE, ee * share)
                _store_bands(frames, 4 * done + NE, ne * share)
                zz = nn = ee = ne = spread(0.0)
                summed, done = 0, done + 1
                edge = frame_start(frame + done + 1, rate_hz) - first
    for row, held in enumerate((*sz, *sn, *se, zz, nn, ee, ne, spread(summed))):
        store(state, row, held)
    return done


@kernel
def filtered(motion: Floats32, row: Floats) -> Floats:
    """Band-pass three components causally with a row of `design`, as if they had been still before."""
    size = motion.shape[1]
    out = np.empty((3, size))
    if size:  # the three side by side, as each sample must wait for the one before it
        taps = row[0], row[1], row[2], row[3], row[4]
        z, n, e = _at_rest(motion[0, 0]), _at_rest(motion[1, 0]), _at_rest(motion[2, 0])
        for i in range(size):
            z, n, e = _step(motion[0, i], z, taps), _step(motion[1, i], n, taps), _step(motion[2, i], e, taps)
            out[0, i], out[1, i], out[2, i] = z[6], n[6], e[6]
    return out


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
def take_mean(frames: Floats32, start: int, stop: int, mean: Floats) -> None:
    """Write the flattened mean of some frames to an array of MEAN_SIZE, or zeros if there are none."""
    first = second = third = spread(0.0)
    for i in range(max(start, 0) * FRAME_SIZE, min(stop, len(frames)) * FRAME_SIZE, FRAME_SIZE):
        first, second = first + load_singles(frames, i), second + load_singles(frames, i + WIDTH)
        third = third + load_singles(frames, i + FRAME_SIZE - WIDTH)
    share = spread(1 / max(stop - start, 1))
    store(mean, 0, first * share)
    store(mean, 1, second * share)
    store(mean, 2, third * share)
    for k in range(2 * WIDTH, FRAME_SIZE):  # the third vector ends where the frame does
        mean[k] = mean[k + MEAN_SIZE - FRAME_SIZE]
