"""The outbox: frames that the server has not yet acknowledged, kept on disk to survive a restart."""

import logging
import sqlite3
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from scpt.bus.scmp.address import BusError
from scpt.model.limits import MIB, size_in_words

_log = logging.getLogger(__name__)

VERSION = 1
MAX_OUTBOX_BYTES = 256 * MIB
"""Beyond this, the oldest messages are dropped, as the newest matter most to the duty officer."""

_APPLICATION_ID = int.from_bytes(b"scpO")
_LAYOUT = f"""
BEGIN;
CREATE TABLE frames (key INTEGER PRIMARY KEY AUTOINCREMENT, destination TEXT NOT NULL, frame BLOB NOT NULL);
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {VERSION};
COMMIT;
"""


class QueuedFrame(NamedTuple):
    key: int
    group: str
    frame: bytes


class Outbox:
    """An SQLite file that one process holds, and any of its threads may use. Keys only ever grow."""

    def __init__(self, path: Path | None, max_bytes: int = MAX_OUTBOX_BYTES) -> None:
        self._name = str(path or "the outbox")
        self._max_bytes = max_bytes
        self._overflowing = False
        self._lock = threading.Lock()
        if path:
            path.parent.mkdir(parents=True, exist_ok=True)
        with self._locked():
            self._db = sqlite3.connect(path or ":memory:", timeout=1.0, check_same_thread=False)
            try:
                self._prepare()
                query = "SELECT count(*), total(length(frame)), max(key) FROM frames"
                totals = self._db.execute(query).fetchone()
            except BaseException:
                self._db.close()
                raise
        self._count, self._bytes, self.last_key = totals[0], int(totals[1]), totals[2] or 0

    def __len__(self) -> int:
        return self._count

    def add(self, frames: Sequence[tuple[str, bytes]]) -> None:
        """Store all of these pairs of group and frame, or none. They are on disk when it returns."""
        with self._locked():
            self._db.execute("PRAGMA synchronous = FULL")
            with self._db:
                self._db.executemany("INSERT INTO frames (destination, frame) VALUES (?, ?)", frames)
            self._db.execute("PRAGMA synchronous = NORMAL")  # a removal that is lost costs only a repeat
            self.last_key = self._db.execute("SELECT last_insert_rowid()").fetchone()[0]
            self._count += len(frames)
            self._bytes += sum(len(frame) for _, frame in frames)
            while self._bytes > self._max_bytes:
                self._drop_oldest()

    def after(self, key: int) -> QueuedFrame | None:
        """Return the first entry with a later key."""
        with self._locked():
            query = "SELECT * FROM frames WHERE key > ? ORDER BY key LIMIT 1"
            row = self._db.execute(query, (key,)).fetchone()
        return QueuedFrame(*row) if row else None

    def remove(self, key: int) -> None:
        with self._locked():
            self._remove(key)
            self._overflowing &= self._count > 0

    def close(self) -> None:
        with self._locked():
            self._db.close()

    def _prepare(self) -> None:
        self._db.execute("PRAGMA locking_mode = EXCLUSIVE")
        if not self._db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
            self._db.execute("PRAGMA auto_vacuum = FULL")
            self._db.executescript(_LAYOUT)
        if self._db.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
            raise BusError(f"{self._name}: this is not an outbox of scpt; move it away")
        if (version := self._db.execute("PRAGMA user_version").fetchone()[0]) != VERSION:
            cause = f"an outbox of version {version}, and this scpt reads version {VERSION}"
            raise BusError(f"{self._name}: {cause}")
        self._db.execute("PRAGMA journal_mode = WAL")
        self._db.executescript("BEGIN EXCLUSIVE; COMMIT")  # takes the lock now, and keeps it

    def _remove(self, key: int) -> None:
        if row := self._db.execute("SELECT length(frame) FROM frames WHERE key = ?", (key,)).fetchone():
            with self._db:
                self._db.execute("DELETE FROM frames WHERE key = ?", (key,))
            self._count -= 1
            self._bytes -= row[0]

    def _drop_oldest(self) -> None:
        self._remove(self._db.execute("SELECT min(key) FROM frames").fetchone()[0])
        if not self._overflowing:
            limit = size_in_words(self._max_bytes)
            _log.warning("%s: over the limit of %s; the oldest messages are dropped", self._name, limit)
        self._overflowing = True

    @contextmanager
    def _locked(self) -> Iterator[None]:
        with self._lock:
            try:
                yield
            except sqlite3.Error as error:
                raise BusError(f"{self._name}: {_explained(error)}") from None


def _explained(error: sqlite3.Error) -> str:
    match getattr(error, "sqlite_errorname", ""):
        case "SQLITE_BUSY":
            return "this outbox is in use; is the module running already?"
        case "SQLITE_NOTADB" | "SQLITE_CORRUPT":
            return "this outbox is damaged; move it away to go on without its unsent messages"
    return f"the outbox cannot be kept: {error}"
