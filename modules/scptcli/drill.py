"""Wires a drill together, and tells the terminal what it plays."""

import argparse
import socket
import sys
import tempfile
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from numba.core.event import install_listener

from scpt.config.stations import read_configuration
from scpt.model.errors import ScptError
from scpt.model.ids import EXERCISE_PREFIX
from scpt.model.run_summary import RunSummary
from scpt.runtime.os_signals import OsSignals
from scpt.sources.selection import Selection
from scptcli.arguments import recipients_from
from scptcli.demo import write_for_drill
from scptdesk import wording
from scptdesk.database import incident_queries
from scptdesk.database.connection import Database
from scptdesk.drill import own_desk, store
from scptdesk.language.times import utc
from scptdesk.notifications.dispatcher import Dispatcher
from scptdesk.web.server import bind
from scptrun.archive import Parallelism
from scptrun.drill.player import Clock, new_name, play
from scptrun.drill.records import Records
from scptrun.formatting import counted
from scptrun.job import Job
from scptrun.offline import read_inputs
from scptrun.progress_bar import CompilingNotice


def run_drill(options: argparse.Namespace, port: int) -> None:
    name = new_name()
    prefix = f"{EXERCISE_PREFIX}{name}-"
    recipients = recipients_from(options, drill=prefix)
    with ExitStack() as stack:
        stack.enter_context(install_listener("numba:compile", CompilingNotice(sys.stderr)))
        stopping = stack.enter_context(OsSignals()).stopping
        desk = None
        if options.store:
            database = stack.enter_context(Database.open(options.store, create=False))
            records = _read_records(options, stack)
            _say(f"playing into {options.store}")
        else:
            listening = _listen(port)
            records = _read_records(options, stack)
            desk = stack.enter_context(own_desk(records))
            database = desk.database
            url = desk.serve(listening, options.language, options.time_zone)
            recipients = [replace(each, desk_url=each.desk_url or url) for each in recipients]
            _say(f"serving {url}")
        dispatcher = Dispatcher(database, recipients, options.retries)
        stack.callback(dispatcher.stop)
        headlines = _Headlines(database, prefix)
        for step in play(records.steps(), options.speed, Clock(stopping.wait), name):
            store(database, step)
            dispatcher.wake()
            headlines.show(step.time)
            if desk and step.health:
                desk.take_health(step.health)
        ending = "stopped" if stopping.is_set() else "the records have ended"
        _say(f"{ending}, with {counted(headlines.count, 'incident')}")
        if desk and not stopping.is_set():
            _say("the desk stays open until Ctrl-C")
            stopping.wait()
        elif not stopping.is_set():
            dispatcher.drain(options.send_timeout)


def _listen(port: int) -> socket.socket:
    try:
        return bind("127.0.0.1", port)
    except ScptError as error:
        raise ScptError(
            f"{str(error).partition(';')[0]}. If a desk runs there, give the drill another --port "
            "(0 takes any free one), or play into that desk with --store DATABASE"
        ) from error


def _read_records(options: argparse.Namespace, stack: ExitStack) -> Records:
    inputs, inventories, config = options.inputs, options.inventory, options.config
    if not inputs:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="scpt-drill-")))
        write_for_drill(folder)
        inputs, inventories = [str(folder / "waveforms.mseed")], [str(folder / "stations.xml")]
        config = config or folder / "config"
    configuration = read_configuration(config)
    job = Job(inputs, inventories, configuration, Selection(), options.start, options.end)
    index, inventory = read_inputs(job, Parallelism(1, None, None), RunSummary(echo=True), stack)
    records = Records(index, inventory, configuration, options.start, options.end)
    if not any(configuration.station(*sensor[:2]).sites for sensor in records.sensors()):
        print(
            "scpt: no station of the records watches a site, so no incident can come; see --config",
            file=sys.stderr,
        )
    return records


class _Headlines:
    """Prints each of a drill's incidents when it comes, and when its sites or its size change."""

    def __init__(self, database: Database, prefix: str) -> None:
        self._database, self._pattern = database, f"{prefix}*"
        self._revision = database.revision
        self._shown: dict[int, object] = {}

    @property
    def count(self) -> int:
        query = "SELECT count(*) FROM incidents WHERE id GLOB ? AND merged_into IS NULL"
        return self._database.value(query, self._pattern)

    def show(self, now: float) -> None:
        condition = "revision > ? AND id GLOB ? ORDER BY revision"
        for incident in incident_queries.incidents_where(
            self._database, condition, self._revision, self._pattern
        ):
            self._revision = incident.revision
            headline = "".join(c if c.isprintable() else " " for c in wording.incident_headline(incident))
            found = incident.assessment
            sites = {site.id for site in found.candidates}
            state = incident.status, sites, None if found.size is None else round(2 * found.size)
            if self._shown.get(incident.number) != state:
                self._shown[incident.number] = state
                print(f"{utc(now)[11:]} UTC  incident {incident.number}  {headline}", flush=True)


def _say(text: str) -> None:
    print(f"EXERCISE: {text}", flush=True)
