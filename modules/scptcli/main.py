"""The `scpt` command. A subcommand's file is imported only when it is called, so --help is instant."""

import argparse
import importlib
import sys
from collections.abc import Sequence

from scpt import __version__
from scpt.system.console import run_command

COMMANDS = {
    "demo": "process a real earthquake and a synthetic hour at Malyn",
    "run": "detect, locate and alert on files, an archive or a live feed",
    "init": "write station files from an inventory and a site list",
    "check": "find problems in station files, an inventory and data",
    "calibrate": "learn a station's thresholds and corrections from past data",
    "train": "adapt the networks to your own archive and catalogue",
    "explain": "show why a site did or did not alert, with the papers' figures",
    "view": "serve the desk, the duty officer's web pages",
    "drill": "play records into a live desk, as an exercise",
    "notify": "send a test message to each recipient",
    "account": "manage the desk's accounts",
    "events": "list or export the events in a database",
    "install": "install the modules into SeisComP",
    "bus": "run a small message broker, to try the modules without SeisComP",
    "benchmark": "measure speed and memory on this machine",
}
"""Each is a module of `scptcli.commands` with `add_arguments(parser)` and `run(options)`.

`run` reports a wrong call, with exit status 2, through `options.usage_error(message)`.
"""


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
            command.set_defaults(usage_error=command.error)
    options = parser.parse_args(arguments)
    return run_command("scpt", lambda: module.run(options))
