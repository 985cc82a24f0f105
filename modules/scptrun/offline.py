"""`scpt run` on data that has an end: files, folders, standard input, archives and web services."""

import math
import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path

from numba.core.event import install_listener

from scpt.formats.inventory import Inventory, read_inventory
from scpt.model.errors import DataError
from scpt.model.run_summary import RunSummary
from scpt.sources.files import scan
from scpt.sources.index import FileIndex
from scpt.sources.urls import is_url, parse_url
from scptrun.archive import ArchiveRun, Parallelism
from scptrun.job import Job, ResultSink
from scptrun.output import RunOutput
from scptrun.precompile import Precompiler
from scptrun.progress_bar import CompilingNotice, ProgressBar
from scptrun.waveform_cutter import WaveformBatch
from scptrun.workers import scan_in_parallel


def run_offline(
    job: Job,
    output: RunOutput,
    sink: ResultSink | None,
    parallelism: Parallelism,
    protect: Callable[[Sequence[Path]], None],
) -> RunSummary:
    """Process all the data. `protect` gets the waveform files first, and raises if one is an output."""
    span = -math.inf if job.start is None else job.start, math.inf if job.end is None else job.end
    summary, progress = RunSummary(*span), ProgressBar(sys.stderr)
    with ExitStack() as stack:
        stack.enter_context(_interrupted_by_sigterm())
        stack.enter_context(install_listener("numba:compile", CompilingNotice(sys.stderr)))
        stack.enter_context(install_listener("numba:compile", stack.enter_context(closing(Precompiler()))))
        stack.callback(progress.clear)
        index, inventory = read_inputs(job, parallelism, summary, stack)
        protect(index.paths)
        stations = [station for station in index.stations if job.selection.takes(*station)]
        if not stations:
            raise DataError(f"--stations fits none in the data, such as {'.'.join(index.stations[0])}")
        run = ArchiveRun(index, stations, inventory, job.configuration, summary, span, progress.show)
        if sink:
            run.on_waveforms = partial(sink.add, [])
        for rendered in stack.enter_context(closing(run.presented(parallelism, output.renderer(bool(sink))))):
            progress.clear()
            output.add_rendered(rendered)
            if sink and rendered.events:
                sink.add(rendered.events, WaveformBatch())
    return summary


def read_inputs(
    job: Job, parallelism: Parallelism, summary: RunSummary, stack: ExitStack
) -> tuple[FileIndex, Inventory]:
    """Index the waveform files and read the inventory. URLs are first downloaded into temporary folders."""
    mapper, selection = partial(scan_in_parallel, parallelism.jobs, parallelism.scheduler), job.selection
    if not any(map(is_url, job.inputs)):
        index = scan(job.inputs, summary, mapper)
        return index, read_inventory(job.inventories, [s for s in index.stations if selection.takes(*s)])
    from scpt.sources.input_files import input_paths

    inventory = read_inventory(job.inventories, selection.codes(job.configuration.stations))
    paths: list[str] = []
    failures: list[DataError] = []
    for source in job.inputs:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="scpt-")))
        parse_url(source)  # a misspelt URL is refused, and not skipped
        try:
            paths += input_paths(source, folder, job.configuration, inventory, selection, job.start, job.end)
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
