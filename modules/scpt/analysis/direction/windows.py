"""Estimates the direction of a P wave in each of many time-frequency windows.

Some windows begin at the onset, and others cover the P train up to S. Each gives a direction from the
correlation of Z with the horizontals, which settles the 180°, and an axis from the horizontal motion alone.
"""

from bisect import bisect_left
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from scpt.analysis.features import envelopes
from scpt.analysis.features.covariances import Covariances, edges_around, products
from scpt.analysis.features.envelopes import BEFORE, NOISE_STARTS, NOISE_STOP, Envelopes
from scpt.analysis.networks import soft_log
from scpt.analysis.ring_buffer import RingBuffer
from scpt.numerics.arrays import Floats, Floats32, Ints
from scpt.numerics.compiled import kernel, subroutine
from scpt.numerics.simd import load, maximum, minimum, scatter, spread, sqrt, where_positive

ONSET_BANDS_HZ = ((0.1, 0.3), (0.25, 0.6), (0.5, 1.2), (0.7, 6.0), (1.0, 2.4), (2.0, 4.8), (4, 9), (8, 18))
"""The bands of the windows at the onset. Calibration files hold a correction for each."""
LONGEST_WINDOW_S, QUICK_WINDOW_S = 8.0, 1.6
"""The longest window at the onset, and the shorter limit for the first angles of a pick."""
LONGEST_TRAIN_S = 60.0
SIZE = 17

_CYCLES = (0.35, 0.65, 1.1, 2.0, 4.0)  # the lengths of the short windows, in cycles of each band
_SECONDS = (2.5, LONGEST_WINDOW_S)  # and those of the long ones
_NOISE_S = (-25.0, -10.0, -0.2)  # the filters start, the noise window starts, and it ends
_CENTRES_HZ = np.sqrt([low * high for low, high in ONSET_BANDS_HZ])
_IS_BROAD = np.array([high > 4 * low for low, high in ONSET_BANDS_HZ])
_TRAIN_EDGES = 0, 0.25, 0.55, 0.9  # fractions of S−P
_TRAIN = (0, 1), (1, 2), (0, 3), (2, 3)  # the windows of the P train, each between two of those
_BAND_OF_TRAIN = np.array([0, 0, 1, 2, 4, 5, 6, 7])  # the onset band that each envelope band counts as
MAX_WINDOWS = len(ONSET_BANDS_HZ) * (len(_CYCLES) + len(_SECONDS) + len(_TRAIN))
NORTH, EAST, AXIS_NORTH, AXIS_EAST, RISE, RUN = range(SIZE, SIZE + 6)
"""The columns after the features: the direction and the axis as unit vectors, and 2γ as a slope."""

_EDGES_S: list[float] = envelopes.EDGES_S.tolist()

Train = tuple[int, int, int, int]
"""The time bins at which the windows of a P train begin or end."""


class WindowEstimates(NamedTuple):
    """One row for each time-frequency window."""

    rows: Floats32
    bands: Ints
    """Each row's index in ONSET_BANDS_HZ."""


def onset_windows(buffer: RingBuffer, index: int, longest_s: float = LONGEST_WINDOW_S) -> WindowEstimates:
    """Measure the windows that begin at the onset sample, cut to at most `longest_s`."""
    offsets, table = _onset_table(buffer.rate_hz, min(round(longest_s * buffer.rate_hz), buffer.stop - index))
    edges = edges_around(buffer, index, offsets, len(_NOISE_S))
    covariances = Covariances(buffer, ONSET_BANDS_HZ, edges)
    covariances.fill(len(edges) - 1)
    rows = np.empty((covariances.bands * (len(table) - 1), RUN + 1), np.float32)
    _describe(covariances.sums, covariances.edges, table, covariances.bands, rows)
    return WindowEstimates(rows, _bands_of_rows(covariances.bands)[: len(rows)])


def p_train(delay_s: float, bins: int) -> Train:
    """Return the windows of the P train, which ends at the delay of S or with the first `bins` bins."""
    train_s = min(delay_s, LONGEST_TRAIN_S, _EDGES_S[bins] / _TRAIN_EDGES[-1])
    edges = [bisect_left(_EDGES_S, fraction * train_s, 0, bins) for fraction in _TRAIN_EDGES]
    return edges[0], edges[1], edges[2], edges[3]


def with_p_train(onset: WindowEstimates, motion: Envelopes, train: Train) -> WindowEstimates:
    covariances, count = motion.covariances, len(onset.rows)
    covariances.fill(BEFORE + train[-1])
    bands = _bands_of_rows(covariances.bands)
    rows = np.empty((len(bands), RUN + 1), np.float32)
    rows[:count] = onset.rows
    _describe(covariances.sums, covariances.edges, _train_table(train), covariances.bands, rows[count:])
    return WindowEstimates(rows, bands)


@cache
def _bands_of_rows(bands: int) -> Ints:
    at_onset = np.repeat(np.arange(bands), len(_CYCLES) + len(_SECONDS))
    return np.append(at_onset, np.repeat(_BAND_OF_TRAIN[:bands], len(_TRAIN)))


def _table(noise: tuple[Any, Any], *columns: Any) -> Floats:
    """Return a row of vectors over the bands for each window, and last one for the noise.

    They are its first and its stop window of the covariances, its frequency, its length in seconds, and the
    three features that say what kind of window it is.
    """
    table = np.stack(np.broadcast_arrays(*columns), axis=1)
    table = np.concatenate((table, np.zeros_like(table[:1])), dtype=float)
    table[-1, 0], table[-1, 1] = noise
    return np.ascontiguousarray(table)


@lru_cache(maxsize=64)
def _onset_table(rate_hz: float, longest: int) -> tuple[Ints, Floats]:
    """Return the edges of the covariances in samples from the onset, and the table of the windows."""
    seconds = np.array([[*(cycles / centre for cycles in _CYCLES), *_SECONDS] for centre in _CENTRES_HZ]).T
    lengths = np.minimum(np.maximum(np.round(seconds * rate_hz), 3), longest).astype(np.int64)
    ends, before = np.array(sorted({0, *lengths.ravel().tolist()})), len(_NOISE_S)
    stops = before + ends.searchsorted(lengths)
    table = _table((1, 2), before, stops, _CENTRES_HZ, lengths / rate_hz, _IS_BROAD, 0, 0)
    return np.r_[np.round(np.array(_NOISE_S) * rate_hz).astype(np.int64), ends], table


@lru_cache(maxsize=512)
def _train_table(train: Train) -> Floats:
    starts, stops = np.array(train)[np.array(_TRAIN).T, None]
    seconds, noise = envelopes.EDGES_S[stops] - envelopes.EDGES_S[starts], (NOISE_STARTS, NOISE_STOP)
    places = np.array(_TRAIN_EDGES)[np.array(_TRAIN)].sum(1, keepdims=True)
    return _table(noise, BEFORE + starts, BEFORE + stops, envelopes.CENTRES_HZ, seconds, 0, 1, places)


@subroutine
def _means(sums: Floats, edges: Ints, table: Floats, window: int) -> tuple[Any, ...]:
    """Return a window's six mean products. It has a length of its own in each band."""
    count = zz = nn = ee = zn = ze = ne = spread(0.0)
    starts, stops = load(table, window * table.shape[1]), load(table, window * table.shape[1] + 1)
    for i in range(int(table[window, 0, 0]), int(table[window, 1, 0])):  # the lowest band's is the longest
        own, inside = products(sums, i), where_positive(minimum(stops - i, (i + 1) - starts), 1.0, 0.0)
        zz, nn, ee = zz + inside * own[0], nn + inside * own[1], ee + inside * own[2]
        zn, ze, ne = zn + inside * own[3], ze + inside * own[4], ne + inside * own[5]
        count += inside * (edges[i + 1] - edges[i])
    share = 1.0 / maximum(count, 1.0)
    return zz * share, nn * share, ee * share, zn * share, ze * share, ne * share


@kernel
def _describe(sums: Floats, edges: Ints, table: Floats, bands: int, rows: Floats32) -> None:
    """Write the features, direction, axis and emergence of windows that are runs of the summed products.

    The features are log ratios: SNR on Z, R and T, H/Z, the energy over that of the last window but one,
    the lack of coherence and of linearity, the frequency and the length. Names with q are of the noise.
    """
    count, width = len(table) - 1, rows.shape[1]
    qzz, qnn, qee, qzn, qze, qne = _means(sums, edges, table, count)
    usual = _means(sums, edges, table, count - 2)
    for window in range(count):
        zz, nn, ee, zn, ze, ne = _means(sums, edges, table, window)
        tiny = 1e-10 * (zz + nn + ee) + 1e-60
        z, h, qz, qh = zz + tiny, nn + ee + tiny, qzz + tiny, qnn + qee + tiny
        coupling, line = sqrt(zn * zn + ze * ze), sqrt((nn - ee) * (nn - ee) + 4.0 * ne * ne)
        c = where_positive(coupling, 0.0 - zn / coupling, -1.0)
        s = where_positive(coupling, 0.0 - ze / coupling, 0.0)
        # The cosine and the sine of twice the axis's angle.
        c2, s2 = where_positive(line, (nn - ee) / line, 1.0), where_positive(line, 2.0 * ne / line, 0.0)
        radial = maximum(nn * c * c + 2.0 * ne * c * s + ee * s * s, tiny)
        quiet_radial = maximum(qnn * c * c + 2.0 * qne * c * s + qee * s * s, tiny)
        at = window * table.shape[1]
        ratios = (
            z / qz,
            radial / quiet_radial,
            maximum(h - radial, tiny) / maximum(qh - quiet_radial, tiny),
            radial / qh,
            h / z,
            z / (usual[0] + tiny),
            h / (usual[1] + usual[2] + tiny),
            1.001 - minimum(coupling * coupling / (z * radial), 1.0),
            1.001 - minimum(radial / h, 1.0),
            1.001 - minimum(line / h, 1.0),
            load(table, at + 2),
            load(table, at + 3) + 0.01,
        )
        for k in range(len(ratios)):
            scatter(rows, window * width + k, count * width, 0, bands, (soft_log(ratios[k]),))
        axis_agreement = (c * c - s * s) * c2 + 2.0 * c * s * s2
        quiet_coupling = 0.0 - (qzn * c + qze * s) / sqrt(qz * qh)
        kind = load(table, at + 4), load(table, at + 5), load(table, at + 6)
        axis_north = sqrt(maximum(0.5 + 0.5 * c2, 0.0))
        axis_east = sqrt(maximum(0.5 - 0.5 * c2, 0.0)) * where_positive(0.0 - s2, -1.0, 1.0)
        rise, run = 2.0 * coupling / (z + h), (radial - z) / (z + h)
        others = axis_agreement, quiet_coupling, *kind, c, s, axis_north, axis_east, rise, run
        scatter(rows, window * width + len(ratios), count * width, 1, bands, others)
