"""Looks for sites without data every few seconds, in a thread of its own.

So the desk raises the alarm even when the process that feeds it has died, or its bus hangs.
"""

import logging
import threading
import time
from collections.abc import Callable
from pathlib import Path

from scpt.model.errors import ScptError
from scpt.system.warn_once import WarnOnce
from scptdesk.database import silences
from scptdesk.database.connection import Database
from scptdesk.database.coverage import coverage_of

CHECK_EVERY_S = 2.0

_log = logging.getLogger(__name__)


class Watchdog(threading.Thread):
    """`outage` returns why no results can arrive from the bus. It is None for a process that has no bus."""

    def __init__(
        self, path: Path, stale_s: float, after_s: float, outage: Callable[[], str | None] | None = None
    ) -> None:
        super().__init__(name="watchdog", daemon=True)
        self._path, self._stale_s, self._after_s, self._outage = path, stale_s, after_s, outage
        self._stopping = threading.Event()

    def stop(self) -> None:
        self._stopping.set()
        self.join(CHECK_EVERY_S)

    def run(self) -> None:
        once = WarnOnce(_log)
        while not self._stopping.wait(min(CHECK_EVERY_S, self._after_s)):
            try:
                with Database.open(self._path, create=False) as database:
                    now, outage = time.time(), self._outage() if self._outage else None
                    coverage = coverage_of(database, now, self._stale_s, outage)
                    silences.check(database, coverage, now, self._after_s, is_live=self._outage is not None)
            except ScptError as error:
                once.warn(f"cannot look for sites without data: {error}")
