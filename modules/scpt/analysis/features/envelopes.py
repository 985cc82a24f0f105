"""A signal's motion in eight bands on a logarithmic axis of time after P.

On that axis a farther event looks much the same, only shifted. The features are ratios, and angles to the
signal's own P, so they depend neither on the unit of the samples nor on where north is.
"""

import math
from bisect import bisect_right
from functools import lru_cache
from typing import Any

import numpy as np

from scpt.analysis.features.covariances import ZZ, Covariances, edges_around, products
from scpt.analysis.networks import soft_log
from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.seismographs import gain_at
from scpt.model.sensors import DERIVATIVES, Response
from scpt.numerics.arrays import Floats, Floats32, Ints
from scpt.numerics.compiled import inlined, kernel, subroutine
from scpt.numerics.simd import (
    LANE_NUMBERS,
    absolute,
    load,
    log,
    maximum,
    scatter,
    spread,
    sqrt,
    sum_of,
    where_positive,
)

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
BEFORE = len(_PAST_S)
"""The windows of the covariances that lie before the first bin."""
NOISE_STARTS, NOISE_STOP = np.where(CENTRES_HZ < 0.5, 1, 3), 4
"""The windows that are each band's noise: the last 50 s at long periods, and else the last 10 s."""
_IS_LONG_PERIOD = 1.0 * (NOISE_STARTS == 1)
_RECENT_BINS = 6  # against whose mean a bin's rise is measured
_STRONG_SHAKING_M_S = 1e-5  # rms at 2–5 Hz, which the P wave of a distant earthquake seldom reaches
_SHAKING_BAND = 5
_IS_SHAKING_BAND = np.eye(len(BANDS_HZ))[_SHAKING_BAND].copy()
_LOG_DELAYS = np.log(DELAYS_S / 10) / 2


class Envelopes:
    """The covariances of one signal in the noise before its P, and in the time bins after it."""

    def __init__(self, buffer: RingBuffer, index: int) -> None:
        offsets, self._offsets = _offsets(buffer.rate_hz)
        self._index = index
        self.covariances = Covariances(buffer, BANDS_HZ, edges_around(buffer, index, offsets, BEFORE))
        self._to_velocity = _to_velocity(buffer.sensor.response)
        self.key = object()
        """Stands for this signal in a cache, without keeping its buffer alive."""

    def edge(self, bins: int) -> int:
        """Return the sample at which so many bins end."""
        return self._index + self._offsets[bins]

    def bins_before(self, stop: int) -> int:
        """Return how many bins end by a sample, in whole groups."""
        return (bisect_right(self._offsets, stop - self._index) - 1) // GROUP * GROUP

    def describe(self, bins: int) -> tuple[Floats32, Floats32]:
        """Return the source network's input: a row for each bin, and a summary of noise and P spectrum."""
        rows, summary = np.empty((bins, BIN_SIZE), np.float32), np.empty((1, SUMMARY_SIZE), np.float32)
        self.describe_into(0, bins, rows, summary)
        return rows, summary[0]

    def describe_into(self, first: int, bins: int, rows: Floats32, summary: Floats32) -> None:
        """Write the summary, and the rows from `first` on. Bins beyond P_BINS change no earlier row."""
        covariances = self.covariances
        covariances.fill(BEFORE + bins)
        sums, edges, (to_velocity, in_metres) = covariances.sums, covariances.edges, self._to_velocity
        _describe(sums, edges, covariances.bands, to_velocity, in_metres, first, bins, rows, summary)


@lru_cache(maxsize=64)
def _offsets(rate_hz: float) -> tuple[Ints, list[int]]:
    """Return the samples from P to the edges of all windows, and to those of the bins alone."""
    offsets = np.round(np.r_[_PAST_S, EDGES_S] * rate_hz).astype(np.int64)
    return offsets, offsets[BEFORE:].tolist()


@lru_cache(maxsize=4096)
def _to_velocity(response: Response | None) -> tuple[Floats, bool]:
    """Return for each band the factor from squared counts to squared velocity, and whether it is in m/s."""
    if response is None:
        return np.ones(len(BANDS_HZ)), False
    derivatives = DERIVATIVES[response.unit] - DERIVATIVES["m/s"]
    gains = np.abs(gain_at(response, CENTRES_HZ)) * (2 * np.pi * CENTRES_HZ) ** derivatives
    return 1 / np.maximum(gains, 1e-3 * gains.max()) ** 2, True


@kernel
def _describe(
    sums: Floats,
    edges: Ints,
    bands: int,
    to_velocity: Floats,
    in_metres: bool,
    first: int,
    bins: int,
    rows: Floats32,
    summary: Floats32,
) -> None:
    """Give each bin and band seven features: energy over P's, rise, SNR, H/Z, R against T, ZR and ZT."""
    is_long = load(_IS_LONG_PERIOD, 0)
    share = 1.0 / maximum(is_long * (edges[3] - edges[1]) + (edges[NOISE_STOP] - edges[3]), 1.0)
    early, middle, late = products(sums, 1)[ZZ], products(sums, 2)[ZZ], products(sums, 3)[ZZ]
    vertical_noise = (is_long * (early + middle) + late) * share
    noise = (is_long * (_energy(sums, 1) + _energy(sums, 2)) + _energy(sums, 3)) * share
    p_energy, angle = _measure_p(sums, edges, min(bins, P_BINS), bands, vertical_noise)
    c, s, c2, s2 = math.cos(angle), math.sin(angle), math.cos(2 * angle), math.sin(2 * angle)
    tiny = 1e-9 * p_energy
    quiet = recent = noise + tiny
    for i in range(first, bins):
        for k in range(BIN_SIZE):
            rows[i, k] = 0
        rows[i, -2], rows[i, -1] = _LOG_DELAYS[i], 1
    for i in range(bins):
        count = edges[BEFORE + i + 1] - edges[BEFORE + i]
        if count:  # at low rates the first bins are shorter than a sample
            zz, nn, ee, zn, ze, ne = products(sums, BEFORE + i)
            power = zz + nn + ee + tiny
            energy, level = power * (1 / count), nn + ee + 0.01 * power
            if i >= first:
                sizes = soft_log(energy / p_energy), 2.0 * soft_log(energy / recent)
                shares = energy / (energy + 4.0 * quiet), 0.5 * log(level / (2.0 * zz + 0.01 * power))
                radial = ((nn - ee) * c2 + 2.0 * ne * s2) / level
                coupling = -3.0 * (zn * c + ze * s) / power, 3.0 * absolute(ze * c - zn * s) / power
                scatter(rows, i * BIN_SIZE, PER_BAND, 1, bands, (*sizes, *shares, radial, *coupling))
            recent += (energy - recent) * (1 / _RECENT_BINS)
    spectrum = maximum(p_energy - quiet, 0.1 * quiet) * load(to_velocity, 0)
    for k in range(SUMMARY_SIZE):
        summary[0, k] = 0
    shape = log(spectrum / (sum_of(spectrum) + 1e-60) + 1e-8) / 6.0 + 1.0
    earlier = _earlier(sums, edges, 1, quiet), _earlier(sums, edges, 2, quiet)
    scatter(summary, 0, 5, 1, bands, (spread(1.0), 0.5 * soft_log(p_energy / quiet), *earlier, shape))
    if in_metres and bands > _SHAKING_BAND:
        shaking = sum_of(spectrum * load(_IS_SHAKING_BAND, 0)) / _STRONG_SHAKING_M_S**2
        summary[0, SUMMARY_SIZE - 1] = min(math.log1p(shaking) / 2, 2.0)


@subroutine
def _measure_p(sums: Floats, edges: Ints, bins: int, bands: int, vertical_noise: Any) -> tuple[Any, float]:
    """Return the mean energy, and a rough back-azimuth in radians, which defines R and T.

    Bands count by their coherence and SNR.
    """
    zz = hh = zn = ze = spread(1e-60)
    north = east = 0.0
    for i in range(bins):
        own = products(sums, BEFORE + i)
        zz, hh, zn, ze = zz + own[0], hh + own[1] + own[2], zn + own[3], ze + own[4]
        if i % (3 * GROUP) == 3 * GROUP - 1:
            count = edges[BEFORE + i + 1] - edges[BEFORE]
            weight = zz / (zz + 4 * count * vertical_noise) / sqrt(zz * hh)
            weight = where_positive(bands - load(LANE_NUMBERS, 0), weight, 0.0)
            north, east = north - sum_of(weight * zn), east - sum_of(weight * ze)
    return (zz + hh) / max(edges[BEFORE + bins] - edges[BEFORE], 1), math.atan2(east, north)


@inlined
def _energy(sums: Floats, window: int) -> Any:
    zz, nn, ee, _, _, _ = products(sums, window)
    return zz + nn + ee


@subroutine
def _earlier(sums: Floats, edges: Ints, window: int, quiet: Any) -> Any:
    """Compare a window before P with the noise; 0 if it has no data."""
    count = edges[window + 1] - edges[window]
    return soft_log(_energy(sums, window) / count / quiet) if count else spread(0.0)
