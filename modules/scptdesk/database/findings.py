"""Stores analysts' reviews and the types that verdicts give, beside the automatic results."""

import time
from collections.abc import Container
from dataclasses import replace
from typing import NamedTuple

from scpt.model.events import Event, EventType
from scptdesk.database import history
from scptdesk.database.connection import EXERCISE_ID, Database, from_json, to_json
from scptdesk.database.events import add_events, index_again
from scptdesk.incidents.findings import FORMAT, Findings
from scptdesk.incidents.history import Author


class Row(NamedTuple):
    number: int
    pick_id: str
    time: float
    remark: str
    findings: Findings
    sent: float | None


def add_review(database: Database, event: Event, findings: Findings, author: Author, remark: str) -> Event:
    """Store the review of an automatic event, or of a new one that holds only a manual P.

    Return the event as it now shows.
    """
    with database.writing():
        if database.event(event.id) is None:
            add_events(database, [event])
        _add(database, event, findings, remark)
        incident = database.value("SELECT incident FROM alerts WHERE event_id = ?", event.id)
        history.append(database, author, "reviewed", incident, event.id, remark)
        return database.reviewed(event)


def set_type(database: Database, event: Event, kind: EventType, author: Author, incident: int) -> None:
    """Give an event the type that an officer chose. A review keeps its picks and its origin."""
    with database.writing():
        earlier = database.findings(event) or Findings(FORMAT)
        _add(database, event, replace(earlier, type=kind, typed_by=author.name), "")
        history.append(database, author, "typed", incident, kind)


def of_event(database: Database, event_id: str) -> list[Row]:
    """Return all that was ever found about an event, the oldest first."""
    return _rows(database, "pick_id IN (SELECT pick_id FROM signals WHERE event_id = ?)", event_id)


def to_send(database: Database, sent_since: float, but: Container[int]) -> list[Row]:
    """Return the reviews that the bus has not acknowledged, or only lately. Exercises are never sent."""
    condition = f"is_review AND pick_id NOT {EXERCISE_ID} AND (sent IS NULL OR sent > ?)"
    numbers = database.execute(f"SELECT number FROM findings WHERE {condition} ORDER BY number", sent_since)
    return [
        row for (number,) in numbers if number not in but for row in _rows(database, "number = ?", number)
    ]


def mark_sent(database: Database, numbers: list[int], now: float) -> None:
    with database.writing():
        for number in numbers:
            database.execute("UPDATE findings SET sent = ? WHERE number = ? AND sent IS NULL", now, number)


def _add(database: Database, event: Event, findings: Findings, remark: str) -> None:
    """If the event parts later, the findings go with the first of its signals that they have picked."""
    picked = {pick.sensor for pick in findings.picks}
    signals = (pick for pick in event.picks if pick.is_first_arrival)
    anchor = min(signals, key=lambda pick: (pick.sensor not in picked, pick.time))
    database.execute(
        "INSERT INTO findings (pick_id, time, is_review, remark, body) VALUES (?, ?, ?, ?, ?)",
        *(anchor.id, time.time(), findings.reviewed_by is not None, remark, to_json(findings)),
    )
    index_again(database, event)


def _rows(database: Database, condition: str, *values: object) -> list[Row]:
    query = (
        f"SELECT number, pick_id, time, remark, body, sent FROM findings WHERE {condition} ORDER BY number"
    )
    return [
        Row(number, pick_id, at, remark, from_json(Findings, body), sent)
        for number, pick_id, at, remark, body, sent in database.execute(query, *values)
    ]
