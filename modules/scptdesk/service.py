"""The process behind `scpt view`: it serves the pages, stores results from the bus and notifies."""

import logging
import socket
import zlib
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from datetime import tzinfo
from pathlib import Path
from typing import NamedTuple

from scpt.bus.scmp.address import Address, BusError
from scpt.bus.seiscomp.bulletin import Review
from scpt.bus.seiscomp.policy import Policy
from scpt.config.settings import Configuration
from scpt.config.stations import read_configuration
from scpt.formats.inventory import Inventory
from scpt.model.errors import ScptError
from scpt.model.health import Health
from scpt.runtime.inputs import ArchiveReader
from scpt.runtime.messaging.listener import listen_with_reviews
from scpt.runtime.os_signals import OsSignals
from scpt.system.console import show
from scptdesk.database import stations
from scptdesk.database.connection import Database, DatabaseError
from scptdesk.database.reviews import apply_review
from scptdesk.database.writer import DatabaseWriter
from scptdesk.notifications.dispatcher import Dispatcher
from scptdesk.notifications.mailbox import remember_desk_url
from scptdesk.notifications.recipients import Recipient
from scptdesk.review.sender import ReviewSender
from scptdesk.standby.keeper import Standby, retried
from scptdesk.teacher import Teacher
from scptdesk.watchdog import Watchdog
from scptdesk.waveform_fetcher import WaveformFetcher
from scptdesk.web.app import create_app
from scptdesk.web.details import warm_up
from scptdesk.web.server import address_of, bind, serve, share_one_heap
from scptrun.waveform_cutter import WaveformBatch

_RECONNECT_S = 5.0

_log = logging.getLogger(__name__)


class WebSettings(NamedTuple):
    host: str
    port: int
    token: str | None
    stale_s: float
    accounts: Path | None = None
    language: str | None = None
    zone: tzinfo | None = None
    silence_after_s: float = 30.0
    url: str | None = None
    """The address at which recipients of messages reach the desk, if it is not the one it listens on."""


class Bus(NamedTuple):
    address: Address
    ca_file: Path | None
    client_certificate: str
    policy: Policy = Policy()
    """What the reviews may do in SeisComP."""


class DeskService:
    """Runs the desk until SIGTERM. Without a bus it shows a database that `scpt run` fills."""

    def __init__(
        self, path: Path, config_folder: Path | None, bus: Bus | None, archive: ArchiveReader | None
    ) -> None:
        self._path, self._config_folder, self._bus = path, config_folder, bus
        self._archive, self._configuration = archive, Configuration()
        self._fetcher = WaveformFetcher(path, archive) if archive else None
        self._signals = OsSignals()
        self._outage = "not yet connected to the bus" if bus else None
        self._standby = Standby(path, feeds=bus is not None)

    def run(
        self,
        web: WebSettings,
        configuration: Configuration,
        inventory: Inventory,
        recipients: Sequence[Recipient],
        retries: int,
        keep_days: float | None,
    ) -> None:
        share_one_heap()
        with ExitStack() as stack:
            stopping = stack.enter_context(self._signals).stopping
            listening = bind(web.host, web.port)
            stack.enter_context(self._standby)
            database = stack.enter_context(Database.open(self._path, create=self._bus is not None))
            writer = DatabaseWriter(database, keep_days)
            self._configure(database, configuration)
            url = web.url or address_of(listening)
            with suppress(DatabaseError):  # a database that cannot be written can still be shown
                remember_desk_url(database, url)
            dispatcher = Dispatcher(database, [replace(each, desk_url=url) for each in recipients], retries)
            stack.callback(dispatcher.stop)
            self._standby.start()
            with database.writing():  # the bus gives a station's coordinates only with its first pick
                for network, code in configuration.stations:
                    if coordinates := inventory.coordinates(network, code):
                        stations.set_coordinates(database, f"{network}.{code}", coordinates)
            teacher = Teacher(self._path, lambda: self._configuration)
            app = create_app(
                *(self._path, web.stale_s, web.token, self._why_no_results, web.accounts),
                *(web.language, web.zone, self._archive, lambda: self._configuration, lambda: teacher.fault),
            )
            outage = (lambda: self._outage) if self._bus else None
            watchdog = Watchdog(self._path, web.stale_s, web.silence_after_s, outage)
            watchdog.start()
            stack.callback(watchdog.stop)
            teacher.start()
            stack.callback(teacher.stop)
            warm_up()
            show(f"serving {serve(app, listening)}")
            if self._fetcher:
                self._fetcher.start()
            while not stopping.is_set():
                if self._bus:
                    self._listen(self._bus, writer, dispatcher)
                stopping.wait(_RECONNECT_S if self._bus else 1.0)
                self._reload_if_asked(database)

    def _why_no_results(self) -> str | None:
        return self._outage or self._standby.cut_off()

    def _listen(self, bus: Bus, writer: DatabaseWriter, dispatcher: Dispatcher) -> None:
        """Store what arrives, and send the reviews. A journal beside the database lets a restart catch up."""
        path, address, standby = self._path.resolve(), bus.address, self._standby
        name = f"scptview{zlib.crc32(f'{socket.gethostname()}:{path}'.encode(errors='replace')):08x}"
        journal, certificates = path.with_name(f"{path.name}.heard"), (bus.ca_file, bus.client_certificate)
        sender = ReviewSender(writer.database, bus.policy)
        try:
            for item in listen_with_reviews(
                address,
                name,
                journal,
                self._signals.stopping,
                *certificates,
                is_stored=standby.is_stored,
                speak=sender,
            ):
                if isinstance(item, bool):
                    self._outage = None if item else f"no connection to the bus at {address}"
                elif isinstance(item, Health):
                    retried(stations.add_health, writer.database, item)
                elif isinstance(item, Review):
                    retried(apply_review, writer.database, item)
                else:
                    retried(writer.add, [item], WaveformBatch())
                    dispatcher.wake()
                    if self._fetcher:
                        self._fetcher.request(item)
                self._reload_if_asked(writer.database)
        except BusError as error:
            if self._outage != str(error):
                _log.error("%s", error)
            self._outage = str(error)

    def _configure(self, database: Database, configuration: Configuration) -> None:
        stations.configure(database, configuration.stations.values())
        self._configuration = configuration
        if self._archive:
            self._archive.configuration = configuration

    def _reload_if_asked(self, database: Database) -> None:
        if self._signals.reload_asked():
            try:
                self._configure(database, read_configuration(self._config_folder))
            except (ScptError, OSError) as error:
                _log.error("%s; the old settings stay", error)
