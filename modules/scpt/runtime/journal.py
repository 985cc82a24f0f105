"""What a process must remember across a crash: what it said and heard, and how far each station has come."""

import hashlib
import json
import secrets
import sqlite3
import time
import zlib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

from scpt.bus.seiscomp.bulletin import SavedEvent
from scpt.formats import plain_json
from scpt.model.errors import ScptError
from scpt.model.events import Event
from scpt.sources.selection import Station
from scpt.system.file_kinds import Kind, kind_of, wrong_kind

VERSION = 1
JOURNAL_KEEP_S = 3 * 86_400.0
"""A peer that is away over a weekend still misses nothing."""
MAX_JOURNAL_EVENTS = 200_000
"""Of those said, and again of those heard: three days of 500 stations, in about 200 MB."""

_PRUNE_EVERY_S = 600.0
_UNNAMED = (Kind.BINARY, Kind.TEXT, Kind.UNKNOWN, Kind.DATABASE, Kind.EMPTY)
"""What a damaged journal may look like."""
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
"""What is known of scevent's events. A journal that lacks the table gets it, and keeps its version."""


class Position(NamedTuple):
    settled: float
    """All has been said about every P before this data time."""
    at: float
    """When it last moved, by the wall clock."""


class Entry(NamedTuple):
    serial: int
    at: float
    event: Event


class Journal:
    """One SQLite file, or memory. All that is written between two commits is kept, or none of it."""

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
        """Names this journal on the bus; serial numbers mean nothing without it."""
        self.born: float = born
        self.last_serial: int = self._one("SELECT seq FROM sqlite_sequence WHERE name = 'said'") or 0
        self._inherited = self.last_serial
        self.cursors: dict[str, int] = dict(self._run("SELECT peer, serial FROM cursors"))
        """By each peer's token, the serial number up to which it has been heard."""
        self._next_pruning = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._database.close()

    def say(self, event: Event) -> int:
        text = _text(event)
        row = time.time(), zlib.compress(text), _digest(text)
        self.last_serial = (
            self._run("INSERT INTO said (at, event, digest) VALUES (?, ?, ?)", *row).lastrowid or 0
        )
        return self.last_serial

    def said_before_start(self, event: Event) -> bool:
        query = "SELECT 1 FROM said WHERE digest = ? AND serial <= ?"
        return bool(self._inherited and self._one(query, _digest(_text(event)), self._inherited))

    def said_after(self, serial: int, since: float = 0.0, limit: int = -1) -> Iterator[Entry]:
        query = "SELECT serial, at, event FROM said WHERE serial > ? AND at >= ? ORDER BY serial LIMIT ?"
        return self._entries(query, serial, since, limit)

    def hear(self, event: Event) -> None:
        self._run("INSERT INTO heard (at, event) VALUES (?, ?)", time.time(), zlib.compress(_text(event)))

    def latest(self, table: str, span_s: float) -> Iterator[Entry]:
        """Give what was `said` or `heard` in a span of time that ends with the last such entry."""
        last = self._one(f"SELECT at FROM {table} ORDER BY serial DESC LIMIT 1") or 0.0
        return self._entries(
            f"SELECT serial, at, event FROM {table} WHERE at >= ? ORDER BY serial", last - span_s
        )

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
            self._run(
                "REPLACE INTO listed VALUES (?, ?, ?)", saved.event.id, time.time(), _text(saved).decode()
            )

    def commit(self) -> None:
        if not self._database.in_transaction:
            return
        if time.monotonic() >= self._next_pruning:
            self._next_pruning = time.monotonic() + _PRUNE_EVERY_S
            self.prune(time.time())
        self._run("COMMIT")

    def prune(self, now: float) -> None:
        for table in ("said", "heard"):
            recent = self._one(
                f"SELECT serial FROM {table} WHERE at > ? ORDER BY serial", now - JOURNAL_KEEP_S
            )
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
        database.execute(
            "PRAGMA synchronous = FULL"
        )  # a serial number that was sent must never be used again
        if not tables:
            database.executescript(_TABLES)
            database.execute("INSERT INTO identity VALUES (?, ?)", (secrets.token_hex(8), time.time()))
        database.execute(_LISTED_EVENTS)
        database.execute("UPDATE identity SET born = born")  # takes the lock for good
        database.commit()

    def _entries(self, query: str, *values: Any) -> Iterator[Entry]:
        for serial, at, packed in self._run(query, *values).fetchall():
            try:
                yield Entry(serial, at, plain_json.decode(Event, json.loads(zlib.decompress(packed))))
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
        if error.sqlite_errorname.startswith("SQLITE_BUSY"):
            return ScptError(f"{self.path}: in use by another process; each instance needs a name of its own")
        if (
            error.sqlite_errorname == "SQLITE_NOTADB"
            and self.path
            and (kind := kind_of(self.path)) not in _UNNAMED
        ):
            return ScptError(wrong_kind(self.path, kind, "a journal, or the name of a new file,"))
        damaged = error.sqlite_errorname.startswith(("SQLITE_NOTADB", "SQLITE_CORRUPT"))
        return ScptError(f"{self.path}: {error}{'; remove it to start afresh' if damaged else ''}")


def _text(event: Event | SavedEvent) -> bytes:
    return json.dumps(plain_json.encode(event), separators=(",", ":")).encode()


def _digest(text: bytes) -> bytes:
    return hashlib.blake2b(text, digest_size=16).digest()
