"""The back-azimuth of a P wave, as a weighted mean of its estimates in many time-frequency windows.

Some windows begin at the onset, and others cover the P train up to S. Each gives a direction by the
correlation of Z with the horizontals, which settles the 180°, and by the long axis of the horizontal motion.
A small network weighs them. It sees no direction, only angles between them, so it cannot have learned where
the sources of its training data lay.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scpt.analysis.features import envelopes
from scpt.analysis.features.covariances import Covariances
from scpt.analysis.features.envelopes import Envelopes
from scpt.analysis.fitted import fitted
from scpt.analysis.networks import ALONE, LINEAR, RECTIFIED, Floats, dense, layers, level
from scpt.analysis.ring_buffer import RingBuffer
from scpt.numerics.compiled import inlined, kernel

VOTE_BANDS_HZ = (
    (0.1, 0.3),
    (0.25, 0.6),
    (0.5, 1.2),
    (0.7, 6.0),
    (1.0, 2.4),
    (2.0, 4.8),
    (4.0, 9.0),
    (8.0, 18.0),
)
"""The bands of the windows at the onset. Calibration files hold a correction for each."""
LOOK_S = 8.0
QUICK_LOOK_S = 1.6
"""The windows at the onset read so much data; the second is for a pick's first angles."""
LONGEST_TRAIN_S = 60.0
SIZE = 17
MIN_SIGMA_DEG = 4.0

_CYCLES = (0.35, 0.65, 1.1, 2.0, 4.0)
_SECONDS = (2.5, LOOK_S)
_NOISE_S = (-25.0, -10.0, -0.2)  # the filters settle until the second, and the noise is read from there
_CENTRES_HZ = np.sqrt([low * high for low, high in VOTE_BANDS_HZ])
_IS_BROAD = np.array([high > 4 * low for low, high in VOTE_BANDS_HZ])
_TRAIN = np.array([(0, 0.25), (0.25, 0.55), (0, 0.9), (0.55, 0.9)])  # as shares of the delay of S
_VOTE_BAND_OF_TRAIN = np.array([0, 0, 1, 2, 4, 5, 6, 7])
MAX_WINDOWS = len(VOTE_BANDS_HZ) * (len(_CYCLES) + len(_SECONDS) + len(_TRAIN))


class Windows(NamedTuple):
    """One row for each band and window. Directions are unit vectors of (north, east)."""

    features: Floats
    directions: Floats
    axes: Floats
    emergence_deg: Floats
    bands: NDArray[np.int64]
    """The row's place in VOTE_BANDS_HZ."""


@dataclass(frozen=True, slots=True)
class BandEstimates:
    bands: NDArray[np.complex128]
    """Each band's vote as north + i·east. The angle of their sum is the back-azimuth."""
    sigma_deg: float
    emergence_deg: float
    emergence_sigma_deg: float


def onset_windows(buffer: RingBuffer, index: int, look_s: float = LOOK_S) -> Windows:
    rate = buffer.rate_hz
    lengths, ends, places = _lengths(rate, min(round(look_s * rate), buffer.stop - index))
    before = index + np.round(np.array(_NOISE_S) * rate).astype(np.int64)
    before[1:] = np.maximum(before[1:], buffer.first + (index - buffer.first) // 4)
    covariances = Covariances(buffer, VOTE_BANDS_HZ, np.concatenate((before, index + ends)))
    covariances.fill(len(covariances.counts))
    noise = covariances.sums[1] / max(covariances.counts[1], 1)
    sums, counts = covariances.sums[len(before) :], covariances.counts[len(before) :]
    spans = np.zeros_like(places), places, lengths / rate
    rows = _describe(noise, sums, counts, *spans, _CENTRES_HZ, covariances.bands)
    bands = np.repeat(np.arange(covariances.bands), lengths.shape[1])
    rows[0][:, -3] = _IS_BROAD[bands]
    return Windows(*rows, bands)


def with_train(onset: Windows, motion: Envelopes, delay_s: float, bins: int) -> Windows:
    """Add the windows of the P train, which ends at a delay or with the bins that there are."""
    train_s = min(delay_s, LONGEST_TRAIN_S, envelopes.EDGES_S[bins] / _TRAIN.max())
    starts, stops = np.minimum(envelopes.EDGES_S.searchsorted(_TRAIN.T * train_s), bins)
    seconds = envelopes.EDGES_S[stops] - envelopes.EDGES_S[starts]
    starts, stops, seconds = (np.tile(each, (motion.bands, 1)) for each in (starts, stops, seconds))
    rows = _describe(
        motion.noise(), *motion.sums(bins), starts, stops, seconds, envelopes.CENTRES_HZ, motion.bands
    )
    rows[0][:, -2], rows[0][:, -1] = 1, np.tile(2 * _TRAIN.mean(1), motion.bands)
    bands = np.repeat(_VOTE_BAND_OF_TRAIN[: motion.bands], len(_TRAIN))
    train = Windows(*rows, bands)
    return Windows._make(np.append(onset[k], train[k], axis=0) for k in range(len(train)))


def vote(windows: Windows) -> BandEstimates:
    """The sum of the votes has the length (1 rad / sigma)², which is the unit of calibration files."""
    network = layers("direction", "window", "first", "context", "second", "summary", "sigma")
    bands, sigma_deg, *emergence = _vote(*windows, network)
    sigma_deg = min(math.hypot(sigma_deg * fitted().direction_factor, MIN_SIGMA_DEG), 104.0)
    return BandEstimates(
        bands / (abs(bands.sum()) + 1e-9) / math.radians(sigma_deg) ** 2, sigma_deg, *emergence
    )


@kernel
def _vote(
    features: Floats,
    directions: Floats,
    axes: Floats,
    emergences: Floats,
    band_of: NDArray[np.int64],
    network: tuple[Floats, ...],
) -> tuple[NDArray[np.complex128], float, float, float]:
    window, first, context, second, summary, sigma = network
    hidden = dense(features, window, ALONE, RECTIFIED)
    rows, axis_along = _beside_agreement(
        hidden, dense(hidden, first, ALONE, LINEAR), directions, axes, len(context) - 1
    )
    hidden = dense(rows, context, ALONE, RECTIFIED)
    logits = dense(hidden, second, ALONE, LINEAR)
    bands = np.zeros(len(VOTE_BANDS_HZ), np.complex128)
    shares, direct_sum, axial_sum, whole = np.empty(len(hidden)), 1e-6, 0.0, 0j
    for i in range(len(hidden)):
        direct, axial = _softplus(logits[i, 0]), _softplus(logits[i, 1])
        own = direct * _complex(directions, i) + axial * axis_along[i] * _complex(axes, i)
        bands[band_of[i]] += own
        shares[i], direct_sum, axial_sum, whole = direct, direct_sum + direct, axial_sum + axial, whole + own
    gist, emergence, variance = np.zeros((1, len(summary) - 1), np.float32), 0.0, 0.0
    for i in range(len(hidden)):
        shares[i] /= direct_sum
        emergence += shares[i] * emergences[i]
        for k in range(gist.shape[1] - 2):
            gist[0, k] += shares[i] * hidden[i, k]
    for i in range(len(hidden)):
        variance += shares[i] * (emergences[i] - emergence) ** 2
    total = abs(whole) + 1e-6
    gist[0, -2], gist[0, -1] = math.log(total), total / (direct_sum + axial_sum)
    log_sigma = dense(dense(gist, summary, ALONE, RECTIFIED), sigma, ALONE, LINEAR)[0, 0]
    return bands, math.degrees(math.exp(min(log_sigma, 2.0))), emergence, math.sqrt(variance + 3.0**2)


@kernel
def _beside_agreement(
    hidden: Floats, logits: Floats, directions: Floats, axes: Floats, width: int
) -> tuple[Floats, NDArray[np.float64]]:
    """Take a first vote. Return each window's row with how it agrees, and its axis's cosine to the vote."""
    agreed, weight_sum = 0j, 1e-6
    for i in range(len(hidden)):
        weight = _softplus(logits[i, 0])
        agreed, weight_sum = agreed + weight * _complex(directions, i), weight_sum + weight
    strength = abs(agreed) + 1e-6
    back = agreed.conjugate() / strength
    rows, axis_along = np.empty((len(hidden), width), np.float32), np.empty(len(hidden))
    for i in range(len(hidden)):
        for k in range(width - 4):
            rows[i, k] = hidden[i, k]
        along, axis_along[i] = (_complex(directions, i) * back).real, (_complex(axes, i) * back).real
        rows[i, -4], rows[i, -3] = along, along**2
        rows[i, -2], rows[i, -1] = axis_along[i] ** 2, strength / weight_sum
    return rows, axis_along


@inlined
def _complex(vectors: Floats, row: int) -> complex:
    return complex(float(vectors[row, 0]), float(vectors[row, 1]))


@inlined
def _softplus(value: float) -> float:
    return max(float(value), 0.0) + math.log1p(math.exp(-abs(float(value))))


@lru_cache(maxsize=64)
def _lengths(rate_hz: float, longest: int) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.int64]]:
    """Return each window's samples, all the lengths that occur from 0 on, and each window's place there."""
    seconds = np.array([[*(cycles / centre for cycles in _CYCLES), *_SECONDS] for centre in _CENTRES_HZ])
    lengths = np.minimum(np.maximum(np.round(seconds * rate_hz), 3), longest).astype(np.int64)
    ends = np.union1d(lengths, [0])
    return lengths, ends, ends.searchsorted(lengths)


@kernel
def _describe(
    noise: NDArray[np.float64],
    sums: NDArray[np.float64],
    counts: NDArray[np.int64],
    starts: NDArray[np.int64],
    stops: NDArray[np.int64],
    seconds: NDArray[np.float64],
    centres_hz: NDArray[np.float64],
    bands: int,
) -> tuple[Floats, Floats, Floats, Floats]:
    """Describe windows that are runs of the sums. Their energy is compared with the last window but one."""
    windows = starts.shape[1]
    count = bands * windows
    features, emergence = np.zeros((count, SIZE), np.float32), np.empty(count, np.float32)
    directions, axes = np.empty((count, 2), np.float32), np.empty((count, 2), np.float32)
    means = np.zeros((bands, windows, 6))
    for band in range(bands):
        for window in range(windows):
            samples = 0
            for i in range(starts[band, window], stops[band, window]):
                samples += counts[i]
                for product in range(6):
                    means[band, window, product] += sums[i, product, band]
            for product in range(6):
                means[band, window, product] /= max(samples, 1)
    for row in range(count):
        band, window = divmod(row, windows)
        zz, nn, ee, zn, ze, ne = means[band, window]
        qzz, qnn, qee, qzn, qze, qne = noise[:, band]
        tiny = 1e-10 * (zz + nn + ee) + 1e-60
        zz, hh, qzz, qhh = zz + tiny, nn + ee + tiny, qzz + tiny, qnn + qee + tiny
        angle, axis = math.atan2(-ze, -zn), math.atan2(2 * ne, nn - ee) / 2
        c, s = math.cos(angle), math.sin(angle)
        radial = max(nn * c * c + 2 * ne * c * s + ee * s * s, tiny)
        quiet_radial = max(qnn * c * c + 2 * qne * c * s + qee * s * s, tiny)
        coupling = math.hypot(zn, ze)
        ratios = (
            zz / qzz,
            radial / quiet_radial,
            max(hh - radial, tiny) / max(qhh - quiet_radial, tiny),
            radial / qhh,
            hh / zz,
            zz / (means[band, -2, 0] + tiny),
            hh / (means[band, -2, 1] + means[band, -2, 2] + tiny),
            1.001 - min(coupling**2 / (zz * radial), 1),
            1.001 - min(radial / hh, 1),
            1.001 - min(math.hypot(nn - ee, 2 * ne) / hh, 1),
            centres_hz[band],
            seconds[band, window] + 0.01,
        )
        for k, ratio in enumerate(ratios):
            features[row, k] = level(ratio, 1.0)
        features[row, 12] = math.cos(2 * (angle - axis))
        features[row, 13] = -(qzn * c + qze * s) / math.sqrt(qzz * qhh)
        directions[row, 0], directions[row, 1] = c, s
        axes[row, 0], axes[row, 1] = math.cos(axis), math.sin(axis)
        emergence[row] = math.degrees(math.atan2(2 * coupling, radial - zz) / 2)
    return features, directions, axes, emergence
