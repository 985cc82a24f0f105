"""`scpt check`: finds problems in station files, an inventory and data before a run meets them."""

import argparse
from pathlib import Path

from scptcli.arguments import add_inventory


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="*", metavar="DATA", help="waveform files or folders to test")
    add("--config", type=Path, metavar="DIR", help="a folder of station files, or one such file")
    add_inventory(parser)
    add("--strict", action="store_true", help="exit with status 1 on warnings too")


def run(options: argparse.Namespace) -> int:
    if not (options.config or options.inventory or options.inputs):
        options.usage_error("give --config, --inventory or some data")
    if any("://" in source and not source.startswith("file://") for source in options.inputs):
        options.usage_error("data is tried from files or folders; an SDS archive can be given as its folder")
    from scptsetup.check.report import check

    counts = check(options.config, options.inventory, options.inputs)
    print(", ".join(f"{counts[level]} {level}{'s' * (counts[level] != 1)}" for level in ("error", "warning")))
    return int(counts["error"] > 0 or (options.strict and counts["warning"] > 0))
