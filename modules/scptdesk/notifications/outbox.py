"""One recipient's queue in the database. It survives a restart, and loses nothing."""

import json
import time
from dataclasses import dataclass
from typing import Literal

from scptdesk.database.connection import Database
from scptdesk.language.translation import using
from scptdesk.notifications import alert_queue, announcement_queue, incident_queue
from scptdesk.notifications.mailbox import Mailbox
from scptdesk.notifications.notification import Notification
from scptdesk.notifications.recipients import Recipient

FIRST_WAIT_S = 1.0
MAX_WAIT_S = 300.0
"""The wait between retries doubles up to this, so that twenty retries span about an hour."""

Table = Literal["deliveries", "messages"]
"""Both are served in either mode, so that what was waiting at a change of mode is still sent."""
_KEYS: dict[Table, str] = {"deliveries": "alert", "messages": "number"}
_IN_TURN: dict[Table, str] = {
    "deliveries": "ORDER BY time, alert",
    # The messages about one source keep their order, and so do the announcements.
    "messages": "AND NOT EXISTS (SELECT 1 FROM messages INDEXED BY messages_by_state "
    "WHERE receiver = ?1 AND state IN ('waiting', 'sending') AND number < own.number "
    "AND (incident IS own.incident OR continued_by = own.number)) ORDER BY time, number",
}


@dataclass(frozen=True, slots=True)
class Attempt:
    """One try at sending. `number` is 1 for the first."""

    table: Table
    row: int
    number: int
    notification: Notification


class Outbox:
    """A notification goes from `waiting` to `sending`, and then to `sent`, `failed` or back to `waiting`."""

    def __init__(self, database: Database, recipient: Recipient, prefix: str = "") -> None:
        """With a `prefix`, it is the outbox for the exercises whose ids begin so."""
        self._database = database
        self._box = Mailbox(database, recipient, prefix)
        self.key = self._box.key

    def register(self) -> None:
        with self._database.writing(), using(self._box.recipient.locale):
            self._box.register()
            alert_queue.reword_released(self._box)

    def collect(self, may_hold: bool = True) -> None:
        """Queue what is new. Unless it `may_hold`, that includes changes which have not yet lasted."""
        if not self._database.value("SELECT 1 FROM receivers WHERE key = ?", self.key):
            self.register()  # it was registered on a full disk, in the memory of a process that has stopped
        with using(self._box.recipient.locale):
            if self._box.by_incident:
                incident_queue.collect(self._box, may_hold)
                announcement_queue.collect(self._box)
            else:
                alert_queue.collect(self._box)

    def recover(self) -> int:
        """Queue again the sends that were cut short, and count them. Call it only under the `SendLock`."""
        if count := self._count("state = 'sending'"):
            chosen = "WHERE receiver = ? AND state = 'sending'"
            with self._database.writing():
                self._database.execute(f"UPDATE messages SET unsure = 1 {chosen}", self.key)
                for table in _KEYS:
                    change = "state = 'waiting', attempts = max(attempts - 1, 0), time = min(time, ?)"
                    self._database.execute(f"UPDATE {table} SET {change} {chosen}", time.time(), self.key)
        return count

    def claim(self) -> Attempt | None:
        """Take the next notification that is due, and record that it is being sent before it is."""
        if self._next() is None:
            return None
        with self._database.writing():
            alert_queue.drop_overtaken(self._box)
            if attempt := self._next():
                self._mark(attempt, "sending")
        return attempt

    def succeeded(self, attempt: Attempt) -> None:
        self._mark(attempt, "sent", "")

    def failed(self, attempt: Attempt, error: str, retries: int, may_have_arrived: bool = False) -> bool:
        """Record a failure, and return whether it will be retried."""
        again = attempt.number <= retries
        wait_s = min(FIRST_WAIT_S * 2 ** min(attempt.number - 1, 20), MAX_WAIT_S) if again else 0.0
        with self._database.writing():
            self._mark(attempt, "waiting" if again else "failed", error, wait_s)
            if attempt.table == "messages":
                query = "UPDATE messages SET unsure = max(unsure, ?) WHERE number = ?"
                self._database.execute(query, may_have_arrived, attempt.row)
                # What changed during the try was compared with this message, as if it had arrived.
                self._database.execute(
                    "REPLACE INTO follow_ups (incident, receiver, due) SELECT incident, receiver, 0 "
                    "FROM messages WHERE number = ? AND incident IS NOT NULL AND NOT unsure",
                    attempt.row,
                )
        return again

    def unsent(self) -> int:
        return self._count("state IN ('waiting', 'sending')")

    def _count(self, condition: str) -> int:
        queries = (f"SELECT count(*) FROM {table} WHERE receiver = ? AND {condition}" for table in _KEYS)
        return sum(self._database.value(query, self.key) for query in queries)

    def _next(self) -> Attempt | None:
        for table in _KEYS:
            for row, attempts, notice in self._database.execute(
                f"SELECT {_KEYS[table]}, attempts, notice FROM {table} AS own "
                f"WHERE receiver = ?1 AND state = 'waiting' AND time <= ?2 {_IN_TURN[table]} LIMIT 1",
                *(self.key, time.time()),
            ):
                return Attempt(table, row, attempts + 1, json.loads(notice))
        return None

    def _mark(self, attempt: Attempt, state: str, error: str | None = None, wait_s: float = 0.0) -> None:
        """With no `error`, the last one stays, so that the desk still shows it during the next try."""
        with self._database.writing():
            self._database.execute(
                f"UPDATE {attempt.table} SET state = ?, attempts = ?, time = ?, error = coalesce(?, error) "
                f"WHERE {_KEYS[attempt.table]} = ? AND receiver = ?",
                *(state, attempt.number, time.time() + wait_s, error, attempt.row, self.key),
            )
            self._database.new_revision()
