"""A connection that goes, for each transaction, to the file or to the copy in memory, whichever is in use."""

import sqlite3
import threading
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Protocol

from scpt.system.full_disk import is_no_room
from scptdesk.database.connection import Connection, Cursor, NoRoomError, Rows, connect
from scptdesk.standby.copy import MemoryCopy
from scptdesk.standby.sharing import Guest, HostLostError

_READS = ("SELECT", "WITH")
_REVISION = "SELECT revision FROM state"


class Switch(Protocol):
    """What the connections of a process share. `lock` is held for every write, and every use of `copy`."""

    path: Path
    lock: threading.RLock
    copy: MemoryCopy | None

    def visit(self) -> Guest | None: ...

    def fall_back(self, cause: BaseException) -> None: ...


class SwitchingConnection:
    """A transaction for which the file has no room is done again on the copy, and goes on there."""

    def __init__(self, switch: Switch, create: bool) -> None:
        self._switch, self._create = switch, create
        self._file: sqlite3.Connection | None = None
        self._guest: Guest | None = None
        self._route: Connection | None = None
        self._held = ExitStack()
        self._done: list[tuple[str, Sequence[Any]]] = []
        self._revision: int | None = None
        self.in_memory = False
        """The last statement went to a copy."""
        self.insists_on_file = False

    @property
    def in_transaction(self) -> bool:
        return self._route is not None

    def execute(self, query: str, values: Sequence[Any] = (), /) -> Cursor:
        writes = query != "BEGIN" and not query.startswith(_READS)
        try:
            try:
                return self._execute(query, values, writes)
            except (sqlite3.Error, NoRoomError) as error:
                if self.in_memory or not (
                    isinstance(error, NoRoomError) or is_no_room(error, self._switch.path)
                ):
                    raise
                self._move_to_copy(error)
                return self._execute(query, values, writes)
        finally:
            if not (self._route and self._route.in_transaction):
                self._end()

    def rollback(self) -> None:
        try:
            if self._route:
                self._route.rollback()
        finally:
            self._end()

    def close(self) -> None:
        self.rollback()
        for connection in (self._file, self._guest):
            if connection:
                connection.close()

    def _execute(self, query: str, values: Sequence[Any], writes: bool) -> Cursor:
        is_first = self._route is None
        route = self._route = self._route or self._choose(writes)
        if self.in_memory and writes and self.insists_on_file:
            raise NoRoomError(f"{self._switch.path}: the disk is full")
        try:
            cursor = route.execute(query, values)
        except HostLostError:
            if not is_first:
                raise
            self._end()
            return self._execute(query, values, writes)
        if route is self._guest:
            self.in_memory = self._guest.in_memory
        if self.in_memory:
            return Rows(cursor.fetchall())  # before the lock is released
        if writes and route is self._file:
            self._done.append((query, values))
            if is_first and route.in_transaction:
                self._revision = route.execute(_REVISION).fetchone()[0]
        return cursor

    def _choose(self, writes: bool) -> Connection:
        switch, self.in_memory = self._switch, True
        if writes or switch.copy:
            self._held.enter_context(switch.lock)
            if switch.copy:
                return switch.copy.connection
        self._guest = self._guest or switch.visit()
        if self._guest:
            return self._guest
        self.in_memory = False
        self._file = self._file or connect(switch.path, self._create)
        return self._file

    def _move_to_copy(self, cause: BaseException) -> None:
        if self._file:
            self._file.rollback()
        self._route = None
        self._switch.fall_back(cause)
        done, self._done = self._done, []
        for number, (query, values) in enumerate(done):
            self._execute(query, values, writes=True)
            if not number and self._execute(_REVISION, (), False).fetchone()[0] != self._revision:
                self.rollback()  # what it had read is out of date
                raise NoRoomError(f"{self._switch.path}: the disk is full") from cause

    def _end(self) -> None:
        self._route, self._done = None, []
        self._held.close()
        if self._guest and not self._guest.in_memory:
            self._guest.close()
            self._guest = None
