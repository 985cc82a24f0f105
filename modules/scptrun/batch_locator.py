"""Passes the signals of all stations through scptloc, in order of time, to make the final events."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from scpt.config.settings import Configuration
from scpt.model.collector import EventCollector
from scpt.model.events import Event, Stage
from scptloc.locator import Locator

SETTLED_AFTER_S = 3600.0
"""No P wave takes this long to cross the Earth, so no later signal can join an event."""

_AUTHOR = "scptazi"
_BURST_S = 240.0
"""Signals within this span go to scptloc together; most stations record an event within it."""
_MAX_ALONE = 100  # so many of one sensor go together whatever their span, as they have nothing to join


class BatchLocator:
    """Holds each event until no later signal can change it."""

    def __init__(self, configuration: Configuration) -> None:
        self._locator = Locator(configuration)
        self._collector = EventCollector()

    def take(self, signals: Iterable[Event], until: float = math.inf) -> list[Event]:
        """Take all signals before a time, and return the events that no later one can change."""
        for burst in _bursts(sorted(signals, key=lambda signal: (signal.time, signal.id))):
            for signal in burst:
                if not any(pick.stage is Stage.FINAL for pick in signal.picks):  # scptloc may pass it over
                    # Which module sent a signal last depends on how the data was cut, and must not show.
                    self._collector.add(replace(signal, author=_AUTHOR))
            for event in self._locator.on_message(_as_one_message(burst)):
                self._collector.add(event)
        if until == math.inf:
            for event in self._locator.finish():
                self._collector.add(event)
        return self._collector.release(until - SETTLED_AFTER_S)


def _bursts(parts: list[Event]) -> Iterator[list[Event]]:
    first, sensors = 0, set()
    for index, part in enumerate(parts):
        sensors.add(part.picks[0].sensor)
        is_alone = len(sensors) == 1 and index - first < _MAX_ALONE
        if not is_alone and part.time > parts[first].time + _BURST_S:
            yield parts[first:index]
            first, sensors = index, {part.picks[0].sensor}
    if parts:
        yield parts[first:]


def _as_one_message(parts: list[Event]) -> Event:
    """Merge signals, so that scptloc locates an event once and not again for each station."""
    return Event(
        parts[0].id,
        _AUTHOR,
        tuple(pick for part in parts for pick in part.picks),
        tuple(amplitude for part in parts for amplitude in part.amplitudes),
        alerts=tuple(alert for part in parts for alert in part.alerts),
    )
