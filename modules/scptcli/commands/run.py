"""`scpt run`: runs all four modules in one process, on files, an archive or a live feed."""

import argparse
import os
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from scpt.model.errors import SettingsError
from scpt.runtime.options import utc_time
from scpt.sources.selection import Selection
from scpt.sources.urls import is_live, is_url
from scpt.system import garbage
from scpt.system.file_kinds import Kind
from scpt.system.overwriting import refuse_to_overwrite
from scptcli.arguments import (
    add_inventory,
    add_locale,
    add_notifications,
    add_retention,
    locale_from,
    recipients_from,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    sources = "a waveform file, a folder, - for standard input, or a URL: slink://, sdsarchive://, fdsnws://"
    add("inputs", nargs="+", metavar="INPUT", help=sources)
    add_inventory(parser)
    add("--config", type=Path, metavar="DIR", help="station files, with the watched sites")
    add("-o", "--output", type=Path, metavar="FILE", help="write QuakeML; - prints it instead of the table")

    add = parser.add_argument_group("data selection").add_argument
    add("--start", type=utc_time, metavar="TIME", help="earliest P time in UTC, as 2024-05-17T08:30")
    add("--end", type=utc_time, metavar="TIME", help="only P times before this")
    add("--stations", type=_patterns, default=(), metavar="NET.STA,...", help="only these; * and ? match")

    add = parser.add_argument_group("large and long runs").add_argument
    add("-j", "--jobs", type=_count, metavar="N", help="processes (default: by data size and cores)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--resume", type=Path, metavar="DIR", help="resume cache: save finished chunks and reuse them")
    add("--state", type=Path, metavar="FILE", help="journal of a live run, from which a restart continues")

    group = parser.add_argument_group("database and report")
    add = group.add_argument
    add("--store", type=Path, metavar="FILE", help="database for `scpt view` and `scpt events`")
    add_retention(group)
    add("--report", type=Path, metavar="FILE", help="write an HTML report with plots")
    add("--report-note", default="", metavar="TEXT", help="a line for the top of the report")
    add_locale(parser)
    add_notifications(parser)


def run(options: argparse.Namespace) -> None:
    live = options.end is None and any(map(is_live, options.inputs))
    _check_call(options, live)
    # The matrices are 3 by 3, so BLAS threads would only spin. They would also rule out forking workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

    with garbage.lasting():
        from scpt.config.station_file import named_files
        from scpt.config.stations import read_configuration
        from scptrun.archive import Parallelism
        from scptrun.formatting import counted
        from scptrun.job import Job
        from scptrun.offline import run_offline
        from scptrun.output import open_output

    configuration = read_configuration(options.config)
    if options.config and not configuration.stations:
        print(f"scpt: {options.config} holds no station_NET_STA.xml; the defaults are used", file=sys.stderr)

    def protect(inputs: Sequence[str | Path | None]) -> None:
        refuse_to_overwrite(options.output, inputs)
        refuse_to_overwrite(options.report, inputs, Kind.REPORT)

    protect([*options.inputs, *options.inventory, options.config, *named_files(configuration)])
    selection = Selection(options.stations)
    job = Job(options.inputs, options.inventory, configuration, selection, options.start, options.end)
    with ExitStack() as stack:
        recorder = None
        if options.store or options.report:
            from scptdesk.recorder import Recorder

            recipients = recipients_from(options)
            files = options.store, options.report, options.report_note
            recorder = stack.enter_context(
                Recorder(configuration, *files, options.keep_days, locale_from(options), live)
            )
            recorder.notify(recipients, options.retries, options.send_timeout)
            if live:
                recorder.watch_for_silence(options.silence_after)
                recorder.keep_templates()
        output = stack.enter_context(open_output(options.output, recorder is not None, live))
        if live:
            from scptrun.live import run_live

            summary = run_live(job, output, recorder, options.state, options.config)
        else:
            parallelism = Parallelism(options.jobs, options.scheduler, options.resume)
            summary = run_offline(job, output, recorder, parallelism, protect)
        incidents = recorder.incident_count() if recorder else 0
    stored = [f"{options.store} has {counted(incidents, 'new or changed incident')}"] if incidents else []
    for line in (*output.counts.lines(summary, configuration), *stored):
        print(f"scpt: {line}", file=sys.stderr)


def _check_call(options: argparse.Namespace, live: bool) -> None:
    if None not in (options.start, options.end) and options.start >= options.end:
        options.usage_error("--start must be before --end")
    outputs = options.output, options.report, options.store, options.state
    written = [path.resolve() for path in outputs if path]
    if len(set(written)) < len(written):
        options.usage_error("--output, --report, --store and --state must each name a file of its own")
    if options.jobs and options.scheduler:
        options.usage_error("give --jobs or --scheduler, not both")
    if live and len(options.inputs) > 1:
        options.usage_error("a live feed must be the only input; with --end it is read as an archive")
    if live and (options.scheduler or options.resume or (options.jobs or 1) > 1):
        options.usage_error("--jobs, --scheduler and --resume are for recorded data; a live feed has --state")
    notifies = options.on_alert or options.webhook or options.cap or options.recipients
    if not options.store and (notifies or options.keep_days is not None):
        options.usage_error("--on-alert, --webhook, --cap, --recipients and --keep-days need --store FILE")
    if options.state and not live:
        options.usage_error("--state is for a live feed; recorded data has --resume")
    if options.resume and any(name == "-" or _is_downloaded(name) for name in options.inputs):
        options.usage_error("--resume needs files or an SDS archive, which stay as they are between runs")


def _is_downloaded(name: str) -> bool:
    return is_url(name) and not name.startswith(("file://", "sdsarchive://"))


def _patterns(text: str) -> tuple[str, ...]:
    try:
        return Selection(tuple(text.replace(",", " ").split())).patterns
    except SettingsError as error:
        raise argparse.ArgumentTypeError(str(error)) from error


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number from 1, not {text!r}")
    return int(text)
