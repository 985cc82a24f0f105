"""The journal: what a process has sent and received, and how far it has processed each station.

It lets a restart continue without loss or repeats. Its tables `said` and `heard` hold the messages sent and
received.
"""

import hashlib
import json
import secrets
import sqlite3
import time
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, NamedTuple

from scpt.bus.seiscomp.bulletin import SavedEvent
from scpt.formats import plain_json
from scpt.model.errors import ScptError
from scpt.model.events import Event
from scpt.sources.selection import Station
from scpt.system.file_kinds import Kind, kind_of, wrong_kind

VERSION = 1
JOURNAL_KEEP_S = 3 * 86_400.0
"""Long enough that a peer which is down over a weekend misses nothing."""
MAX_JOURNAL_EVENTS = 200_000
"""The limit for sent messages, and again for received ones: three days of 500 stations, about 200 MB."""

_PRUNE_EVERY_S = 600.0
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


class Position(NamedTuple):
    settled: float
    """The results for every P before this data time are final and have been sent."""
    at: float
    """When the position last moved, by the wall clock."""


class JournalEntry(NamedTuple):
    serial: int
    at: float
    event: Event


class Journal(AbstractContextManager["Journal"]):
    """An SQLite file, or memory if there is no path. Writes last only once they are committed."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        if path:
            path.parent.mkdir(parents=True, exist_ok=True)
        try:
            self._database = sqlite3.connect(path or ":memory:", timeout=2.0)
            self._prepare()
        except sqlite3.Error as error:
            raise self._explained(error) from None
        token, born = self._run("SELECT token, born FROM identity").fetchone()
        self.token: str = token
        """Identifies this journal on the bus. Serial numbers count within one token."""
        self.created: float = born
        self.last_serial: int = self._one("SELECT seq FROM sqlite_sequence WHERE name = 'said'") or 0
        self._start_serial = self.last_serial
        self.cursors: dict[str, int] = dict(self._run("SELECT peer, serial FROM cursors"))
        """For each peer's token, the last serial number received from it."""
        self._next_pruning = 0.0

    def __exit__(self, *_: object) -> None:
        self._database.close()

    def add_sent(self, event: Event) -> int:
        """Store an outgoing message, and return its serial number."""
        text = _as_json(event)
        row = time.time(), zlib.compress(text), _digest(text)
        inserted = self._run("INSERT INTO said (at, event, digest) VALUES (?, ?, ?)", *row)
        self.last_serial = inserted.lastrowid or 0
        return self.last_serial

    def sent_before_start(self, event: Event) -> bool:
        """Tell whether an earlier run has sent exactly this message."""
        query = "SELECT 1 FROM said WHERE digest = ? AND serial <= ?"
        return bool(self._start_serial and self._one(query, _digest(_as_json(event)), self._start_serial))

    def sent_after(self, serial: int, since: float = 0.0, limit: int = -1) -> Iterator[JournalEntry]:
        query = "SELECT serial, at, event FROM said WHERE serial > ? AND at >= ? ORDER BY serial LIMIT ?"
        return self._entries(query, serial, since, limit)

    def add_received(self, event: Event) -> None:
        self._run("INSERT INTO heard (at, event) VALUES (?, ?)", time.time(), zlib.compress(_as_json(event)))

    def latest(self, table: str, span_s: float) -> Iterator[JournalEntry]:
        """Yield the entries of `said` or `heard` from the `span_s` before that table's last entry."""
        last = self._one(f"SELECT at FROM {table} ORDER BY serial DESC LIMIT 1") or 0.0
        query = f"SELECT serial, at, event FROM {table} WHERE at >= ? ORDER BY serial"
        return self._entries(query, last - span_s)

    def move_cursor(self, peer: str, serial: int) -> None:
        self.cursors[peer] = serial
        self._run("REPLACE INTO cursors VALUES (?, ?, ?)", peer, serial, time.time())

    def positions(self) -> dict[Station, Position]:
        rows = self._run("SELECT network, station, settled, at FROM positions")
        return {(network, station): Position(settled, at) for network, station, settled, at in rows}

    def move_positions(self, settled: Mapping[Station, float]) -> None:
        now = time.time()
        for station, data_time in settled.items():
            self._run("REPLACE INTO positions VALUES (?, ?, ?, ?)", *station, data_time, now)

    def listed_events(self) -> list[SavedEvent]:
        rows = self._run("SELECT event FROM listed ORDER BY at").fetchall()
        try:
            return [plain_json.decode(SavedEvent, json.loads(text)) for (text,) in rows]
        except (ValueError, ScptError) as error:
            raise self._damaged(error) from None

    def save_listed(self, events: Iterable[SavedEvent]) -> None:
        for saved in events:
            text = _as_json(saved).decode()
            self._run("REPLACE INTO listed VALUES (?, ?, ?)", saved.event.id, time.time(), text)

    def commit(self) -> None:
        if not self._database.in_transaction:
            return
        if time.monotonic() >= self._next_pruning:
            self._next_pruning = time.monotonic() + _PRUNE_EVERY_S
            self.prune(time.time())
        self._run("COMMIT")

    def prune(self, now: float) -> None:
        """Delete what is older than JOURNAL_KEEP_S or beyond MAX_JOURNAL_EVENTS."""
        since = now - JOURNAL_KEEP_S
        for table in ("said", "heard"):
            recent = self._one(f"SELECT serial FROM {table} WHERE at > ? ORDER BY serial", since)
            last = self._one(f"SELECT max(serial) FROM {table}") or 0
            oldest = max(recent or last + 1, last + 1 - MAX_JOURNAL_EVENTS)
            self._run(f"DELETE FROM {table} WHERE serial < ?", oldest)
        for table in ("cursors", "listed"):
            self._run(f"DELETE FROM {table} WHERE at < ?", now - 10 * JOURNAL_KEEP_S)

    def _prepare(self) -> None:
        database = self._database
        database.execute("PRAGMA locking_mode = EXCLUSIVE")
        version = database.execute("PRAGMA user_version").fetchone()[0]
        tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
        if tables and (version != VERSION or "said" not in tables):
            database.close()
            raise ScptError(f"{self.path}: not a journal of version {VERSION}; remove it to start afresh")
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA synchronous = FULL")  # a serial number that was sent must never be reused
        if not tables:
            database.executescript(_TABLES)
            database.execute("INSERT INTO identity VALUES (?, ?)", (secrets.token_hex(8), time.time()))
        database.execute(_LISTED_EVENTS)
        database.execute("UPDATE identity SET born = born")  # takes the lock for good
        database.commit()

    def _entries(self, query: str, *values: Any) -> Iterator[JournalEntry]:
        for serial, at, packed in self._run(query, *values).fetchall():
            try:
                yield JournalEntry(serial, at, plain_json.decode(Event, json.loads(zlib.decompress(packed))))
            except (zlib.error, ValueError, ScptError) as error:
                raise self._damaged(error) from None

    def _damaged(self, error: Exception) -> ScptError:
        return ScptError(f"{self.path}: damaged ({error}); remove it to start afresh")

    def _one(self, query: str, *values: Any) -> Any:
        row = self._run(query, *values).fetchone()
        return row[0] if row else None

    def _run(self, query: str, *values: Any) -> sqlite3.Cursor:
        try:
            return self._database.execute(query, values)
        except sqlite3.Error as error:
            raise self._explained(error) from None

    def _explained(self, error: sqlite3.Error) -> ScptError:
        name = error.sqlite_errorname
        if name.startswith("SQLITE_BUSY"):
            return ScptError(f"{self.path}: in use by another process; each instance needs a name of its own")
        if name == "SQLITE_NOTADB" and self.path and (kind := kind_of(self.path)) not in _DAMAGED_KINDS:
            return ScptError(wrong_kind(self.path, kind, "a journal, or the name of a new file,"))
        damaged = name.startswith(("SQLITE_NOTADB", "SQLITE_CORRUPT"))
        return ScptError(f"{self.path}: {error}{'; remove it to start afresh' if damaged else ''}")


def _as_json(event: Event | SavedEvent) -> bytes:
    return json.dumps(plain_json.encode(event), separators=(",", ":")).encode()


def _digest(text: bytes) -> bytes:
    return hashlib.blake2b(text, digest_size=16).digest()
