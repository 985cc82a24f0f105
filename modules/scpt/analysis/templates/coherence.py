"""Correlates wavelet coefficients with templates, and says how unlikely the best fit is by chance.

The P train and the S train are correlated apart, in each octave. A correlation is complex, and only its
modulus counts, so a source with another mechanism or size still fits. Its square over what chance gives is
that part's power. The significance is a weighted sum of the ten powers, less what unrelated events give.
"""

from typing import NamedTuple

import numpy as np

from scpt.analysis.templates.wavelets import COARSEST, OCTAVES
from scpt.numerics.arrays import Floats, Floats32, Indices, Ints
from scpt.numerics.compiled import inlined, kernel
from scpt.numerics.simd import SINGLE_WIDTH, item, load_from, plus_product, single_zeros, store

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


class Cells(NamedTuple):
    """The levelled coefficients of several templates: every second one, from P on."""

    values: Floats32
    """A row for each time: the real and the imaginary part of Z, N and E."""
    edges: Ints
    """By template and octave: the rows at which P begins, S begins and S ends."""
    energies: Floats
    """The sum of the squares of all rows before each row."""


class Fits(NamedTuple):
    """For each template, the trial at which it fits best."""

    significances: Floats
    frames: Ints
    """The frames at which its P train and its S train fit, both as the time of P."""
    powers: Floats
    counts: Floats
    """By train and octave: the power at that trial, and the power of a perfect fit."""


def fit(levelled: Floats32, cells: Cells, chosen: Indices, first: int, last: int, stop: int) -> Fits:
    """Try each chosen template with its P at every frame from `first` to `last`, on the data up to `stop`."""
    return Fits(*_fit(levelled, *cells, chosen, first, last, stop))


@kernel
def _fit(
    levelled: Floats32,
    values: Floats32,
    edges: Ints,
    energies: Floats,
    chosen: Indices,
    first: int,
    last: int,
    stop: int,
) -> tuple[Floats, Ints, Floats, Floats]:
    significances, frames = np.zeros(len(chosen)), np.zeros((len(chosen), 2), np.int64)
    powers, counts = np.zeros((len(chosen), 2, OCTAVES)), np.zeros((len(chosen), 2, OCTAVES))
    low, trials = first - S_SLIP, last - first + 2 * S_SLIP + 1
    room = trials + 2 + -(trials + 2) % SINGLE_WIDTH
    lags, curves = np.empty(room, np.float32), np.empty((2, OCTAVES, trials), np.float32)
    sums = np.empty((2, trials), np.float32)
    for number, template in enumerate(chosen):
        sums[:] = 0
        for octave in range(OCTAVES):
            if octave == OCTAVES - 1:
                p, s = _best_pair(sums)
                if significances[number] + sums[0, p] + sums[1, s] < _PROMISING:
                    break
            step = COARSEST >> octave
            needed = (low + trials - 1) // step - low // step + 2
            count = needed + -needed % SINGLE_WIDTH
            begin = low // step - (count - needed) // 2
            origin = edges[template, octave, 0]
            seen = origin + (stop - (first + last) // 2) // (2 * step) - 1
            for train in range(2):
                start = edges[template, octave, train]
                end = min(edges[template, octave, train + 1], seen)
                place = begin + 2 * (start - origin)
                perfect = energies[max(end, start)] - energies[start]
                if perfect > 0:
                    _correlate(levelled[octave], values, start, end, place, lags[:count])
                    counts[number, train, octave], weight = perfect, _WEIGHTS[train, octave]
                    scale = weight / (perfect * _tone_level(lags[:count], perfect))
                    _interpolate(lags, low - begin * step, step, scale, curves[train, octave], sums[train])
                    significances[number] -= weight * _POWER_BY_CHANCE
        p, s = _best_pair(sums)
        for train, trial in enumerate((p, s)):
            significances[number] += sums[train, trial]
            frames[number, train] = low + trial
            for octave in range(OCTAVES):
                if counts[number, train, octave]:
                    powers[number, train, octave] = curves[train, octave, trial] / _WEIGHTS[train, octave]
    return significances, frames, powers, counts


@inlined
def _correlate(data: Floats32, values: Floats32, start: int, end: int, place: int, lags: Floats32) -> None:
    """Write the squared correlation at each lag from `place` on."""
    width = data.shape[1]
    for block in range(len(lags) // SINGLE_WIDTH):
        rr = ii = ri = ir = single_zeros()
        for row in range(start, end):
            at = place + block * SINGLE_WIDTH + 2 * (row - start)
            for part in range(0, 6, 2):
                real, imaginary = load_from(data, part * width + at), load_from(data, (part + 1) * width + at)
                a, b = item(values, 6 * row + part), item(values, 6 * row + part + 1)
                rr, ii = plus_product(rr, real, a), plus_product(ii, imaginary, b)
                ri, ir = plus_product(ri, real, b), plus_product(ir, imaginary, a)
        store(lags, block, (rr + ii) * (rr + ii) + (ir - ri) * (ir - ri))


@inlined
def _tone_level(lags: Floats32, perfect: float) -> float:
    """Return the factor by which the power beside the peak exceeds that of chance, or else 1.

    A machine's tone in both the template and the data correlates at every lag, whatever the source.
    """
    total, peak = np.float32(0), 0
    for k in range(len(lags)):
        total += lags[k]
        if lags[k] > lags[peak]:
            peak = k
    start, end = max(peak - _PEAK_LAGS, 0), min(peak + _PEAK_LAGS + 1, len(lags))
    for k in range(start, end):
        total -= lags[k]
    return max(float(total) / (len(lags) - end + start) / (perfect * _USUAL_LEVEL), 1.0)


@inlined
def _interpolate(lags: Floats32, offset: int, step: int, scale: float, out: Floats32, sums: Floats32) -> None:
    """Write the power at every frame, and add it to `sums`."""
    k, rest, share = offset // step, offset % step, np.float32(scale / step)
    for i in range(len(out)):
        out[i] = (lags[k] * np.float32(step - rest) + lags[k + 1] * np.float32(rest)) * share
        sums[i] += out[i]
        rest += 1
        if rest == step:
            k, rest = k + 1, 0


@inlined
def _best_pair(sums: Floats32) -> tuple[int, int]:
    """Return the trials of the P train and of the S train whose powers have the greatest sum."""
    count = sums.shape[1] - 2 * S_SLIP
    later, best, p = sums[1, :count].copy(), np.float32(-1), 0
    for slip in range(1, 2 * S_SLIP + 1):
        shifted = sums[1, slip:]
        for i in range(count):
            later[i] = max(later[i], shifted[i])
    for i in range(count):
        if sums[0, i + S_SLIP] + later[i] > best:
            best, p = sums[0, i + S_SLIP] + later[i], i
    s = p
    while sums[1, s] < later[p]:
        s += 1
    return p + S_SLIP, s
