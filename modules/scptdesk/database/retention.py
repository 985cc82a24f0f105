"""Deletes what is older than the database's retention, except confirmed alerts and their events."""

import time

from scptdesk.database.connection import Database

DAY_S = 86400
_BATCH = 1000  # events in one transaction, so that other writers never wait long


def set_keep_days(database: Database, days: float) -> None:
    database.execute("UPDATE state SET keep_days = ?", days)


def prune(database: Database) -> None:
    """Days count back from the newest event, so that a run on an old archive does not erase itself."""
    days = database.value("SELECT keep_days FROM state")
    newest = database.value("SELECT max(time) FROM events")
    if not days or newest is None:
        return
    horizon = min(newest, time.time()) - days * DAY_S
    while _drop_some_events(database, horizon):
        pass
    with database.writing():
        # An alert that was notified is kept for good, or a replay would send it again.
        database.execute(
            "DELETE FROM alerts WHERE event_id IS NULL AND time < ? AND verdict IS NOT 'confirmed' "
            "AND number NOT IN (SELECT alert FROM deliveries)",
            horizon,
        )
        for table in ("cuts", "former_ids"):
            database.execute(
                f"DELETE FROM {table} WHERE time < ? AND pick_id NOT IN (SELECT pick_id FROM signals)",
                horizon,
            )
        # Hours whose alerts are gone must not count as quiet ones.
        day, hour = divmod(int(horizon // 3600), 24)
        database.execute("DELETE FROM watched WHERE day < ?", day)
        database.execute("UPDATE watched SET hours = hours >> ?1 << ?1 WHERE day = ?2", hour, day)


def _drop_some_events(database: Database, horizon: float) -> bool:
    with database.writing():
        database.execute(
            "DELETE FROM events WHERE id IN (SELECT id FROM events WHERE time < ? AND NOT EXISTS "
            "(SELECT 1 FROM alerts WHERE event_id = events.id AND verdict = 'confirmed') LIMIT ?)",
            *(horizon, _BATCH),
        )
        dropped = database.value("SELECT changes()")
        if dropped:
            database.new_revision()
    return dropped == _BATCH
