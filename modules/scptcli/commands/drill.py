"""`scpt drill`: plays the demo, or a user's records, into a live desk as an exercise."""

import argparse
import math
import os
from pathlib import Path

from scpt.runtime.options import utc_time
from scpt.sources.urls import is_live
from scptcli.arguments import add_inventory, add_locale, add_notifications, port

PORT = 8471
"""It is not the desk's, so that a drill cannot take the real desk's address while that restarts."""
_MIN_SPEED = 0.01


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="*", metavar="INPUT", help="records, as for `scpt run` (default: the demo's)")
    add_inventory(parser)
    add("--config", type=Path, metavar="DIR", help="station files, with the watched sites")
    described = "times real time; 0 never waits (default: %(default)g)"
    add("--speed", type=_speed, default=2.0, metavar="N", help=described)
    add("--start", type=utc_time, metavar="TIME", help="earliest P time in the records, in UTC")
    add("--end", type=utc_time, metavar="TIME", help="only P times before this")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--port", type=port, metavar="N", help=f"of the drill's own desk (default: {PORT})")
    add("--store", type=Path, metavar="FILE", help="play into this database of a running desk")
    add_locale(parser)
    add_notifications(parser, is_drill=True)


def run(options: argparse.Namespace) -> None:
    if None not in (options.start, options.end) and options.start >= options.end:
        options.usage_error("--start must be before --end")
    if options.inventory and not options.inputs:
        options.usage_error("--inventory needs records of your own; the demo brings its own")
    if any(map(is_live, options.inputs)) and None in (options.start, options.end):
        options.usage_error("a drill plays past records; to take them from a feed, give --start and --end")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are 3 by 3

    from scptcli.drill import run_drill

    run_drill(options, PORT if options.port is None else options.port)


def _speed(text: str) -> float:
    try:
        if float(text) == 0 or _MIN_SPEED <= float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not 0 or a number from {_MIN_SPEED}")
