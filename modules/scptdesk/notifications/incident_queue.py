"""Puts messages about incidents into a recipient's outbox, and replaces those that events have overtaken."""

import json
import math
import time

from scpt.model.ids import is_exercise
from scptdesk.database import incident_queries
from scptdesk.database.connection import Database, from_json, to_json
from scptdesk.database.incidents import NEARBY_S
from scptdesk.incidents.model import Incident
from scptdesk.incidents.summary import Summary
from scptdesk.notifications.mailbox import MAY_HAVE_ARRIVED, Mailbox
from scptdesk.notifications.message import incident_message
from scptdesk.notifications.news import Decision, Earlier, Hold, News, decide

_BATCH = 50  # incidents in one transaction, so that other writers never wait long


def collect(box: Mailbox, may_hold: bool) -> None:
    """Consider the incidents that have changed, whoever stored them, and those whose time has come."""
    database = box.database
    while _changed(box):
        with database.writing():
            for number, revision in _changed(box):
                _consider(box, number, may_hold)
                database.execute("UPDATE receivers SET revision = ? WHERE key = ?", revision, box.key)
    # An acknowledgement changes no revision, so a reminder that could not be sent is checked before each try.
    due = database.execute(
        "SELECT incident FROM follow_ups WHERE receiver = ?1 AND (due <= ?2 OR ?3 AND held_since) UNION "
        "SELECT incident FROM messages WHERE receiver = ?1 AND state = 'waiting' AND time <= ?2 "
        "AND kind = 'reminder'",
        *(box.key, time.time(), not may_hold),
    )
    for (number,) in due:
        with database.writing():
            _consider(box, number, may_hold)


def _changed(box: Mailbox) -> list[tuple[int, int]]:
    return box.database.execute(
        "SELECT number, revision FROM incidents "
        "WHERE revision > (SELECT revision FROM receivers WHERE key = ?) ORDER BY revision LIMIT ?",
        *(box.key, _BATCH),
    )


def _consider(box: Mailbox, number: int, may_hold: bool) -> None:
    database, now = box.database, time.time()
    incident = incident_queries.current(database, number)
    if incident is None or not box.takes(incident.id):
        return
    query = "SELECT held_kind, held_since FROM follow_ups WHERE incident = ? AND receiver = ? AND held_since"
    hold = next((Hold(*row) for row in database.execute(query, incident.number, box.key)), None)
    query = "DELETE FROM follow_ups WHERE incident IN (?, ?) AND receiver = ?"
    database.execute(query, number, incident.number, box.key)
    earlier = _earlier(box, incident.number)
    if _was_pruned(database, incident) or not (earlier or _is_new_to(box, incident)):
        return
    decision = decide(incident, box.recipient, earlier, hold, now, may_hold, _is_replayed(database, incident))
    _carry_out(box, incident, decision, earlier, now)


def _carry_out(
    box: Mailbox, incident: Incident, decision: Decision, earlier: list[Earlier], now: float
) -> None:
    news, waiting = decision.news, [message for message in earlier if message.fate == "waiting"]
    if not (
        news and len(waiting) == 1 and waiting[0].incident == incident.number and news.repeats(waiting[0])
    ):
        for message in waiting:
            box.supersede(message.number)
        if news:
            _queue(box, incident, news, [message for message in earlier if message.fate == "told"], now)
    if decision.due < math.inf:
        row = incident.number, box.key, decision.due, *(decision.hold or (None, None))
        box.database.execute("INSERT INTO follow_ups VALUES (?, ?, ?, ?, ?)", *row)


def _queue(box: Mailbox, incident: Incident, news: News, told: list[Earlier], now: float) -> None:
    database = box.database
    query = "SELECT count(*) + 1 FROM messages WHERE incident = ? AND receiver = ?"
    sequence = database.value(query, incident.number, box.key)
    message = incident_message(incident, news, sequence, told, box.recipient.sites, box.desk_url(), now)
    database.execute(
        "INSERT INTO messages (receiver, incident, id, kind, created, time, summary, was_held, notice) "
        "VALUES (?1, ?2, ?3, ?4, ?5, ?5, ?6, ?7, ?8)",
        *(box.key, incident.number, message["message_id"], news.kind, now, to_json(news.summary)),
        *(bool(told) and not news.is_urgent, json.dumps(message)),
    )
    number = database.value("SELECT last_insert_rowid()")
    for each in told:
        if each.incident in news.merged:
            database.execute("UPDATE messages SET continued_by = ? WHERE number = ?", number, each.number)
        # What may not have arrived must go first, so it does not wait for its next try.
        query = "UPDATE messages SET time = min(time, ?) WHERE number = ? AND state = 'waiting'"
        database.execute(query, now, each.number)
    database.new_revision()


def _earlier(box: Mailbox, number: int) -> list[Earlier]:
    rows = box.database.execute(
        "SELECT summary, number, incident, id, kind, created, time, "
        f"CASE WHEN {MAY_HAVE_ARRIVED} THEN 'told' ELSE state END, was_held, "
        f"EXISTS (SELECT 1 FROM messages WHERE number = own.continued_by AND {MAY_HAVE_ARRIVED}) "
        "FROM messages AS own INDEXED BY messages_by_incident WHERE receiver = ?1 AND state != 'superseded' "
        "AND incident IN (SELECT ?2 UNION SELECT number FROM incidents WHERE merged_into = ?2) "
        "ORDER BY number",
        *(box.key, number),
    )
    return [Earlier(from_json(Summary, summary), *rest) for summary, *rest in rows]


def _is_new_to(box: Mailbox, incident: Incident) -> bool:
    return incident.raised > box.database.value("SELECT registered FROM receivers WHERE key = ?", box.key)


def _is_replayed(database: Database, incident: Incident) -> bool:
    """Tell whether a station's alerts have dropped out of all events, as when the data starts over."""
    rows = database.execute(
        "SELECT sensor FROM alerts WHERE incident = ? AND +event_id IS NULL", incident.number
    )
    return any(sensor.rsplit(".", 2)[0] not in incident.assessment.stations for (sensor,) in rows)


def _was_pruned(database: Database, incident: Incident) -> bool:
    """Match by time too, as a replay in another order gives a source the id of another station's pick."""
    origin_time = incident.assessment.time
    query = "SELECT id FROM pruned_incidents WHERE id = ? OR time BETWEEN ? AND ?"
    rows = database.execute(query, incident.id, origin_time - NEARBY_S, origin_time + NEARBY_S)
    return any(is_exercise(name) == incident.is_exercise for (name,) in rows)
