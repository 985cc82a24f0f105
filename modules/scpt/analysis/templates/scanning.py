"""Continuous matching: runs the templates of chosen sites over all data, to find what the picker cannot."""

import math

import numpy as np

from scpt.analysis.filter_bank import FRAME_HZ, frame_start
from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.templates.library import Library, library_of
from scpt.analysis.templates.matching import SAME_EVENT_S, best_match, try_templates
from scpt.analysis.templates.places import is_at, place_of
from scpt.config.settings import StationSettings
from scpt.earth.expectation import can_expect
from scpt.model.events import Match
from scpt.model.sensors import Coordinates
from scpt.numerics.arrays import Indices

STRETCH = 256
"""So many frames are tried together, and give at most one match. Stretch k begins at frame k · STRETCH."""

_ONCE_A_DAY, _PER_LOG_RATE = 8.8, 1.4  # one template reaches the first once in a day of noise
_SLACK_FRAMES = 3 * FRAME_HZ


class Scanner:
    """The templates that one sensor runs continuously, under the settings of the moment."""

    def __init__(self, buffer: RingBuffer, library: Library, chosen: Indices) -> None:
        self._buffer, self._library, self._chosen = buffer, library, chosen
        self._wait = math.ceil(library.lengths_s[chosen].max() * FRAME_HZ) + _SLACK_FRAMES
        rate = buffer.settings.pick.false_matches_per_day
        self.threshold = _ONCE_A_DAY + _PER_LOG_RATE * math.log(len(chosen) / rate)

    def due(self, stretch: int) -> int:
        """Return the frame by which the longest template has passed, wherever in a stretch its P is."""
        return (stretch + 1) * STRETCH + self._wait

    def scan(self, stretch: int) -> Match | None:
        buffer, first = self._buffer, stretch * STRETCH
        apart_s = abs(self._library.times[self._chosen] - (first + STRETCH / 2) / FRAME_HZ)
        chosen = self._chosen[apart_s > SAME_EVENT_S + STRETCH / FRAME_HZ / 2]
        stop = min(frame_start(self.due(stretch), buffer.rate_hz), buffer.stop)
        if not len(chosen):
            return None
        trial = try_templates(buffer, self._library, chosen, first, first + STRETCH - 1, stop)
        return best_match(buffer, trial, self.threshold)


def scanner_of(buffer: RingBuffer) -> Scanner | None:
    """Return None unless a site that has templates asks for continuous matching."""
    settings = buffer.settings
    if not any(site.continuous_matching for site in settings.sites) or not (library := library_of(buffer)):
        return None
    chosen = scanned(library, settings, buffer.sensor.coordinates or settings.coordinates)
    return Scanner(buffer, library, chosen) if len(chosen) else None


def scanned(library: Library, settings: StationSettings, station: Coordinates | None) -> Indices:
    sites = (site for site in settings.sites if site.continuous_matching and can_expect(site, station))
    places = [place_of(site, station, settings) for site in sites]
    return np.flatnonzero([any(is_at(each.event, place) for place in places) for each in library.templates])
