"""`scpt explain`: shows why a site did or did not alert in a stretch of data, with the papers' figures."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from scpt.runtime.options import utc_time
from scpt.sources.selection import Selection
from scpt.sources.urls import is_live
from scpt.system.file_kinds import Kind
from scpt.system.overwriting import refuse_to_overwrite
from scptcli.arguments import add_inventory, add_locale, locale_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    sources = "a waveform file, a folder, - for standard input, or a URL: slink://, sdsarchive://, fdsnws://"
    add("inputs", nargs="+", metavar="INPUT", help=sources)
    add_inventory(parser)
    add("--config", type=Path, metavar="DIR", help="station files, with the watched sites")
    add("--sensor", default="", metavar="NET.STA[.LOC.HH]", help="if the data holds several")
    add("--site", default="", metavar="ID|LAT,LON", help="default: the station's first")
    add("--start", type=utc_time, metavar="TIME", help="earliest P time in UTC, as 2024-05-17T08:30")
    add("--end", type=utc_time, metavar="TIME", help="only P times before this")
    add("--at", type=utc_time, metavar="TIME", help="the P whose angles are shown (default: the best fit)")
    add("--report", type=Path, metavar="FILE", help="write an HTML report with plots")
    add_locale(parser)


def run(options: argparse.Namespace) -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are tiny, and threads would only spin

    from scpt.config.station_file import named_files
    from scpt.config.stations import read_configuration
    from scptdesk.explanation.stretch import LONGEST_S
    from scptdesk.explanation_report import read_stretch, write_explanation
    from scptdesk.language.times import clock
    from scptdesk.language.translation import using
    from scptdesk.web.explanation import explain
    from scptrun.job import Job

    start, end = options.start, options.end
    if None in (start, end) and any(map(is_live, options.inputs)):
        options.usage_error("a live feed never ends: give --start and --end")
    if None not in (start, end) and not 0 < end - start <= LONGEST_S:
        options.usage_error(f"--end must be after --start, by at most {LONGEST_S / 60:g} minutes")
    configuration = read_configuration(options.config)

    def protect(inputs: Sequence[str | Path | None]) -> None:
        refuse_to_overwrite(options.report, inputs, Kind.REPORT)

    protect([*options.inputs, *options.inventory, options.config, *named_files(configuration)])
    selection = Selection((".".join(options.sensor.split(".")[:2]),) if options.sensor else ())
    job = Job(options.inputs, options.inventory, configuration, selection, start, end)
    with using(locale_from(options)):
        stretch = read_stretch(job, options.sensor, options.site, protect)
        if options.at is not None and not stretch.holds(options.at):
            options.usage_error("--at must lie between --start and --end")
        explanation = explain(stretch, options.at)
        if options.report:
            write_explanation(explanation, options.report)
    site = stretch.site
    print(f"{site.name or site.id}: {explanation.summary}" if site else explanation.summary)
    for signal, sentence in explanation.rows:
        print(f"  {clock(signal.time)}  {sentence}")
    for caution in explanation.cautions:
        print(f"scpt: {caution}", file=sys.stderr)
