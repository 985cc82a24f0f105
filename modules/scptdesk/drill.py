"""The two desks that a drill can play into: one of its own, and a real one, which it must leave unharmed."""

import logging
import socket
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import tzinfo
from pathlib import Path

from scpt.model.errors import ScptError
from scpt.model.health import Health, SensorHealth
from scpt.model.sensors import SensorId, station_code
from scpt.system.warn_once import WarnOnce
from scptdesk.database import stations
from scptdesk.database.connection import Database
from scptdesk.database.coverage import STALE_S
from scptdesk.database.events import add_events, add_waveforms
from scptdesk.web.app import create_app
from scptdesk.web.context import mark_as_drill
from scptdesk.web.details import warm_up
from scptdesk.web.server import serve
from scptrun.drill.records import Records, Step

_REPORT_EVERY_S = 5.0

_log = logging.getLogger(__name__)


def store(database: Database, step: Step) -> None:
    """Store a step's results. It writes nothing about stations or sites, which may be real ones."""
    with database.writing():
        add_waveforms(database, step.waveforms)
        add_events(database, step.events)


class OwnDesk:
    """A desk whose stations are those of the records, and are OK for as long as it runs."""

    def __init__(self, database: Database, records: Records) -> None:
        self.database = database
        sensors = records.sensors()
        self._health = {sensor: SensorHealth(sensor, None, None, 0) for sensor in sensors}
        _set_up_stations(database, records, sensors)
        self._report(database)

    def serve(self, listening: socket.socket, language: str | None, zone: tzinfo | None) -> str:
        """Answer until the process ends, and return the page's address."""
        app = create_app(self.database.path, STALE_S, language=language, zone=zone)
        mark_as_drill(app)
        warm_up()
        return serve(app, listening)

    def take_health(self, reports: Iterable[SensorHealth]) -> None:
        """Keep the noise that the records show. Their gaps and their end are no outage."""
        self._health |= {
            each.sensor: each for each in reports if not each.blind and each.sensor in self._health
        }
        self._report(self.database)

    def keep_reporting(self, stopping: threading.Event) -> None:
        once = WarnOnce(_log)
        while not stopping.wait(_REPORT_EVERY_S):
            try:
                with Database.open(self.database.path, create=False) as database:
                    self._report(database)
            except ScptError as error:
                once.warn(f"cannot report the stations' health: {error}")

    def _report(self, database: Database) -> None:
        now = time.time()
        sensors = tuple(replace(each, last_sample=now) for each in list(self._health.values()))
        stations.add_health(database, Health("scpt drill", now, sensors))


@contextmanager
def own_desk(records: Records) -> Iterator[OwnDesk]:
    """Make a desk on a temporary database, which is deleted at the end of the block."""
    with (
        tempfile.TemporaryDirectory(prefix="scpt-drill-", ignore_cleanup_errors=True) as folder,
        Database.open(Path(folder, "exercise.db")) as database,
    ):
        database.execute("PRAGMA synchronous = OFF")
        desk, stopping = OwnDesk(database, records), threading.Event()
        reporter = threading.Thread(target=desk.keep_reporting, args=(stopping,), name="health", daemon=True)
        reporter.start()
        try:
            yield desk
        finally:
            stopping.set()
            reporter.join()


def _set_up_stations(database: Database, records: Records, sensors: dict[SensorId, float]) -> None:
    """Leave out station files that have no records, as their sites would show no data."""
    played = {sensor[:2] for sensor in sensors}
    files = records.configuration.stations
    stations.configure(database, (settings for code, settings in files.items() if code in played))
    for sensor, start in sensors.items():
        if coordinates := records.inventory.coordinates(sensor.network, sensor.station, start):
            stations.set_coordinates(database, station_code(sensor), coordinates)
