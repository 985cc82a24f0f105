"""Turns verdicts and reviews into templates as they come, in a thread of its own."""

import logging
import math
import threading
import time
from collections.abc import Callable
from pathlib import Path

from scpt.config.settings import Configuration
from scpt.model.errors import ScptError
from scpt.model.timing import LOOK_AHEAD_S
from scpt.system.warn_once import WarnOnce
from scptdesk.database.connection import Database

CHECK_EVERY_S = 5.0

_log = logging.getLogger(__name__)


class Teacher(threading.Thread):
    """It reads only the database, so it learns of verdicts from any process, and catches up after a stop."""

    def __init__(self, path: Path, configuration: Callable[[], Configuration]) -> None:
        super().__init__(name="teacher", daemon=True)
        self._path, self._configuration = path, configuration
        self._stopping = threading.Event()
        self._seen: tuple[object, ...] = ()
        self._again_at = math.inf
        self._once = WarnOnce(_log)
        self.fault: str | None = None
        """Why the last attempt to keep templates failed, if it did."""

    def stop(self) -> None:
        self._stopping.set()
        self.join(CHECK_EVERY_S)

    def run(self) -> None:
        while not self._stopping.wait(CHECK_EVERY_S):
            self.look(time.monotonic())

    def look(self, now: float) -> None:
        """Act on anything new, and once more when the waveforms of that moment are complete."""
        try:
            self._keep_new(now)
        except (ScptError, OSError) as error:
            self._again_at, self.fault = now + LOOK_AHEAD_S, str(error)
            self._once.warn(f"confirmed events cannot be kept as templates for now: {error}")

    def _keep_new(self, now: float) -> None:
        configuration = self._configuration()
        with Database.open(self._path, create=False) as database:
            latest = database.value("SELECT max(number) FROM history WHERE action != 'acknowledged'")
            is_new = (latest, configuration) != self._seen
            if latest is None or not configuration.stations or not (is_new or now >= self._again_at):
                return
            self._seen, self._again_at = (latest, configuration), now + LOOK_AHEAD_S if is_new else math.inf
            from scptlearn.calibration.templates.from_desk import keep_taught  # slow to import

            keep_taught(database, configuration)
            self.fault = None
