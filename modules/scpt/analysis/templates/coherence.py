"""Correlates wavelet coefficients with templates, and says how unlikely the best fit is by chance.

The P train and the S train are correlated apart, in each octave. A correlation is complex, and only its
modulus counts, so a source with another mechanism or size still fits. Its square over what chance gives is
that part's power. The significance is a weighted sum of the ten powers, less what unrelated events give.
"""

from typing import Any, NamedTuple

import numpy as np

from scpt.analysis.templates.wavelets import COARSEST, OCTAVES, UNIT
from scpt.numerics.arrays import Floats, Floats32, Indices, Ints, Ints32
from scpt.numerics.compiled import inlined, kernel, subroutine
from scpt.numerics.simd import (
    SINGLE_WIDTH,
    as_singles,
    item,
    load_from,
    maximum,
    pair_products,
    store_at,
    sum_of,
    zeros_for,
)

S_SLIP = 6
"""The S train may fit so many frames sooner or later than the P train, as from a source 5 km away."""
MARGIN = (SINGLE_WIDTH + 2) * COARSEST // 2
"""The coefficients must begin so many frames before the first trial, and go on as long after the last."""

_WEIGHTS = np.array([[0.4, 0.7, 0.8, 0.8, 0.6], [0.7, 1.0, 1.0, 1.0, 0.8]])
"""By train and octave. P counts less, as its first pulse is much alike for all sources in one direction."""
_POWER_BY_CHANCE = 2.2  # of each part at the best trial, between unrelated events
_PROMISING = 3.0  # below this significance in the others, the top octave is skipped, as it takes longest
_PEAK_LAGS = 2  # on either side of a peak, the lags that belong to it
_USUAL_LEVEL = 1.3  # the mean power of the other lags stays under this, unless a tone fits at all of them
_ZERO, _HALF = np.float32(0), np.float32(0.5)


class Cells(NamedTuple):
    """The levelled coefficients of several templates: every second one, from P on."""

    values: Ints32
    """By time and component: the coefficient, and the same times i."""
    edges: Ints
    """By template and octave: the rows at which P begins, S begins and S ends."""
    energies: Floats
    """The sum of the squared coefficients of all rows before each row."""


class Fits(NamedTuple):
    """For each template, the trial at which it fits best."""

    significances: Floats
    frames: Ints
    """The frames at which its P train and its S train fit, both as the time of P."""
    powers: Floats
    counts: Floats
    """By train and octave: the power at that trial, and the power of a perfect fit."""


def fit(levelled: Ints32, cells: Cells, chosen: Indices, first: int, last: int, stop: int) -> Fits:
    """Try each chosen template with its P at every frame from `first` to `last`, on the data up to `stop`."""
    count = len(chosen)
    significances, frames = np.zeros(count), np.empty((count, 2), np.int64)
    powers, counts = np.zeros((count, 2, OCTAVES)), np.zeros((count, 2, OCTAVES))
    _fit(levelled, *cells, chosen, first, last, stop, significances, frames, powers, counts)
    return Fits(significances, frames, powers, counts)


@kernel
def _fit(
    levelled: Ints32,
    values: Ints32,
    edges: Ints,
    energies: Floats,
    chosen: Indices,
    first: int,
    last: int,
    stop: int,
    significances: Floats,
    frames: Ints,
    powers: Floats,
    counts: Floats,
) -> None:
    """The sum of the powers starts at the coarsest octave, and is interpolated to each finer one in turn."""
    low, high, width = first - S_SLIP, last + S_SLIP, levelled.shape[2]
    zero = low // COARSEST * COARSEST
    room = high - zero + 3 * SINGLE_WIDTH
    lags, sums = np.zeros((2, OCTAVES, room), np.float32), np.zeros((2, OCTAVES, room), np.float32)
    scales, pairs = np.empty((2, OCTAVES)), np.empty(room, np.float32)
    for number in range(len(chosen)):
        template, p, s = chosen[number], 0, 0
        for octave in range(OCTAVES):
            shift = OCTAVES - 1 - octave
            for train in range(2):
                _refine(sums, train, octave, ((high - zero) >> shift) + 2)
            if octave == OCTAVES - 1:
                p, s = _best_pair(sums, first - zero, last - zero, pairs)
                if significances[number] + sums[0, octave, p] + sums[1, octave, s] < _PROMISING:
                    break
            begin, count = _lag_span(low, high, shift)
            origin = edges[template, octave, 0]
            seen = origin + ((stop - (first + last) // 2) >> shift + 1) - 1
            for train in range(2):
                start = edges[template, octave, train]
                end = min(edges[template, octave, train + 1], seen)
                perfect = energies[max(end, start)] - energies[start]
                if perfect > 0:
                    row, place = (train * OCTAVES + octave) * room, 3 * octave * width + begin - 2 * origin
                    total = _correlate(levelled, place, values, start, end, lags, row, count)
                    chance, weight = perfect * UNIT**4, _WEIGHTS[train, octave]
                    scale = 1 / (chance * _tone_level(lags, row, count, total, chance))
                    counts[number, train, octave], scales[train, octave] = perfect, scale
                    significances[number] -= weight * _POWER_BY_CHANCE
                    for k in range(low >> shift, (high >> shift) + 2, SINGLE_WIDTH):
                        at, own = row + k - (zero >> shift), load_from(lags, row + k - begin)
                        store_at(sums, at, load_from(sums, at) + own * (weight * scale))
        else:
            p, s = _best_pair(sums, first - zero, last - zero, pairs)
        for train in range(2):
            frames[number, train] = frame = zero + (s if train else p)
            significances[number] += sums[train, OCTAVES - 1, frame - zero]
            for octave in range(OCTAVES):
                if counts[number, train, octave]:
                    shift = OCTAVES - 1 - octave
                    k, share = (frame >> shift) - _lag_span(low, high, shift)[0], frame / (1 << shift) % 1
                    power = lags[train, octave, k] * (1 - share) + lags[train, octave, k + 1] * share
                    powers[number, train, octave] = power * scales[train, octave]


@inlined
def _lag_span(low: int, high: int, shift: int) -> tuple[int, int]:
    """Return the first lag and the number of lags, in whole vectors, around some frames."""
    needed = (high >> shift) - (low >> shift) + 2
    spare = -needed % SINGLE_WIDTH
    return (low >> shift) - spare // 2, needed + spare


@inlined
def _refine(sums: Floats32, train: int, octave: int, count: int) -> None:
    """Begin an octave's sums with those of the octave below, and the means of their neighbours."""
    below = (train * OCTAVES + octave - 1) * sums.shape[2]
    for k in range((count + 1) // 2):
        one, other = (item(sums, below + k), item(sums, below + k + 1)) if octave else (_ZERO, _ZERO)
        sums[train, octave, np.uintp(2 * k)] = one
        sums[train, octave, np.uintp(2 * k + 1)] = (one + other) * _HALF


@inlined
def _correlate(
    data: Ints32, place: int, values: Ints32, start: int, end: int, lags: Floats32, at: int, count: int
) -> float:
    """Write the squared correlation at so many lags, and return their sum. Row 0 meets `place` first."""
    width, total = data.shape[2], zeros_for(lags)
    for lag in range(0, count, SINGLE_WIDTH):
        z = n = e = zeros_for(data), zeros_for(data)  # each product must wait for the last one in its sum
        for row in range(start, end):
            here = place + lag + 2 * row
            z = _plus_product(z, load_from(data, here), values, 6 * row)
            n = _plus_product(n, load_from(data, here + width), values, 6 * row + 2)
            e = _plus_product(e, load_from(data, here + 2 * width), values, 6 * row + 4)
        real, imaginary = as_singles(z[0] + n[0] + e[0]), as_singles(z[1] + n[1] + e[1])
        square = real * real + imaginary * imaginary
        store_at(lags, at + lag, square)
        total += square
    return sum_of(total)


@inlined
def _plus_product(sums: tuple[Any, Any], data: Any, values: Ints32, at: int) -> tuple[Any, Any]:
    """Add the data times a template's conjugate to a real and an imaginary sum."""
    own, turned = item(values, at), item(values, at + 1)
    return sums[0] + pair_products(data, own), sums[1] + pair_products(data, turned)


@inlined
def _tone_level(lags: Floats32, at: int, count: int, total: float, chance: float) -> float:
    """Return the factor by which the power beside the peak exceeds that of chance, or else 1.

    A machine's tone in both the template and the data correlates at every lag, whatever the source.
    """
    if total <= (count - 2 * _PEAK_LAGS - 1) * chance * _USUAL_LEVEL:
        return 1.0
    peak = _highest(lags, at, at + count)
    start, end = max(peak - _PEAK_LAGS, at), min(peak + _PEAK_LAGS + 1, at + count)
    for k in range(start, end):
        total -= item(lags, k)
    return max(total / (count - end + start) / (chance * _USUAL_LEVEL), 1.0)


@subroutine
def _best_pair(sums: Floats32, first: int, last: int, pairs: Floats32) -> tuple[int, int]:
    """Return the trials of the P train and of the S train whose powers have the greatest sum."""
    p_row, s_row = (OCTAVES - 1) * sums.shape[2], (2 * OCTAVES - 1) * sums.shape[2]
    for k in range(first, last + 1, SINGLE_WIDTH):
        later = load_from(sums, s_row + k - S_SLIP)
        for slip in range(1 - S_SLIP, S_SLIP + 1):
            later = maximum(later, load_from(sums, s_row + k + slip))
        store_at(pairs, k, load_from(sums, p_row + k) + later)
    p = _highest(pairs, first, last + 1)
    return p, _highest(sums, s_row + p - S_SLIP, s_row + p + S_SLIP + 1) - s_row


@inlined
def _highest(array: Floats32, start: int, stop: int) -> int:
    where, best = start, item(array, start)
    for k in range(start + 1, stop):
        if item(array, k) > best:
            where, best = k, item(array, k)
    return where
