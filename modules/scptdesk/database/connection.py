"""Opens the database, creates or upgrades its tables, and wraps changes in transactions."""

import json
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol, Self, TypeVar

from scpt.formats import plain_json
from scpt.model.errors import ScptError
from scpt.model.events import Alert, Event, PastEvent, Pick, by_id
from scpt.model.ids import EXERCISE_PREFIX
from scpt.system.file_kinds import kind_of
from scpt.system.full_disk import is_no_room
from scptdesk.database.migration import VERSION, statements_from, statements_of
from scptdesk.incidents.findings import Findings
from scptdesk.incidents.proposal import Proposal
from scptrun.event_waveform import EventWaveform

APPLICATION_ID = int.from_bytes(b"scpt")
BUSY_TIMEOUT_S = 30.0
WITHDRAWN = "(SELECT alert FROM estimates WHERE withdrawn)"
"""The numbers of the withdrawn alerts, for use in a query."""
EXERCISE_ID = f"GLOB '{EXERCISE_PREFIX}*'"
"""In a query, this follows an id to test whether a drill made it."""
EXERCISES = f"(SELECT number FROM incidents WHERE id {EXERCISE_ID})"
"""The numbers of the incidents that drills made."""
REVIEWED = "(SELECT event_id FROM findings CROSS JOIN signals USING (pick_id) WHERE is_review)"
"""The ids of the events that an analyst has reviewed."""

_MAX_VALUES = 999  # in one query, before SQLite 3.32
_KEPT_LOG_BYTES = 8 << 20  # the write-ahead log shrinks to this after a long read has let it grow
_T = TypeVar("_T")
_diversions: dict[Path, Callable[[bool], "Connection"]] = {}


class DatabaseError(ScptError):
    """The database cannot be opened, read or written."""


class NoRoomError(DatabaseError):
    """The disk is full."""


class Cursor(Protocol):
    def fetchone(self) -> Any: ...

    def fetchall(self) -> list[Any]: ...


class Connection(Protocol):
    """What a `Database` needs of `sqlite3.Connection`."""

    @property
    def in_transaction(self) -> bool: ...

    def execute(self, query: str, values: Sequence[Any] = (), /) -> Cursor: ...

    def rollback(self) -> None: ...

    def close(self) -> None: ...


class Rows:
    """A cursor over rows that have been read already."""

    def __init__(self, rows: Iterable[Any]) -> None:
        self._rows = iter(rows)

    def fetchone(self) -> Any:
        return next(self._rows, None)

    def fetchall(self) -> list[Any]:
        return list(self._rows)


def to_json(thing: Any) -> str:
    return json.dumps(plain_json.encode(thing), separators=(",", ":"))


def from_json(kind: type[_T], text: str) -> _T:
    return plain_json.decode(kind, json.loads(text))


class Database(AbstractContextManager["Database"]):
    """One connection, for one thread. Any number of them, in any processes, can share a file."""

    def __init__(self, path: Path, connection: Connection) -> None:
        self.path = path
        self._connection = connection

    @classmethod
    def open(cls, path: Path, create: bool = True) -> Self:
        return cls(path, _diversions[path](create) if path in _diversions else connect(path, create))

    def close(self) -> None:
        self._connection.close()

    def __exit__(self, *_: object) -> None:
        self.close()

    def execute(self, query: str, *values: Any) -> list[Any]:
        with explained(self.path):
            return self._connection.execute(query, values).fetchall()

    def value(self, query: str, *values: Any) -> Any:
        """Return the first column of the first row, or None."""
        rows = self.execute(query, *values)
        return rows[0][0] if rows else None

    def stream(self, query: str, values: Sequence[Any]) -> Iterator[Any]:
        with explained(self.path):
            # Not from the cursor itself, which a reader that stops early would close after the connection.
            yield from iter(self._connection.execute(query, values).fetchone, None)

    def writing(self) -> AbstractContextManager[None]:
        """A transaction: all that the block writes is on disk at its end, or none of it is."""
        return self._transaction("BEGIN IMMEDIATE")

    def reading(self) -> AbstractContextManager[None]:
        """A transaction in which the block reads one consistent state."""
        return self._transaction("BEGIN")

    @property
    def in_memory(self) -> bool:
        """The disk is full, and the last statement went to the copy that `scptdesk.standby` keeps."""
        return getattr(self._connection, "in_memory", False)

    def insist_on_disk(self) -> None:
        """From here on, raise NoRoomError rather than write only to the copy in memory."""
        if hasattr(self._connection, "insists_on_file"):
            self._connection.insists_on_file = True

    @property
    def revision(self) -> int:
        """A counter that grows with every change that a page would show."""
        return self.value("SELECT revision FROM state")

    def new_revision(self) -> int:
        """Count a change, so that open pages reload, and return the new revision."""
        self.execute("UPDATE state SET revision = revision + 1")
        return self.revision

    def event(self, event_id: str) -> Event | None:
        """Return an automatic event, or the one that superseded it."""
        body = self.value("SELECT body FROM events WHERE id = ?", event_id) or self.value(
            "SELECT body FROM former_ids JOIN signals USING (pick_id) JOIN events ON events.id = event_id "
            "WHERE former_ids.id = ?",
            event_id,
        )
        return from_json(Event, body) if body else None

    def findings(self, event: Event) -> Findings | None:
        """Return the latest of what people have found about an event."""
        names = [*(pick.id for pick in event.picks if pick.is_first_arrival), *event.absorbed]
        query = "SELECT number, body FROM findings WHERE pick_id IN ({}) ORDER BY number DESC LIMIT 1"
        parts = (names[at : at + _MAX_VALUES] for at in range(0, len(names), _MAX_VALUES))
        rows = [row for part in parts for row in self.execute(query.format(",".join("?" * len(part))), *part)]
        return from_json(Findings, max(rows)[1]) if rows else None

    def reviewed(self, event: Event) -> Event:
        """Return an automatic event with what people have found about it, if anything."""
        findings = self.findings(event)
        return findings.laid_over(event) if findings else event

    def reviewed_events(self) -> list[Event]:
        """Return what analysts have reviewed, oldest first, without exercises."""
        query = f"SELECT body FROM events WHERE id IN {REVIEWED} AND id NOT {EXERCISE_ID} ORDER BY time"
        return [self.reviewed(from_json(Event, body)) for (body,) in self.execute(query)]

    def event_waveform(self, pick_id: str) -> EventWaveform | None:
        """Return the event waveform of a P pick, if it is stored."""
        data = self.value("SELECT data FROM cuts WHERE pick_id = ?", pick_id)
        return EventWaveform.from_bytes(data) if data else None

    def confirmed_alerts(self) -> list[tuple[Event, Alert]]:
        """Return what the officer has confirmed, oldest first, without exercises."""
        rows = self.execute(
            "SELECT alerts.id, body FROM alerts JOIN events ON events.id = event_id "
            f"WHERE verdict = 'confirmed' AND events.id NOT {EXERCISE_ID} ORDER BY alerts.time"
        )
        events = ((self.reviewed(from_json(Event, body)), alert_id) for alert_id, body in rows)
        return [(event, by_id(event.alerts)[alert_id]) for event, alert_id in events]

    def event_of_signal(self, pick_id: str) -> Event | None:
        return self.event(self.value("SELECT event_id FROM signals WHERE pick_id = ?", pick_id) or "")

    def kept_signals(self) -> list[tuple[Pick, PastEvent]]:
        """Return the P picks of the groups that were kept as templates, each with what is known of it."""
        found = []
        for (body,) in self.execute("SELECT body FROM proposals WHERE kept"):
            group = from_json(Proposal, body)
            for member in group.clearest:
                event = self.event_of_signal(member.pick_id)
                if pick := by_id(event.picks if event else ()).get(member.pick_id):
                    found.append(
                        (pick, replace(group.place, magnitude=member.magnitude, site_id=group.site_id))
                    )
        return found

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[None]:
        if self._connection.in_transaction:
            yield
            return
        self.execute(begin)
        try:
            yield
            self.execute("COMMIT")
        finally:
            self._connection.rollback()

    def prepare(self, create: bool) -> None:
        self.execute("PRAGMA foreign_keys = ON")
        self.execute("PRAGMA synchronous = FULL")  # a verdict or a delivery must outlive a power cut too
        self.execute(f"PRAGMA journal_size_limit = {_KEPT_LOG_BYTES}")
        if not (create and self._is_blank()):
            self.check_version()
        if self.value("PRAGMA user_version") != VERSION:
            self._upgrade()
        if create and self.value("PRAGMA journal_mode") != "wal":
            self.execute("PRAGMA journal_mode = WAL")  # so that readers and the writer never block each other

    def _is_blank(self) -> bool:
        return not self.value("SELECT count(*) FROM sqlite_master")

    def check_version(self) -> None:
        if self.value("PRAGMA application_id") != APPLICATION_ID:
            raise DatabaseError(f"{self.path}: not a database of scpt")
        if not 1 <= (version := self.value("PRAGMA user_version")) <= VERSION:
            raise DatabaseError(f"{self.path}: database version {version}; this scpt reads 1 to {VERSION}")

    def _upgrade(self) -> None:
        """Create or upgrade the tables. An old file that is read-only stays as it is, and can be exported."""
        try:
            with self.writing():
                # The version is read again, as another process may have been quicker.
                for statement in statements_from(
                    0 if self._is_blank() else self.value("PRAGMA user_version")
                ):
                    self.execute(statement)
                self.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        except DatabaseError as error:
            is_read_only = getattr(error.__cause__, "sqlite_errorname", "").startswith("SQLITE_READONLY")
            if not is_read_only or self._is_blank():
                raise
            for table in ("estimates", "findings", "proposals"):
                if not self.value("SELECT 1 FROM sqlite_master WHERE name = ?", table):
                    for statement in statements_of(f"{table}.sql", schema="temp"):
                        self.execute(statement)


@contextmanager
def diverted(path: Path, open_connection: Callable[[bool], Connection]) -> Iterator[None]:
    """Within the block, `Database.open(path, create)` takes its connection from a function of `create`."""
    _diversions[path] = open_connection
    try:
        yield
    finally:
        del _diversions[path]


def connect(path: Path, create: bool) -> sqlite3.Connection:
    """Open the file itself, and create or upgrade its tables."""
    if not create and not path.exists():
        raise DatabaseError(f"{path}: no such database; `scpt run --store` makes one")
    if path.is_dir() or not path.parent.is_dir():
        raise DatabaseError(f"{path}: a database must be a file in a folder that exists")
    with explained(path):
        connection = sqlite3.connect(path.absolute(), BUSY_TIMEOUT_S, isolation_level=None)
    try:
        Database(path, connection).prepare(create)
    except BaseException:
        connection.close()
        raise
    return connection


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (sqlite3.IntegrityError, sqlite3.ProgrammingError):
        raise  # our own mistakes, which a user cannot fix
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorname == "SQLITE_NOTADB":
            raise DatabaseError(f"{path}: not a database of scpt, but {kind_of(path)}") from error
        raise (NoRoomError if is_no_room(error, path) else DatabaseError)(f"{path}: {error}") from error
