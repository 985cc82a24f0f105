"""Lets `scpt view` work on the copy of the process that feeds its database.

Statements and rows pass as lines of JSON through a socket of Linux's abstract namespace, which needs no room
on any disk and goes with its process. Such a socket has no permissions, so each end checks the other's user.
"""

import base64
import hashlib
import json
import os
import socket
import sqlite3
import struct
import threading
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, Protocol

from scptdesk.database.connection import BUSY_TIMEOUT_S, Connection, DatabaseError, Rows

_IDLE_S = 10.0
"""A guest that stalls in a transaction holds up the watch for no longer than this."""


class Routed(Connection, Protocol):
    @property
    def in_memory(self) -> bool: ...


class Host:
    """Serves guests until it is closed. It raises OSError if another process has the address."""

    def __init__(self, path: Path, connect: Callable[[], Routed]) -> None:
        self._connect = connect
        self._socket = socket.create_server(_address(path), family=socket.AF_UNIX)
        threading.Thread(target=self._accept, name="standby host", daemon=True).start()

    def close(self) -> None:
        self._socket.shutdown(socket.SHUT_RDWR)
        self._socket.close()

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                guest = self._socket.accept()[0]
                if _user_of(guest) in (os.geteuid(), 0):
                    threading.Thread(target=self._serve, args=(guest,), name="guest", daemon=True).start()
                else:
                    guest.close()

    def _serve(self, guest: socket.socket) -> None:
        with (
            suppress(OSError, ValueError),
            guest,
            guest.makefile("rb") as lines,
            closing(self._connect()) as own,
        ):
            for line in lines:
                try:
                    answer: dict[str, Any] = {"rows": own.execute(*_decoded(line)).fetchall()}
                except (sqlite3.Error, DatabaseError) as error:
                    answer = {"error": str(error)}
                guest.settimeout(_IDLE_S if own.in_transaction else None)
                guest.sendall(_encoded(answer | {"open": own.in_transaction, "in_memory": own.in_memory}))


class Guest:
    """A connection to the host's copy. Once that has been written back, the host passes statements on."""

    def __init__(self, host: socket.socket) -> None:
        self._socket, self._lines = host, host.makefile("rb")
        self.in_transaction = False
        self.in_memory = True

    def execute(self, query: str, values: Sequence[Any] = (), /) -> Rows:
        try:
            self._socket.sendall(_encoded([query, values]))
            answer = _decoded(self._lines.readline())
        except (OSError, ValueError):
            self.in_transaction = self.in_memory = False
            raise HostLostError("the process that holds the results in memory does not answer") from None
        self.in_transaction, self.in_memory = answer["open"], answer["in_memory"]
        if "error" in answer:
            raise DatabaseError(answer["error"])
        return Rows(map(tuple, answer["rows"]))

    def rollback(self) -> None:
        if self.in_transaction:
            with suppress(HostLostError):
                self.execute("ROLLBACK")

    def close(self) -> None:
        self._lines.close()
        self._socket.close()


class HostLostError(DatabaseError):
    """The host has stopped, and its copy is gone."""


def visit(path: Path) -> Guest | bool:
    """Connect to a database's host. Otherwise return whether it has one, which is then another user's."""
    host = socket.socket(socket.AF_UNIX)
    host.settimeout(BUSY_TIMEOUT_S)
    try:
        host.connect(_address(path))
    except OSError:
        host.close()
        return False
    user = _user_of(host)
    if user == os.geteuid() or (os.geteuid() == 0 and path.exists() and user == path.stat().st_uid):
        return Guest(host)
    host.close()
    return True


def _address(path: Path) -> str:
    return f"\0scpt-standby-1-{hashlib.sha256(os.fsencode(path)).hexdigest()}"


def _user_of(peer: socket.socket) -> int:
    return struct.unpack("iII", peer.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))[1]


def _encoded(thing: Any) -> bytes:
    return json.dumps(thing, default=lambda data: {"blob": base64.b64encode(data).decode()}).encode() + b"\n"


def _decoded(line: bytes) -> Any:
    return json.loads(
        line, object_hook=lambda each: base64.b64decode(each["blob"]) if "blob" in each else each
    )
