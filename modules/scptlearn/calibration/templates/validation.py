"""Tries each template against the others, which shows what they are worth and which are mislabelled."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scpt.analysis.filter_bank import FRAME_HZ
from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.templates.library import Library, prepare
from scpt.analysis.templates.matching import CLOSE, SAME_EVENT_S, Trial, threshold_for, try_around
from scpt.config.settings import StationSettings
from scpt.config.templates import Template
from scpt.earth.expectation import SITE_REACH
from scpt.earth.geodesy import apart_km
from scpt.model.events import PastEvent
from scpt.model.sensors import Sensor
from scpt.model.waveforms import Block
from scpt.numerics.arrays import Floats

_MIN_FAR_KM = 20.0


class Validation(NamedTuple):
    consistent: list[Template]
    """The others closely match more events far from their own epicentre than near it."""
    misses_km: list[float]
    """For each consistent one that matches another, the distance to the best of those."""


def validate(templates: Sequence[Template]) -> Validation:
    if len(templates) < 2:
        return Validation(list(templates), [])
    significances, events = cross_significances(templates), [each.event for each in templates]
    distances_km = np.array([[apart_km(*one.place, *other.place) for other in events] for one in events])
    is_far = distances_km > np.array([[_far_km(one, other) for other in events] for one in events])
    is_close = significances >= CLOSE
    kept = (is_close & is_far).sum(1) <= np.maximum((is_close & ~is_far).sum(1) - 1, 0)
    significances[:, ~kept] = -np.inf
    matched = np.flatnonzero(kept & (significances.max(1) >= threshold_for(len(templates) - 1)))
    misses_km = distances_km[matched, significances[matched].argmax(1)]
    return Validation([templates[row] for row in np.flatnonzero(kept).tolist()], misses_km.tolist())


def cross_significances(templates: Sequence[Template]) -> Floats:
    """Return a row for each template as a signal, and a column for each that it is tried against."""
    library = Library([prepare(each) for each in templates])
    significances = np.array([_trial(each, library).fits.significances for each in templates])
    significances[abs(library.times[:, None] - library.times) <= SAME_EVENT_S] = -np.inf
    return significances


def _far_km(one: PastEvent, other: PastEvent) -> float:
    """Return the distance that no error of two epicentres explains."""
    return max(_MIN_FAR_KM, SITE_REACH * one.distance_km, 3 * math.hypot(one.spread_km, other.spread_km))


def _trial(template: Template, library: Library) -> Trial:
    sensor, first = Sensor(template.sensor, template.rate_hz, ""), round(template.start * template.rate_hz)
    block, buffer = Block(sensor, first, template.motion), RingBuffer(sensor, StationSettings(), first)
    buffer.append(block, block.first, block.stop)
    every = np.arange(len(library.templates))
    return try_around(buffer, library, every, round(template.event.time * FRAME_HZ), buffer.stop)
