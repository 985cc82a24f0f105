"""What the desk shows of notifications: who was told what of an incident, and what could not be sent."""

import json
from dataclasses import dataclass

from scptdesk.database.connection import EXERCISE_ID, Database

SHOW_FAILURES_S = 86400.0
"""How long a failed notification stays on the watch page."""


@dataclass(frozen=True, slots=True)
class Deliveries:
    """One message to a recipient, or several that are in one state."""

    recipient: str
    state: str
    error: str
    count: int
    time: float
    kind: str = "alert"
    text: str = ""


def of_incident(database: Database, number: int) -> list[Deliveries]:
    """Return each message, also from before a merger, and the notifications of alerts summed up."""
    alerts = database.execute(
        "SELECT label, state, error, count(*), max(deliveries.time) FROM alerts "
        "JOIN deliveries ON alert = number JOIN receivers ON key = receiver "
        "WHERE incident = ? GROUP BY key, state ORDER BY label",
        number,
    )
    messages = database.execute(
        "SELECT label, state, error, time, kind, notice FROM messages JOIN receivers ON key = receiver "
        "WHERE incident IN (SELECT ?1 UNION SELECT number FROM incidents WHERE merged_into = ?1) "
        "ORDER BY number",
        number,
    )
    return [Deliveries(*row) for row in alerts] + [
        Deliveries(label, state, error, 1, time, kind, json.loads(notice)["text"])
        for label, state, error, time, kind, notice in messages
    ]


def failures(database: Database, now: float) -> list[Deliveries]:
    """Return what has failed lately, for each recipient. An exercise is no fault of the real watch.

    A message that was dropped as out of date counts as given up, until a later one is queued.
    """
    rows = database.execute(
        "SELECT label, replace(state, 'sending', 'waiting') AS fate, error, count(*), max(time) FROM ("
        "SELECT key, label, state, error, deliveries.time AS time FROM receivers "
        "CROSS JOIN deliveries ON receiver = key JOIN alerts ON number = alert "
        "WHERE state IN ('waiting', 'sending', 'failed', 'unsure') AND deliveries.time > ?1 "
        f"AND verdict IS NOT 'dismissed' AND id NOT {EXERCISE_ID} UNION ALL "
        "SELECT key, label, replace(state, 'superseded', 'failed'), error, time FROM receivers "
        "CROSS JOIN messages AS own ON receiver = key "
        "WHERE state IN ('waiting', 'sending', 'failed', 'superseded') AND time > ?1 "
        f"AND id NOT {EXERCISE_ID} AND (state != 'superseded' OR NOT EXISTS "
        "(SELECT 1 FROM messages WHERE number > own.number AND +receiver = key))"
        ") WHERE error != '' OR state = 'unsure' GROUP BY key, fate",
        now - SHOW_FAILURES_S,
    )
    return [Deliveries(*row) for row in rows]
