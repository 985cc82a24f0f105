"""Finds the template that a stretch of data matches, if any does."""

import math
from typing import NamedTuple

import numpy as np

from scpt.analysis.filter_bank import FRAME_HZ
from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.templates.coherence import MARGIN, Fits, fit
from scpt.analysis.templates.library import LEAD_FRAMES, Library, Prepared
from scpt.analysis.templates.wavelets import COARSEST, LOW_CORNERS_HZ, OCTAVES, REACH_FRAMES, transform
from scpt.earth.geodesy import apart_km
from scpt.model.events import Match
from scpt.numerics.arrays import Floats32, Indices

REACH_S = 4.0
"""A template is tried with its P this far from the onset, which may be a weak event's Pg."""
CLOSE = 40.0
"""From this significance on, two sources lie within 3 km, nine times in ten."""
SAME_EVENT_S = 10.0
"""A signal this near in time to a template is that template's own event, and is never matched with it."""

_THRESHOLD_OF_ONE, _PER_LOG_COUNT = 10.0, 1.65  # a chance fit is as rare with any number of templates
_SEPARATIONS_KM = (15.0, 25.0, CLOSE, 2 * CLOSE), (6.0, 3.5, 2.0, 1.0)
"""By significance: one standard deviation, along each axis, of a source around its template's."""
_MIN_ENERGY_SNR = 2.0
_ML_OCTAVES = (2, 3)  # those that set the local magnitude


class Trial(NamedTuple):
    """How the `chosen` templates fit the data, with P anywhere within some frames."""

    library: Library
    chosen: Indices
    fits: Fits
    energies: Floats32
    first_frame: int
    stop: int
    """The energies begin at that frame of the buffer, and the data ends so many frames later."""


def threshold_for(count: int) -> float:
    return _THRESHOLD_OF_ONE + _PER_LOG_COUNT * math.log(count)


def try_around(buffer: RingBuffer, library: Library, chosen: Indices, frame: int, stop: int) -> Trial:
    """Try P at each frame within reach of an onset's, on the data before the sample `stop`."""
    reach = round(REACH_S * FRAME_HZ)
    return try_templates(buffer, library, chosen, frame - reach, frame + reach, stop)


def try_templates(
    buffer: RingBuffer, library: Library, chosen: Indices, first: int, last: int, stop: int
) -> Trial:
    """Try P at each frame from `first` to `last`, on the data before the sample `stop`."""
    per_frame = buffer.rate_hz / FRAME_HZ
    begin = (first - MARGIN) // COARSEST * COARSEST
    longest_s = max(library.lengths_s[chosen].tolist())
    end = min(buffer.frame(stop), last + math.ceil(longest_s * FRAME_HZ) + LEAD_FRAMES)
    start = max(math.floor((begin - REACH_FRAMES) * per_frame), buffer.first)
    stop = min(stop, math.ceil(end * per_frame), buffer.stop)
    motion, held, _ = buffer.held(start, stop)
    frames = end - begin + (last - first) // 2 + MARGIN + COARSEST
    span = start - held, stop - held
    levelled, energies = transform(motion, buffer.rate_hz, begin * per_frame - held, frames, span)
    fits = fit(levelled, library.cells, chosen, first - begin, last - begin, end - begin)
    return Trial(library, chosen, fits, energies, begin, end - begin)


def best_match(buffer: RingBuffer, trial: Trial, threshold: float) -> Match | None:
    """Return the best fit that passes a threshold. Other fits that disagree with it make it less certain.

    A template whose own place is vague counts only if no well placed one passes.
    """
    fits, passed = trial.fits, (trial.fits.significances >= threshold).nonzero()[0]
    if not len(passed):
        return None
    if (is_placed := trial.library.is_placed[trial.chosen[passed]]).any():
        passed = passed[is_placed]
    best = int(passed[fits.significances[passed].argmax()])
    template, significance = trial.library.templates[trial.chosen[best]], float(fits.significances[best])
    event, is_close = template.event, significance >= CLOSE
    others = [trial.library.templates[number].event for number in trial.chosen[passed]]
    distances_km = np.array([apart_km(*event.place, *other.place) for other in others])
    weights = (fits.significances[passed] - threshold + 1) ** 2
    scatter_km = math.sqrt(weights @ distances_km**2 / weights.sum() / 2)
    separation_km = float(np.interp(significance, *_SEPARATIONS_KM))
    close = (other for other, k in zip(others, passed, strict=True) if fits.significances[k] >= CLOSE)
    types = {other.type for other in close} - {"undecided"}
    powers, counts = fits.powers[best].sum(0), fits.counts[best].sum(0)
    octave, (p_frame, s_frame) = int(powers.argmax()), fits.frames[best].tolist()
    index = round((trial.first_frame + p_frame) * buffer.rate_hz / FRAME_HZ)
    return Match(
        event,
        buffer.time(index),
        round(event.s_delay_s + (s_frame - p_frame) / FRAME_HZ, 2),
        round(significance, 1),
        round(threshold, 1),
        round(min(math.sqrt(powers[octave] / counts[octave]), 1.0), 2),
        LOW_CORNERS_HZ[octave],
        2 * LOW_CORNERS_HZ[octave],
        round(math.hypot(event.spread_km, separation_km, scatter_km), 1),
        is_close,
        types.pop() if len(types) == 1 else "undecided",
        _magnitude_difference(buffer, trial, best, template, index),
    )


def _magnitude_difference(
    buffer: RingBuffer, trial: Trial, best: int, template: Prepared, index: int
) -> float | None:
    """Return log10 of the amplitude over the template's, from their S trains less their noise.

    Where the noise hides the signal, only the part that correlates counts.
    """
    frame, delay = int(trial.fits.frames[best, 1]), template.event.s_delay_s * FRAME_HZ
    length = min(round(1.6 * delay) + 3 * FRAME_HZ, trial.stop - frame - FRAME_HZ)
    if not len(template.energies) or buffer.is_clipped(
        index, index + round(length * buffer.rate_hz / FRAME_HZ)
    ):
        return None
    powers, counts = trial.fits.powers[best].sum(0), trial.fits.counts[best].sum(0)
    octave = max(_ML_OCTAVES if powers[list(_ML_OCTAVES)].any() else range(OCTAVES), key=powers.__getitem__)
    step, span = COARSEST >> octave, (round(delay), length)
    shear, noise = _shear_and_noise(trial.energies[octave], frame, step, *span)
    their_shear, their_noise = _shear_and_noise(template.energies[octave], LEAD_FRAMES, step, *span)
    if not (shear and their_shear):
        return None
    coherent = min(float(powers[octave] / counts[octave]), 1 / _MIN_ENERGY_SNR)
    ratio = max(shear - noise, coherent * shear) / max(
        their_shear - their_noise, their_shear / _MIN_ENERGY_SNR
    )
    gain = buffer.sensor.setup.gain
    return round(
        math.log10(ratio) / 2 - (math.log10(gain / template.gain) if gain and template.gain else 0), 2
    )


def _shear_and_noise(
    energies: Floats32, frame: int, step: int, delay: int, length: int
) -> tuple[float, float]:
    spans = (frame + delay, frame + length), (max(frame - LEAD_FRAMES, 0), frame - 4 * step)
    parts = (energies[start // step : stop // step] for start, stop in spans)
    shear, noise = (float(part.sum() / (np.count_nonzero(part) or 1)) for part in parts)
    return shear, noise
