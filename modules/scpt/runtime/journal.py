"""The journal: what a process has sent and received, and how far it has processed each station.

It lets a restart continue without loss or repeats. Its tables `said` and `heard` hold the messages sent and
received.
"""

import hashlib
import json
import logging
import secrets
import sqlite3
import time
import zlib
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from scpt.bus.seiscomp.bulletin import SavedEvent
from scpt.formats import plain_json
from scpt.model.errors import ScptError
from scpt.model.events import Event
from scpt.runtime.journal_file import SerialMark, explained, open_for_reading, open_for_writing
from scpt.sources.selection import Station
from scpt.system.full_disk import WriteOutage, is_no_room
from scpt.system.warn_once import WarnOnce

JOURNAL_KEEP_S = 3 * 86_400.0
"""Long enough that a peer which is down over a weekend misses nothing."""
MAX_JOURNAL_EVENTS = 200_000
"""The limit for sent messages, and again for received ones: three days of 500 stations, about 200 MB."""
MAX_UNSAVED_EVENTS = 20_000
"""The same limit for those that wait in memory for room on the disk."""

_PRUNE_EVERY_S = 600.0

_log = logging.getLogger(__name__)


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
    """An SQLite file, or memory if there is no path. Writes last only once they are committed.

    On a full disk they wait in memory, and the file stays as it was at its last commit.
    """

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self._outage = WriteOutage(path, "the work goes on, and a restart would do it again")
        self._once = WarnOnce(_log)
        self._messages: dict[str, deque[tuple[Any, ...]]] = {"said": deque(), "heard": deque()}
        self._rows: dict[str, dict[object, tuple[Any, ...]]] = defaultdict(dict)
        """With `_messages`, the rows of each table that are not yet saved. These are by their key."""
        self._open(secrets.token_hex(8), time.time())
        token, born = self._run("SELECT token, born FROM identity").fetchone()
        self.token: str = token
        """Identifies this journal on the bus. Serial numbers count within one token."""
        self.created: float = born
        self._mark = SerialMark(path)
        self._start_serial: int = self._one("SELECT seq FROM sqlite_sequence WHERE name = 'said'") or 0
        self.last_serial = max(self._start_serial, self._mark.serial)
        self.cursors: dict[str, int] = dict(self._run("SELECT peer, serial FROM cursors"))
        """For each peer's token, the last serial number received from it."""
        self._next_pruning = 0.0

    def __exit__(self, *_: object) -> None:
        self._database.close()

    def add_sent(self, event: Event) -> int:
        """Store an outgoing message, and return its serial number."""
        text = _as_json(event)
        self.last_serial += 1
        self._append("said", self.last_serial, time.time(), zlib.compress(text), _digest(text))
        return self.last_serial

    def sent_before_start(self, event: Event) -> bool:
        """Tell whether an earlier run has sent exactly this message."""
        query = "SELECT 1 FROM said WHERE digest = ? AND serial <= ?"
        return bool(self._start_serial and self._one(query, _digest(_as_json(event)), self._start_serial))

    def sent_after(self, serial: int, since: float = 0.0, limit: int = -1) -> Iterator[JournalEntry]:
        query = "SELECT serial, at, event FROM said WHERE serial > ? AND at >= ? ORDER BY serial LIMIT ?"
        rows = self._run(query, serial, since, limit).fetchall()
        rows += (row[:3] for row in self._messages["said"] if row[0] > serial and row[1] >= since)
        return self._entries(islice(rows, None if limit < 0 else limit))

    def add_received(self, event: Event) -> None:
        self._append("heard", None, time.time(), zlib.compress(_as_json(event)))

    def latest(self, table: str, span_s: float, most: int = MAX_JOURNAL_EVENTS) -> Iterator[JournalEntry]:
        """Yield the saved entries of `said` or `heard` from the `span_s` before that table's last entry.

        A process that has caught up on weeks of data has them all in that span, so `most` limits them too.
        """
        query = f"SELECT serial, at FROM {table} ORDER BY serial DESC LIMIT 1"
        serial, at = self._run(query).fetchone() or (0, 0.0)
        query = f"SELECT serial, at, event FROM {table} WHERE serial > ? AND at >= ? ORDER BY serial"
        return self._entries(self._run(query, serial - most, at - span_s).fetchall())

    def move_cursor(self, peer: str, serial: int) -> None:
        self.cursors[peer] = serial
        self._rows["cursors"][peer] = peer, serial, time.time()

    def positions(self) -> dict[Station, Position]:
        rows = self._run("SELECT network, station, settled, at FROM positions")
        return {(network, station): Position(settled, at) for network, station, settled, at in rows}

    def move_positions(self, settled: Mapping[Station, float]) -> None:
        now = time.time()
        for station, data_time in settled.items():
            self._rows["positions"][station] = *station, data_time, now

    def listed_events(self) -> list[SavedEvent]:
        if not self._one("SELECT 1 FROM sqlite_master WHERE name = 'listed'"):  # there was no room to add it
            return []
        rows = self._run("SELECT event FROM listed ORDER BY at").fetchall()
        try:
            return [plain_json.decode(SavedEvent, json.loads(text)) for (text,) in rows]
        except (ValueError, ScptError) as error:
            raise self._damaged(error) from None

    def save_listed(self, events: Iterable[SavedEvent]) -> None:
        for saved in events:
            self._rows["listed"][saved.event.id] = saved.event.id, time.time(), _as_json(saved).decode()

    def commit(self, results_are_stored: bool = True) -> None:
        """Save what is new. While results are only in memory, wait, so that a restart makes them again."""
        is_new = any(self._messages.values()) or self._rows
        if is_new and results_are_stored and self._outage.may_try():
            try:
                self._save()
            except (sqlite3.Error, OSError) as error:
                self._failed(error)
                self._database.rollback()
        if self._messages["said"]:
            self._mark.move(self.last_serial)

    def prune(self, now: float) -> None:
        """Delete what is older than JOURNAL_KEEP_S or beyond MAX_JOURNAL_EVENTS."""
        since, run = now - JOURNAL_KEEP_S, self._database.execute
        for table in self._messages:
            recent = self._one(f"SELECT serial FROM {table} WHERE at > ? ORDER BY serial", since)
            last = self._one(f"SELECT max(serial) FROM {table}") or 0
            oldest = max(recent or last + 1, last + 1 - MAX_JOURNAL_EVENTS)
            run(f"DELETE FROM {table} WHERE serial < ?", (oldest,))
        for table in ("cursors", "listed"):
            run(f"DELETE FROM {table} WHERE at < ?", (now - 10 * JOURNAL_KEEP_S,))

    def _append(self, table: str, *row: Any) -> None:
        self._messages[table].append(row)
        if len(self._messages[table]) > MAX_UNSAVED_EVENTS:
            self._messages[table].popleft()
            self._once.warn(f"{self.path}: too many messages wait for room; the oldest are dropped")

    def _open(self, token: str, born: float) -> None:
        try:
            self._database, self._is_writable = open_for_writing(self.path, (token, born)), True
        except (sqlite3.Error, OSError) as error:
            self._failed(error)
            try:
                self._database, self._is_writable = open_for_reading(self.path, (token, born)), False
            except sqlite3.Error as other:
                raise explained(self.path, other) from None

    def _save(self) -> None:
        if not self._is_writable:
            self._database.close()
            self._open(self.token, self.created)
            if not self._is_writable:
                return
        for table, rows in (*self._messages.items(), *((t, by.values()) for t, by in self._rows.items())):
            for row in rows:
                self._database.execute(f"REPLACE INTO {table} VALUES ({', '.join('?' * len(row))})", row)
        if time.monotonic() >= self._next_pruning:
            self._next_pruning = time.monotonic() + _PRUNE_EVERY_S
            self.prune(time.time())
        self._database.commit()
        if self._messages["said"]:
            self._mark.remove()
        self._messages = {table: deque() for table in self._messages}
        self._rows.clear()
        self._outage.ended()

    def _failed(self, error: sqlite3.Error | OSError) -> None:
        if not is_no_room(error, self.path):
            raise explained(self.path, error) if isinstance(error, sqlite3.Error) else error from None
        self._outage.failed(error)

    def _entries(self, rows: Iterable[tuple[int, float, bytes]]) -> Iterator[JournalEntry]:
        for serial, at, packed in rows:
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
            raise explained(self.path, error) from None


def _as_json(event: Event | SavedEvent) -> bytes:
    return json.dumps(plain_json.encode(event), separators=(",", ":")).encode()


def _digest(text: bytes) -> bytes:
    return hashlib.blake2b(text, digest_size=16).digest()
