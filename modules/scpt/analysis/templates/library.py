"""A sensor's templates, made ready for correlation."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scpt.analysis.filter_bank import FRAME_HZ
from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.templates.coherence import Cells
from scpt.analysis.templates.places import is_narrow
from scpt.analysis.templates.wavelets import COARSEST, OCTAVES, UNIT, transform
from scpt.config.templates import Template, TemplateFile, TemplateFolder, read_template
from scpt.model.errors import SettingsError
from scpt.model.events import PastEvent
from scpt.model.sensors import SensorId
from scpt.numerics.arrays import Floats, Floats32, Ints32

MAX_TEMPLATES = 150
"""A sensor has at most so many templates from catalogues, and as many from the desk."""
LEAD_FRAMES = 8 * COARSEST
"""So much before P is read as well, for the noise."""

_LONGEST_S = 240.0
_SAME_P_S = 5.0
_P_TRAIN = 0.85  # of S−P
_log = logging.getLogger(__name__)


class Prepared(NamedTuple):
    event: PastEvent
    values: Ints32
    edges: list[tuple[int, int, int]]
    """These two are the template's part of `Cells`."""
    energies: Floats32
    """As in `Coefficients`, from LEAD_FRAMES before P; empty if it clips."""
    gain: float | None


class Library:
    """Item i of each array belongs to `templates[i]`."""

    def __init__(self, templates: Sequence[Prepared]) -> None:
        self.templates = templates
        starts = np.cumsum([0, *(len(each.values) for each in templates[:-1])])
        edges = np.array([each.edges for each in templates]) + starts[:, None, None]
        values = np.concatenate([each.values for each in templates])
        squares = np.square(values.view(np.int16)[..., :2], dtype=np.int32).sum((1, 2))
        self.cells = Cells(values, edges, np.append(0, squares.cumsum()) / UNIT**2)
        events = [each.event for each in templates]
        self.times = np.array([each.time for each in events])
        self.delays_s = np.array([each.s_delay_s for each in events])
        self.backazimuths_deg = np.array([each.backazimuth_deg for each in events])
        self.is_placed = np.array([is_narrow(each.spread_km, each.distance_km) for each in events])
        self.lengths_s: Floats = np.array([length_s(each.s_delay_s) for each in events])


def length_s(s_delay_s: float) -> float:
    """Return how long a template lasts from its P: until Lg has passed."""
    return min(1.6 * s_delay_s + 10, _LONGEST_S)


def prepare(template: Template) -> Prepared:
    event, frames = template.event, round(length_s(template.event.s_delay_s) * FRAME_HZ)
    start = (event.time - LEAD_FRAMES / FRAME_HZ - template.start) * template.rate_hz
    levelled, energies = transform(template.motion, template.rate_hz, start, 2 * LEAD_FRAMES + frames)
    parts, edges, row = [], [], 0
    for octave in range(OCTAVES):
        step = COARSEST >> octave
        cells = levelled[octave, :, LEAD_FRAMES // step : (LEAD_FRAMES + frames) // step + 1 : 2].T
        shear = min(math.ceil(_P_TRAIN * event.s_delay_s * FRAME_HZ / (2 * step)), len(cells))
        parts.append(cells)
        edges.append((row, row + shear, row + len(cells)))
        row += len(cells)
    real, imaginary = np.ascontiguousarray(np.concatenate(parts)).reshape(-1).view(np.int16).reshape(-1, 2).T
    values = np.column_stack((real, imaginary, -imaginary, real)).view(np.int32).reshape(-1, 3, 2)
    return Prepared(event, values, edges, energies[:0] if template.clipped else energies, template.gain)


def library_of(buffer: RingBuffer) -> Library | None:
    """Return the templates of a buffer's sensor, which are read again only when their folder has changed."""
    settings = buffer.settings
    if not (settings.templates and settings.templates.files and settings.azi.uses_templates):
        return None
    folder, library = buffer.history.get("templates", (None, None))
    if folder is not settings.templates:
        folder = settings.templates
        library = read_library(folder, buffer.sensor.id)
        buffer.history["templates"] = folder, library
    return library


def read_library(folder: TemplateFolder, sensor: SensorId) -> Library | None:
    """Of an event that has two templates, take the catalogue's epicentre with the desk's site and type."""
    templates, taught = (_read_all(folder.path, folder.of(sensor, by_person)) for by_person in (False, True))
    times = np.array([each.event.time for each in templates])
    for one in taught:
        twins = np.flatnonzero(abs(times - one.event.time) <= _SAME_P_S).tolist()
        for row in twins:
            listed = templates[row].event
            kind = listed.type if one.event.type == "undecided" else one.event.type
            event = replace(listed, site_id=one.event.site_id, type=kind, by_person=True)
            templates[row] = templates[row]._replace(event=event)
        templates += [] if twins else [one]
    return Library(templates) if templates else None


def _read_all(folder: Path, files: list[TemplateFile]) -> list[Prepared]:
    if len(files) > MAX_TEMPLATES:
        _log.warning("%s: only the latest %d templates of a kind are used", folder, MAX_TEMPLATES)
    return [each for file in files[-MAX_TEMPLATES:] if (each := _read(folder, file))]


@lru_cache(maxsize=4 * MAX_TEMPLATES)
def _read(folder: Path, file: TemplateFile) -> Prepared | None:
    """A damaged template must not stop the watch."""
    try:
        return prepare(read_template(folder / file.name))
    except SettingsError as error:
        _log.warning("a template is not used: %s", error)
        return None
