"""Going on where a process stopped.

What is said of a P follows from the data between WARM_UP_S before it and LOOK_AHEAD_S after it. So one
time for each station is all the state there is: a start reads back from it, and keeps quiet up to it.
"""

import logging
import math
import time
from collections.abc import Iterator

from scpt.model.collector import LOCATOR
from scpt.model.events import Event
from scpt.model.times import iso
from scpt.model.timing import LOOK_AHEAD_S, WARM_UP_S
from scpt.runtime.chain import Chain
from scpt.runtime.journal import Journal
from scpt.sources.feed import CLOCK_SLACK_S
from scpt.sources.selection import Station

_SAVE_EVERY_S = 2.0
_STRAGGLER_S = 3600.0  # a sensor so far behind the others of its station has stopped
_MAX_RETOLD = 10_000

_log = logging.getLogger(__name__)


def onsets_of(event: Event) -> Iterator[tuple[Station, float]]:
    return ((pick.sensor[:2], pick.time) for pick in event.picks if pick.is_first_arrival)


class Progress:
    """Results are wanted from `start` to `end`; a live feed with no `start` begins at the present."""

    def __init__(self, journal: Journal, start: float | None, end: float | None, live: bool) -> None:
        self._journal = journal
        self.saved = journal.positions()
        self._start = -math.inf if start is None else start
        self._end = math.inf if end is None else end
        self.beginning = time.time() - LOOK_AHEAD_S if live and start is None else self._start
        """From when it speaks of a station that has no saved position."""
        self._settled = {station: self.floor(station) for station in self.saved}
        self._unchecked = set(self.saved)
        self._retold: dict[str, None] = {}
        self._next_save = 0.0

    def floor(self, station: Station) -> float:
        """Return the data time from which this run speaks of a station."""
        return max(self.saved[station].settled, self._start) if station in self.saved else self.beginning

    def reading_from(self, station: Station) -> float:
        return self.floor(station) - WARM_UP_S

    def is_wanted(self, event: Event) -> bool:
        """What is found while warming up has been said before, or would be found otherwise once warm."""
        onsets = list(onsets_of(event))
        return not onsets or any(self.floor(station) <= at < self._end for station, at in onsets)

    def is_repeat(self, event: Event) -> bool:
        """Whether it was said just so before the restart, and nothing since has taken its place."""
        picks = [pick.id for pick in event.picks] if event.author == LOCATOR else []
        if not any(pick in self._retold for pick in picks) and self._journal.said_before_start(event):
            return True
        self._retold.update(dict.fromkeys(picks))
        while len(self._retold) > _MAX_RETOLD:
            del self._retold[next(iter(self._retold))]
        return False

    def save(self, chain: Chain, stations: list[Station], now: bool = False) -> None:
        """Write down how far the data has come. All that the chain has said must be in the journal."""
        if not now and time.monotonic() < self._next_save:
            return
        self._next_save = time.monotonic() + _SAVE_EVERY_S
        # A station that has sent nothing yet keeps its place too.
        moved = {
            s: self.beginning for s in stations if s not in self._settled and math.isfinite(self.beginning)
        }
        for station, reached in _reached(chain).items():
            if reached - LOOK_AHEAD_S > self._settled.get(station, self.beginning):
                moved[station] = reached - LOOK_AHEAD_S
        self._settled |= moved
        self._journal.move_positions(moved)

    def check_first_data(self, station: Station, start: float) -> None:
        """Say so if a source no longer holds what follows the saved position."""
        if station in self._unchecked:
            self._unchecked.remove(station)
            if start > (stopped := self.floor(station) + LOOK_AHEAD_S):
                span = f"from {iso(round(stopped))} to {iso(round(start))}"
                _log.warning(
                    "%s: gap %s: the source no longer holds the saved position", ".".join(station), span
                )


def _reached(chain: Chain) -> dict[Station, float]:
    ends: dict[Station, list[float]] = {}
    believable = time.time() + CLOCK_SLACK_S
    for sensor, buffer in chain.buffers.items():
        if (end := buffer.stop / buffer.rate_hz) < believable:
            ends.setdefault(sensor[:2], []).append(end)
    return {station: min(e for e in own if e > max(own) - _STRAGGLER_S) for station, own in ends.items()}
