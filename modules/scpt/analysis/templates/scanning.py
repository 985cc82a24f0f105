"""Continuous matching: runs the templates of chosen sites over all data, to find what the picker cannot."""

import math

import numpy as np

from scpt.analysis.filter_bank import FRAME_HZ, frame_start
from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.templates.library import Library, library_of
from scpt.analysis.templates.matching import SAME_EVENT_S, best_match, try_templates
from scpt.analysis.templates.places import is_at, place_of
from scpt.analysis.update_times import LG_LENGTH_S, allowed_s
from scpt.config.settings import StationSettings
from scpt.earth.expectation import can_expect, expect
from scpt.earth.travel_times import load_model
from scpt.model.events import Match
from scpt.model.sensors import Coordinates
from scpt.numerics.arrays import Floats, Indices

STRETCH = 256
"""So many frames are tried together, and give at most one match. Stretch k begins at frame k · STRETCH."""

_ONCE_A_DAY, _PER_LOG_RATE = 8.8, 1.4  # one template reaches the first once in a day of noise
_SLACK_S = 3.0


class Scanner:
    """Some of the `count` templates that one sensor runs continuously, under the settings of the moment.

    It gives a match within `limit_s` of its P. For that it may do without the end of a template's coda.
    """

    def __init__(
        self, buffer: RingBuffer, library: Library, chosen: Indices, count: int, limit_s: float
    ) -> None:
        self._buffer, self._library, self._chosen = buffer, library, chosen
        timely_s = max(limit_s - STRETCH / FRAME_HZ, library.delays_s[chosen].max() + LG_LENGTH_S)
        self._wait = math.ceil(min(library.lengths_s[chosen].max() + _SLACK_S, timely_s) * FRAME_HZ)
        rate = buffer.settings.pick.false_matches_per_day
        self.threshold = _ONCE_A_DAY + _PER_LOG_RATE * math.log(count / rate)

    def due(self, stretch: int) -> int:
        """Return the frame at which a stretch is scanned, when the templates have passed."""
        return (stretch + 1) * STRETCH + self._wait

    def first_after(self, frame: float) -> int:
        """Return the first stretch that is due after a frame."""
        return math.floor((frame - self._wait) / STRETCH)

    def scan(self, stretch: int) -> Match | None:
        buffer, first = self._buffer, stretch * STRETCH
        apart_s = abs(self._library.times[self._chosen] - (first + STRETCH / 2) / FRAME_HZ)
        chosen = self._chosen[apart_s > SAME_EVENT_S + STRETCH / FRAME_HZ / 2]
        stop = min(frame_start(self.due(stretch), buffer.rate_hz), buffer.stop)
        if not len(chosen):
            return None
        trial = try_templates(buffer, self._library, chosen, first, first + STRETCH - 1, stop)
        return best_match(buffer, trial, self.threshold)


def scanners_of(buffer: RingBuffer) -> list[Scanner]:
    """Return one for the sites whose alerts have a deadline, and one for the far sites, which take longer."""
    settings = buffer.settings
    if not any(site.continuous_matching for site in settings.sites) or not (library := library_of(buffer)):
        return []
    limits_s = _limits_s(library, settings, buffer.sensor.coordinates or settings.coordinates)
    groups = [np.flatnonzero(test(limits_s)) for test in (np.isfinite, np.isinf)]
    count = sum(map(len, groups))
    return [Scanner(buffer, library, each, count, limits_s[each].min()) for each in groups if len(each)]


def scanned(library: Library, settings: StationSettings, station: Coordinates | None) -> Indices:
    return np.flatnonzero(~np.isnan(_limits_s(library, settings, station)))


def _limits_s(library: Library, settings: StationSettings, station: Coordinates | None) -> Floats:
    """Return for each template the seconds after P by which its site must be alerted; NaN if not scanned."""
    sites = [site for site in settings.sites if site.continuous_matching and can_expect(site, station)]
    model, limits_s = load_model(settings.velocity_model), np.full(len(library.templates), np.nan)
    for site in sites:
        place = place_of(site, station, settings)
        own = [is_at(each.event, place) for each in library.templates]
        limits_s[own] = np.fmin(limits_s[own], allowed_s(expect(site, station, model)))
    return limits_s
