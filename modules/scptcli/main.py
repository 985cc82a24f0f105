"""The `scpt` command. A subcommand's file is imported only when it is called, so that help is instant."""

import argparse
import importlib
import sys
from collections.abc import Sequence

from scpt import __version__
from scpt.system.console import run_command

COMMANDS = {
    "demo": "run a real earthquake and a synthetic hour at Malyn through the chain",
    "run": "run the whole chain on files, an archive or a live feed",
    "init": "write a first station file from an inventory and a site list",
    "check": "say what would go wrong with a configuration, an inventory and data",
    "calibrate": "learn a station's thresholds and corrections from its past",
    "view": "serve the duty officer's web page",
    "events": "list or export what a store holds",
    "install": "put the modules into a SeisComP installation",
    "bus": "run a small broker for trying the modules without SeisComP",
    "benchmark": "measure speed and memory on this machine",
}
"""Each is a module of `scptcli.commands` with `add_arguments(parser)` and `run(options)`."""


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    parser = argparse.ArgumentParser(prog="scpt", description="Monitoring from one seismic station.")
    parser.add_argument("-V", "--version", action="version", version=f"scpt {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if arguments and arguments[0] == name:
            module = importlib.import_module(f"scptcli.commands.{name}")
            module.add_arguments(command)
    options = parser.parse_args(arguments)
    return run_command("scpt", lambda: module.run(options))
