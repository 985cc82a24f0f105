"""Lets a restarted process continue where it stopped.

The results for a P depend only on the data from WARM_UP_S before it to LOOK_AHEAD_S after it. So the whole
state of a station is one time: a restart reads back from it, and publishes nothing before it.
"""

import logging
import math
import time
from collections.abc import Iterator

from scpt.analysis.ring_buffer import RingBuffer
from scpt.model.collector import LOCATOR
from scpt.model.events import Event, Pick
from scpt.model.times import iso
from scpt.model.timing import LOOK_AHEAD_S, WARM_UP_S
from scpt.runtime.chain import Chain
from scpt.runtime.journal import Journal
from scpt.sources.feed import CLOCK_SLACK_S
from scpt.sources.selection import Station

_SAVE_EVERY_S = 2.0
_STRAGGLER_S = 3600.0
"""A sensor this far behind the others of its station counts as stopped."""
_MAX_RESENT = 10_000

_log = logging.getLogger(__name__)


def onsets_of(event: Event) -> Iterator[tuple[Station, float]]:
    """Yield the station and time of each P pick."""
    return ((pick.sensor[:2], pick.time) for pick in event.picks if pick.is_first_arrival)


class RestartState:
    """Each station's position. Results are wanted from `start`, or if live from now, until `end`."""

    def __init__(self, journal: Journal, start: float | None, end: float | None, live: bool) -> None:
        self._journal = journal
        self.saved = journal.positions()
        self._start = -math.inf if start is None else start
        self._end = math.inf if end is None else end
        self.beginning = time.time() - LOOK_AHEAD_S if live and start is None else self._start
        """The start of results for a station that has no saved position."""
        self._settled = {station: self.results_from(station) for station in self.saved}
        self._unchecked = set(self.saved)
        self._resent: dict[str, None] = {}
        self._next_save = 0.0

    def results_from(self, station: Station) -> float:
        """Return the data time from which this run publishes a station's results."""
        return max(self.saved[station].settled, self._start) if station in self.saved else self.beginning

    def reading_from(self, station: Station) -> float:
        return self.results_from(station) - WARM_UP_S

    def is_wanted(self, event: Event) -> bool:
        """Reject results of the warm-up: they were sent before, or would differ with a full history."""
        onsets = list(onsets_of(event))
        return not onsets or any(self.results_from(station) <= at < self._end for station, at in onsets)

    def is_reading_back(self, pick: Pick, buffer: RingBuffer) -> bool:
        """Tell whether a pick belongs to a warm-up that is still being read, and so lacks one of its own."""
        results_from = self.results_from(pick.sensor[:2])
        return pick.time < results_from and buffer.stop / buffer.rate_hz < results_from + LOOK_AHEAD_S

    def is_repeat(self, event: Event) -> bool:
        """Tell whether exactly this was sent before the restart, and not superseded since."""
        picks = [pick.id for pick in event.picks] if event.author == LOCATOR else []
        if not any(pick in self._resent for pick in picks) and self._journal.sent_before_start(event):
            return True
        self._resent.update(dict.fromkeys(picks))
        while len(self._resent) > _MAX_RESENT:
            del self._resent[next(iter(self._resent))]
        return False

    def save(self, chain: Chain, stations: list[Station], now: bool = False) -> None:
        """Save the positions. All of the chain's messages so far must be in the journal."""
        if not now and time.monotonic() < self._next_save:
            return
        self._next_save = time.monotonic() + _SAVE_EVERY_S
        # A station that has sent nothing yet gets a position too.
        new = (station for station in stations if station not in self._settled)
        moved = dict.fromkeys(new, self.beginning) if math.isfinite(self.beginning) else {}
        for station, reached in _reached(chain).items():
            if reached - LOOK_AHEAD_S > self._settled.get(station, self.beginning):
                moved[station] = reached - LOOK_AHEAD_S
        self._settled |= moved
        self._journal.move_positions(moved)

    def check_first_data(self, station: Station, start: float) -> None:
        """Warn if the source no longer holds the data that follows the saved position."""
        if station in self._unchecked:
            self._unchecked.remove(station)
            if start > (stopped := self.results_from(station) + LOOK_AHEAD_S):
                span = f"from {iso(round(stopped))} to {iso(round(start))}"
                _log.warning("%s.%s: gap %s: the source no longer holds the saved position", *station, span)


def _reached(chain: Chain) -> dict[Station, float]:
    """Return the data time that each station has reached, which is that of its slowest running sensor."""
    ends: dict[Station, list[float]] = {}
    latest_plausible = time.time() + CLOCK_SLACK_S
    for sensor, buffer in chain.buffers.items():
        if (end := buffer.stop / buffer.rate_hz) < latest_plausible:
            ends.setdefault(sensor[:2], []).append(end)
    return {station: min(e for e in own if e > max(own) - _STRAGGLER_S) for station, own in ends.items()}
