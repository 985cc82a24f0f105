"""Serves the application from threads of its own."""

import logging
import socket
import threading

from flask import Flask
from waitress.server import create_server

from scpt.model.errors import ScptError
from scptdesk.web.app import MAX_REQUEST_BYTES


def bind(host: str, port: int) -> socket.socket:
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        return socket.create_server(address, family=family)
    except (OSError, OverflowError, UnicodeError) as error:
        cause = (getattr(error, "strerror", None) or str(error)).partition(" (while")[0]
        raise ScptError(f"cannot listen on {host} port {port}: {cause}; see --bind and --port") from error


def serve(app: Flask, listening: socket.socket) -> str:
    """Answer until the process ends, and return the page's address."""
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # it warns whenever a request must wait
    server = create_server(
        app, sockets=[listening], threads=6, ident="scpt", max_request_body_size=MAX_REQUEST_BYTES
    )
    threading.Thread(target=server.run, name="web", daemon=True).start()
    host, port = listening.getsockname()[:2]
    if host in ("0.0.0.0", "::"):
        host = socket.gethostname()
    return f"http://{f'[{host}]' if ':' in host else host}:{port}/"
