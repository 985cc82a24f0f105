"""The work of `scpt calibrate`: reads what it was given, and calibrates station after station."""

import argparse
import math
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

from scpt.config.settings import Configuration
from scpt.config.stations import read_configuration
from scpt.formats.catalogue import read_catalogue
from scpt.formats.inventory import read_inventory
from scpt.model.errors import DataError, SettingsError
from scpt.model.run_summary import RunSummary
from scpt.model.sensors import SensorId
from scpt.sources.files import scan
from scpt.sources.index import FileIndex
from scpt.sources.selection import Selection
from scpt.sources.urls import is_url
from scpt.system.file_kinds import kind_of
from scptlearn.calibration.confirmed import ConfirmedAlerts, OpenDatabase, confirmed_measurements
from scptlearn.calibration.inputs import Inputs
from scptlearn.calibration.known_events import Measurement
from scptlearn.calibration.station import calibrate
from scptlearn.calibration.templates.from_desk import keep_taught
from scptrun.progress_bar import ProgressBar


def calibrate_all(options: argparse.Namespace, open_database: OpenDatabase) -> None:
    """Take the command's parsed options, and print each station's report."""
    folder: Path = options.config
    if folder.is_file():
        cause = f"--config must name the folder, where the calibration file will go, not {kind_of(folder)}"
        raise SettingsError(f"{folder}: {cause}")
    selection = Selection(options.stations or ())
    configuration = read_configuration(folder) if folder.exists() else Configuration()
    progress = ProgressBar(sys.stderr)
    with ExitStack() as stack:
        stack.callback(progress.clear)
        inputs = _read_inputs(options, open_database, configuration, selection, stack)
        stations = [station for station in inputs.stations if selection.takes(*station)]
        if inputs.stations and not stations:
            raise DataError(f"--stations fits none in the data, such as {'.'.join(inputs.stations[0])}")
        if inputs.index and not any(map(inputs.spans, stations)):
            raise DataError("there is no data between --start and --end")
        if inputs.index:
            for station in stations:
                inputs.index.check_rates(configuration, station)
        if not options.dry_run:
            folder.mkdir(parents=True, exist_ok=True)
        if inputs.database:
            chosen = {one: each for one, each in configuration.stations.items() if selection.takes(*one)}
            inputs = replace(
                inputs, taught=keep_taught(inputs.database, Configuration(chosen), options.dry_run)
            )
        for done, station in enumerate(stations):
            reached = partial(_show, progress, done, len(stations))
            lines = calibrate(inputs, station, None if options.dry_run else folder, reached)
            progress.clear()
            for line in lines:
                print(line, flush=True)
    if inputs.index and not inputs.summary.used:
        raise DataError(inputs.summary.why_nothing())
    for remark in inputs.summary.remarks():
        print(f"scpt: {remark}", file=sys.stderr)


def _standing_picks(database: ConfirmedAlerts) -> Iterator[str]:
    """Yield the id of each P pick that a verdict or review holds for. An analyst's replaces the alert's."""
    for event in database.reviewed_events():
        if any(origin.manual for origin in event.origins):
            yield from (pick.id for pick in event.picks if pick.manual)
    for event, alert in database.confirmed_alerts():
        own = (pick for pick in event.picks if pick.sensor == alert.sensor and pick.is_first_arrival)
        yield next((pick.id for pick in own if pick.manual), alert.origin.arrivals[0].pick_id)


def _show(progress: ProgressBar, done: int, count: int, share: float) -> None:
    progress.show((done + share) / count)


def _read_inputs(
    options: argparse.Namespace,
    open_database: OpenDatabase,
    configuration: Configuration,
    selection: Selection,
    stack: ExitStack,
) -> Inputs:
    catalogue = read_catalogue(options.catalog) if options.catalog else None
    window = (
        -math.inf if options.start is None else options.start,
        math.inf if options.end is None else options.end,
    )
    summary = RunSummary()
    index: FileIndex | None
    if any(map(is_url, options.inputs)):
        from scpt.sources.input_files import input_paths

        span = options.start, options.end
        inventory, paths = read_inventory(options.inventory, selection.codes(configuration.stations)), []
        for source in options.inputs:
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="scpt-")))
            paths += input_paths(source, scratch, configuration, inventory, selection, *span)
        index = scan(paths, summary)
    else:
        index = scan(options.inputs, summary) if options.inputs else None
        chosen = [one for one in index.stations if selection.takes(*one)] if index else []
        inventory = read_inventory(options.inventory, chosen)
    confirmed: dict[SensorId, list[Measurement]] = {}
    database, picks = None, frozenset[str]()
    if options.store:
        confirmed, remarks = confirmed_measurements(options.store, open_database, configuration, window)
        for remark in remarks:
            print(f"scpt: {remark}", file=sys.stderr)
        database = stack.enter_context(open_database(options.store))
        picks = frozenset(_standing_picks(database))
    since = math.inf if options.afresh else -math.inf if options.keep_earlier else window[0]
    given = configuration, index, inventory, catalogue, confirmed, summary, window
    return Inputs(*given, options.config, since, database, picks)
