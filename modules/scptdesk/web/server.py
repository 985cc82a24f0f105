"""The web server: Waitress, changed so that idle connections cannot keep the officer out.

Waitress stops accepting at its limit of connections, whoever holds them. This one closes the longest idle.
"""

import ctypes
import logging
import math
import resource
import socket
import sys
import threading
import time
from contextlib import suppress

from flask import Flask
from waitress.channel import HTTPChannel
from waitress.server import TcpWSGIServer

from scpt.model.errors import ScptError
from scptdesk.web.workload import MAX_ADMITTED

MAX_REQUEST_BYTES = 64 * 1024
"""For the header, and again for the body."""
MAX_CONNECTIONS = 256
"""A browser opens up to six, and opens another unnoticed when an idle one has been closed."""
_FILES_PER_CONNECTION = 4
"""Its socket and the static file that it is sent, and as many again for the database and notifications."""
_BACKLOG = 4096
"""Connections that wait in the kernel take no file descriptor. Past it, a client tries again after 1 s."""
_WARNING_INTERVAL_S = 600.0
_FREE_THREADS = 6
"""No slow request of the analyst's can take these."""
_M_ARENA_MAX = -8  # of glibc's malloc.h

_log = logging.getLogger(__name__)


def share_one_heap() -> None:
    """Have all threads use the same heap. Call it before any has started.

    glibc gives each thread a heap of its own, which keeps the room of the largest map that it has drawn. So
    the desk would grow by over 100 MB as the requests go round. Python's lock lets one thread work at a time.
    """
    with suppress(AttributeError, OSError):  # another C library
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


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
    threading.Thread(target=_Server(app, listening).run, name="web", daemon=True).start()
    return address_of(listening)


def address_of(listening: socket.socket) -> str:
    host, port = listening.getsockname()[:2]
    if host in ("0.0.0.0", "::"):
        host = socket.gethostname()
    return f"http://{f'[{host}]' if ':' in host else host}:{port}/"


def _connection_limit() -> int:
    files = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    if files == resource.RLIM_INFINITY:
        return MAX_CONNECTIONS
    return min(MAX_CONNECTIONS, files // _FILES_PER_CONNECTION)


class _Connection(HTTPChannel):
    def service(self) -> None:
        """Answer only the first of requests that came at once, and close, so that the client asks again.

        Each answer that a client leaves unread would hold memory or an open file, and at last a thread.
        """
        with self.requests_lock:
            if len(self.requests) > 1:
                del self.requests[1:]
                self.requests[0].headers["CONNECTION"] = "close"
        super().service()


class _Server(TcpWSGIServer):
    channel_class = _Connection

    def __init__(self, app: Flask, listening: socket.socket) -> None:
        self._limit = _connection_limit()
        self._warned_at = -math.inf
        super().__init__(
            app,
            _sock=listening,
            bind_socket=False,
            sockinfo=(listening.family, listening.type, listening.proto, listening.getsockname()),
            sockets=[listening],
            ident="scpt",
            threads=_FREE_THREADS + MAX_ADMITTED,
            backlog=_BACKLOG,
            connection_limit=sys.maxsize,
            asyncore_use_poll=True,  # select() fails on a descriptor above 1,023
            max_request_header_size=MAX_REQUEST_BYTES,
            max_request_body_size=MAX_REQUEST_BYTES,
            outbuf_overflow=sys.maxsize,  # or a large page goes through a file, which a full disk refuses
        )

    def readable(self) -> bool:
        """Leave new connections waiting only while all the open ones are being answered."""
        connections = self.active_channels.values()
        has_room = len(connections) < self._limit or any(not each.requests for each in connections)
        return super().readable() and has_room

    def handle_accept(self) -> None:
        # A request is in `requests` from its last byte until it is answered, so half a request is idle.
        idle = [each for each in self.active_channels.values() if not each.requests]
        # Accept before closing. Otherwise the new connection would get the old one's descriptor, and with it
        # the events that this round of poll() has yet to deliver.
        super().handle_accept()
        if idle and len(self.active_channels) > self._limit:
            min(idle, key=lambda each: each.last_activity).handle_close()
            if time.monotonic() - self._warned_at > _WARNING_INTERVAL_S:
                self._warned_at = time.monotonic()
                _log.warning("%d connections are open; each new one closes the longest idle", self._limit)
