"""The wavelet coefficients of three-component motion, in five octaves.

Each coefficient is divided by the amplitude around it. So every band, component and second counts alike in a
correlation, and the coda, which tells sources apart best, is not outweighed by S.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scpt.analysis.filter_bank import FRAME_HZ
from scpt.numerics.arrays import Floats32, Ints, Ints32
from scpt.numerics.compiled import inlined, kernel, subroutine
from scpt.numerics.simd import SINGLE_WIDTH, item, load, load_from, plus_product, sums_of, zeros_for

OCTAVES = 5
COARSEST = 2 ** (OCTAVES - 1)
"""The lowest octave has a coefficient every so many frames, and each higher one has twice as many."""
LOW_CORNERS_HZ = tuple(FRAME_HZ / (2 * (COARSEST >> octave)) for octave in range(OCTAVES))
"""The octaves begin at 0.31, 0.62, 1.25, 2.5 and 5 Hz. Each is sampled at twice its width."""
REACH_FRAMES = 2 * COARSEST
"""The longest wavelet reads so many frames on either side of its centre."""
UNIT = 256
"""A levelled coefficient is under √5, and is rounded to steps of 1 / UNIT. No correlation then overflows."""

_AROUND = (np.hanning(11)[1:-1] / 5).astype(np.float32)  # the weights of the power around a coefficient
_HIGHEST_CORNER = 0.5  # of the rate


class Coefficients(NamedTuple):
    """Coefficient k of an octave lies `k * (COARSEST >> octave)` frames after the first."""

    levelled: Ints32
    """By octave, component and time: the real and the imaginary part, as two int16. It is 0 without data."""
    energies: Floats32
    """By octave and time: the energy of the three components before they were levelled."""


def transform(
    motion: Floats32, rate_hz: float, start: float, frames: int, span: tuple[int, int] | None = None
) -> Coefficients:
    """Return the coefficients of so many frames. The first lies at the sample `start`, which may be none.

    Only the samples within `span` are read.
    """
    out = Coefficients(np.zeros((OCTAVES, 3, frames), np.int32), np.zeros((OCTAVES, frames), np.float32))
    low, high = span or (0, motion.shape[1])
    _transform(np.ascontiguousarray(motion), low, high - low, rate_hz, start - low, *_wavelets(rate_hz), *out)
    return out


@lru_cache(maxsize=64)
def _wavelets(rate_hz: float) -> tuple[Floats32, Ints]:
    """Return each usable octave's cosine and sine under a Hann window, and half the window's length."""
    usable = [low_hz for low_hz in LOW_CORNERS_HZ if 2 * low_hz < _HIGHEST_CORNER * rate_hz]
    halves = np.array([math.ceil(rate_hz / low_hz) - 1 for low_hz in usable], np.int64)
    longest = 2 * int(halves.max(initial=0)) + 1
    taps = np.zeros((len(usable), 2, longest + -longest % SINGLE_WIDTH), np.float32)
    for row, low_hz, half in zip(taps, usable, halves.tolist(), strict=True):
        cycles = np.arange(-half, half + 1) / rate_hz * low_hz
        wavelet = np.cos(np.pi * cycles / 2) ** 2 * np.exp(-3j * np.pi * cycles)
        row[:, : len(cycles)] = wavelet.real, wavelet.imag  # the differences of the samples undo the rate
    return taps, halves


@kernel
def _transform(
    motion: Floats32,
    low: int,
    count: int,
    rate_hz: float,
    start: float,
    taps: Floats32,
    halves: Ints,
    levelled: Ints32,
    energies: Floats32,
) -> None:
    frames, length, width = energies.shape[1], taps.shape[2], max(count, 0) + SINGLE_WIDTH
    steps, parts = np.empty((3, width), np.float32), np.empty((8, frames + len(_AROUND)), np.float32)
    for row in range(3):  # differences, so that the microseism leaks into no octave
        at = row * motion.shape[1] + low
        for i in range(1, count):
            steps[row, np.uintp(i)] = item(motion, at + i) - item(motion, at + i - 1)
        for i in range(width - SINGLE_WIDTH, width):
            steps[row, i] = 0
    for octave in range(len(halves)):
        half, spacing = halves[octave], (COARSEST >> octave) * rate_hz / FRAME_HZ
        first = max(math.ceil((half + 1 - start) / spacing), 0)
        stop = min(math.floor((count - 1 - half - start) / spacing) + 1, frames // (COARSEST >> octave))
        cosines, sines = (2 * octave * length // SINGLE_WIDTH, (2 * octave + 1) * length // SINGLE_WIDTH)
        for k in range(stop - first):
            centre = start + (first + k) * spacing
            at = int(np.rint(centre)) - half
            zr = zi = nr = ni = er = ei = zeros_for(steps)
            for i in range(2 * half // SINGLE_WIDTH + 1):
                cosine, sine, j = load(taps, cosines + i), load(taps, sines + i), at + i * SINGLE_WIDTH
                z, n, e = load_from(steps, j), load_from(steps, width + j), load_from(steps, 2 * width + j)
                zr, zi = plus_product(zr, z, cosine), plus_product(zi, z, sine)
                nr, ni = plus_product(nr, n, cosine), plus_product(ni, n, sine)
                er, ei = plus_product(er, e, cosine), plus_product(ei, e, sine)
            sums = sums_of((zr, zi, nr, ni, er, ei))
            for row in range(6):
                parts[row, k] = sums[row]
            if abs(centre - at - half) > 1e-3:  # between two samples, the phase has moved on
                _turn(parts, k, 1.5 * math.pi * (centre - at - half) / spacing)
        if stop > first:
            for component in range(3):
                out = levelled[octave, component, first:]
                _level(parts, component, stop - first, out, energies[octave, first:])


@inlined
def _turn(parts: Floats32, k: int, angle: float) -> None:
    cosine, sine = math.cos(angle), math.sin(angle)
    for row in range(0, 6, 2):
        real, imaginary = parts[row, k], parts[row + 1, k]
        parts[row, k], parts[row + 1, k] = real * cosine - imaginary * sine, real * sine + imaginary * cosine


@subroutine
def _level(parts: Floats32, component: int, count: int, out: Ints32, energies: Floats32) -> None:
    """Divide a component by its amplitude around each time, and add its energy to `energies`.

    The last two rows of `parts` are for the work.
    """
    real, imaginary, powers, scales = parts[2 * component], parts[2 * component + 1], parts[6], parts[7]
    side = len(_AROUND) // 2
    for k in range(count):
        powers[np.uintp(side + k)] = power = real[k] * real[k] + imaginary[k] * imaginary[k]
        energies[k] += power
    for k in range(side):
        powers[k], powers[side + count + k] = powers[side], powers[side + count - 1]
    for k in range(count):
        around = np.float32(1e-35)
        for i in range(len(_AROUND)):
            around += _AROUND[i] * item(powers, k + i)
        scales[k] = np.float32(UNIT) / np.sqrt(around)
    for k in range(count):
        lower, upper = np.int32(np.rint(real[k] * scales[k])), np.int32(np.rint(imaginary[k] * scales[k]))
        out[k] = lower & 0xFFFF | upper << 16
