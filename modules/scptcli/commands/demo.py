"""`scpt demo`: a real earthquake, then a synthetic hour at Malyn, each through `scpt run`."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        nargs="?",
        type=Path,
        default=Path("scpt-demo"),
        metavar="DIR",
        help="where to leave the data, configuration and results (default: scpt-demo)",
    )


def run(options: argparse.Namespace) -> int:
    from scptcli.demo import show

    return show(options.folder)
