"""Puts one notification of version 1 for each alert into a recipient's outbox."""

import json
import time

from scpt.model.events import GRADES, Event, by_id
from scpt.model.sensors import station_code
from scptdesk.database.connection import WITHDRAWN, from_json
from scptdesk.database.stations import StoredNames, watched_sites
from scptdesk.notifications.incident_json import time_json
from scptdesk.notifications.mailbox import Mailbox
from scptdesk.notifications.notification import Notification, notification_of


def collect(box: Mailbox) -> None:
    """Queue the alerts that have reached the recipient's grade since the last call, whoever stored them.

    A withdrawn alert is not queued, nor is one whose grade has only fallen since then.
    """
    database = box.database
    since = database.value("SELECT revision FROM receivers WHERE key = ?", box.key)
    if not database.value("SELECT 1 FROM alerts WHERE revision > ? LIMIT 1", since):
        return
    with database.writing():
        drop_overtaken(box)
        rows = database.execute(
            "SELECT number, alerts.id, body FROM alerts JOIN events ON events.id = event_id "
            "LEFT JOIN estimates ON alert = number "
            "WHERE revision > ?1 AND grade >= ?2 AND verdict IS NOT 'dismissed' AND withdrawn IS NOT 1 "
            "AND NOT quiet AND (raised > ?1 OR grade >= coalesce(highest_grade, 0)) "
            "AND NOT EXISTS (SELECT 1 FROM deliveries WHERE alert = number AND receiver = ?3)",
            *(since, GRADES.index(box.recipient.min_grade), box.key),
        )
        for number, alert_id, body in rows:
            if box.takes(alert_id):
                database.execute(
                    "INSERT INTO deliveries (alert, receiver, state, time, notice) "
                    "VALUES (?, ?, 'waiting', 0, ?)",
                    *(number, box.key, json.dumps(_notice(box, body, alert_id))),
                )
        database.execute("UPDATE receivers SET revision = ? WHERE key = ?", database.revision, box.key)


def drop_overtaken(box: Mailbox) -> None:
    """Send no waiting alert that has been withdrawn, dismissed or found routine. It may be queued anew."""
    waiting = "receiver = ? AND state = 'waiting'"
    for change in (
        f"DELETE FROM deliveries WHERE {waiting} AND +alert IN {WITHDRAWN}",
        f"DELETE FROM deliveries WHERE {waiting} AND (SELECT quiet FROM alerts WHERE number = alert)",
        "UPDATE deliveries SET state = 'failed', error = 'dismissed before it could be sent' "
        f"WHERE {waiting} AND (SELECT verdict FROM alerts WHERE number = alert) = 'dismissed'",
    ):
        box.database.execute(change, box.key)
        if box.database.value("SELECT changes()"):
            box.database.new_revision()


def reword_released(box: Mailbox) -> None:
    """Give what the first release left unsent today's wording, and a time that stays the same at each try."""
    rows = box.database.execute(
        "SELECT alert, alerts.id, notice, body FROM deliveries JOIN alerts ON number = alert "
        "LEFT JOIN events ON events.id = event_id WHERE receiver = ? AND state IN ('waiting', 'sending')",
        box.key,
    )
    for number, alert_id, notice, body in rows:
        if "created" not in (old := json.loads(notice)):
            new = _notice(box, body, alert_id) if body else {"created": time_json(time.time())}
            notice = json.dumps(old | new | {"alert_id": old["alert_id"]})
            query = "UPDATE deliveries SET notice = ? WHERE alert = ? AND receiver = ?"
            box.database.execute(query, notice, number, box.key)


def _notice(box: Mailbox, body: str, alert_id: str) -> Notification:
    event = from_json(Event, body)
    alert = by_id(event.alerts)[alert_id]
    sites = watched_sites(box.database, station_code(alert.sensor), alert.site_id)
    radius_km = sites[0].site.radius_km if sites else None
    return notification_of(event, alert, radius_km, StoredNames(box.database), time.time())
