"""`scpt run`: the whole chain on files, an archive or a live feed."""

import argparse
import os
import sys
from contextlib import ExitStack
from pathlib import Path

from scpt.model.errors import SettingsError
from scpt.runtime.options import utc_time
from scpt.sources.selection import Selection
from scpt.sources.urls import is_live, is_url
from scpt.system.file_kinds import Kind
from scpt.system.overwriting import refuse_to_overwrite
from scptdesk import recorder
from scptdesk.notifications import options as passing_on


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(wrong_call=parser.error)
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="a waveform file, a folder, - for standard input, or a URL: slink://, sdsarchive://, fdsnws://",
    )
    parser.add_argument(
        "--inventory",
        action="append",
        default=[],
        metavar="FILE",
        help="station metadata: a file, a folder or an FDSN service; may be repeated",
    )
    parser.add_argument("--config", type=Path, metavar="DIR", help="station files, with the watched sites")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="write QuakeML; with -, in place of the table"
    )
    choice = parser.add_argument_group("choosing data")
    choice.add_argument("--start", type=utc_time, metavar="TIME", help="first P time, as 2024-05-17T08:30")
    choice.add_argument("--end", type=utc_time, metavar="TIME", help="only P times before this; both are UTC")
    choice.add_argument(
        "--stations", type=_patterns, default=(), metavar="NET.STA,...", help="only these; * and ? match"
    )
    large = parser.add_argument_group("large and long runs")
    large.add_argument(
        "-j", "--jobs", type=_count, metavar="N", help="processes; default: the cores that pay"
    )
    large.add_argument("--scheduler", metavar="ADDRESS", help="do the work on this Dask cluster")
    large.add_argument("--resume", type=Path, metavar="DIR", help="save finished pieces here, and reuse them")
    large.add_argument(
        "--state", type=Path, metavar="FILE", help="live: go on from where the last run stopped"
    )
    recorder.add_arguments(parser)


def run(options: argparse.Namespace) -> None:
    live = options.end is None and any(map(is_live, options.inputs))
    _check_call(options, live)
    # The matrices are 3 by 3: threads of the linear algebra would only spin, and forbid a quick fork.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

    from scpt.config.station_file import named_files
    from scpt.config.stations import read_configuration
    from scptrun import outlet

    if live:
        from scptrun.live import run_live as run_chain
    else:
        from scptrun.recorded import run_recorded as run_chain

    configuration = read_configuration(options.config)
    if options.config and not configuration.stations:
        print(f"scpt: {options.config} holds no station_NET_STA.xml; the defaults are used", file=sys.stderr)
    inputs = [*options.inputs, *options.inventory, options.config, *named_files(configuration)]
    refuse_to_overwrite(options.output, inputs)
    refuse_to_overwrite(options.report, inputs, Kind.REPORT)
    with ExitStack() as stack:
        desk = None
        if recorder.wanted(options):
            desk = stack.enter_context(recorder.Recorder.from_options(options, configuration))
        results = stack.enter_context(outlet.opened(options.output, desk is not None))
        summary = run_chain(options, configuration, results, desk)
    for line in results.tally.lines(summary, configuration):
        print(f"scpt: {line}", file=sys.stderr)


def _check_call(options: argparse.Namespace, live: bool) -> None:
    if None not in (options.start, options.end) and options.start >= options.end:
        options.wrong_call("--start must be before --end")
    written = [
        path.resolve() for path in (options.output, options.report, options.store, options.state) if path
    ]
    if len(set(written)) < len(written):
        options.wrong_call("--output, --report, --store and --state must each name a file of its own")
    if options.jobs and options.scheduler:
        options.wrong_call("give --jobs or --scheduler, not both")
    if live and len(options.inputs) > 1:
        options.wrong_call("a live feed must be the only input; with --end it is read as an archive")
    if live and (options.scheduler or options.resume or (options.jobs or 1) > 1):
        options.wrong_call("--jobs, --scheduler and --resume are for recorded data; a live feed has --state")
    if not options.store and (passing_on.wanted(options) or options.keep_days is not None):
        options.wrong_call("--on-alert, --webhook, --cap and --keep-days need --store FILE")
    if options.state and not live:
        options.wrong_call("--state is for a live feed; recorded data has --resume")
    if options.resume and any(name == "-" or _is_fetched(name) for name in options.inputs):
        options.wrong_call("--resume needs files or an SDS archive, which stay as they are between runs")


def _is_fetched(name: str) -> bool:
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
