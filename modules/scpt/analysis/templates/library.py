"""A sensor's templates, made ready for correlation."""

import logging
import math
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scpt.analysis.filter_bank import FRAME_HZ
from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.templates.coherence import Cells
from scpt.analysis.templates.wavelets import COARSEST, OCTAVES, transform
from scpt.config.templates import Template, TemplateFile, read_template
from scpt.model.errors import SettingsError
from scpt.model.events import PastEvent
from scpt.numerics.arrays import Floats, Floats32

MAX_TEMPLATES = 300
"""A sensor keeps and uses so many templates at most."""
LEAD_FRAMES = 8 * COARSEST
"""So much before P is read as well, for the noise."""

_LONGEST_S = 240.0
_P_TRAIN = 0.85  # of S−P
_log = logging.getLogger(__name__)


class Prepared(NamedTuple):
    event: PastEvent
    values: Floats32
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
        self.cells = Cells(np.concatenate([each.values for each in templates]), edges)
        events = [each.event for each in templates]
        self.times = np.array([each.time for each in events])
        self.delays_s = np.array([each.s_delay_s for each in events])
        self.backazimuths_deg = np.array([each.backazimuth_deg for each in events])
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
    values = np.ascontiguousarray(np.concatenate(parts))
    return Prepared(event, values, edges, energies[:0] if template.clipped else energies, template.gain)


def library_of(buffer: RingBuffer) -> Library | None:
    """Return the templates of a buffer's sensor, which are read again only when their folder has changed."""
    settings = buffer.settings
    if not (settings.templates and settings.azi.uses_templates):
        return None
    folder, library = buffer.history.get("templates", (None, None))
    if folder is not settings.templates:
        folder = settings.templates
        files = folder.of(buffer.sensor.id)
        if len(files) > MAX_TEMPLATES:
            _log.warning("%s: only the latest %d templates are used", folder.path, MAX_TEMPLATES)
        read = [each for file in files[-MAX_TEMPLATES:] if (each := _read(folder.path, file))]
        library = Library(read) if read else None
        buffer.history["templates"] = folder, library
    return library


@lru_cache(maxsize=2 * MAX_TEMPLATES)
def _read(folder: Path, file: TemplateFile) -> Prepared | None:
    """A damaged template must not stop the watch."""
    try:
        return prepare(read_template(folder / file.name))
    except SettingsError as error:
        _log.warning("a template is not used: %s", error)
        return None
