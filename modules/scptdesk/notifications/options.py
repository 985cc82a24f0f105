"""The command-line options for passing alerts on."""

import argparse
from pathlib import Path

from scpt.model.events import GRADES

CAP_STATUSES = ("Actual", "Exercise", "Test")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("passing alerts on (needs a store, which remembers what was sent)")
    add = group.add_argument
    add(
        "--on-alert",
        action="append",
        default=[],
        metavar="COMMAND",
        help="run this for each alert, with no shell",
    )
    add("--webhook", action="append", default=[], metavar="URL", help="post each alert there as JSON")
    add(
        "--cap", action="append", default=[], type=Path, metavar="FOLDER", help="write CAP 1.2 messages there"
    )
    add(
        "--min-grade",
        choices=GRADES,
        default="possible",
        metavar="GRADE",
        help=f"stay quiet below this grade: {', '.join(GRADES)} (default: %(default)s)",
    )
    for name in ("on-alert", "webhook", "cap"):
        add(f"--{name}-grade", choices=GRADES, metavar="GRADE", help=f"the same, for --{name} alone")
    add(
        "--retries", type=not_negative, default=20, metavar="N", help="after a failure (default: %(default)s)"
    )
    add(
        "--send-timeout",
        type=positive,
        default=30.0,
        metavar="SECONDS",
        help="how long a command or a webhook may take (default: %(default).0f)",
    )
    add(
        "--cap-sender", metavar="NAME", help="who sends the CAP messages (default: scpt@ and the host's name)"
    )
    add("--cap-status", choices=CAP_STATUSES, default="Actual", help="their status (default: %(default)s)")


def wanted(options: argparse.Namespace) -> bool:
    return bool(options.on_alert or options.webhook or options.cap)


def not_negative(text: str) -> int:
    if not text.isdecimal() or len(text) > 9:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 to 999999999")
    return int(text)


def positive(text: str) -> float:
    try:
        if 0 < float(text) <= 86400:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds above 0 and up to 86400")
