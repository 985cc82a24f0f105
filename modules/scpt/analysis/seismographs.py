"""Simulates the standard seismographs of the magnitude scales. Their traces are in nanometres."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scpt.model.sensors import DERIVATIVES, Response
from scpt.numerics.arrays import Complexes, Floats, Floats32
from scpt.numerics.compiled import inlined, kernel
from scpt.numerics.simd import item

# From displacement to displacement, with the poles and zeros of the IASPEI standard of 2013.
WOOD_ANDERSON = Response("m", 1.0, (-5.49779 + 5.60886j, -5.49779 - 5.60886j), (0, 0))
WWSSN_SHORT_PERIOD = Response(
    "m", 532.14, (-3.725 + 6.22j, -3.725 - 6.22j, -5.612, -13.24, -21.08), (0, 0, 0)
)

LEAD_IN_S = 1.0
"""The start of a simulated trace is tapered, and must not be measured."""
_WATER_LEVEL = 1e-3  # below this fraction of its greatest gain, a sensor records only its own noise
_PADDING_S = 4.0  # in which the filters ring out, so that the end does not wrap round to the start


class Peak(NamedTuple):
    sample: int
    value: float
    period_s: float | None


def gain_at(response: Response, frequency_hz: float | NDArray[np.floating]) -> Any:
    """Return the complex gain of a response, in its own unit, at one frequency or at many."""
    s = 2j * math.pi * frequency_hz
    gain = response.gain * math.prod((s - zero for zero in response.zeros), start=s**0)
    return gain / math.prod(s - pole for pole in response.poles)


class Recording:
    """Rows of counts, on which the sensor's response can be replaced by an instrument's.

    That filter is causal, so the end needs no taper: the last sample is held and faded out after it.
    """

    def __init__(self, counts: Floats32, rate_hz: float, sensor: Response) -> None:
        self._count, self._rate_hz, self._sensor = counts.shape[1], rate_hz, sensor
        padding = round(_PADDING_S * rate_hz)
        self._size = _fast_size(self._count + padding)
        padded = np.zeros((len(counts), self._size))
        _taper(counts, min(round(LEAD_IN_S * rate_hz), self._count), padding // 2, padded)
        self._spectra = np.fft.rfft(padded)

    def through(self, instrument: Response, lows_hz: tuple[float, ...], rows: slice = slice(None)) -> Floats:
        """Return for each corner some rows as an instrument would have recorded them, high-passed there.

        Several transforms in one call take little longer than one.
        """
        transfers = _transfers(self._size, self._rate_hz, self._sensor, instrument, lows_hz)
        spectra = (self._spectra[rows] * transfers).reshape(-1, transfers.shape[-1])
        return np.fft.irfft(spectra, self._size).reshape(len(lows_hz), -1, self._size)[..., : self._count]


def peak(trace: Floats, start: int, stop: int, rate_hz: float) -> Peak:
    """Return the largest zero-to-peak amplitude between two indices, with the period of its half cycle."""
    sample, height, width = _swing(trace, start, stop)
    return Peak(sample, height, 2 * width / rate_hz or None)


@kernel
def _swing(trace: Floats, start: int, stop: int) -> tuple[int, float, float]:
    """Return the peak's index and height, and the samples between its zero crossings, if it has both."""
    top, height = start, 0.0
    for i in range(start, stop):
        if abs(item(trace, i)) > height:
            top, height = i, abs(item(trace, i))
    before = after = top
    while before >= 0 and item(trace, before) * item(trace, top) > 0:
        before -= 1
    while after < len(trace) and item(trace, after) * item(trace, top) > 0:
        after += 1
    if before < 0 or after == len(trace) or height == 0:
        return top, height, 0.0
    rise = before + item(trace, before) / (item(trace, before) - item(trace, before + 1))
    return top, height, after - item(trace, after) / (item(trace, after) - item(trace, after - 1)) - rise


@kernel
def _taper(counts: Floats32, fade_in: int, fade_out: int, out: Floats) -> None:
    """Copy the counts less their first mean, fade them in, and fade the last one out after them."""
    count = counts.shape[1]
    for row in range(len(counts)):
        offset = 0.0
        for i in range(fade_in):
            offset += counts[row, i]
        offset /= fade_in
        for i in range(count):
            out[row, i] = counts[row, i] - offset
        for i in range(fade_in):
            out[row, i] *= _smooth_step(i / fade_in)
        for i in range(fade_out):
            out[row, np.uintp(count + i)] = out[row, count - 1] * (1 - _smooth_step(i / fade_out))


@inlined
def _smooth_step(rise: float) -> float:
    return rise * rise * (3 - 2 * rise)


def _fast_size(least: int) -> int:
    power = 1 << (least - 1).bit_length()
    return power * 3 // 4 if power * 3 // 4 >= least else power


@lru_cache(maxsize=48)
def _transfers(
    size: int, rate_hz: float, sensor: Response, instrument: Response, lows_hz: tuple[float, ...]
) -> Complexes:
    """Return for each corner the spectrum that turns the sensor's counts into the instrument's nanometres."""
    frequency_hz = np.fft.rfftfreq(size, 1 / rate_hz)[1:]
    recorded = gain_at(sensor, frequency_hz)
    strength = np.abs(recorded)
    recorded *= np.maximum(1, _WATER_LEVEL * strength.max() / strength)
    recorded *= (2j * np.pi * frequency_hz) ** DERIVATIVES[sensor.unit]
    x = 1j * frequency_hz / np.array(lows_hz)[:, None, None]
    butterworth = x**3 / ((x + 1) * (x * x + x + 1))
    below_nyquist = np.clip((0.5 - frequency_hz / rate_hz) / 0.1, 0, 1)
    transfers = 1e9 * gain_at(instrument, frequency_hz) * butterworth * below_nyquist / recorded
    return np.insert(transfers, 0, 0, axis=-1)
