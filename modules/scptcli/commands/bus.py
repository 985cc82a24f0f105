"""`scpt bus`: a broker on loopback that speaks scmaster's protocol."""

import argparse
import signal

from scpt.bus.scmp.address import PORT


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port",
        type=_port,
        default=PORT,
        help="on 127.0.0.1; 0 takes any that is free (default: %(default)s)",
    )
    parser.epilog = "It has no database, no TLS and no passwords. For production, use SeisComP's scmaster."


def run(options: argparse.Namespace) -> None:
    from scpt.bus.scmp.broker import serving

    stops = {signal.SIGTERM, signal.SIGINT}
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, stops)  # before the thread starts, which inherits it
    try:
        with serving(options.port) as address:
            print(f"listening on {address}", flush=True)
            signal.sigwait(stops)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _port(text: str) -> int:
    if not (text.isascii() and text.isdigit() and int(text) <= 65535):
        raise argparse.ArgumentTypeError(f"a port is a number from 0 to 65535, not {text!r}")
    return int(text)
