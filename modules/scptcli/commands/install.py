"""`scpt install`: installs the modules into a SeisComP root, or removes them."""

import argparse
import os
from pathlib import Path

from scpt.model.errors import ScptError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("root", nargs="?", type=Path, metavar="ROOT", help="the SeisComP root (default: $SEISCOMP_ROOT)")
    add("--undo", action="store_true", help="uninstall, but keep settings and state")


def run(options: argparse.Namespace) -> None:
    from scptsetup.installation import install, steps_left, uninstall

    if not (given := options.root or os.environ.get("SEISCOMP_ROOT")):
        raise ScptError("name the SeisComP root, as in `scpt install ~/seiscomp`, or set SEISCOMP_ROOT")
    root = Path(given).absolute()
    for line in uninstall(root) if options.undo else install(root):
        print(line)
    if not options.undo:
        print("\nLeft to do:")
        for number, step in enumerate(steps_left(root), 1):
            print(f"  {number}. {step}")
