"""Finds the template to lay over a signal."""

from dataclasses import replace

import numpy as np

from scpt.analysis.templates.library import read_library
from scpt.analysis.templates.matching import SAME_EVENT_S, best_match, threshold_for, try_around
from scpt.config.settings import StationSettings
from scpt.config.templates import Template, TemplateFolder, read_template
from scpt.model.events import Match
from scpt.model.ids import time_stamp
from scpt.model.sensors import SensorId
from scptdesk.review.records import buffer_of
from scptrun.event_waveform import EventWaveform

_PAST_S_S = 2.0  # a template is tried only on data that runs so far past its S


def likeliest(
    sensor: SensorId,
    waveform: EventWaveform,
    p_time: float,
    settings: StationSettings,
    folder: TemplateFolder,
) -> Match | None:
    """Try all of a sensor's templates at a P, and return the best fit, even if it is below its threshold."""
    if (library := read_library(folder, sensor)) is None:
        return None
    is_other = abs(library.times - p_time) > SAME_EVENT_S
    chosen = np.flatnonzero(is_other & (p_time + library.delays_s + _PAST_S_S <= waveform.end))
    if not len(chosen):
        return None
    buffer, threshold = buffer_of(waveform.block(sensor, None), settings), threshold_for(len(chosen))
    trial = try_around(buffer, library, chosen, buffer.frame(buffer.index(p_time)), buffer.stop)
    if (best := float(trial.fits.significances.max())) <= 0:
        return None
    match = best_match(buffer, trial, min(threshold, best))
    return replace(match, threshold=round(threshold, 1)) if match else None


def template_of(match: Match, sensor: SensorId, folder: TemplateFolder) -> Template | None:
    """Return None if its file is gone."""
    files = (file for by_person in (False, True) for file in folder.of(sensor, by_person))
    name = next((file.name for file in files if file.name.startswith(time_stamp(match.template.time))), None)
    return read_template(folder.path / name) if name else None


def laid_on(template: Template, match: Match, waveform: EventWaveform) -> EventWaveform:
    """Return a template as if the signal's sensor had recorded it, with its P where it fits."""
    count = template.motion.shape[1]
    places = np.arange(0, count - 1, template.rate_hz / waveform.rate_hz)
    motion = np.array([np.interp(places, np.arange(count), row) for row in template.motion], np.float32)
    return replace(waveform, start=template.start + match.p_time - template.event.time, motion=motion)
