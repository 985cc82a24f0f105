"""The wavelet coefficients of three-component motion, in five octaves.

Each coefficient is divided by the amplitude around it. So every band, component and second counts alike in a
correlation, and the coda, which tells sources apart best, is not outweighed by S.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scpt.analysis.filter_bank import FRAME_HZ
from scpt.numerics.arrays import Floats32, Ints
from scpt.numerics.compiled import kernel
from scpt.numerics.simd import SINGLE_WIDTH, load, load_from, plus_product, single_zeros, sum_of

OCTAVES = 5
COARSEST = 2 ** (OCTAVES - 1)
"""The lowest octave has a coefficient every so many frames, and each higher one has twice as many."""
LOW_CORNERS_HZ = tuple(FRAME_HZ / (2 * (COARSEST >> octave)) for octave in range(OCTAVES))
"""The octaves begin at 0.31, 0.62, 1.25, 2.5 and 5 Hz. Each is sampled at twice its width."""
REACH_FRAMES = 2 * COARSEST
"""The longest wavelet reads so many frames on either side of its centre."""

_AROUND = np.hanning(11)[1:-1].astype(np.float32)  # the weights of the amplitude around a coefficient
_HIGHEST_CORNER = 0.5  # of the rate


class Coefficients(NamedTuple):
    """Coefficient k of an octave lies `k * (COARSEST >> octave)` frames after the first."""

    levelled: Floats32
    """By octave, then the real and the imaginary part of Z, N and E, then time. It is 0 without data."""
    energies: Floats32
    """By octave and time: the energy of the three components before they were levelled."""


def transform(motion: Floats32, rate_hz: float, start: float, frames: int) -> Coefficients:
    """Return the coefficients of so many frames. The first lies at the sample `start`, which may be none."""
    return Coefficients(*_transform(motion, rate_hz, start, frames, *_wavelets(rate_hz)))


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
    motion: Floats32, rate_hz: float, start: float, frames: int, taps: Floats32, halves: Ints
) -> tuple[Floats32, Floats32]:
    count, length = motion.shape[1], taps.shape[2]
    width = count + SINGLE_WIDTH
    steps = np.zeros((3, width), np.float32)  # differences, so that the microseism leaks into no octave
    for row in range(3):
        for i in range(count - 1):
            steps[row, i + 1] = motion[row, i + 1] - motion[row, i]
    levelled, energies = np.zeros((OCTAVES, 6, frames), np.float32), np.zeros((OCTAVES, frames), np.float32)
    for octave, half in enumerate(halves):
        spacing, out = (COARSEST >> octave) * rate_hz / FRAME_HZ, levelled[octave]
        first = max(math.ceil((half + 1 - start) / spacing), 0)
        stop = min(math.floor((count - 1 - half - start) / spacing) + 1, frames // (COARSEST >> octave))
        cosines, sines = (2 * octave * length // SINGLE_WIDTH, (2 * octave + 1) * length // SINGLE_WIDTH)
        for k in range(first, stop):
            centre = start + k * spacing
            at = round(centre) - half
            zr = zi = nr = ni = er = ei = single_zeros()
            for i in range(2 * half // SINGLE_WIDTH + 1):
                cosine, sine, j = load(taps, cosines + i), load(taps, sines + i), at + i * SINGLE_WIDTH
                z, n, e = load_from(steps, j), load_from(steps, width + j), load_from(steps, 2 * width + j)
                zr, zi = plus_product(zr, z, cosine), plus_product(zi, z, sine)
                nr, ni = plus_product(nr, n, cosine), plus_product(ni, n, sine)
                er, ei = plus_product(er, e, cosine), plus_product(ei, e, sine)
            out[0, k], out[1, k], out[2, k] = sum_of(zr), sum_of(zi), sum_of(nr)
            out[3, k], out[4, k], out[5, k] = sum_of(ni), sum_of(er), sum_of(ei)
            if abs(centre - at - half) > 1e-3:  # between two samples, the phase has moved on
                _turn(out, k, 1.5 * math.pi * (centre - at - half) / spacing)
        if stop > first:
            _level(out, energies[octave], first, stop)
    return levelled, energies


@kernel
def _turn(parts: Floats32, k: int, angle: float) -> None:
    cosine, sine = math.cos(angle), math.sin(angle)
    for row in range(0, 6, 2):
        real, imaginary = parts[row, k], parts[row + 1, k]
        parts[row, k], parts[row + 1, k] = real * cosine - imaginary * sine, real * sine + imaginary * cosine


@kernel
def _level(parts: Floats32, energies: Floats32, first: int, stop: int) -> None:
    """Divide each component by its amplitude around each time, and add its energy to `energies`."""
    count, side = stop - first, len(_AROUND) // 2
    powers, around = np.empty(count + 2 * side, np.float32), np.empty(count, np.float32)
    total = energies[first:stop]
    for row in range(0, 6, 2):
        real, imaginary, own = parts[row, first:stop], parts[row + 1, first:stop], powers[side:]
        for k in range(count):
            own[k] = real[k] * real[k] + imaginary[k] * imaginary[k]
            total[k] += own[k]
        powers[:side], powers[count + side :] = own[0], own[count - 1]
        around[:] = 1e-35
        for i in range(len(_AROUND)):
            weight, shifted = _AROUND[i] / np.float32(side + 1), powers[i:]
            for k in range(count):
                around[k] += weight * shifted[k]
        for k in range(count):
            scale = np.float32(1) / np.sqrt(around[k])
            real[k] *= scale
            imaginary[k] *= scale
