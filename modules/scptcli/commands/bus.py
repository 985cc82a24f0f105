"""`scpt bus`: runs a broker on loopback that speaks scmaster's protocol."""

import argparse
import signal

from scpt.bus.scmp.address import PORT
from scptcli.arguments import port


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=port, default=PORT, help=f"on 127.0.0.1; 0: any (default: {PORT})")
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
