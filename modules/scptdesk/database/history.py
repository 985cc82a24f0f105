"""The append-only history of what people did, for each incident and as the shift log."""

import time
from typing import Any

from scptdesk.database.connection import EXERCISES, Database
from scptdesk.incidents.history import Action, Author, Entry


def append(
    database: Database,
    author: Author,
    action: Action,
    incident: int | None = None,
    subject: str = "",
    remark: str = "",
    at: float | None = None,
) -> None:
    with database.writing():
        database.execute(
            "INSERT INTO history (time, name, via, action, incident, subject, remark) "
            "VALUES (?, ?, ?, ?, ?, ?, ?)",
            *(time.time() if at is None else at, *author, action, incident, subject, remark),
        )
        database.new_revision()


def of_incident(database: Database, number: int) -> list[Entry]:
    """Return the entries of an incident and of those that were merged into it, the oldest first."""
    merged = "SELECT ?1 UNION SELECT number FROM incidents WHERE merged_into = ?1"
    return _entries(database, f"incident IN ({merged}) ORDER BY time, number", number)


def latest(database: Database, limit: int, skip: int = 0) -> list[Entry]:
    return _entries(database, "1 ORDER BY time DESC, number DESC LIMIT ? OFFSET ?", limit, skip)


def numbered(database: Database, number: int) -> Entry | None:
    return next(iter(_entries(database, "number = ?", number)), None)


def last_handover(database: Database) -> Entry | None:
    return next(iter(_entries(database, "action = 'handover' ORDER BY time DESC LIMIT 1")), None)


def _entries(database: Database, condition: str, *values: Any) -> list[Entry]:
    columns = f"time, name, via, incident IN {EXERCISES}, action, incident, subject, remark"
    rows = database.execute(f"SELECT {columns} FROM history WHERE {condition}", *values)
    return [
        Entry(at, Author(name, via), action, incident, subject, remark, bool(drilled))
        for at, name, via, drilled, action, incident, subject, remark in rows
    ]
