"""`scpt view`: serves the duty officer's web page."""

import argparse
from pathlib import Path

from scptdesk.notifications import options as passing_on
from scptdesk.recorder import add_retention


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "store",
        type=Path,
        metavar="STORE",
        help="the file that `scpt run --store` fills, or that -H is to fill",
    )
    parser.add_argument(
        "--config", type=Path, metavar="DIR", help="station files, for the sites; a run stores its own"
    )
    add_retention(parser)

    add = parser.add_argument_group("the page").add_argument
    add("--bind", default="127.0.0.1", metavar="ADDRESS", help="to listen on (default: %(default)s)")
    add("--port", type=_port, default=8470, metavar="N", help="0 takes any free one (default: %(default)s)")
    add(
        "--token-file",
        type=Path,
        metavar="FILE",
        help="ask for this token; needed beyond loopback; made if missing",
    )
    add(
        "--stale-after",
        type=passing_on.positive,
        default=35.0,  # three missed reports
        metavar="SECONDS",
        help="show sites as blind after so long with no report of health (default: %(default).0f)",
    )

    add = parser.add_argument_group("listening to the modules").add_argument
    add("-H", "--host", metavar="HOST:PORT/QUEUE", help="the bus: scmaster or `scpt bus`")
    add("--ca-file", type=Path, metavar="FILE", help="a certificate to trust for scmps://")
    add(
        "--client-certificate",
        default="",
        metavar="FILE",
        help="the certificate with its key, for a scmaster that verifies its clients",
    )
    add(
        "-I",
        "--records",
        metavar="INPUT",
        help="where to get waveforms: a file, a folder or a record-stream URL",
    )
    add(
        "--inventory",
        action="append",
        default=[],
        metavar="FILE",
        help="for the stations' places and orientations",
    )
    passing_on.add_arguments(parser)


def run(options: argparse.Namespace) -> None:
    from scptdesk.web.service import run_view

    run_view(options)


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"{text!r} is not a port from 0 to 65535")
    return int(text)
