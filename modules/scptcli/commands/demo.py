"""`scpt demo`: processes a real earthquake and a synthetic hour at Malyn with `scpt run`."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    described = "for the data, station file and results (default: scpt-demo)"
    parser.add_argument("folder", nargs="?", type=Path, default="scpt-demo", metavar="DIR", help=described)


def run(options: argparse.Namespace) -> int:
    from scptcli.demo import show

    return show(options.folder)
