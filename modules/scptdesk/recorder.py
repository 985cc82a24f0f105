"""Passes the results of `scpt run` to the database, the HTML report and the recipients of notifications."""

import logging
import os
import tempfile
from collections.abc import Sequence
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path

from scpt.config.settings import Configuration
from scpt.model.errors import ScptError
from scpt.model.events import Event
from scpt.model.health import Health
from scptdesk.database import stations
from scptdesk.database.connection import Database
from scptdesk.database.coverage import STALE_S
from scptdesk.database.writer import DatabaseWriter
from scptdesk.language.translation import Locale, using
from scptdesk.notifications.dispatcher import Dispatcher
from scptdesk.notifications.recipients import Recipient
from scptdesk.standby.keeper import Standby, retried
from scptdesk.teacher import Teacher
from scptdesk.watchdog import Watchdog
from scptrun.waveform_cutter import WaveformBatch

_log = logging.getLogger(__name__)


class Recorder(AbstractContextManager["Recorder"]):
    """The `ResultSink` of a run. Use it in a `with` block, at the end of which the report is written."""

    def __init__(
        self,
        configuration: Configuration,
        path: Path | None,
        report: Path | None,
        report_note: str,
        keep_days: float | None,
        locale: Locale | None = None,
        is_live: bool = False,
    ) -> None:
        """A live run outlasts a full disk. Any other stops with an error."""
        self._is_live = is_live
        self._standbys: list[Standby] = []
        self._locale = locale or Locale()
        self._report, self._report_note = report, report_note
        self._dispatcher: Dispatcher | None = None
        self._drain_s = 0.0
        if report:
            _check_report_path(report, path)
        with ExitStack() as self._exits:
            self._main = self._open(path, keep_days) if path else None
            self._scratch = self._open_scratch() if report else None
            self._writers = [writer for writer in (self._main, self._scratch) if writer]
            self.reconfigure(configuration)
            self._first_revision = self._main.database.revision if self._main else 0
            self._exits = self._exits.pop_all()

    def notify(self, recipients: Sequence[Recipient], retries: int, timeout_s: float) -> None:
        """Start sending notifications. At its end, an offline run waits up to `timeout_s` for each."""
        if recipients and self._main:
            self._dispatcher, self._drain_s = Dispatcher(self._main.database, recipients, retries), timeout_s
        for standby in self._standbys:
            standby.start()

    def watch_for_silence(self, after_s: float) -> None:
        """Raise the alarm whenever a site has been without data this long. Only a live run wants that."""
        if self._main:
            watchdog = Watchdog(self._main.database.path, STALE_S, after_s)
            watchdog.start()
            self._exits.callback(watchdog.stop)

    def keep_templates(self) -> None:
        """Turn verdicts on the desk into templates as they come. Only a live run wants that."""
        if self._main:
            teacher = Teacher(self._main.database.path, lambda: self._configuration)
            teacher.start()
            self._exits.callback(teacher.stop)

    def add(self, events: Sequence[Event], batch: WaveformBatch) -> None:
        if events or batch:
            for writer in self._writers:
                retried(writer.add, events, batch)
            if self._dispatcher and any(event.alerts for event in events):
                self._dispatcher.wake()

    def add_health(self, health: Health) -> None:
        self._drain_s = 0.0  # only a live run reports health, and that must stop promptly
        if self._main:
            retried(stations.add_health, self._main.database, health)

    def reconfigure(self, configuration: Configuration) -> None:
        self._configuration = configuration
        for writer in self._writers:
            retried(stations.configure, writer.database, configuration.stations.values())

    def incident_count(self) -> int:
        """Count the incidents that have come or changed in the database since this run began."""
        query = "SELECT count(*) FROM incidents WHERE revision > ? AND merged_into IS NULL"
        return self._main.database.value(query, self._first_revision) if self._main else 0

    def is_stored(self) -> bool:
        return not (self._main and self._standbys) or self._standbys[0].is_stored()

    def __exit__(self, error_type: object, *_: object) -> None:
        with self._exits:
            try:
                if error_type is None and self._report and self._scratch:
                    from scptdesk.report import write_report  # slow to import

                    with using(self._locale):
                        write_report(self._scratch.database, self._report, self._report_note)
            finally:
                if self._dispatcher:
                    self._dispatcher.drain(0.0 if error_type else self._drain_s)
            if self._main and error_type is None:
                self._main.prune()

    def _open(self, path: Path, keep_days: float | None) -> DatabaseWriter:
        if self._is_live:
            self._standbys.append(self._exits.enter_context(Standby(path, feeds=True)))
        return DatabaseWriter(self._exits.enter_context(Database.open(path)), keep_days)

    def _open_scratch(self) -> DatabaseWriter | None:
        """Open a temporary database for the report, which must show this run alone."""
        try:
            folder = self._exits.enter_context(tempfile.TemporaryDirectory(prefix="scpt-report-"))
        except OSError as error:
            if not self._is_live:
                raise
            _log.error("%s: this run writes no report: %s", self._report, error.strerror)
            return None
        writer = self._open(Path(folder, "run.db"), None)
        if not self._is_live:
            writer.database.execute("PRAGMA synchronous = OFF")
        return writer


def _check_report_path(report: Path, database: Path | None) -> None:
    if database and report.resolve() == database.resolve():
        raise ScptError(f"{report}: the report would overwrite the database")
    if report.is_dir() or not report.parent.is_dir() or not os.access(report.parent, os.W_OK):
        raise ScptError(f"{report}: the report must be a file in a folder that exists and can be written")
