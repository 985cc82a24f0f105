"""Stores analysts' reviews and the types that verdicts give, beside the automatic results."""

from collections.abc import Container
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

from scpt.model.events import Event, EventType
from scpt.model.ids import is_exercise
from scptdesk.database import history
from scptdesk.database.connection import Database, from_json, to_json
from scptdesk.database.events import add_events, index_again
from scptdesk.incidents.findings import FORMAT, Findings
from scptdesk.incidents.history import Action, Author, Entry

_OF_EVENT = "pick_id IN (SELECT pick_id FROM signals WHERE event_id = ?)"


class Row(NamedTuple):
    number: int
    pick_id: str
    entry: Entry
    findings: Findings
    sent: float | None


def add_review(database: Database, event: Event, findings: Findings, author: Author, remark: str) -> Event:
    """Store the review of an automatic event, or of a new one that holds only a manual P.

    Return the event as it now shows.
    """
    with database.writing():
        if database.event(event.id) is None:
            add_events(database, [event])
        _add(database, event, findings, author, "reviewed", event.id, remark)
        return database.reviewed(event)


def withdraw(database: Database, event: Event, author: Author, remark: str) -> None:
    """Make an event automatic again. A type that a verdict gave before the review holds again."""
    with database.writing():
        earlier = (row.findings for row in _since_untyped(of_event(database, event.id)))
        left = next((each for each in earlier if each.reviewed_by is None), Findings(FORMAT))
        database.execute(f"UPDATE findings SET is_review = 0 WHERE {_OF_EVENT}", event.id)
        _add(database, event, left, author, "unreviewed", event.id, remark)


def set_type(database: Database, event: Event, kind: EventType, author: Author) -> None:
    """Give an event the type that an officer chose. A review keeps its picks and its origin."""
    with database.writing():
        earlier = database.findings(event) or Findings(FORMAT)
        _add(database, event, replace(earlier, type=kind, typed_by=author.name), author, "typed", kind)


def withdraw_type(database: Database, event: Event, author: Author) -> None:
    """Take back the type that came with a confirmation. A review gets back the type that its analyst gave."""
    with database.writing():
        rows = of_event(database, event.id)
        if any(row.entry.action == "typed" for row in _since_untyped(rows)):
            reviews = [row.findings for row in rows if row.entry.action == "reviewed"]
            left = Findings(FORMAT) if rows[-1].findings.reviewed_by is None else reviews[-1]
            _add(database, event, left, author, "untyped", "")


def _since_untyped(rows: list[Row]) -> list[Row]:
    """Return the rows since a type was last taken back, the latest first."""
    return list(takewhile(lambda row: row.entry.action != "untyped", reversed(rows)))


def of_event(database: Database, event_id: str) -> list[Row]:
    """Return all that was ever found about an event, the oldest first."""
    return _rows(database, _OF_EVENT, event_id)


def to_send(database: Database, sent_since: float, but: Container[int]) -> list[Row]:
    """Return what the bus has not acknowledged, or only lately, the oldest first."""
    query = "SELECT number FROM findings WHERE sent IS NULL UNION SELECT number FROM findings WHERE sent > ?"
    numbers = sorted(number for (number,) in database.execute(query, sent_since) if number not in but)
    return [row for number in numbers for row in _rows(database, "number = ?", number)]


def mark_sent(database: Database, numbers: list[int], now: float) -> None:
    with database.writing():
        for number in numbers:
            database.execute("UPDATE findings SET sent = ? WHERE number = ? AND sent IS NULL", now, number)


def _add(
    database: Database,
    event: Event,
    findings: Findings,
    author: Author,
    action: Action,
    subject: str,
    remark: str = "",
) -> None:
    """If the event parts later, the findings go with the first of its signals that they have picked."""
    incident = database.value("SELECT incident FROM alerts WHERE event_id = ?", event.id)
    history.append(database, author, action, incident, subject, remark)
    picked, is_review = {pick.sensor for pick in findings.picks}, findings.reviewed_by is not None
    signals = (pick for pick in event.picks if pick.is_first_arrival)
    anchor = min(signals, key=lambda pick: (pick.sensor not in picked, pick.time))
    is_news = (is_review or action == "unreviewed") and not is_exercise(event.id)
    database.execute(
        "INSERT INTO findings VALUES ((SELECT max(number) FROM history), ?, ?, ?, ?)",
        *(anchor.id, is_review, to_json(findings), None if is_news else 0),
    )
    index_again(database, event)


def _rows(database: Database, condition: str, *values: object) -> list[Row]:
    query = f"SELECT number, pick_id, body, sent FROM findings WHERE {condition} ORDER BY number"
    return [
        Row(number, pick_id, entry, from_json(Findings, body), sent)
        for number, pick_id, body, sent in database.execute(query, *values)
        if (entry := history.numbered(database, number))
    ]
