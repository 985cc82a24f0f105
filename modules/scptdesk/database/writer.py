"""Adds results to the database as they come, and deletes old ones every hour."""

import time
from collections.abc import Sequence

from scpt.model.events import Event
from scptdesk.database import incidents, stations
from scptdesk.database.connection import EXERCISE_ID, REVIEWED, Database
from scptdesk.database.events import add_events, add_waveforms, fill_in_paths
from scptrun.waveform_cutter import WaveformBatch

PRUNE_EVERY_S = 3600.0
DAY_S = 86400
_BATCH = 1000  # events in one transaction, so that other writers never wait long
_SMALL_BATCH = 100
"""Waveforms, or incidents with their messages. SQLite may overwrite what it deletes, and all of that passes
its write-ahead log."""
_OLD_AND_UNUSED = "time < ? AND pick_id NOT IN (SELECT pick_id FROM signals)"
_AGED_INCIDENTS = (
    "FROM incidents AS old WHERE time < ?1 AND merged_into IS NULL "
    "AND NOT EXISTS (SELECT 1 FROM alerts WHERE incident = old.number AND event_id IS NOT NULL)"
)


class DatabaseWriter:
    def __init__(self, database: Database, keep_days: float | None = None) -> None:
        """Without `keep_days`, the database keeps the retention that it has."""
        self.database = database
        if keep_days is not None:
            database.execute("UPDATE state SET keep_days = ?", keep_days)
        incidents.catch_up(database)
        fill_in_paths(database)
        self.prune()

    def add(self, events: Sequence[Event], batch: WaveformBatch) -> None:
        with self.database.writing():
            for station, coordinates in batch.stations.items():
                stations.set_coordinates(self.database, station, coordinates)
            stations.add_hours(self.database, batch.hours)
            add_waveforms(self.database, batch.waveforms.values())
            add_events(self.database, events)
        if time.monotonic() >= self._prune_at:
            self.prune()

    def prune(self) -> None:
        self._prune_at = time.monotonic() + PRUNE_EVERY_S
        prune(self.database)


def prune(database: Database) -> None:
    """Delete what is older than the retention, except confirmed alerts, their events and reviewed ones.

    Days count back from the newest real event, so that a run on an old archive does not erase itself.
    """
    days = database.value("SELECT keep_days FROM state")
    newest = database.value(f"SELECT time FROM events WHERE id NOT {EXERCISE_ID} ORDER BY time DESC LIMIT 1")
    if not days or newest is None:
        return
    horizon = min(newest, time.time()) - days * DAY_S
    while _drop_some_events(database, horizon):
        pass
    while _drop_some_waveforms(database, horizon):
        pass
    with database.writing():
        # An alert that was notified is kept for good, or a replay would send it again.
        database.execute(
            "DELETE FROM alerts WHERE event_id IS NULL AND time < ? AND verdict IS NOT 'confirmed' "
            "AND number NOT IN (SELECT alert FROM deliveries)",
            horizon,
        )
        database.execute(f"INSERT OR IGNORE INTO pruned_incidents SELECT id, time {_AGED_INCIDENTS}", horizon)
        database.execute(f"DELETE FROM former_ids WHERE {_OLD_AND_UNUSED}", horizon)
        # Hours whose alerts are gone must not count as quiet ones.
        day, hour = divmod(int(horizon // 3600), 24)
        database.execute("DELETE FROM watched WHERE day < ?", day)
        database.execute("UPDATE watched SET hours = hours >> ?1 << ?1 WHERE day = ?2", hour, day)
    while _drop_some_incidents(database, horizon):
        pass


def _drop_some_incidents(database: Database, horizon: float) -> bool:
    """Delete incidents whose events are gone. One that anybody acted on keeps its summary and its history."""
    unused = (
        f"SELECT number {_AGED_INCIDENTS} "
        "AND EXISTS (SELECT 1 FROM pruned_incidents WHERE id = old.id) "  # or a replay would notify it again
        "AND NOT EXISTS (SELECT 1 FROM messages WHERE incident = old.number "
        "AND state IN ('waiting', 'sending')) "
        "AND NOT EXISTS (SELECT 1 FROM history WHERE incident IN "
        "(SELECT old.number UNION SELECT number FROM incidents WHERE merged_into = old.number)) "
        f"ORDER BY number LIMIT {_SMALL_BATCH}"
    )
    with database.writing():
        database.execute(
            f"DELETE FROM incidents WHERE number IN ({unused}) OR merged_into IN ({unused})", horizon
        )
        return database.value("SELECT changes()") >= _SMALL_BATCH


def _drop_some_events(database: Database, horizon: float) -> bool:
    with database.writing():
        database.execute(
            f"DELETE FROM events WHERE id IN (SELECT id FROM events WHERE time < ? AND id NOT IN {REVIEWED} "
            "AND NOT EXISTS (SELECT 1 FROM alerts WHERE event_id = events.id AND verdict = 'confirmed') "
            "LIMIT ?)",
            *(horizon, _BATCH),
        )
        dropped = database.value("SELECT changes()")
        if dropped:
            database.new_revision()
    return dropped == _BATCH


def _drop_some_waveforms(database: Database, horizon: float) -> bool:
    chosen = f"SELECT rowid FROM cuts WHERE {_OLD_AND_UNUSED} LIMIT ?"
    with database.writing():
        database.execute(f"DELETE FROM cuts WHERE rowid IN ({chosen})", horizon, _SMALL_BATCH)
        return database.value("SELECT changes()") == _SMALL_BATCH
