"""What the desk shows of notifications: those of one incident, and those that could not be sent."""

from dataclasses import dataclass

from scptdesk.database.connection import Database

SHOW_FAILURES_S = 86400.0
"""How long a failed notification stays on the watch page."""


@dataclass(frozen=True, slots=True)
class Deliveries:
    """A recipient's notifications that are in one state."""

    recipient: str
    state: str
    error: str
    count: int
    time: float


def of_incident(database: Database, number: int) -> list[Deliveries]:
    rows = database.execute(
        "SELECT label, state, error, count(*), max(deliveries.time) FROM alerts "
        "JOIN deliveries ON alert = number JOIN receivers ON key = receiver "
        "WHERE incident = ? GROUP BY key, state ORDER BY label",
        number,
    )
    return [Deliveries(*row) for row in rows]


def failures(database: Database, now: float) -> list[Deliveries]:
    rows = database.execute(
        "SELECT label, state, error, count(*), max(deliveries.time) FROM receivers "
        "CROSS JOIN deliveries ON receiver = key JOIN alerts ON number = alert "
        "WHERE state IN ('waiting', 'failed', 'unsure') AND deliveries.time > ? "
        "AND verdict IS NOT 'dismissed' GROUP BY key, state",
        now - SHOW_FAILURES_S,
    )
    return [Deliveries(*row) for row in rows]
