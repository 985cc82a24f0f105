"""One receiver's queue in the store. It survives a restart, and hands each alert out once."""

import hashlib
import json
import time
from dataclasses import dataclass

from scpt.model.events import GRADES, Event, by_id
from scpt.model.sensors import station_code
from scptdesk.database.connection import WITHDRAWN, Database, from_json
from scptdesk.database.stations import watched_sites
from scptdesk.notifications.notice import Notice, notice_of
from scptdesk.notifications.receivers import Receiver

FIRST_WAIT_S = 1.0
LONGEST_WAIT_S = 300.0
"""Waits double from the first to the longest, so that twenty retries span about an hour."""


@dataclass(frozen=True, slots=True)
class Delivery:
    alert: int
    attempts: int
    notice: Notice


class Outbox:
    def __init__(self, store: Database, receiver: Receiver) -> None:
        self._store = store
        self._receiver = receiver
        self._key = hashlib.sha256(receiver.address.encode(errors="surrogateescape")).hexdigest()

    def register(self) -> int:
        """A new receiver gets no alert from before. Return how many tries the last stop cut short.

        Those may have arrived, so they are not made again.
        """
        store = self._store
        with store.writing():
            store.execute(
                "INSERT OR IGNORE INTO receivers VALUES (?, ?, ?)",
                self._key,
                self._receiver.label,
                store.revision,
            )
            store.execute(
                "UPDATE deliveries SET state = 'unsure' WHERE receiver = ? AND state = 'sending'",
                self._key,
            )
            return store.value("SELECT changes()")

    def collect(self) -> None:
        """Queue the alerts that reached the receiver's grade since the last look, whoever stored them.

        Neither a withdrawn alert nor one whose grade has only fallen since then is news.
        """
        store = self._store
        since = store.value("SELECT revision FROM receivers WHERE key = ?", self._key)
        if not store.value("SELECT 1 FROM alerts WHERE revision > ? LIMIT 1", since):
            return
        with store.writing():
            self._drop_withdrawn()
            rows = store.execute(
                "SELECT number, alerts.id, body FROM alerts JOIN events ON events.id = event_id "
                "LEFT JOIN estimates ON alert = number "
                "WHERE revision > ?1 AND grade >= ?2 AND verdict IS NOT 'dismissed' AND withdrawn IS NOT 1 "
                "AND (raised > ?1 OR grade >= coalesce(highest_grade, 0))",
                *(since, GRADES.index(self._receiver.min_grade)),
            )
            for number, alert_id, body in rows:
                store.execute(
                    "INSERT OR IGNORE INTO deliveries (alert, receiver, state, time, notice) "
                    "VALUES (?, ?, 'waiting', 0, ?)",
                    *(number, self._key, json.dumps(self._notice(from_json(Event, body), alert_id))),
                )
            store.execute("UPDATE receivers SET revision = ? WHERE key = ?", store.revision, self._key)

    def claim(self) -> Delivery | None:
        """Take the next that is due. That it is being sent is on disk before it is."""
        if self._next() is None:
            return None
        with self._store.writing():
            self._drop_withdrawn()
            if row := self._next():  # another process may have been quicker
                alert, attempts, notice, verdict = row
                delivery = Delivery(alert, attempts + 1, json.loads(notice))
                if verdict != "dismissed":
                    self._mark(delivery, "sending")
                    return delivery
                self._mark(delivery, "failed", "dismissed before it could be sent")
        return None

    def succeeded(self, delivery: Delivery) -> None:
        self._mark(delivery, "sent")

    def failed(self, delivery: Delivery, error: str, retries: int) -> bool:
        """Return whether it will be tried again."""
        if delivery.attempts > retries:
            self._mark(delivery, "failed", error)
            return False
        wait_s = min(FIRST_WAIT_S * 2 ** min(delivery.attempts - 1, 20), LONGEST_WAIT_S)
        self._mark(delivery, "waiting", error, wait_s)
        return True

    def unsent(self) -> int:
        return self._store.value(
            "SELECT count(*) FROM deliveries WHERE receiver = ? AND state = 'waiting'", self._key
        )

    def _drop_withdrawn(self) -> None:
        """What still waits is not sent once it is withdrawn. If it is reinstated, it is queued anew."""
        self._store.execute(
            f"DELETE FROM deliveries WHERE receiver = ? AND state = 'waiting' AND +alert IN {WITHDRAWN}",
            self._key,
        )
        if self._store.value("SELECT changes()"):
            self._store.touch()

    def _next(self) -> tuple[int, int, str, str | None] | None:
        rows = self._store.execute(
            "SELECT alert, attempts, notice, verdict FROM deliveries JOIN alerts ON number = alert "
            "WHERE receiver = ? AND state = 'waiting' AND deliveries.time <= ? "
            "ORDER BY deliveries.time, alert LIMIT 1",
            *(self._key, time.time()),
        )
        return rows[0] if rows else None

    def _mark(self, delivery: Delivery, state: str, error: str = "", wait_s: float = 0.0) -> None:
        with self._store.writing():
            self._store.execute(
                "UPDATE deliveries SET state = ?, attempts = ?, time = ?, error = ? "
                "WHERE alert = ? AND receiver = ?",
                *(state, delivery.attempts, time.time() + wait_s, error, delivery.alert, self._key),
            )
            self._store.touch()

    def _notice(self, event: Event, alert_id: str) -> Notice:
        alert = by_id(event.alerts)[alert_id]
        sites = watched_sites(self._store, station_code(alert.sensor), alert.site_id)
        return notice_of(event, alert, sites[0].site.radius_km if sites else None)
