"""`scpt run` on data that has an end: files, folders, standard input, archives and web services."""

import argparse
import math
import signal
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path

from numba.core.event import install_listener

from scpt.config.settings import Configuration
from scpt.formats.inventory import Inventory, read_inventory
from scpt.model.errors import DataError
from scpt.model.run_summary import RunSummary
from scpt.sources.files import scan
from scpt.sources.index import FileIndex
from scpt.sources.selection import Selection
from scpt.sources.urls import is_url
from scpt.system.file_kinds import Kind
from scpt.system.overwriting import refuse_to_overwrite
from scptrun import table
from scptrun.archive import ArchiveRun, Sharing
from scptrun.outlet import Outlet
from scptrun.progress import CompilingNotice, Progress
from scptrun.recording import Recording
from scptrun.workers import scan_apart


def run_recorded(
    options: argparse.Namespace, configuration: Configuration, outlet: Outlet, recorder: Recording | None
) -> RunSummary:
    start = -math.inf if options.start is None else options.start
    end = math.inf if options.end is None else options.end
    summary = RunSummary(start, end)
    selection = Selection(options.stations)
    progress = Progress(sys.stderr)
    with ExitStack() as stack:
        stack.enter_context(_interrupted_by_sigterm())
        stack.enter_context(install_listener("numba:compile", CompilingNotice(sys.stderr)))
        stack.callback(progress.clear)
        index, inventory = _read_inputs(options, configuration, selection, summary, stack)
        refuse_to_overwrite(options.output, index.paths)
        refuse_to_overwrite(options.report, index.paths, Kind.REPORT)
        stations = [station for station in index.stations if selection.takes(*station)]
        if not stations:
            raise DataError(f"--stations fits none in the data, such as {'.'.join(index.stations[0])}")
        run = ArchiveRun(index, stations, inventory, configuration, summary, (start, end), progress.show)
        if recorder and (options.store or options.report):
            run.on_harvest = recorder.add
        sharing = Sharing(options.jobs, options.scheduler, options.resume)
        for events in stack.enter_context(closing(run.events(sharing))):
            progress.clear()
            outlet.show(line for event in events for line in table.lines(event))
            for event in events:
                outlet.keep(event)
            if recorder:
                recorder.take(events)
    return summary


def _read_inputs(
    options: argparse.Namespace,
    configuration: Configuration,
    selection: Selection,
    summary: RunSummary,
    stack: ExitStack,
) -> tuple[FileIndex, Inventory]:
    mapper = partial(scan_apart, options.jobs, options.scheduler)
    if not any(map(is_url, options.inputs)):
        index = scan(options.inputs, summary, mapper)
        return index, read_inventory(
            options.inventory, [one for one in index.stations if selection.takes(*one)]
        )
    from scpt.sources.local_inputs import local_inputs
    from scpt.sources.urls import parse_url

    inventory = read_inventory(options.inventory, selection.codes(configuration.stations))
    paths: list[str] = []
    failures: list[DataError] = []
    for source in options.inputs:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="scpt-")))
        parse_url(source)  # a misspelt URL is refused, and not skipped
        try:
            paths += local_inputs(
                source, folder, configuration, inventory, selection, options.start, options.end
            )
        except DataError as error:
            failures.append(error)
    if not paths:
        raise failures[0]
    for failure in failures:
        summary.note("an input is skipped", str(failure))
    return scan(paths, summary, mapper), inventory


@contextmanager
def _interrupted_by_sigterm() -> Iterator[None]:
    """Let SIGTERM unwind as Ctrl-C does, so that workers end and no draft is left behind."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
