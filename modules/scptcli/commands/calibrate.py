"""`scpt calibrate`: learns a station's thresholds and corrections from past data."""

import argparse
import os
from pathlib import Path

from scpt.runtime.options import utc_time
from scpt.sources.urls import is_live
from scptcli.arguments import add_inventory


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="*", metavar="INPUT", help="waveform files, folders or the URL of an archive")
    add("--config", type=Path, required=True, metavar="DIR", help="station files; calibrations go here too")
    add_inventory(parser)
    add("--catalog", type=Path, metavar="FILE", help="known events: QuakeML, SeisComP XML, CSV or a bulletin")
    add("--store", type=Path, metavar="FILE", help="also learn from this database's verdicts and reviews")
    add("--start", type=utc_time, metavar="TIME", help="use data and kept events from this UTC time on")
    add("--end", type=utc_time, metavar="TIME", help="use data before this UTC time")
    add("--stations", type=_patterns, metavar="NET.STA,...", help="only these stations; * and ? match")
    earlier = parser.add_mutually_exclusive_group().add_argument
    earlier("--keep-earlier", action="store_true", help="keep the events from before --start")
    earlier("--afresh", action="store_true", help="forget all that was learned before")
    add("--dry-run", action="store_true", help="print the result, and write nothing")


def run(options: argparse.Namespace) -> None:
    if not options.inputs and (options.catalog or not options.store):
        options.usage_error("give waveforms to learn from" + ("" if options.catalog else ", or --store"))
    if options.end is None and any(map(is_live, options.inputs)):
        options.usage_error("a live feed never ends: give --start and --end")
    if None not in (options.start, options.end) and options.start >= options.end:
        options.usage_error("--start must be before --end")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are tiny, and threads would only spin

    from scptdesk.database.connection import Database
    from scptlearn.calibration.job import calibrate_all

    calibrate_all(options, lambda path: Database.open(path, create=False))


def _patterns(text: str) -> tuple[str, ...]:
    return tuple(text.replace(",", " ").split())
