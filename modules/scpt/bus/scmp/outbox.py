"""The outbox: frames that the server has not yet acknowledged, kept on disk to survive a restart.

On a full disk they wait in memory, and are sent from there.
"""

import logging
import sqlite3
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from scpt.bus.scmp.address import BusError
from scpt.model.limits import MIB, size_in_words
from scpt.system.full_disk import WriteOutage, is_no_room

_log = logging.getLogger(__name__)

VERSION = 1
MAX_OUTBOX_BYTES = 256 * MIB
"""Beyond this, the oldest messages are dropped, as the newest matter most to the duty officer."""
MAX_UNSAVED_BYTES = 32 * MIB
"""The same limit for those in memory."""

_APPLICATION_ID = int.from_bytes(b"scpO")
_LAYOUT = f"""
BEGIN;
CREATE TABLE frames (key INTEGER PRIMARY KEY AUTOINCREMENT, destination TEXT NOT NULL, frame BLOB NOT NULL);
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {VERSION};
COMMIT;
"""
_SIZE = "SELECT length(frame) FROM frames WHERE key = ?"


class QueuedFrame(NamedTuple):
    key: int
    group: str
    frame: bytes


class Outbox:
    """An SQLite file that one process holds, and any of its threads may use. Keys only ever grow."""

    def __init__(self, path: Path | None, max_bytes: int = MAX_OUTBOX_BYTES) -> None:
        self._path, self._name = path, str(path or "the outbox")
        self._max_bytes = max_bytes
        self._overflowing = False
        self._lock = threading.Lock()
        self._outage = WriteOutage(self._name, "messages are still sent, and wait in memory until then")
        self._unsaved: dict[int, QueuedFrame] = {}
        self._unsaved_bytes = 0
        self._removed: set[int] = set()
        """The keys of entries that are done with, but are still in the file."""
        with self._locked():
            self._open()
            query = "SELECT count(*), total(length(frame)), max(key) FROM frames"
            totals = self._db.execute(query).fetchone()
        self._count, self._bytes, self.last_key = totals[0], int(totals[1]), totals[2] or 0

    def __len__(self) -> int:
        return self._count

    def add(self, frames: Sequence[tuple[str, bytes]]) -> None:
        """Store all of these pairs of group and frame, or none. If there is room, they are then on disk."""
        with self._locked():
            for group, frame in frames:
                self._queue(group, frame)
            self._save()
            while self._unsaved_bytes > MAX_UNSAVED_BYTES:
                self._drop(next(iter(self._unsaved)), MAX_UNSAVED_BYTES)
            while self._bytes > self._max_bytes and (oldest := self._after(0)):
                self._drop(oldest.key, self._max_bytes)

    def save(self) -> bool:
        """Write what waits in memory if there is room again, and return whether a kill would lose nothing."""
        with self._locked():
            self._save()
            return not self._unsaved

    def after(self, key: int) -> QueuedFrame | None:
        """Return the first entry with a later key."""
        with self._locked():
            return self._after(key)

    def remove(self, key: int) -> None:
        with self._locked():
            self._remove(key)
            self._overflowing &= self._count > 0

    def close(self) -> None:
        with self._locked():
            self._db.close()

    def _open(self) -> None:
        """Open the file. If there is no room even for that, an empty outbox in memory stands for it."""
        try:
            self._db, self._is_stand_in = self._connect(self._path), False
        except (sqlite3.Error, OSError) as error:
            self._failed(error)
            self._db, self._is_stand_in = self._connect(None), True

    def _connect(self, path: Path | None) -> sqlite3.Connection:
        if path:
            path.parent.mkdir(parents=True, exist_ok=True)
        db = sqlite3.connect(path or ":memory:", timeout=1.0, check_same_thread=False)
        try:
            db.execute("PRAGMA locking_mode = EXCLUSIVE")
            if not db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
                db.execute("PRAGMA auto_vacuum = FULL")
                db.executescript(_LAYOUT)
            if db.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
                raise BusError(f"{self._name}: this is not an outbox of scpt; move it away")
            if (version := db.execute("PRAGMA user_version").fetchone()[0]) != VERSION:
                cause = f"an outbox of version {version}, and this scpt reads version {VERSION}"
                raise BusError(f"{self._name}: {cause}")
            db.execute("PRAGMA journal_mode = WAL")
            db.executescript("BEGIN EXCLUSIVE; COMMIT")  # takes the lock now, and keeps it
        except BaseException:
            db.close()
            raise
        return db

    def _save(self) -> None:
        if not ((self._unsaved or self._removed or self._is_stand_in) and self._outage.may_try()):
            return
        if self._is_stand_in:
            self._db.close()
            self._open()
            if self._is_stand_in:
                return
            self._put_old_frames_in_line()
        try:
            # A removal that is lost costs only a repeat.
            self._db.execute(f"PRAGMA synchronous = {'FULL' if self._unsaved else 'NORMAL'}")
            with self._db:
                self._db.executemany("DELETE FROM frames WHERE key = ?", zip(self._removed))
                self._db.executemany("INSERT INTO frames VALUES (?, ?, ?)", self._unsaved.values())
        except sqlite3.Error as error:
            self._failed(error)
        else:
            self._outage.ended()
            self._unsaved, self._unsaved_bytes, self._removed = {}, 0, set()

    def _put_old_frames_in_line(self) -> None:
        """Give new keys to what an earlier run left in a file that could not be opened at the start."""
        old = self._db.execute("SELECT * FROM frames ORDER BY key").fetchall()
        for key, group, frame in old:
            self._removed.add(key)
            self._queue(group, frame)

    def _queue(self, group: str, frame: bytes) -> None:
        self.last_key += 1
        self._unsaved[self.last_key] = QueuedFrame(self.last_key, group, frame)
        self._count += 1
        self._bytes += len(frame)
        self._unsaved_bytes += len(frame)

    def _failed(self, error: sqlite3.Error | OSError) -> None:
        if not is_no_room(error, self._path):
            raise error
        self._outage.failed(error)

    def _after(self, key: int) -> QueuedFrame | None:
        with closing(self._db.execute("SELECT * FROM frames WHERE key > ? ORDER BY key", (key,))) as rows:
            saved = next((QueuedFrame(*row) for row in rows if row[0] not in self._removed), None)
        return saved or next((entry for entry in self._unsaved.values() if entry.key > key), None)

    def _remove(self, key: int) -> None:
        if entry := self._unsaved.pop(key, None):
            size = len(entry.frame)
            self._unsaved_bytes -= size
        elif key not in self._removed and (row := self._db.execute(_SIZE, (key,)).fetchone()):
            size = row[0]
            self._removed.add(key)
            self._save()
        else:
            return
        self._count -= 1
        self._bytes -= size

    def _drop(self, key: int, limit_bytes: int) -> None:
        self._remove(key)
        if not self._overflowing:
            limit = size_in_words(limit_bytes)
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
