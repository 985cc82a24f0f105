"""Times Pg, the first S and Lg, where the energy rises as an S hypothesis predicts."""

import math
from typing import NamedTuple

import numpy as np

from scpt.analysis.detection.triggers import onsets_between
from scpt.analysis.filter_bank import FRAME_HZ, frame_sums
from scpt.analysis.ring_buffer import RingBuffer
from scpt.earth.travel_times import load_model
from scpt.numerics.arrays import Floats32
from scpt.numerics.compiled import kernel
from scpt.numerics.simd import WIDTH, load, spread, store

_VISIBLE_RISE = 1.3
"""A phase can be seen where the energy rises by this factor."""

_COARSE_S, _SHARP_RISE = 15.0, 2.5  # from this delay on, such a rise times S better than the time bins do
_IMPULSIVE_RISE = 10.0  # a rise this large can be timed to the sample, as a P is
_STEP_S = 0.2  # within which such a rise begins to show
_APART_S = 2.5  # a crustal phase gets a pick of its own once it is so far behind the mantle's


class LaterPhase(NamedTuple):
    """An arrival after the first P, with the factor by which the energy rises there."""

    name: str
    delay_s: float
    rise: float


def _onsets_near(buffer: RingBuffer, index: int, delay_s: float, horizon: int) -> list[int]:
    """Return the triggers near a delay after the P at a sample."""
    frame, reach_s = buffer.frame(index), 0.3 + 0.05 * delay_s
    first, last = (frame + (delay_s + side * reach_s) * FRAME_HZ for side in (-1, 1))
    return onsets_between(buffer, max(first, frame + 3), last, frame + horizon)


def later_phases(
    buffer: RingBuffer, index: int, delay_s: float, horizon: int, in_crust: bool = True
) -> list[LaterPhase]:
    """Return those of Pg, S and Lg that show within `horizon` frames after P; always one shear phase."""
    model = buffer.calibration.travel_times(load_model(buffer.settings.velocity_model))
    curves = model.at(min(buffer.settings.loc.depth_km, 15))
    km = curves.distance("S", delay_s)
    frame = buffer.frame(index)
    frames = buffer.frames(frame, frame + horizon)

    def seek(name: str, around_s: float, reach_s: float, length_s: float) -> LaterPhase:
        first, last = round((around_s - reach_s) * FRAME_HZ), round((around_s + reach_s) * FRAME_HZ)
        at, rise = strongest_rise(frames, buffer.bands, name == "Pg", first, last, round(length_s * FRAME_HZ))
        return LaterPhase(name, at / FRAME_HZ, rise)

    first = seek("S", delay_s, 0.02 * delay_s, 1 + 0.1 * delay_s)._replace(delay_s=delay_s)
    if (
        delay_s > _COARSE_S
        and (sharp := seek("S", delay_s, 0.045 * delay_s, 0.05 * delay_s)).rise >= _SHARP_RISE
    ):
        first = sharp
    for onset in _onsets_near(buffer, index, delay_s, horizon) if first.rise >= _IMPULSIVE_RISE else ():
        onset_s = round((onset - index) / buffer.rate_hz, 3)
        # In the fading P, a trigger may be timed too early.
        if seek("S", onset_s, 0, _STEP_S).rise >= _VISIBLE_RISE:
            first = first._replace(delay_s=onset_s)
            break
    if not in_crust or not curves.delay("Lg", km) >= delay_s + _APART_S:
        return [first]
    pg_s, lg_s = curves.delay("Pg", km), curves.delay("Lg", km)
    pg = seek("Pg", pg_s, min(0.6 * pg_s, 1.5 + 0.15 * pg_s), 1 + 0.3 * pg_s)
    lg = seek("Lg", lg_s, min(0.6 * (lg_s - delay_s), 0.09 * lg_s), 1 + 0.1 * lg_s)
    if lg.rise >= _VISIBLE_RISE and not _is_over_noise(buffer, frame, lg.delay_s, horizon):
        lg = lg._replace(rise=0.0)
    has_pg = pg_s >= _APART_S and pg.rise >= 2 * _VISIBLE_RISE
    phases = [pg] if has_pg and _is_over_noise(buffer, frame, pg.delay_s, horizon) else []
    if first.rise >= _VISIBLE_RISE or lg.rise < _VISIBLE_RISE:
        phases.append(first)
    return [*phases, lg] if lg.rise >= _VISIBLE_RISE else phases


def _is_over_noise(buffer: RingBuffer, frame: int, delay_s: float, horizon: int) -> bool:
    """Tell whether a phase has twice the energy of the noise, which also rises somewhere in a long search."""
    at = frame + round(delay_s * FRAME_HZ)
    noise = buffer.frames(frame - 10 * FRAME_HZ, frame - 3)
    later = buffer.frames(at, min(at + 5 * FRAME_HZ, frame + horizon))
    return bool((later.sum((0, 1)) * len(noise) > 2 * len(later) * noise.sum((0, 1))).any())


@kernel
def strongest_rise(
    frames: Floats32, bands: int, with_vertical: bool, first: int, last: int, length: int
) -> tuple[int, float]:
    """Return the frame from `first` to `last` where the horizontals' energy rises most, and by what factor.

    The factor compares `length` frames after with as many before, and is the geometric mean of the two
    neighbouring bands that rise most.
    """
    start, stop = max(first - length, 0), min(last + length, len(frames))
    sums, total = np.empty((max(stop - start, 0) + 2, WIDTH)), spread(0.0)
    store(sums, 0, total)
    for i in range(start, stop):
        z, n, e = frame_sums(frames, i, i + 1)
        total += n + e + (1.0 if with_vertical else 0.01) * z
        store(sums, i - start + 1, total)
    where, best, rises = max(first, 0), 0.0, len(sums) - 1  # the last row takes each frame's rises
    for i in range(max(first, 3), min(last, stop - min(length, 2 * FRAME_HZ)) + 1):
        back, on, here = max(i - length, start), min(i + length, stop), load(sums, i - start)
        before = (here - load(sums, back - start)) / (i - back)
        store(sums, rises, (load(sums, on - start) - here) / (on - i) / (before + 1e-60))
        for b in range(1, bands):
            if sums[rises, b] * sums[rises, b - 1] > best:
                where, best = i, sums[rises, b] * sums[rises, b - 1]
    return where, math.sqrt(best)
