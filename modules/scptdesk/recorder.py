"""Takes what the chain says to a store, a report and the receivers of alerts.

Commands import this file for its options, so all that is slow to import waits until it is used.
"""

import argparse
import os
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Self

from scpt.config.settings import Configuration
from scpt.model.errors import ScptError
from scpt.model.events import Event
from scpt.model.health import Health
from scptdesk.notifications import options as passing_on

if TYPE_CHECKING:
    from scptdesk.database.keeper import Keeper
    from scptdesk.notifications.dispatcher import Dispatcher
    from scptrun.waveform_cutter import Harvest


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("store and report")
    group.add_argument(
        "--store", type=Path, metavar="FILE", help="keep results for `scpt view` and `scpt events`"
    )
    add_retention(group)
    group.add_argument(
        "--report", type=Path, metavar="FILE", help="write the results with plots as one HTML file"
    )
    group.add_argument("--report-note", default="", metavar="TEXT", help="a line for the top of the report")
    passing_on.add_arguments(parser)


def add_retention(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--keep-days",
        type=passing_on.not_negative,
        metavar="N",
        help="forget older events, but not confirmed ones; the store remembers it (0, as at first: keep all)",
    )


def wanted(options: argparse.Namespace) -> bool:
    return bool(
        options.store or options.report or options.keep_days is not None or passing_on.wanted(options)
    )


class Recorder:
    """Put `cutter` last in the chain, and give `take` all that the chain says. Use it in a `with` block."""

    def __init__(
        self,
        configuration: Configuration,
        store: Path | None = None,
        report: Path | None = None,
        report_note: str = "",
        keep_days: float | None = None,
    ) -> None:
        from scptrun.waveform_cutter import WaveformCutter

        self.cutter = WaveformCutter()
        self._report, self._report_note = report, report_note
        self._dispatcher: Dispatcher | None = None
        self._patience_s = 0.0
        if report:
            _check_report_path(report, store)
        with ExitStack() as self._exits:
            self._kept = self._open(store, keep_days) if store else None
            self._reported = self._open_scratch() if report else None
            self._keepers = [keeper for keeper in (self._kept, self._reported) if keeper]
            self.reconfigure(configuration)
            self._exits = self._exits.pop_all()

    @classmethod
    def from_options(cls, options: argparse.Namespace, configuration: Configuration) -> Self:
        if not options.store and passing_on.wanted(options):
            raise ScptError("passing alerts on needs --store FILE, which remembers what was sent")
        if not options.store and options.keep_days is not None:
            raise ScptError("--keep-days needs --store FILE")
        receivers = []
        if passing_on.wanted(options):
            from scptdesk.notifications.dispatcher import Dispatcher
            from scptdesk.notifications.receivers import receivers_from

            receivers = receivers_from(options)
        recorder = cls(configuration, options.store, options.report, options.report_note, options.keep_days)
        if receivers and recorder._kept:
            recorder._dispatcher = Dispatcher(recorder._kept.store, receivers, options.retries)
            recorder._patience_s = options.send_timeout
        return recorder

    def take(self, events: Iterable[Event]) -> None:
        self._add(list(events), self.cutter.harvest())

    def add(self, harvest: "Harvest") -> None:
        """Take what a cutter elsewhere has gathered."""
        self._add([], harvest)

    def health(self, health: Health) -> None:
        from scptdesk.database.stations import add_health

        self._patience_s = 0.0  # only a live run has health, and that must stop promptly
        if self._kept:
            add_health(self._kept.store, health)

    def reconfigure(self, configuration: Configuration) -> None:
        from scptdesk.database.stations import configure

        for keeper in self._keepers:
            configure(keeper.store, configuration.stations.values())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        with self._exits:
            try:
                if error_type is None:
                    self._finish()
            finally:
                if self._dispatcher:
                    self._dispatcher.drain(0.0 if error_type else self._patience_s)
            if self._kept and error_type is None:
                self._kept.prune()

    def _add(self, events: list[Event], harvest: "Harvest") -> None:
        if events or harvest:
            for keeper in self._keepers:
                keeper.add(events, harvest)
            if self._dispatcher and any(event.alerts for event in events):
                self._dispatcher.wake()

    def _finish(self) -> None:
        self.take([])
        if self._report and self._reported:
            from scptdesk.report import write_report

            write_report(self._reported.store, self._report, self._report_note)

    def _open(self, path: Path, keep_days: float | None) -> "Keeper":
        from scptdesk.database.connection import Database
        from scptdesk.database.keeper import Keeper

        return Keeper(self._exits.enter_context(Database.open(path)), keep_days)

    def _open_scratch(self) -> "Keeper":
        """A report is of this run alone, whatever else the user's store holds."""
        import tempfile

        folder = self._exits.enter_context(tempfile.TemporaryDirectory(prefix="scpt-report-"))
        keeper = self._open(Path(folder, "run.db"), None)
        keeper.store.execute("PRAGMA synchronous = OFF")
        return keeper


def _check_report_path(report: Path, store: Path | None) -> None:
    if store and report.resolve() == store.resolve():
        raise ScptError(f"{report}: the report would overwrite the store")
    if report.is_dir() or not report.parent.is_dir() or not os.access(report.parent, os.W_OK):
        raise ScptError(f"{report}: the report must be a file in a folder that exists and can be written")
