"""`scpt train`: adapts the networks to a data centre's own archive and catalogue."""

import argparse
import importlib.util
import os
import sys
from functools import partial
from pathlib import Path

from scpt.model.errors import DataError, ScptError
from scpt.runtime.options import utc_time
from scpt.sources.selection import Selection
from scptcli.arguments import add_inventory, whole_number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", metavar="INPUT", help="waveform files, folders or the URL of an archive")
    add_inventory(parser)
    described = "known events: QuakeML, SeisComP XML, CSV or a bulletin"
    add("--catalog", type=Path, required=True, metavar="FILE", help=described)
    add("--config", type=Path, metavar="DIR", help="station files, with the watched sites")
    add("-o", "--output", type=Path, required=True, metavar="DIR", help="write the weights here")
    add("--start", type=utc_time, metavar="TIME", help="use data from this UTC time on")
    add("--end", type=utc_time, metavar="TIME", help="use data before this UTC time")
    add("--stations", default="", metavar="NET.STA,...", help="only these stations; * and ? match")
    add("-j", "--jobs", type=whole_number, metavar="N", help="default: up to 4")
    add("--seed", type=whole_number, default=0, metavar="N", help="for the random draws")


def run(options: argparse.Namespace) -> None:
    if None not in (options.start, options.end) and options.start >= options.end:
        options.usage_error("--start must be before --end")
    if importlib.util.find_spec("torch") is None:
        raise ScptError('training needs PyTorch: pip install ".[train]"')
    # Each process has one thread, so that sums are taken in one order.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

    from scpt.config.stations import read_configuration
    from scpt.formats.catalogue import read_catalogue
    from scptlearn.training.adaptation import output
    from scptlearn.training.adaptation.archive import Archive
    from scptlearn.training.adaptation.job import Effort, adapt, read_records
    from scptlearn.training.parallel import in_parallel
    from scptrun.job import Job

    output.check_folder(options.output)
    selection = Selection(tuple(options.stations.replace(",", " ").split()))
    configuration = read_configuration(options.config)
    if not (catalogue := read_catalogue(options.catalog)):
        raise DataError(f"{options.catalog} holds no event")
    job = Job(options.inputs, options.inventory, configuration, selection, options.start, options.end)
    _say("reading the records")
    archive = Archive.open(job, catalogue)
    records = read_records(archive, options.seed)

    from scptlearn.training.adaptation.tuning import tuned

    mapper = partial(in_parallel, jobs=options.jobs or min(os.cpu_count() or 1, 4))
    outcome = adapt(records, tuned, mapper, options.seed, _say, Effort())
    text = "".join(f"{line}\n" for line in output.report(records, archive.lost, outcome))
    print(text, end="", flush=True)
    if outcome.networks:
        output.write_folder(options.output, outcome, text)
        config = options.config and (options.config if options.config.is_dir() else options.config.parent)
        name = os.path.relpath(options.output, config) if config else options.output.resolve()
        print(f'To use them, add weights="{name}" to <station> of these stations, and calibrate afresh.')


def _say(text: str) -> None:
    print(f"scpt: {text}", file=sys.stderr, flush=True)
