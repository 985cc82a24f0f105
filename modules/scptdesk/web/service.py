"""What `scpt view` does while it serves: it listens, stores, fetches waveforms and passes alerts on."""

import argparse
import logging
import socket
import zlib
from contextlib import ExitStack
from pathlib import Path

from scpt.bus.scmp.address import Address, BusError
from scpt.bus.seiscomp.bulletin import Review
from scpt.config.settings import Configuration
from scpt.config.stations import read_configuration
from scpt.formats.inventory import Inventory, read_inventory
from scpt.model.errors import ScptError
from scpt.model.events import Event
from scpt.model.health import Health
from scpt.model.run_summary import RunSummary
from scpt.runtime.inputs import PastData
from scpt.runtime.listener import listen_with_reviews
from scpt.runtime.os_signals import OsSignals
from scpt.sources.files import scan
from scpt.sources.urls import FileUrl, parse_url
from scptdesk.database import queries, stations
from scptdesk.database.connection import Database
from scptdesk.database.keeper import Keeper
from scptdesk.database.reviews import apply_review
from scptdesk.notifications.dispatcher import Dispatcher
from scptdesk.notifications.receivers import receivers_from
from scptdesk.web import guard, server
from scptdesk.web.app import create_app
from scptdesk.web.fetcher import Fetcher
from scptdesk.web.sheets import warm_up
from scptrun.waveform_cutter import Harvest

BACKLOG = 200
"""How many of the latest events get their waveforms at the start, if they lack them."""
_REJOIN_S = 5.0

log = logging.getLogger(__name__)


def run_view(options: argparse.Namespace) -> None:
    if not options.token_file and not guard.is_loopback(options.bind):
        raise ScptError(
            f"serving on {options.bind}, beyond loopback, needs --token-file FILE; a missing file is made"
        )
    address = Address.parse(options.host) if options.host else None
    token = guard.read_token(options.token_file) if options.token_file else None
    configuration = read_configuration(options.config)
    receivers = receivers_from(options)
    inventory = read_inventory(options.inventory, list(configuration.stations))
    archive = _archive(options.records, inventory, configuration) if options.records else None
    with ExitStack() as stack:
        signals = stack.enter_context(OsSignals())
        listening = server.bind(options.bind, options.port)
        store = stack.enter_context(Database.open(options.store, create=address is not None))
        dispatcher = Dispatcher(store, receivers, options.retries)
        stack.callback(dispatcher.stop)
        service = _Service(options, Keeper(store, options.keep_days), dispatcher, archive, signals)
        service.configure(configuration)
        _place_stations(store, configuration, inventory)
        app = create_app(options.store, options.stale_after, token, lambda: service.outage)
        warm_up()
        print(f"serving {server.serve(app, listening)}", flush=True)
        service.work(address)


def _archive(source: str, inventory: Inventory, configuration: Configuration) -> PastData:
    url = parse_url(source)
    return PastData(
        scan([url.path], RunSummary()) if isinstance(url, FileUrl) else url, inventory, configuration
    )


def _place_stations(store: Database, configuration: Configuration, inventory: Inventory) -> None:
    """The bus tells a station's place only with its first pick."""
    with store.writing():
        for network, code in configuration.stations:
            if coordinates := inventory.coordinates(network, code):
                stations.set_place(store, f"{network}.{code}", coordinates)


class _Service:
    def __init__(
        self,
        options: argparse.Namespace,
        keeper: Keeper,
        dispatcher: Dispatcher,
        archive: PastData | None,
        signals: OsSignals,
    ) -> None:
        self.outage: str | None = "not yet connected to the bus" if options.host else None
        self._options, self._keeper, self._dispatcher, self._signals = options, keeper, dispatcher, signals
        self._archive = archive
        self._fetcher = Fetcher(options.store, archive, archive.configuration) if archive else None

    def configure(self, configuration: Configuration) -> None:
        stations.configure(self._keeper.store, configuration.stations.values())
        if self._archive and self._fetcher:
            self._archive.configuration = self._fetcher.configuration = configuration

    def work(self, address: Address | None) -> None:
        if self._fetcher:
            for entry in queries.find(self._keeper.store, queries.Filter(), BACKLOG):
                self._fetcher.order(entry.event)
            self._fetcher.start()
        while not self._signals.stopping.is_set():
            if address:
                self._listen(address)
            self._signals.stopping.wait(_REJOIN_S if address else 1.0)
            self._reload_if_asked()

    def _listen(self, address: Address) -> None:
        """How far it has heard is kept beside the store, so that a restart catches up on what it missed."""
        path: Path = self._options.store.resolve()
        name = f"scptview{zlib.crc32(f'{socket.gethostname()}:{path}'.encode(errors='replace')):08x}"
        state = path.with_name(f"{path.name}.heard")
        try:
            certificates = self._options.ca_file, self._options.client_certificate
            for item in listen_with_reviews(address, name, state, self._signals.stopping, *certificates):
                if isinstance(item, bool):
                    self.outage = None if item else f"no connection to the bus at {address}"
                elif isinstance(item, Health):
                    stations.add_health(self._keeper.store, item)
                elif isinstance(item, Review):
                    apply_review(self._keeper.store, item)
                else:
                    self._take(item)
                self._reload_if_asked()
        except BusError as error:
            if self.outage != str(error):
                log.error("%s", error)
            self.outage = str(error)

    def _take(self, event: Event) -> None:
        self._keeper.add([event], Harvest())
        self._dispatcher.wake()
        if self._fetcher:
            self._fetcher.order(event)

    def _reload_if_asked(self) -> None:
        if self._signals.reload_asked():
            try:
                self.configure(read_configuration(self._options.config))
            except (ScptError, OSError) as error:
                log.error("%s; the old settings stay", error)
