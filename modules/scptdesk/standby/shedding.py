"""Bounds the copy in memory, by dropping the oldest of what matters least."""

from collections import Counter

from scpt.model.limits import MIB
from scptdesk.standby.copy import MemoryCopy

MAX_GROWTH_BYTES = 128 * MIB
_OLDEST = "ORDER BY time LIMIT 10"

_NEW = "id NOT IN seeded"
"""What was copied from the file stays, or it would be deleted there too."""
_HAS_ALERT = "EXISTS (SELECT 1 FROM alerts WHERE event_id = {})"
_EVENT_OF_CUT = "(SELECT event_id FROM signals WHERE pick_id = cuts.pick_id)"
_OLD_INCIDENTS = (
    f"SELECT number FROM incidents AS own WHERE {_NEW} AND merged_into IS NULL AND NOT EXISTS "
    "(SELECT 1 FROM history WHERE incident IN (SELECT number FROM incidents WHERE merged_into = own.number "
    f"UNION SELECT own.number)) ORDER BY time LIMIT 1"
)


def shed(copy: MemoryCopy) -> Counter[str]:
    """Drop until the copy is within its limit. Count the `waveforms`, `signals` and `incidents` that went."""
    steps = (
        ("waveforms", "cuts", f"NOT {_HAS_ALERT.format(_EVENT_OF_CUT)}"),
        ("waveforms", "cuts", "1"),
        ("signals", "events", f"{_NEW} AND NOT {_HAS_ALERT.format('events.id')}"),
    )
    dropped: Counter[str] = Counter()
    database = copy.database
    for kind, table, condition in steps:
        while copy.growth > MAX_GROWTH_BYTES:
            chosen = f"SELECT rowid FROM {table} WHERE {condition} {_OLDEST}"
            database.execute(f"DELETE FROM {table} WHERE rowid IN ({chosen})")
            if not (count := database.value("SELECT changes()")):
                break
            dropped[kind] += count
    while copy.growth > MAX_GROWTH_BYTES and (number := database.value(_OLD_INCIDENTS)):
        with database.writing():
            for statement in (
                "events WHERE id IN (SELECT event_id FROM alerts WHERE incident = ?1)",
                "deliveries WHERE alert IN (SELECT number FROM alerts WHERE incident = ?1)",
                "alerts WHERE incident = ?1",
                "incidents WHERE ?1 IN (number, merged_into)",
            ):
                database.execute(f"DELETE FROM {statement}", number)
        dropped["incidents"] += 1
    if dropped:
        database.execute("DELETE FROM former_ids WHERE pick_id NOT IN (SELECT pick_id FROM signals)")
    return dropped
