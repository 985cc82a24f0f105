"""The main loop of a module on a bus: records and messages in, messages out, until it is stopped."""

import argparse
import gc
import logging
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from scpt.bus.scmp.address import Address
from scpt.bus.scmp.client import Client
from scpt.formats.inventory import Inventory
from scpt.model.collector import last_revisions
from scpt.model.events import Event
from scpt.model.health import Health
from scpt.model.run_summary import RunSummary
from scpt.model.times import iso
from scpt.runtime.chain import Chain
from scpt.runtime.inputs import ArchiveReader, indexed_records, read_metadata, read_stations, reading_span
from scpt.runtime.journal import MAX_JOURNAL_EVENTS, Journal
from scpt.runtime.live.acquisition import Acquisition, Feed, check_rates, open_seedlink
from scpt.runtime.live.loop import TEMPLATES_EVERY_S, TURN_S, Timer, reconfigure, take_new_templates
from scpt.runtime.live.restart import RestartState, onsets_of
from scpt.runtime.messaging.connection import BusConnection, groups_of
from scpt.runtime.module import Module
from scpt.runtime.os_signals import OsSignals
from scpt.runtime.settings import ModuleSettings
from scpt.sources.index import FileIndex
from scpt.sources.playback import Playback
from scpt.sources.urls import SeedLinkUrl, parse_url

REPLAY_S = 2 * 3600.0
"""After a restart, this much of the received messages is replayed to restore the processor's state."""
MAX_REPLAYED = 10_000
"""scptloc replays no more messages than this, which is more than it remembers of old signals."""

_FIRST_DATA_S = 30.0
"""How long a received pick waits for the feed's first data from its station."""
_CONNECT_WAIT_S = 1.0
"""How long start-up waits for the bus, so that a refusal reaches whoever started the daemon."""
_REST_RATIO, _MAX_REST_S = 9.0, 1.0
"""scptloc rests nine times as long as it has worked, unless messages wait. The messages that gather meanwhile
revise a large event once, and not once each, which spares every receiver too."""

_log = logging.getLogger(__name__)


def serve(
    module: Module,
    options: argparse.Namespace,
    settings: ModuleSettings,
    signals: OsSignals,
    ready: Callable[[], None],
) -> None:
    """Start a module, call `ready` once nothing can refuse the start, and run until it is stopped."""
    with ExitStack() as stack:
        service = Service(module, options, settings, stack)
        gc.freeze()  # so that a full collection skips the libraries' objects, and delays no pick
        ready()
        _log.info("started")
        service.run(signals)
    _log.info("stopped")


class Service:
    """A running module. Its journal is committed after every turn, so a kill loses no more than a stop."""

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
        self._restart = RestartState(self._journal, options.start_time, options.end_time, live is not None)
        self._summary = RunSummary(echo=True)
        index = None
        if live:
            check_rates(configuration, self._inventory, self._restart.beginning)
        elif url:
            stations = configuration, self._selection, self._inventory
            index = stack.enter_context(indexed_records(settings, options, *stations, self._summary))
        self._archive = None
        if module.refines_picks:
            self._archive = ArchiveReader.of(settings, index, self._inventory, configuration)
        self._chain = Chain([module.build(configuration, self._archive)], configuration)
        self._early: list[tuple[float, Event]] = []
        """Messages that arrived before their station's first data, each with its deadline."""
        self._bus = None if options.offline else self._connect()
        source = live or index
        self._acquisition = self._open(source) if source else None

    def _state_file(self, kind: str) -> Path | None:
        return Path(self._settings.state_folder, f"{self._name}.{kind}") if self._keeps_state else None

    def _connect(self) -> BusConnection:
        settings = self._settings
        address, groups = Address.parse(settings.server), groups_of(self._module, settings)
        certificate = Path(settings.certificate) if settings.certificate else None
        outbox = self._state_file("outbox")
        client = Client(address, self._name, groups, outbox, certificate, settings.own_certificate)
        self._stack.enter_context(client).wait_connected(_CONNECT_WAIT_S)
        return BusConnection(client, self._journal, self._module, settings, silent=self._options.test)

    def _open(self, source: SeedLinkUrl | FileIndex) -> Acquisition:
        selection, chain = self._selection, self._chain
        if isinstance(source, FileIndex):
            feed: Feed = Playback(source, selection, *reading_span(self._options), self._options.speed)
        else:
            feed = open_seedlink(source, chain, self._inventory, self._summary, selection, self._restart)
        self._stack.callback(feed.close)
        if self._archive:
            self._archive.follow(feed, self._chain.buffers)
        return Acquisition(feed, self._chain, self._inventory, self._summary, self._restart)

    def run(self, signals: OsSignals) -> None:
        self._replay()
        bus, acquisition = self._bus, self._acquisition
        reports, templates = Timer(self._settings.health_interval_s), Timer(TEMPLATES_EVERY_S)
        while not signals.stopping.is_set():
            reading = acquisition is not None and not acquisition.finished
            if not reading and not bus:
                return
            if signals.reload_asked():
                self._reload()
            if self._keeps_state and templates.is_due():
                take_new_templates(self._chain)
            began = time.thread_time()
            if bus:
                answers = self._answers(bus.receive(0.0 if reading else TURN_S))
                self._publish(answers if acquisition else last_revisions(answers))
            # Records that ran ahead of the picks would make each pick late, and so slower still.
            if acquisition and reading and not (bus and bus.is_behind and self._module.refines_picks):
                self._publish(acquisition.turn(TURN_S))
                waiting, self._early = self._early, []
                self._publish(self._pass_on(waiting))
                self._restart.save(self._chain, acquisition.feed.stations, now=signals.stopping.is_set())
                if acquisition.finished:
                    _log.info("the records have ended")
            if bus:
                bus.commit()
                if reports.is_due():
                    sensors = acquisition.health(self._module.watches_sites) if acquisition else ()
                    bus.report(Health(self._name, time.time(), sensors))
                if bus.has_read_all and not acquisition:
                    signals.stopping.wait(min(_REST_RATIO * (time.thread_time() - began), _MAX_REST_S))

    def _reload(self) -> None:
        read = partial(read_stations, self._module, self._settings)
        if selection := reconfigure(read, self._chain, self._inventory, self._acquisition):
            self._selection = selection
        if self._archive:
            self._archive.configuration = self._chain.configuration

    def _answers(self, received: Iterable[Event]) -> Iterator[Event]:
        for event in received:
            stations = {pick.sensor[:2] for pick in event.picks}
            if not stations or any(self._selection.takes(*station) for station in stations):
                self._journal.add_received(event)
                yield from self._pass_on([(time.monotonic() + _FIRST_DATA_S, event)])

    def _pass_on(self, waiting: list[tuple[float, Event]]) -> Iterator[Event]:
        """Give messages to the processor, but let the feed start first, as the archive is slower."""
        for deadline, event in waiting:
            if self._awaits_feed(event) and time.monotonic() < deadline:
                self._early.append((deadline, event))
            else:
                yield from self._process(event)
        if waiting and self._acquisition and self._acquisition.finished:
            yield from self._chain.finish()  # no data will come for it to wait for

    def _process(self, event: Event) -> list[Event]:
        try:
            return self._chain.receive(event)
        except Exception:  # a restart would recall the same message, and fail again
            _log.exception("the message %s caused an internal error, and is skipped", event.id)
            return []

    def _awaits_feed(self, event: Event) -> bool:
        if not (self._archive and self._acquisition) or self._acquisition.finished:
            return False
        fed, buffers = self._acquisition.feed.stations, self._chain.buffers
        return any(
            pick.sensor not in buffers or self._restart.is_reading_back(pick, buffers[pick.sensor])
            for pick in event.picks
            if pick.sensor[:2] in fed
        )

    def _replay(self) -> None:
        """Replay the journal's received messages whose results may not have been sent."""
        saved = self._restart.saved
        most = MAX_JOURNAL_EVENTS if self._module.reads_records else MAX_REPLAYED
        for _, received_at, event in self._journal.latest("heard", REPLAY_S, most):
            if not self._module.reads_records:
                self._process(event)  # the answers were committed together with what was received
            elif any(
                station not in saved or at >= saved[station].settled or received_at >= saved[station].at
                for station, at in onsets_of(event)
            ):
                self._early.append((time.monotonic() + _FIRST_DATA_S, event))

    def _publish(self, events: Iterable[Event]) -> None:
        """Publish or print the results, except those of the warm-up and those sent before a restart."""
        for event in events:
            if not (self._module.refines_picks or self._restart.is_wanted(event)):
                continue
            if self._module.reads_records and self._restart.is_repeat(event):
                continue
            if self._prints:
                print(describe(event), flush=True)
            elif self._bus:
                _log.info("%s", describe(event))
                self._bus.publish(event)


def describe(event: Event) -> str:
    """Describe a message in one line, for the log."""
    parts = []
    for pick in event.picks:
        bearing = f" from {pick.bearing.backazimuth_deg:.0f}°" if pick.bearing else ""
        stage = pick.stage.name.lower()
        parts.append(f"{pick.sensor} {pick.phase} {iso(round(pick.time, 2))}{bearing} ({stage})")
    for origin in event.origins[:1]:
        if origin.latitude is not None and origin.longitude is not None:
            parts.append(f"origin at {origin.latitude:.2f}, {origin.longitude:.2f}")
    for alert in event.alerts:
        site = alert.site_id
        parts.append(f"WITHDRAWN {site}" if alert.withdrawn else f"ALERT {site} ({alert.grade})")
    return "; ".join(parts) or event.id
