"""Simulates the standard seismographs of the magnitude scales. Their traces are in nanometres."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scpt.model.sensors import DERIVATIVES, Response
from scpt.numerics.arrays import Complexes, Floats, Floats32
from scpt.numerics.compiled import kernel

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
        self._spectra = np.fft.rfft(_padded(counts, round(LEAD_IN_S * rate_hz), padding // 2, self._size))

    def through(self, instrument: Response, low_hz: float, rows: slice) -> Floats:
        """Return some rows as an instrument would have recorded them, high-passed at `low_hz`."""
        transfer = _transfer(self._size, self._rate_hz, self._sensor, instrument, low_hz)
        return np.fft.irfft(self._spectra[rows] * transfer, self._size)[:, : self._count]


def peak(trace: Floats, start: int, stop: int, rate_hz: float) -> Peak:
    """Return the largest zero-to-peak amplitude between two indices, with the period of its half cycle."""
    sample, width = _swing(trace, start, stop)
    return Peak(sample, abs(float(trace[sample])), 2 * width / rate_hz or None)


@kernel
def _swing(trace: Floats, start: int, stop: int) -> tuple[int, float]:
    """Return the peak's index, and the samples between its zero crossings or 0 if one is missing."""
    top, height = start, 0.0
    for i in range(start, stop):
        if abs(trace[i]) > height:
            top, height = i, abs(trace[i])
    before = after = top
    while before >= 0 and trace[before] * trace[top] > 0:
        before -= 1
    while after < len(trace) and trace[after] * trace[top] > 0:
        after += 1
    if before < 0 or after == len(trace) or not height:
        return top, 0.0
    rise = before + trace[before] / (trace[before] - trace[before + 1])
    return top, after - trace[after] / (trace[after] - trace[after - 1]) - rise


@kernel
def _padded(counts: Floats32, fade_in: int, fade_out: int, size: int) -> Floats:
    rows, count = counts.shape
    fade_in = min(fade_in, count)
    padded = np.zeros((rows, size))
    for row in range(rows):
        offset = 0.0
        for i in range(fade_in):
            offset += counts[row, i]
        offset /= fade_in
        for i in range(count):
            padded[row, i] = counts[row, i] - offset
        for i in range(fade_in):
            padded[row, i] *= (i / fade_in) ** 2 * (3 - 2 * i / fade_in)
        for i in range(fade_out):
            taper = 1 - (i / fade_out) ** 2 * (3 - 2 * i / fade_out)
            padded[row, count + i] = padded[row, count - 1] * taper
    return padded


def _fast_size(least: int) -> int:
    power = 1 << (least - 1).bit_length()
    return power * 3 // 4 if power * 3 // 4 >= least else power


@lru_cache(maxsize=64)
def _transfer(size: int, rate_hz: float, sensor: Response, instrument: Response, low_hz: float) -> Complexes:
    """Return the spectrum that turns the sensor's counts into the instrument's nanometres."""
    frequency_hz = np.fft.rfftfreq(size, 1 / rate_hz)[1:]
    recorded = gain_at(sensor, frequency_hz)
    strength = np.abs(recorded)
    recorded *= np.maximum(1, _WATER_LEVEL * strength.max() / strength)
    recorded *= (2j * np.pi * frequency_hz) ** DERIVATIVES[sensor.unit]
    x = 1j * frequency_hz / low_hz
    butterworth = x**3 / ((x + 1) * (x * x + x + 1))
    below_nyquist = np.clip((0.5 - frequency_hz / rate_hz) / 0.1, 0, 1)
    return np.append(0, 1e9 * gain_at(instrument, frequency_hz) * butterworth * below_nyquist / recorded)
