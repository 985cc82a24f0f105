"""Gets the waveforms behind events that were heard on the bus, which carries none."""

import logging
import threading
import time
from dataclasses import dataclass
from pathlib import Path

from scpt.model.errors import ScptError
from scpt.model.events import Event, Pick
from scpt.runtime.inputs import PastData
from scptdesk.database.connection import Database
from scptdesk.database.events import add_cuts
from scptrun.waveform_cutter import BEFORE_S, cut_from_blocks, signals_of, wanted_end

WAITS_S = (3, 5, 10, 15, 15, 15, 30, 30, 60, 60, 120, 300, 600, 1800)
"""Between tries for a cut that is not whole yet. An archive may lag far behind the live feed."""
_FEED_LAG_S = 3.0  # a server that is asked for data it does not have yet keeps the asker waiting

log = logging.getLogger(__name__)


@dataclass(slots=True)
class _Order:
    pick: Pick
    end: float
    urgent: bool
    due: float = 0.0
    tries: int = 0


class Fetcher(threading.Thread):
    """Works in its own thread, so that a slow source never delays an alert."""

    def __init__(self, store: Path, archive: PastData) -> None:
        super().__init__(name="waveforms", daemon=True)
        self._store, self.archive = store, archive
        self._orders: dict[str, _Order] = {}
        self._changed = threading.Condition()

    def order(self, event: Event) -> None:
        with self._changed:
            for pick in signals_of(event):
                known = self._orders.get(pick.id)
                end = max(wanted_end(event, pick), known.end if known else pick.time)
                self._orders[pick.id] = _Order(pick, end, bool(event.alerts or (known and known.urgent)))
            self._changed.notify()

    def run(self) -> None:
        while True:
            order = self._next()
            try:
                whole = self._fetch(order)
            except (ScptError, OSError) as error:
                log.warning("no waveforms of %s: %s", order.pick.sensor, error)
                whole = False
            if not whole and order.tries < len(WAITS_S):
                order.due = time.monotonic() + WAITS_S[order.tries]
                order.tries += 1
                with self._changed:
                    self._orders.setdefault(order.pick.id, order)

    def _next(self) -> _Order:
        """Wait for an order that is due. Alerts go first, then the newest."""
        with self._changed:
            while not (due := [each for each in self._orders.values() if each.due <= time.monotonic()]):
                self._changed.wait(1.0)
            return self._orders.pop(max(due, key=lambda each: (each.urgent, each.pick.time)).pick.id)

    def _fetch(self, order: _Order) -> bool:
        """Return whether the store now has all of it."""
        pick, sensor = order.pick, order.pick.sensor
        with Database.open(self._store, create=False) as store:
            cut = store.cut(pick.id)
            if cut is None or cut.end < order.end - 1:
                blocks = self.archive(sensor, pick.time - BEFORE_S, min(order.end, time.time() - _FEED_LAG_S))
                settings = self.archive.configuration.station(sensor.network, sensor.station)
                cut = cut_from_blocks(
                    pick, order.end, blocks, settings.calibration(sensor.location, sensor.band)
                )
                add_cuts(store, [cut] if cut else [])
        return cut is not None and cut.end >= order.end - 1
