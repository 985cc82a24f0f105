"""A signal's motion in eight bands on a logarithmic axis of time after P.

On that axis a farther event looks much the same, only shifted. The features are ratios, and angles to the
signal's own P, so they depend neither on the unit of the samples nor on where north is.
"""

import math
from functools import lru_cache

import numpy as np

from scpt.analysis.features.covariances import EE, NN, ZE, ZN, ZZ, Covariances
from scpt.analysis.networks import soft_log
from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.seismographs import gain_at
from scpt.model.sensors import DERIVATIVES, Response
from scpt.numerics.arrays import Floats, Floats32, Ints
from scpt.numerics.compiled import kernel

BANDS_HZ = ((0.035, 0.1), (0.1, 0.3), (0.25, 0.6), (0.5, 1.2), (1.0, 2.4), (2.0, 4.8), (4, 9), (8, 18))
CENTRES_HZ = np.sqrt([low * high for low, high in BANDS_HZ])
LEAD_S = 70.0
"""The data before P that is read: 20 s for the filters to settle, and the rest as noise."""
GROUP = 4
"""The source network reads the time bins in groups of so many."""
EDGES_S = np.r_[np.linspace(0, 2.34, 25)[:-1], np.geomspace(2.34, 8, 29)[:-1], np.geomspace(8, 270, 81)]
"""The edges of the time bins, until Lg from 1,500 km. A bin is 0.1 s long, or later 4.5% of its delay."""
DELAYS_S = (EDGES_S[:-1] + EDGES_S[1:]) / 2
P_BINS = int(np.searchsorted(EDGES_S, 7.9))
"""The number of bins in the first 8 s, to whose energy the rest is compared."""
PER_BAND = 7
BIN_SIZE = PER_BAND * len(BANDS_HZ) + 2
SUMMARY_SIZE = 5 * len(BANDS_HZ) + 1

_PAST_S = (-LEAD_S, -50.0, -25.0, -10.0, -0.2)
_BEFORE = len(_PAST_S)  # windows before the first bin
_LONG_PERIOD_BANDS = 3  # these take their noise from 50 s, and the others from the last 10 s
_RECENT_BINS = 6  # against whose mean a bin's rise is measured
_STRONG_SHAKING_M_S = 1e-5  # rms at 2–5 Hz, which the P wave of a distant earthquake seldom reaches
_LOG_DELAYS = np.log(DELAYS_S / 10) / 2


class Envelopes:
    """The covariances of one signal in the noise before its P, and in the time bins after it."""

    def __init__(self, buffer: RingBuffer, index: int) -> None:
        edges = index + np.round(np.r_[_PAST_S, EDGES_S] * buffer.rate_hz).astype(np.int64)
        # Where the data begins late, its first quarter is left for the filters to settle.
        settled = buffer.first + (index - buffer.first) // 4
        edges[1:_BEFORE] = np.maximum(edges[1:_BEFORE], settled)
        self._covariances = Covariances(buffer, BANDS_HZ, edges)
        self._response = buffer.sensor.response
        self.bands = self._covariances.bands
        self.edges = edges[_BEFORE:]
        """The samples at which the bins begin."""

    def bins_before(self, stop: int) -> int:
        """Return how many bins end by a sample, in whole groups."""
        return (int(self.edges.searchsorted(stop, "right")) - 1) // GROUP * GROUP

    def describe(self, bins: int) -> tuple[Floats32, Floats32]:
        """Return the source network's input: a row for each bin, and a summary of noise and P spectrum."""
        covariances = self._covariances
        covariances.fill(_BEFORE + bins)
        arrays = covariances.sums[: _BEFORE + bins], covariances.counts, self.noise(), self.bands
        return _describe(*arrays, *_to_velocity(self._response))

    def noise(self) -> Floats:
        """Return the mean products before P, by product and band."""
        self._covariances.fill(_BEFORE)
        return _noise(self._covariances.sums, self._covariances.counts)

    def sums(self, bins: int) -> tuple[Floats, Ints]:
        """Return the summed products of the first bins, and the samples in each."""
        self._covariances.fill(_BEFORE + bins)
        own = slice(_BEFORE, _BEFORE + bins)
        return self._covariances.sums[own], self._covariances.counts[own]


@lru_cache(maxsize=256)
def _to_velocity(response: Response | None) -> tuple[Floats, bool]:
    """Return for each band the factor from squared counts to squared velocity, and whether it is in m/s."""
    if response is None:
        return np.ones(len(BANDS_HZ)), False
    derivatives = DERIVATIVES[response.unit] - DERIVATIVES["m/s"]
    gains = np.abs(gain_at(response, CENTRES_HZ)) * (2 * np.pi * CENTRES_HZ) ** derivatives
    return 1 / np.maximum(gains, 1e-3 * gains.max()) ** 2, True


@kernel
def _noise(sums: Floats, counts: Ints) -> Floats:
    noise = np.zeros((6, len(BANDS_HZ)))
    for band in range(len(BANDS_HZ)):
        first = 1 if band < _LONG_PERIOD_BANDS else _BEFORE - 2
        for product in range(6):
            total, count = 0.0, 0
            for window in range(first, _BEFORE - 1):
                total, count = total + sums[window, product, band], count + counts[window]
            noise[product, band] = total / max(count, 1)
    return noise


@kernel
def _rough_direction(sums: Floats, counts: Ints, noise: Floats, bands: int) -> float:
    """Return a rough back-azimuth in radians, which defines R and T. Bands count by coherence and SNR."""
    north = east = 0.0
    for band in range(bands):
        zz = hh = zn = ze = 1e-60
        count = 0
        for i in range(min(len(sums), P_BINS)):
            zz, hh = zz + sums[i, ZZ, band], hh + sums[i, NN, band] + sums[i, EE, band]
            zn, ze, count = zn + sums[i, ZN, band], ze + sums[i, ZE, band], count + counts[i]
            if i % (3 * GROUP) == 3 * GROUP - 1:
                weight = zz / (zz + 4 * count * noise[ZZ, band]) / math.sqrt(zz) / math.sqrt(hh)
                north, east = north - weight * zn, east - weight * ze
    return math.atan2(east, north)


@kernel
def _describe(
    all_sums: Floats, all_counts: Ints, noise: Floats, bands: int, to_velocity: Floats, in_metres: bool
) -> tuple[Floats32, Floats32]:
    """Give each bin and band seven features: energy over P's, rise, SNR, H/Z, R against T, ZR and ZT."""
    sums, counts = all_sums[_BEFORE:], all_counts[_BEFORE:]
    rows, summary = np.zeros((len(sums), BIN_SIZE), np.float32), np.zeros(SUMMARY_SIZE, np.float32)
    angle = _rough_direction(sums, counts, noise, bands)
    c, s, c2, s2 = math.cos(angle), math.sin(angle), math.cos(2 * angle), math.sin(2 * angle)
    spectrum, whole = np.zeros(bands), 1e-60
    for band in range(bands):
        p_energy, p_count = 1e-60, 0
        for i in range(min(len(sums), P_BINS)):
            p_energy += sums[i, ZZ, band] + sums[i, NN, band] + sums[i, EE, band]
            p_count += counts[i]
        p_energy /= max(p_count, 1)
        tiny = 1e-9 * p_energy
        quiet = noise[ZZ, band] + noise[NN, band] + noise[EE, band] + tiny
        recent = quiet
        for i in range(len(sums)):
            row = rows[i, PER_BAND * band : PER_BAND * (band + 1)]
            if not counts[i]:  # at low rates the first bins are shorter than a sample
                continue
            zz, nn, ee, zn, ze, ne = sums[i, :, band]
            power = zz + nn + ee + tiny
            energy = power / counts[i]
            row[0], row[1] = soft_log(energy, p_energy), 2 * soft_log(energy, recent)
            row[2] = energy / (energy + 4 * quiet)
            row[3] = math.log((nn + ee + 0.01 * power) / (2 * zz + 0.01 * power)) / 2
            row[4] = ((nn - ee) * c2 + 2 * ne * s2) / (nn + ee + 0.01 * power)
            row[5], row[6] = -3 * (zn * c + ze * s) / power, 3 * abs(ze * c - zn * s) / power
            recent += (energy - recent) / _RECENT_BINS
        spectrum[band] = max(p_energy - quiet, 0.1 * quiet) * to_velocity[band]
        whole += spectrum[band]
        own = summary[5 * band : 5 * band + 5]
        own[0], own[1] = 1, soft_log(p_energy, quiet) / 2
        for k in (1, 2):
            if all_counts[k]:
                earlier = all_sums[k, ZZ, band] + all_sums[k, NN, band] + all_sums[k, EE, band]
                own[1 + k] = soft_log(earlier / all_counts[k], quiet)
    for band in range(bands):
        summary[5 * band + 4] = math.log(spectrum[band] / whole + 1e-8) / 6 + 1
    if in_metres and bands > 5:
        summary[-1] = min(math.log1p(spectrum[5] / _STRONG_SHAKING_M_S**2) / 2, 2)
    for i in range(len(sums)):
        rows[i, -2], rows[i, -1] = _LOG_DELAYS[i], 1
    return rows, summary
