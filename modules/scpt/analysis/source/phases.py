"""From the network's probabilities to readings of the S delay, and to the later phases that can be seen."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scpt.analysis.detection.triggers import onsets_between
from scpt.analysis.features.envelopes import DELAYS_S
from scpt.analysis.filter_bank import EE, FRAME_HZ, NN, ZZ
from scpt.analysis.ring_buffer import RingBuffer
from scpt.earth.travel_times import load_model
from scpt.model.events import SHypothesis
from scpt.numerics.compiled import kernel

SEEN = 1.3
"""A phase can be seen where the energy rises by this factor."""

_MOST_READINGS, _LEAST_READING = 4, 0.08  # what is left is spread evenly, as an S that did not show
_COARSE_S, _SHARP = 15.0, 2.5  # from that delay on, such a rise times S better than the network's wide bins
_PLAIN = 10.0  # a rise that can be timed to the sample, as a P is
_STEP_S = 0.2  # within which such a rise begins to show
_APART_S = 2.5  # a crustal phase gets a pick of its own once it is so far behind the mantle's


def _bins_within(reach_s: NDArray[np.float64]) -> NDArray[np.int64]:
    """Return for each bin where the bins within a reach of it start and stop."""
    near = np.abs(DELAYS_S[:, None] - DELAYS_S) <= reach_s[:, None]
    return np.column_stack((near.argmax(1), near.argmax(1) + near.sum(1)))


_SAME_READING = _bins_within(0.4 + 0.11 * DELAYS_S)
_SAME_ONSET = _bins_within(0.15 + 0.04 * DELAYS_S)


class Phase(NamedTuple):
    name: str
    delay_s: float
    rise: float


def readings(chances: NDArray[np.float64]) -> tuple[SHypothesis, ...]:
    """Gather the probabilities into a few readings, likeliest first."""
    found: list[SHypothesis] = []
    left = chances.copy()
    while len(found) < _MOST_READINGS:
        own, probability, _ = _likeliest(left, _SAME_READING)
        if probability < _LEAST_READING:
            break
        delay_s = _likeliest(own, _SAME_ONSET)[2]
        sigma_s = math.sqrt(own @ (DELAYS_S[: len(own)] - delay_s) ** 2 / probability)
        found.append(SHypothesis("S", round(delay_s, 2), int(probability * 1000) / 1000, round(sigma_s, 2)))
        left -= own
    return tuple(found)


def may_share_s(first_s: float, later_s: float, gap_s: float) -> bool:
    """Tell whether the S that is read after a later onset may be the S or Lg of an earlier one.

    That holds from the earlier one's S until its Lg, or as long after that as a rupture has gone on.
    """
    return 0.85 * first_s <= gap_s + later_s <= 1.5 * first_s + gap_s


@kernel
def _likeliest(
    chances: NDArray[np.float64], kin: NDArray[np.int64]
) -> tuple[NDArray[np.float64], float, float]:
    """Return the chances of the likeliest group of bins, their sum, and their mean delay."""
    best, most = 0, 0.0
    for i in range(len(chances)):
        total = 0.0
        for k in range(kin[i, 0], min(kin[i, 1], len(chances))):
            total += chances[k]
        if total > most:
            best, most = i, total
    own, moment = np.zeros(len(chances)), 0.0
    for k in range(kin[best, 0], min(kin[best, 1], len(chances))):
        own[k] = chances[k]
        moment += chances[k] * DELAYS_S[k]
    return own, most, moment / most


def _onsets_near(buffer: RingBuffer, index: int, delay_s: float, horizon: int) -> list[int]:
    """Return the triggers that a reading may stand for."""
    frame, reach_s = buffer.frame(index), 0.3 + 0.05 * delay_s
    first, last = (frame + (delay_s + side * reach_s) * FRAME_HZ for side in (-1, 1))
    return onsets_between(buffer, max(first, frame + 3), last, frame + horizon)


def later_phases(
    buffer: RingBuffer, index: int, delay_s: float, horizon: int, in_crust: bool = True
) -> list[Phase]:
    """Return Pg, the first S and Lg, where they show as a reading puts them; always one shear phase."""
    curves = load_model(buffer.settings.velocity_model).at(min(buffer.settings.loc.depth_km, 15))
    km = curves.distance("S", delay_s)
    frame = buffer.frame(index)
    frames = buffer.frames(frame, frame + horizon)

    def seek(name: str, around_s: float, reach_s: float, length_s: float) -> Phase:
        span = (round(each * FRAME_HZ) for each in (around_s - reach_s, around_s + reach_s, length_s))
        at, rise = strongest_rise(frames, buffer.bands, name == "Pg", *span)
        return Phase(name, at / FRAME_HZ, rise)

    first = seek("S", delay_s, 0.02 * delay_s, 1 + 0.1 * delay_s)._replace(delay_s=delay_s)
    if delay_s > _COARSE_S and (sharp := seek("S", delay_s, 0.045 * delay_s, 0.05 * delay_s)).rise >= _SHARP:
        first = sharp
    for onset in _onsets_near(buffer, index, delay_s, horizon) if first.rise >= _PLAIN else ():
        onset_s = round((onset - index) / buffer.rate_hz, 3)
        if seek("S", onset_s, 0, _STEP_S).rise >= SEEN:  # in the fading P, a trigger may be timed too early
            first = first._replace(delay_s=onset_s)
            break
    if not in_crust or not curves.delay("Lg", km) >= delay_s + _APART_S:
        return [first]
    pg_s, lg_s = curves.delay("Pg", km), curves.delay("Lg", km)
    pg = seek("Pg", pg_s, min(0.6 * pg_s, 1.5 + 0.15 * pg_s), 1 + 0.3 * pg_s)
    lg = seek("Lg", lg_s, min(0.6 * (lg_s - delay_s), 0.09 * lg_s), 1 + 0.1 * lg_s)
    if lg.rise >= SEEN and not _is_over_noise(buffer, frame, lg.delay_s, horizon):
        lg = lg._replace(rise=0.0)
    phases = (
        [pg]
        if pg_s >= _APART_S and pg.rise >= 2 * SEEN and _is_over_noise(buffer, frame, pg.delay_s, horizon)
        else []
    )
    if first.rise >= SEEN or lg.rise < SEEN:
        phases.append(first)
    return [*phases, lg] if lg.rise >= SEEN else phases


def _is_over_noise(buffer: RingBuffer, frame: int, delay_s: float, horizon: int) -> bool:
    """Noise rises too, somewhere in a long enough search."""
    at = frame + round(delay_s * FRAME_HZ)
    noise = buffer.frames(frame - 10 * FRAME_HZ, frame - 3)[:, : EE + 1]
    later = buffer.frames(at, min(at + 5 * FRAME_HZ, frame + horizon))[:, : EE + 1]
    return bool((later.sum((0, 1)) * len(noise) > 2 * len(later) * noise.sum((0, 1))).any())


@kernel
def strongest_rise(
    frames: NDArray[np.float32], bands: int, with_vertical: bool, first: int, last: int, length: int
) -> tuple[int, float]:
    """Return the frame from `first` to `last` where the horizontals' energy rises most, and by what factor.

    The factor compares `length` frames after with as many before, and is the geometric mean of the two
    neighbouring bands that rise most.
    """
    start, stop = max(first - length, 0), min(last + length, len(frames))
    sums = np.zeros((max(stop - start, 0) + 1, bands))
    for i in range(start, stop):
        for b in range(bands):
            energy = frames[i, NN, b] + frames[i, EE, b] + (1.0 if with_vertical else 0.01) * frames[i, ZZ, b]
            sums[i - start + 1, b] = sums[i - start, b] + energy
    where, best = max(first, 0), 0.0
    for i in range(max(first, 3), min(last, stop - min(length, 2 * FRAME_HZ)) + 1):
        back, on, below = max(i - length, start), min(i + length, stop), 0.0
        for b in range(bands):
            before = (sums[i - start, b] - sums[back - start, b]) / (i - back)
            rise = (sums[on - start, b] - sums[i - start, b]) / (on - i) / (before + 1e-60)
            if rise * below > best:
                where, best = i, rise * below
            below = rise
    return where, best**0.5
