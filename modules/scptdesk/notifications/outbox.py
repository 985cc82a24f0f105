"""One recipient's queue of notifications in the database. It survives a restart, and repeats no alert."""

import hashlib
import json
import time
from dataclasses import dataclass

from scpt.model.events import GRADES, Event, by_id
from scpt.model.sensors import station_code
from scptdesk.database.connection import WITHDRAWN, Database, from_json
from scptdesk.database.stations import StoredNames, watched_sites
from scptdesk.notifications.notification import Notification, notification_of
from scptdesk.notifications.recipients import Recipient

FIRST_WAIT_S = 1.0
MAX_WAIT_S = 300.0
"""The wait between retries doubles up to this, so that twenty retries span about an hour."""


@dataclass(frozen=True, slots=True)
class Attempt:
    """One try at sending an alert. `number` is 1 for the first."""

    alert: int
    number: int
    notification: Notification


class Outbox:
    """A notification goes from `waiting` to `sending`, and then to `sent`, `failed` or `unsure`."""

    def __init__(self, database: Database, recipient: Recipient) -> None:
        self._database = database
        self._recipient = recipient
        self._key = hashlib.sha256(recipient.address.encode(errors="surrogateescape")).hexdigest()

    def register(self) -> int:
        """Add the recipient, which gets no earlier alerts. Return how many sends the last stop cut short.

        Those may have arrived, so they are not repeated.
        """
        database = self._database
        with database.writing():
            row = self._key, self._recipient.label, database.revision
            database.execute("INSERT OR IGNORE INTO receivers VALUES (?, ?, ?)", *row)
            database.execute(
                "UPDATE deliveries SET state = 'unsure' WHERE receiver = ? AND state = 'sending'", self._key
            )
            return database.value("SELECT changes()")

    def collect(self) -> None:
        """Queue the alerts that have reached the recipient's grade since the last call, whoever stored them.

        A withdrawn alert is not queued, nor is one whose grade has only fallen since then.
        """
        database = self._database
        since = database.value("SELECT revision FROM receivers WHERE key = ?", self._key)
        if not database.value("SELECT 1 FROM alerts WHERE revision > ? LIMIT 1", since):
            return
        with database.writing():
            self._drop_withdrawn()
            rows = database.execute(
                "SELECT number, alerts.id, body FROM alerts JOIN events ON events.id = event_id "
                "LEFT JOIN estimates ON alert = number "
                "WHERE revision > ?1 AND grade >= ?2 AND verdict IS NOT 'dismissed' AND withdrawn IS NOT 1 "
                "AND (raised > ?1 OR grade >= coalesce(highest_grade, 0))",
                *(since, GRADES.index(self._recipient.min_grade)),
            )
            for number, alert_id, body in rows:
                database.execute(
                    "INSERT OR IGNORE INTO deliveries (alert, receiver, state, time, notice) "
                    "VALUES (?, ?, 'waiting', 0, ?)",
                    *(number, self._key, json.dumps(self._notice(from_json(Event, body), alert_id))),
                )
            database.execute("UPDATE receivers SET revision = ? WHERE key = ?", database.revision, self._key)

    def claim(self) -> Attempt | None:
        """Take the next notification that is due, and record that it is being sent before it is."""
        if self._next() is None:
            return None
        with self._database.writing():
            self._drop_withdrawn()
            if row := self._next():  # another process may have been quicker
                alert, attempts, notification, verdict = row
                attempt = Attempt(alert, attempts + 1, json.loads(notification))
                if verdict != "dismissed":
                    self._mark(attempt, "sending")
                    return attempt
                self._mark(attempt, "failed", "dismissed before it could be sent")
        return None

    def succeeded(self, attempt: Attempt) -> None:
        self._mark(attempt, "sent")

    def failed(self, attempt: Attempt, error: str, retries: int) -> bool:
        """Record a failure, and return whether it will be retried."""
        if attempt.number > retries:
            self._mark(attempt, "failed", error)
            return False
        wait_s = min(FIRST_WAIT_S * 2 ** min(attempt.number - 1, 20), MAX_WAIT_S)
        self._mark(attempt, "waiting", error, wait_s)
        return True

    def unsent(self) -> int:
        query = "SELECT count(*) FROM deliveries WHERE receiver = ? AND state = 'waiting'"
        return self._database.value(query, self._key)

    def _drop_withdrawn(self) -> None:
        """Drop the waiting notifications of withdrawn alerts. A reinstated alert is queued anew."""
        self._database.execute(
            f"DELETE FROM deliveries WHERE receiver = ? AND state = 'waiting' AND +alert IN {WITHDRAWN}",
            self._key,
        )
        if self._database.value("SELECT changes()"):
            self._database.new_revision()

    def _next(self) -> tuple[int, int, str, str | None] | None:
        rows = self._database.execute(
            "SELECT alert, attempts, notice, verdict FROM deliveries JOIN alerts ON number = alert "
            "WHERE receiver = ? AND state = 'waiting' AND deliveries.time <= ? "
            "ORDER BY deliveries.time, alert LIMIT 1",
            *(self._key, time.time()),
        )
        return rows[0] if rows else None

    def _mark(self, attempt: Attempt, state: str, error: str = "", wait_s: float = 0.0) -> None:
        with self._database.writing():
            self._database.execute(
                "UPDATE deliveries SET state = ?, attempts = ?, time = ?, error = ? "
                "WHERE alert = ? AND receiver = ?",
                *(state, attempt.number, time.time() + wait_s, error, attempt.alert, self._key),
            )
            self._database.new_revision()

    def _notice(self, event: Event, alert_id: str) -> Notification:
        alert = by_id(event.alerts)[alert_id]
        sites = watched_sites(self._database, station_code(alert.sensor), alert.site_id)
        radius_km = sites[0].site.radius_km if sites else None
        return notification_of(event, alert, radius_km, StoredNames(self._database))
