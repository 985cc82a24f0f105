"""The back-azimuth of a P wave, as a weighted mean of its estimates in many time-frequency windows.

Some windows begin at the onset, and others cover the P train up to S. Each gives a direction from the
correlation of Z with the horizontals, which settles the 180°, and an axis from the horizontal motion alone.
A small network weighs them. It sees only the angles between windows, so it cannot have learned where the
sources of its training data lay. Station files call this estimator `vote`.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scpt.analysis.features import envelopes
from scpt.analysis.features.covariances import Covariances
from scpt.analysis.features.envelopes import Envelopes
from scpt.analysis.fitted import fitted
from scpt.analysis.networks import LINEAR, POINTWISE, RELU, dense, layers, soft_log
from scpt.analysis.ring_buffer import RingBuffer
from scpt.config.weights import Weights
from scpt.numerics.arrays import Complexes, Floats, Floats32, Ints
from scpt.numerics.compiled import inlined, kernel

ONSET_BANDS_HZ = ((0.1, 0.3), (0.25, 0.6), (0.5, 1.2), (0.7, 6.0), (1.0, 2.4), (2.0, 4.8), (4, 9), (8, 18))
"""The bands of the windows at the onset. Calibration files hold a correction for each."""
LONGEST_WINDOW_S, QUICK_WINDOW_S = 8.0, 1.6
"""The longest window at the onset, and the shorter limit for the first angles of a pick."""
LONGEST_TRAIN_S = 60.0
SIZE = 17
MIN_SIGMA_DEG = 4.0

_CYCLES = (0.35, 0.65, 1.1, 2.0, 4.0)  # the lengths of the short windows, in cycles of each band
_SECONDS = (2.5, LONGEST_WINDOW_S)  # and those of the long ones
_NOISE_S = (-25.0, -10.0, -0.2)  # the filters start, the noise window starts, and it ends
_CENTRES_HZ = np.sqrt([low * high for low, high in ONSET_BANDS_HZ])
_IS_BROAD = np.array([high > 4 * low for low, high in ONSET_BANDS_HZ])
_TRAIN = np.array([(0, 0.25), (0.25, 0.55), (0, 0.9), (0.55, 0.9)])  # windows, as fractions of S−P
_BAND_OF_TRAIN = np.array([0, 0, 1, 2, 4, 5, 6, 7])  # the onset band that each envelope band counts as
MAX_WINDOWS = len(ONSET_BANDS_HZ) * (len(_CYCLES) + len(_SECONDS) + len(_TRAIN))


class WindowEstimates(NamedTuple):
    """One row for each time-frequency window. Directions and axes are unit vectors of (north, east)."""

    features: Floats32
    directions: Floats32
    axes: Floats32
    emergence_deg: Floats32
    bands: Ints
    """Each row's index in ONSET_BANDS_HZ."""


@dataclass(frozen=True, slots=True)
class BandEstimates:
    """A direction before calibration, kept by band so that each band can be corrected."""

    bands: Complexes
    """Each band's weighted direction, as north + i·east. The angle of their sum is the back-azimuth."""
    sigma_deg: float
    emergence_deg: float
    emergence_sigma_deg: float


def onset_windows(buffer: RingBuffer, index: int, longest_s: float = LONGEST_WINDOW_S) -> WindowEstimates:
    """Measure the windows that begin at the onset sample, cut to at most `longest_s`."""
    rate = buffer.rate_hz
    lengths, ends, ranks = _lengths(rate, min(round(longest_s * rate), buffer.stop - index))
    before = index + np.round(np.array(_NOISE_S) * rate).astype(np.int64)
    before[1:] = np.maximum(before[1:], buffer.first + (index - buffer.first) // 4)
    covariances = Covariances(buffer, ONSET_BANDS_HZ, np.concatenate((before, index + ends)))
    covariances.fill(len(covariances.counts))
    noise = covariances.sums[1] / max(covariances.counts[1], 1)
    sums, counts = covariances.sums[len(before) :], covariances.counts[len(before) :]
    spans = np.zeros_like(ranks), ranks, lengths / rate
    rows = _describe(noise, sums, counts, *spans, _CENTRES_HZ, covariances.bands)
    bands = np.repeat(np.arange(covariances.bands), lengths.shape[1])
    rows[0][:, -3] = _IS_BROAD[bands]
    return WindowEstimates(*rows, bands)


def with_p_train(onset: WindowEstimates, motion: Envelopes, delay_s: float, bins: int) -> WindowEstimates:
    """Add the windows of the P train, which ends at the delay of S or with the first `bins` bins."""
    train_s = min(delay_s, LONGEST_TRAIN_S, envelopes.EDGES_S[bins] / _TRAIN.max())
    starts, stops = np.minimum(envelopes.EDGES_S.searchsorted(_TRAIN.T * train_s), bins)
    seconds = envelopes.EDGES_S[stops] - envelopes.EDGES_S[starts]
    starts, stops, seconds = (np.tile(each, (motion.bands, 1)) for each in (starts, stops, seconds))
    sums, counts = motion.sums(bins)
    rows = _describe(motion.noise(), sums, counts, starts, stops, seconds, envelopes.CENTRES_HZ, motion.bands)
    rows[0][:, -2], rows[0][:, -1] = 1, np.tile(2 * _TRAIN.mean(1), motion.bands)
    bands = np.repeat(_BAND_OF_TRAIN[: motion.bands], len(_TRAIN))
    train = WindowEstimates(*rows, bands)
    return WindowEstimates._make(np.append(onset[k], train[k], axis=0) for k in range(len(train)))


def combine(windows: WindowEstimates, trained: Weights | None) -> BandEstimates:
    """Weigh the windows. The bands' sum gets the length (1 rad / sigma)², the unit of calibration files."""
    network = layers(trained, "direction", "window", "first", "context", "second", "summary", "sigma")
    bands, sigma_deg, *emergence = _combine(*windows, network)
    sigma_deg = min(math.hypot(sigma_deg * fitted(trained).direction_factor, MIN_SIGMA_DEG), 104.0)
    scaled = bands / (abs(bands.sum()) + 1e-9) / math.radians(sigma_deg) ** 2
    return BandEstimates(scaled, sigma_deg, *emergence)


@kernel
def _combine(
    features: Floats32,
    directions: Floats32,
    axes: Floats32,
    emergences: Floats32,
    band_of: Ints,
    network: tuple[Floats32, ...],
) -> tuple[Complexes, float, float, float]:
    """Run the network. Return each band's vector, the sigma, and the emergence with its sigma."""
    window, first, context, second, summary, sigma = network
    hidden = dense(features, window, POINTWISE, RELU)
    first_logits = dense(hidden, first, POINTWISE, LINEAR)
    rows, axis_along = _with_agreement(hidden, first_logits, directions, axes, len(context) - 1)
    hidden = dense(rows, context, POINTWISE, RELU)
    logits = dense(hidden, second, POINTWISE, LINEAR)
    bands = np.zeros(len(ONSET_BANDS_HZ), np.complex128)
    weights, direct_sum, axial_sum, whole = np.empty(len(hidden)), 1e-6, 0.0, 0j
    for i in range(len(hidden)):
        direct, axial = _softplus(logits[i, 0]), _softplus(logits[i, 1])
        own = direct * _complex(directions, i) + axial * axis_along[i] * _complex(axes, i)
        bands[band_of[i]] += own
        weights[i], direct_sum, axial_sum, whole = direct, direct_sum + direct, axial_sum + axial, whole + own
    pooled, emergence, variance = np.zeros((1, len(summary) - 1), np.float32), 0.0, 0.0
    for i in range(len(hidden)):
        weights[i] /= direct_sum
        emergence += weights[i] * emergences[i]
        for k in range(pooled.shape[1] - 2):
            pooled[0, k] += weights[i] * hidden[i, k]
    for i in range(len(hidden)):
        variance += weights[i] * (emergences[i] - emergence) ** 2
    total = abs(whole) + 1e-6
    pooled[0, -2], pooled[0, -1] = math.log(total), total / (direct_sum + axial_sum)
    log_sigma = dense(dense(pooled, summary, POINTWISE, RELU), sigma, POINTWISE, LINEAR)[0, 0]
    return bands, math.degrees(math.exp(min(log_sigma, 2.0))), emergence, math.sqrt(variance + 3.0**2)


@kernel
def _with_agreement(
    hidden: Floats32, logits: Floats32, directions: Floats32, axes: Floats32, width: int
) -> tuple[Floats32, Floats]:
    """Take a first mean. Return each row with its agreement appended, and each axis's cosine to the mean."""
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
def _complex(vectors: Floats32, row: int) -> complex:
    return complex(float(vectors[row, 0]), float(vectors[row, 1]))


@inlined
def _softplus(value: float) -> float:
    return max(float(value), 0.0) + math.log1p(math.exp(-abs(float(value))))


@lru_cache(maxsize=64)
def _lengths(rate_hz: float, longest: int) -> tuple[Ints, Ints, Ints]:
    """Return the windows' lengths in samples, the distinct ones from 0 on, and each one's index in those."""
    seconds = np.array([[*(cycles / centre for cycles in _CYCLES), *_SECONDS] for centre in _CENTRES_HZ])
    lengths = np.minimum(np.maximum(np.round(seconds * rate_hz), 3), longest).astype(np.int64)
    ends = np.union1d(lengths, [0])
    return lengths, ends, ends.searchsorted(lengths)


@kernel
def _describe(
    noise: Floats,
    sums: Floats,
    counts: Ints,
    starts: Ints,
    stops: Ints,
    seconds: Floats,
    centres_hz: Floats,
    bands: int,
) -> tuple[Floats32, Floats32, Floats32, Floats32]:
    """Return the features, direction, axis and emergence of windows that are runs of the summed products.

    The features are log ratios: SNR on Z, R and T, H/Z, the energy over that of the last window but one,
    the lack of coherence and of linearity, the frequency and the length. Names with q are of the noise.
    """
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
            features[row, k] = soft_log(ratio, 1.0)
        features[row, 12] = math.cos(2 * (angle - axis))
        features[row, 13] = -(qzn * c + qze * s) / math.sqrt(qzz * qhh)
        directions[row, 0], directions[row, 1] = c, s
        axes[row, 0], axes[row, 1] = math.cos(axis), math.sin(axis)
        emergence[row] = math.degrees(math.atan2(2 * coupling, radial - zz) / 2)
    return features, directions, axes, emergence
