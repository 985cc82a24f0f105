"""The journal's SQLite file: its tables, and how it is opened, even on a full disk."""

import glob
import sqlite3
from contextlib import suppress
from pathlib import Path

from scpt.model.errors import ScptError
from scpt.system.file_kinds import Kind, kind_of, wrong_kind
from scpt.system.full_disk import is_no_room

VERSION = 1

_DAMAGED_KINDS = (Kind.BINARY, Kind.TEXT, Kind.UNKNOWN, Kind.DATABASE, Kind.EMPTY)
"""The kinds of file that a damaged journal may look like."""
_TABLES = f"""
    BEGIN;
    CREATE TABLE identity (token TEXT NOT NULL, born REAL NOT NULL);
    CREATE TABLE said (serial INTEGER PRIMARY KEY AUTOINCREMENT, at REAL NOT NULL, event BLOB NOT NULL,
                       digest BLOB NOT NULL);
    CREATE INDEX said_by_digest ON said (digest);
    CREATE TABLE heard (serial INTEGER PRIMARY KEY AUTOINCREMENT, at REAL NOT NULL, event BLOB NOT NULL);
    CREATE TABLE cursors (peer TEXT PRIMARY KEY, serial INTEGER NOT NULL, at REAL NOT NULL);
    CREATE TABLE positions (network TEXT, station TEXT, settled REAL NOT NULL, at REAL NOT NULL,
                            PRIMARY KEY (network, station));
    PRAGMA user_version = {VERSION};
"""
_LISTED_EVENTS = (
    "CREATE TABLE IF NOT EXISTS listed (id TEXT PRIMARY KEY, at REAL NOT NULL, event TEXT NOT NULL)"
)
"""Holds what is known of scevent's events. An older journal gets the table, and keeps its version."""

Identity = tuple[str, float]
"""A journal's token, and the time at which it was made."""


def open_for_writing(path: Path | None, identity: Identity) -> sqlite3.Connection:
    """Open and lock a journal. A new one gets the `identity`. With no path, it is in memory."""
    if path:
        path.parent.mkdir(parents=True, exist_ok=True)
    database = sqlite3.connect(path or ":memory:", timeout=2.0)
    try:
        is_new = _is_blank(database, path)
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA synchronous = FULL")  # a serial number that was sent must never be reused
        if is_new:
            database.executescript(_TABLES)
            database.execute("INSERT INTO identity VALUES (?, ?)", identity)
        database.execute(_LISTED_EVENTS)
        database.execute("UPDATE identity SET born = born")  # takes the lock for good
        database.commit()
    except BaseException:
        database.close()
        raise
    return database


def open_for_reading(path: Path | None, identity: Identity) -> sqlite3.Connection:
    """Open a journal on a full disk. If it has yet to be made, an empty one in memory stands for it."""
    # SQLite makes an empty log beside the file. With no inode for that, there is no log to read either.
    for uri in ("mode=rw", "immutable=1") if path and path.exists() else ():
        assert path
        database = sqlite3.connect(f"{path.absolute().as_uri()}?{uri}", timeout=2.0, uri=True)
        try:
            if not _is_blank(database, path):
                return database
        except sqlite3.Error as error:
            if not is_no_room(error, path):
                database.close()
                raise
        database.close()
    return open_for_writing(None, identity)


def explained(path: Path | None, error: sqlite3.Error) -> ScptError:
    name = error.sqlite_errorname
    if name.startswith("SQLITE_BUSY"):
        return ScptError(f"{path}: in use by another process; each instance needs a name of its own")
    if name == "SQLITE_NOTADB" and path and (kind := kind_of(path)) not in _DAMAGED_KINDS:
        return ScptError(wrong_kind(path, kind, "a journal, or the name of a new file,"))
    damaged = name.startswith(("SQLITE_NOTADB", "SQLITE_CORRUPT"))
    return ScptError(f"{path}: {error}{'; remove it to start afresh' if damaged else ''}")


def _is_blank(database: sqlite3.Connection, path: Path | None) -> bool:
    """Refuse a file that is neither blank nor a journal."""
    database.execute("PRAGMA locking_mode = EXCLUSIVE")
    version = database.execute("PRAGMA user_version").fetchone()[0]
    tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
    if tables and (version != VERSION or "said" not in tables):
        raise ScptError(f"{path}: not a journal of version {VERSION}; remove it to start afresh")
    return not tables


class SerialMark:
    """An empty file, `JOURNAL.sent-N`, whose name holds the last serial number that was sent but not saved.

    A name needs no room on a full disk. After a kill, peers would ignore messages with numbers used before.
    """

    def __init__(self, journal: Path | None) -> None:
        self._prefix = f"{journal}.sent-" if journal else ""
        found = journal.parent.glob(f"{glob.escape(journal.name)}.sent-*") if journal else ()
        endings = (path.name.rpartition("-")[2] for path in found)
        self.serial = max((int(ending) for ending in endings if ending.isdecimal()), default=0)

    def move(self, serial: int) -> None:
        if self._prefix and serial != self.serial:
            old, new = Path(f"{self._prefix}{self.serial}"), Path(f"{self._prefix}{serial}")
            with suppress(OSError):  # peers then go back when they hear of the restart
                if old.exists():
                    old.rename(new)
                else:
                    new.touch()
                self.serial = serial

    def remove(self) -> None:
        if self.serial:
            with suppress(OSError):
                Path(f"{self._prefix}{self.serial}").unlink()
            self.serial = 0
