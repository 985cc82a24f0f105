"""A module at work: records and messages in, messages out, until it is stopped."""

import argparse
import gc
import logging
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from scpt.bus.scmp.address import Address
from scpt.bus.scmp.client import Client
from scpt.formats.inventory import Inventory
from scpt.model.events import Event
from scpt.model.health import Health
from scpt.model.run_summary import RunSummary
from scpt.model.times import iso
from scpt.runtime.chain import Chain
from scpt.runtime.inputs import PastData, read_metadata, read_stations, reading_span, recorded
from scpt.runtime.intake import Feed, Intake, check_rates, open_seedlink
from scpt.runtime.journal import Journal
from scpt.runtime.link import Link, groups_of
from scpt.runtime.live import TURN_S, Timer, reconfigure
from scpt.runtime.module import Module
from scpt.runtime.os_signals import OsSignals
from scpt.runtime.progress import Progress, onsets_of
from scpt.runtime.settings import ModuleSettings
from scpt.sources.index import FileIndex
from scpt.sources.playback import Playback
from scpt.sources.urls import SeedLinkUrl, parse_url

REHEAR_S = 2 * 3600.0
"""After a restart the processor is told again what it heard in so long, and so remembers what it did."""

_FIRST_DATA_S = 30.0
_GREETING_S = 1.0  # a daemon's starter waits so long to learn whether the bus refuses it

_log = logging.getLogger(__name__)


def serve(
    module: Module,
    options: argparse.Namespace,
    settings: ModuleSettings,
    signals: OsSignals,
    ready: Callable[[], None],
) -> None:
    with ExitStack() as stack:
        service = Service(module, options, settings, stack)
        gc.freeze()  # spares each full collection the libraries' objects, and a pick that pause
        ready()
        _log.info("started")
        service.run(signals)
    _log.info("stopped")


class Service:
    """The state on disk is whole after every turn, so a stop and a kill are the same to the next start."""

    def __init__(
        self, module: Module, options: argparse.Namespace, settings: ModuleSettings, stack: ExitStack
    ) -> None:
        self._module, self._options, self._settings, self._stack = module, options, settings, stack
        number, count = settings.part
        self._name = settings.user or options.name + (f"-{number}of{count}" if count > 1 else "")
        self._prints = options.offline or options.test
        url = parse_url(settings.records) if module.reads_records else None
        live = url if isinstance(url, SeedLinkUrl) and options.end_time is None else None
        self._keeps_state = not (options.playback or self._prints or (url and not live))

        configuration, self._selection = read_stations(module, settings)
        self._inventory = read_metadata(settings, configuration) if url else Inventory()
        self._journal = stack.enter_context(Journal(self._state_file("journal")))
        self._progress = Progress(self._journal, options.start_time, options.end_time, live is not None)
        self._summary = RunSummary(echo=True)
        index = None
        if live:
            check_rates(configuration, self._inventory, self._progress.beginning)
        elif url:
            index = stack.enter_context(
                recorded(settings, options, configuration, self._selection, self._inventory, self._summary)
            )
        self._archive = (
            PastData.of(settings, index, self._inventory, configuration) if module.refines_picks else None
        )
        self._chain = Chain([module.build(configuration, self._archive)], configuration)
        self._early: list[tuple[float, Event]] = []
        """What was heard before its station's first data, after the time until which it may wait."""
        self._link = None if options.offline else self._connect()
        source = live or index
        self._intake = self._open(source) if source else None

    def _state_file(self, kind: str) -> Path | None:
        return Path(self._settings.state_folder, f"{self._name}.{kind}") if self._keeps_state else None

    def _connect(self) -> Link:
        settings = self._settings
        address, groups = Address.parse(settings.server), groups_of(self._module, settings)
        certificate = Path(settings.certificate) if settings.certificate else None
        client = Client(
            address, self._name, groups, self._state_file("outbox"), certificate, settings.own_certificate
        )
        self._stack.enter_context(client).wait_connected(_GREETING_S)
        return Link(client, self._journal, self._module, settings, silent=self._options.test)

    def _open(self, source: SeedLinkUrl | FileIndex) -> Intake:
        selection = self._selection
        if isinstance(source, FileIndex):
            feed: Feed = Playback(source, selection, *reading_span(self._options), self._options.speed)
        else:
            feed = open_seedlink(
                source, self._chain, self._inventory, self._summary, selection, self._progress
            )
        self._stack.callback(feed.close)
        if self._archive:
            self._archive.follow(feed, self._chain.buffers)
        return Intake(feed, self._chain, self._inventory, self._summary, self._progress)

    def run(self, signals: OsSignals) -> None:
        self._hear_again()
        link, intake = self._link, self._intake
        reports = Timer(self._settings.health_interval_s)
        while not signals.stopping.is_set():
            reading = intake is not None and not intake.finished
            if not reading and not link:
                return
            if signals.reload_asked():
                self._reload()
            for event in link.receive(0.0 if reading else TURN_S) if link else ():
                self._hear(event)
            if intake and reading:
                self._say(intake.turn(TURN_S))
                waiting, self._early = self._early, []
                self._pass_on(waiting)
                self._progress.save(self._chain, intake.feed.stations, now=signals.stopping.is_set())
                if intake.finished:
                    _log.info("the records have ended")
            if link:
                link.commit()
                if reports.is_due():
                    link.report(Health(self._name, time.time(), intake.health() if intake else ()))

    def _reload(self) -> None:
        read = partial(read_stations, self._module, self._settings)
        self._selection = reconfigure(read, self._chain, self._inventory, self._intake) or self._selection
        if self._archive:
            self._archive.configuration = self._chain.configuration

    def _hear(self, event: Event) -> None:
        stations = {pick.sensor[:2] for pick in event.picks}
        if not stations or any(self._selection.takes(*station) for station in stations):
            self._journal.hear(event)
            self._pass_on([(time.monotonic() + _FIRST_DATA_S, event)])

    def _pass_on(self, waiting: list[tuple[float, Event]]) -> None:
        """Give the processor what was heard, but let the feed begin first: the archive is the slow way."""
        for deadline, event in waiting:
            if self._awaits_feed(event) and time.monotonic() < deadline:
                self._early.append((deadline, event))
            else:
                self._say(self._answers(event))
        if waiting and self._intake and self._intake.finished:
            self._say(self._chain.finish())  # no data will come for it to wait for

    def _answers(self, event: Event) -> list[Event]:
        try:
            return self._chain.receive(event)
        except Exception:  # a restart would recall the same message, and fail again
            _log.exception("the message %s caused an internal error, and is skipped", event.id)
            return []

    def _awaits_feed(self, event: Event) -> bool:
        if not (self._archive and self._intake) or self._intake.finished:
            return False
        fed = self._intake.feed.stations
        return any(pick.sensor not in self._chain.buffers and pick.sensor[:2] in fed for pick in event.picks)

    def _hear_again(self) -> None:
        saved = self._progress.saved
        for _, heard_at, event in self._journal.latest("heard", REHEAR_S):
            if not self._module.reads_records:
                self._answers(event)  # the answers were committed together with what was heard
            elif any(
                station not in saved or at >= saved[station].settled or heard_at >= saved[station].at
                for station, at in onsets_of(event)
            ):
                self._early.append((time.monotonic() + _FIRST_DATA_S, event))

    def _say(self, events: list[Event]) -> None:
        for event in events:
            if not (self._module.refines_picks or self._progress.is_wanted(event)):
                continue
            if self._module.reads_records and self._progress.is_repeat(event):
                continue
            if self._prints:
                print(in_words(event), flush=True)
            elif self._link:
                _log.info("%s", in_words(event))
                self._link.say(event)


def in_words(event: Event) -> str:
    """Say in one line what a message holds."""
    parts = []
    for pick in event.picks:
        bearing = f" from {pick.bearing.backazimuth_deg:.0f}°" if pick.bearing else ""
        parts.append(
            f"{pick.sensor} {pick.phase} {iso(round(pick.time, 2))}{bearing} ({pick.stage.name.lower()})"
        )
    for origin in event.origins[:1]:
        if origin.latitude is not None and origin.longitude is not None:
            parts.append(f"origin at {origin.latitude:.2f}, {origin.longitude:.2f}")
    for alert in event.alerts:
        parts.append(
            f"WITHDRAWN {alert.site_id}" if alert.withdrawn else f"ALERT {alert.site_id} ({alert.grade})"
        )
    return "; ".join(parts) or event.id
