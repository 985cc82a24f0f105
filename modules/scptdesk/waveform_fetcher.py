"""Fetches the event waveforms for results from the bus, which carries no waveforms itself."""

import logging
import threading
import time
from dataclasses import dataclass
from pathlib import Path

from scpt.model.errors import ScptError
from scpt.model.events import Event, Pick
from scpt.runtime.inputs import ArchiveReader
from scptdesk.database.connection import EXERCISE_ID, Database
from scptdesk.database.events import add_waveforms
from scptrun.event_waveform import EventWaveform
from scptrun.waveform_cutter import BEFORE_S, cut_from_blocks, signals_of, wanted_end

WAITS_S = (3, 5, 10, 15, 15, 15, 30, 30, 60, 60, 120, 300, 600, 1800)
"""The waits between tries for an incomplete waveform. An archive may lag far behind the live feed."""
BACKLOG_EVENTS = 3000
"""At the start, missing waveforms are fetched for this many of the latest events: a busy station's week.
A desk that is stopped as it catches up has stored the events of days, and few of their waveforms."""
FEED_LAG_S = 3.0  # a server that is asked for data it does not have yet keeps the client waiting

_log = logging.getLogger(__name__)


@dataclass(slots=True)
class _Request:
    pick: Pick
    end: float
    urgent: bool
    due: float = 0.0
    tries: int = 0


class WaveformFetcher(threading.Thread):
    """Works in its own thread, so that a slow source never delays an alert."""

    def __init__(self, path: Path, archive: ArchiveReader) -> None:
        super().__init__(name="waveforms", daemon=True)
        self._path, self.archive = path, archive
        self._requests: dict[str, _Request] = {}
        self._changed = threading.Condition()

    def request(self, event: Event) -> None:
        with self._changed:
            for pick in signals_of(event):
                known = self._requests.get(pick.id)
                end = max(wanted_end(event, pick), known.end if known else pick.time)
                self._requests[pick.id] = _Request(pick, end, bool(event.alerts or (known and known.urgent)))
            self._changed.notify()

    def request_missing(self) -> None:
        query = f"SELECT id FROM events WHERE id NOT {EXERCISE_ID} ORDER BY time DESC LIMIT ?"
        with Database.open(self._path, create=False) as database:
            # One at a time, as a long read would keep the write-ahead log from being reused.
            events = (database.event(name) for (name,) in database.execute(query, BACKLOG_EVENTS))
            for event in filter(None, events):
                ends = ((pick.id, wanted_end(event, pick)) for pick in signals_of(event))
                if not all(_reaches(database.event_waveform(name), end) for name, end in ends):
                    self.request(event)

    def run(self) -> None:
        try:
            self.request_missing()
        except ScptError as error:
            _log.warning("cannot look for missing waveforms: %s", error)
        while True:
            request = self._next()
            try:
                complete = self._fetch(request)
            except (ScptError, OSError) as error:
                _log.warning("no waveforms of %s: %s", request.pick.sensor, error)
                complete = False
            if not complete and request.tries < len(WAITS_S):
                request.due = time.monotonic() + WAITS_S[request.tries]
                request.tries += 1
                with self._changed:
                    self._requests.setdefault(request.pick.id, request)

    def _next(self) -> _Request:
        """Wait for a request that is due. Alerts go first, then the newest."""
        with self._changed:
            while not (due := [each for each in self._requests.values() if each.due <= time.monotonic()]):
                self._changed.wait(1.0)
            return self._requests.pop(max(due, key=lambda each: (each.urgent, each.pick.time)).pick.id)

    def _fetch(self, request: _Request) -> bool:
        """Fetch the waveform if needed, and return whether the database now has all of it."""
        pick, sensor, end = request.pick, request.pick.sensor, request.end
        with Database.open(self._path, create=False) as database:
            waveform = database.event_waveform(pick.id)
            if not _reaches(waveform, end):
                blocks = self.archive(sensor, pick.time - BEFORE_S, min(end, time.time() - FEED_LAG_S))
                settings = self.archive.configuration.station(sensor.network, sensor.station)
                waveform = cut_from_blocks(pick, end, blocks, settings.calibration(*sensor[2:]))
                add_waveforms(database, [waveform] if waveform else [])
        return _reaches(waveform, end)


def _reaches(waveform: EventWaveform | None, end: float) -> bool:
    return waveform is not None and waveform.end >= end - 2 / waveform.rate_hz
