"""Keeps the latest comparison, and renews it in a thread when a page asks, so that no page waits for it."""

import logging
import math
import threading
import time
from collections.abc import Callable
from pathlib import Path

from scpt.config.settings import Configuration
from scpt.model.errors import ScptError
from scptdesk.database.connection import Database
from scptdesk.incidents.proposal import Comparison

RENEW_AFTER_S = 600.0
_WAIT_S = 0.3

_log = logging.getLogger(__name__)


class Finder:
    def __init__(self, path: Path, configuration: Callable[[], Configuration]) -> None:
        self._path, self._configuration = path, configuration
        self._lock, self._thread = threading.Lock(), threading.Thread()
        self._began, self._revision = -math.inf, -1
        self.latest: Comparison | None = None
        self.error: str | None = None

    @property
    def is_working(self) -> bool:
        return self._thread.is_alive()

    def renew(self, revision: int) -> None:
        """Compare again if the database has changed and the last comparison is old."""
        with self._lock:
            is_old = revision != self._revision and time.monotonic() - self._began >= RENEW_AFTER_S
            if self.is_working or not is_old:
                return
            self._began, self._revision = time.monotonic(), revision
            self._thread = threading.Thread(target=self._work, name="proposals", daemon=True)
            self._thread.start()
        self.wait(_WAIT_S)

    def expire(self) -> None:
        self._began, self._revision = -math.inf, -1

    def wait(self, seconds: float | None = None) -> None:
        if self.is_working:
            self._thread.join(seconds)

    def _work(self) -> None:
        from scptdesk.proposals.search import compare  # slow to import

        try:
            with Database.open(self._path, create=False) as database:
                self.latest, self.error = compare(database, self._configuration()), None
        except ScptError as error:
            _log.warning("the unexplained signals cannot be compared: %s", error)
            self.error, self._revision = str(error), -1
