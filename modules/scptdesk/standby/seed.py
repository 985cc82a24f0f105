"""Reads from the database's file what the watch needs to go on: all that is recent or unfinished."""

import math
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from scpt.system.full_disk import is_no_room
from scptdesk.database.connection import BUSY_TIMEOUT_S

RECENT_EVENTS = 3000
"""About an hour of 500 stations, or weeks of one."""
_FEW = 200
_WAVEFORMS = 30

_UNSENT = "state IN ('waiting', 'sending')"
_LAST_DELIVERIES = f"SELECT alert FROM deliveries ORDER BY {_UNSENT} DESC, rowid DESC LIMIT 10 * {_FEW}"
_CHOSEN_INCIDENTS = (
    "SELECT incident FROM alerts JOIN events ON events.id = event_id WHERE events.time >= :horizon",
    f"SELECT number FROM incidents ORDER BY time DESC LIMIT {_FEW}",
    f"SELECT number FROM incidents ORDER BY revision DESC LIMIT {_FEW}",
    f"SELECT number FROM incidents WHERE sounding ORDER BY raised DESC LIMIT {_FEW}",
    "SELECT (SELECT incident FROM incident_sites WHERE site_id = id AND standing ORDER BY time DESC LIMIT 1) "
    "FROM sites",
    f"SELECT incident FROM messages WHERE {_UNSENT} ORDER BY number DESC LIMIT 10 * {_FEW}",
    f"SELECT incident FROM follow_ups ORDER BY due LIMIT 10 * {_FEW}",
    f"SELECT incident FROM alerts WHERE number IN ({_LAST_DELIVERIES})",
    "SELECT merged_into FROM incidents WHERE number IN chosen_incidents",
    "SELECT number FROM incidents WHERE merged_into IN chosen_incidents",
)
_CHOSEN = {
    "incidents": _CHOSEN_INCIDENTS,
    "alerts": (
        "SELECT number FROM alerts WHERE incident IN chosen_incidents",
        "SELECT number FROM alerts JOIN events ON events.id = event_id WHERE events.time >= :horizon",
        _LAST_DELIVERIES,
    ),
    "events": (
        "SELECT id FROM events WHERE time >= :horizon",
        "SELECT event_id FROM alerts WHERE number IN chosen_alerts",
    ),
}
_CONDITIONS = {
    "events": "id IN chosen_events",
    "signals": "event_id IN chosen_events",
    "findings": "pick_id IN (SELECT pick_id FROM signals WHERE event_id IN chosen_events)",
    "former_ids": "time >= :horizon",
    "cuts": "pick_id IN (SELECT pick_id FROM signals WHERE event_id IN "
    f"(SELECT event_id FROM alerts ORDER BY number DESC LIMIT {_WAVEFORMS}) LIMIT {_WAVEFORMS})",
    "alerts": "number IN chosen_alerts",
    "estimates": "alert IN chosen_alerts",
    "deliveries": "alert IN chosen_alerts",
    "incidents": "number IN chosen_incidents",
    "incident_sites": "incident IN chosen_incidents",
    "follow_ups": "incident IN chosen_incidents",
    "messages": "incident IS NULL OR incident IN chosen_incidents",
    "history": "incident IN chosen_incidents OR incident IS NULL AND number IN (SELECT number FROM findings) "
    "OR number IN "
    f"(SELECT number FROM history WHERE incident IS NULL ORDER BY number DESC LIMIT {_FEW})",
    "pruned_incidents": "time >= :horizon",
    # Hours whose incidents are left out must not count as quiet ones.
    "watched": "(day + 1) * 86400 > min(:horizon, :now)",
    "levels": "time >= min(:horizon, :now - 3600)",
}
"""The rows to copy. Any other table is small, and is copied whole."""


@contextmanager
def reading_file(path: Path) -> Iterator[sqlite3.Connection | None]:
    """Read one state of the file without writing. Give None if it has yet to be made.

    SQLite needs two more files beside it. They are missing only if no process has it open. Then an exclusive
    lock makes the index of its log needless and, with no inode for the log, there is no log to read.
    """
    ways = (("mode=rw", "NORMAL"), ("mode=rw", "EXCLUSIVE"), ("immutable=1", "NORMAL"))
    for options, locking in ways if path.exists() else ():
        uri = f"{path.absolute().as_uri()}?{options}"
        with closing(sqlite3.connect(uri, BUSY_TIMEOUT_S, isolation_level=None, uri=True)) as file:
            try:
                file.execute(f"PRAGMA locking_mode = {locking}")
                file.execute("PRAGMA temp_store = MEMORY")
                file.execute("BEGIN")
                (tables,) = file.execute("SELECT count(*) FROM sqlite_master").fetchone()
            except sqlite3.Error as error:
                if is_no_room(error, path):
                    continue
                raise
            yield file if tables else None
            return
    yield None


class Seed:
    """The rows to copy from a file of the present version."""

    def __init__(self, file: sqlite3.Connection) -> None:
        self._file = file
        oldest = file.execute("SELECT time FROM events ORDER BY time DESC LIMIT 1 OFFSET ?", (RECENT_EVENTS,))
        self._values = {"horizon": next(oldest, (-math.inf,))[0], "now": time.time()}
        for table, queries in _CHOSEN.items():
            file.execute(f"CREATE TEMP TABLE chosen_{table} (key NOT NULL PRIMARY KEY)")
            for query in queries:
                file.execute(f"INSERT OR IGNORE INTO chosen_{table} {query}", self._values)

    def rows(self, table: str, columns: str) -> sqlite3.Cursor:
        query = f"SELECT {columns} FROM {table} WHERE {_CONDITIONS.get(table, 1)}"
        return self._file.execute(query, self._values)
