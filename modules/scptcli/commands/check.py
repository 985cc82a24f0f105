"""`scpt check`: what would go wrong, before it does."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="*", metavar="DATA", help="files or folders of waveforms to try")
    add("--config", type=Path, metavar="DIR", help="the folder of station files, or one of them")
    add("--inventory", action="append", default=[], metavar="FILE", help="a file, folder or FDSN service")
    add("--strict", action="store_true", help="exit with status 1 after a warning too")
    parser.set_defaults(wrong_call=parser.error)


def run(options: argparse.Namespace) -> int:
    if not (options.config or options.inventory or options.inputs):
        options.wrong_call("give --config, --inventory or some data")
    if any("://" in source and not source.startswith("file://") for source in options.inputs):
        options.wrong_call("data is tried from files or folders; an SDS archive can be given as its folder")
    from scptsetup.check.report import check

    counts = check(options.config, options.inventory, options.inputs)
    print(", ".join(f"{counts[level]} {level}{'s' * (counts[level] != 1)}" for level in ("error", "warning")))
    return int(counts["error"] > 0 or (options.strict and counts["warning"] > 0))
