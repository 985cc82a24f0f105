"""Puts the faults of the watch into a recipient's outbox, and each one's end if it was told of the fault."""

import json
import time
from dataclasses import replace

from scptdesk.database.announcements import KEEP_S, announced_after
from scptdesk.incidents.announcement import Announcement
from scptdesk.notifications.mailbox import MAY_HAVE_ARRIVED, Mailbox
from scptdesk.notifications.message import announcement_message

_NO_SITE = ""


def collect(box: Mailbox) -> None:
    database = box.database
    considered = "SELECT announced FROM receivers WHERE key = ?"
    if not database.value(f"SELECT 1 FROM announcements WHERE revision > ({considered})", box.key):
        return
    with database.writing():
        for announcement in announced_after(database, database.value(considered, box.key)):
            if box.recipient.silence and box.takes(announcement.id):
                (_end if announcement.ends else _begin)(box, announcement)
        database.execute("UPDATE receivers SET announced = ? WHERE key = ?", database.revision, box.key)
        database.execute(
            "DELETE FROM messages WHERE incident IS NULL AND state NOT IN ('waiting', 'sending') "
            "AND time < ? AND number NOT IN (SELECT message FROM open_faults)",
            time.time() - KEEP_S,
        )


def _begin(box: Mailbox, fault: Announcement) -> None:
    own = box.recipient.sites
    if sites := [each for each in _site_ids(fault) if not own or each in own or each == _NO_SITE]:
        number = _queue(box, fault, sites)
        for site_id in sites:
            row = box.key, fault.kind, site_id, number
            box.database.execute("REPLACE INTO open_faults VALUES (?, ?, ?, ?)", *row)


def _end(box: Mailbox, end: Announcement) -> None:
    """A fault that is wholly over before it could be sent is not sent, and neither is its end."""
    database, ended = box.database, set(_site_ids(end))
    rows = database.execute(
        f"SELECT site_id, message, CASE WHEN {MAY_HAVE_ARRIVED} THEN 'told' ELSE state END, notice "
        "FROM open_faults JOIN messages ON number = message "
        "WHERE open_faults.receiver = ? AND open_faults.kind = ?",
        *(box.key, end.ends),
    )
    told, overtaken = [], set()
    for site_id, message, fate, notice in (row for row in rows if row[0] in ended):
        query = "DELETE FROM open_faults WHERE receiver = ? AND kind = ? AND site_id = ?"
        database.execute(query, box.key, end.ends, site_id)
        if fate == "waiting" and all(site["id"] in ended for site in json.loads(notice)["sites"]):
            overtaken.add(message)
        elif fate in ("told", "waiting"):
            told.append(site_id)
    for message in overtaken:
        box.supersede(message)
    if told:
        _queue(box, end, told)


def _site_ids(announcement: Announcement) -> list[str]:
    return [site.id for site in announcement.sites] or [_NO_SITE]


def _queue(box: Mailbox, announcement: Announcement, site_ids: list[str]) -> int:
    now, chosen = time.time(), set(site_ids)
    own = replace(announcement, sites=tuple(site for site in announcement.sites if site.id in chosen))
    box.database.execute(
        "INSERT INTO messages (receiver, id, kind, created, time, notice) VALUES (?1, ?2, ?3, ?4, ?4, ?5)",
        *(box.key, own.id, own.kind, now, json.dumps(announcement_message(own, box.desk_url(), now))),
    )
    number = box.database.value("SELECT last_insert_rowid()")
    box.database.new_revision()
    return number
