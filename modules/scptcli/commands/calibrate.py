"""`scpt calibrate`: learn from a station's past."""

import argparse
import os
from pathlib import Path

from scpt.runtime.options import utc_time
from scpt.sources.urls import is_live


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="*", metavar="INPUT", help="waveform files, folders or the URL of an archive")
    add(
        "--config", type=Path, required=True, metavar="DIR", help="station files; the result goes beside them"
    )
    add("--inventory", action="append", default=[], metavar="FILE", help="a file, folder or FDSN service")
    add("--catalog", type=Path, metavar="FILE", help="known events: QuakeML, SeisComP XML, CSV or a bulletin")
    add("--store", type=Path, metavar="FILE", help="also learn from the alerts confirmed in this store")
    add("--start", type=utc_time, metavar="TIME", help="learn only from this UTC time on")
    add("--end", type=utc_time, metavar="TIME", help="and only until this one")
    add("--stations", type=_patterns, metavar="NET.STA,...", help="only these; * and ? match")
    add("--dry-run", action="store_true", help="print what would be learned, and write nothing")
    parser.set_defaults(wrong_call=parser.error)


def run(options: argparse.Namespace) -> None:
    if not options.inputs and (options.catalog or not options.store):
        options.wrong_call("give waveforms to learn from" + ("" if options.catalog else ", or --store"))
    if options.end is None and any(map(is_live, options.inputs)):
        options.wrong_call("a live feed never ends: give --start and --end")
    if None not in (options.start, options.end) and options.start >= options.end:
        options.wrong_call("--start must be before --end")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are tiny, and threads would only spin

    from scptdesk.database.connection import Database
    from scptlearn.calibration.job import calibrate_all

    calibrate_all(options, lambda path: Database.open(path, create=False))


def _patterns(text: str) -> tuple[str, ...]:
    return tuple(text.replace(",", " ").split())
