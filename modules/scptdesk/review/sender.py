"""Sends the reviews in the database to SeisComP, each at least once."""

import logging
import time

from scpt.bus.scmp.client import Client
from scpt.bus.seiscomp.bulletin import Bulletin
from scpt.bus.seiscomp.event_sync import OPEN_S
from scpt.bus.seiscomp.manual import ManualOrigins
from scpt.bus.seiscomp.policy import Policy
from scpt.model.events import Event
from scpt.system.warn_once import WarnOnce
from scptdesk.database import findings
from scptdesk.database.connection import Database, DatabaseError

LOOK_EVERY_S = 1.0

_log = logging.getLogger(__name__)


class ReviewSender:
    """Serves one client of the bus. A review is marked as sent only once the bus has acknowledged it.

    After a restart the last hour's reviews go again, which does no harm, so that scevent is followed up.
    """

    def __init__(self, database: Database, policy: Policy) -> None:
        self._database, self._policy = database, policy
        self._origins = ManualOrigins(policy)
        self._taken: set[int] = set()
        self._unacknowledged: list[int] = []
        self._next_look = 0.0
        self._once = WarnOnce(_log)

    def __call__(self, client: Client, bulletin: Bulletin) -> None:
        now = time.time()
        if self._policy.events == "none" or not client.connected or time.monotonic() < self._next_look:
            return
        self._next_look = time.monotonic() + LOOK_EVERY_S
        try:
            if self._unacknowledged and not client.waiting:
                findings.mark_sent(self._database, self._unacknowledged, now)
                self._unacknowledged = []
            for row in findings.to_send(self._database, now - OPEN_S, self._taken):
                self._send(row, client, bulletin, now)
        except DatabaseError as error:
            self._once.warn(f"the reviews wait for SeisComP: {error}")
        if messages := self._origins.due(bulletin, now):
            client.publish_all(messages)

    def _send(self, row: findings.Row, client: Client, bulletin: Bulletin, now: float) -> None:
        database = self._database
        event_id = database.value("SELECT event_id FROM signals WHERE pick_id = ?", row.pick_id)
        rows = findings.of_event(database, event_id)
        # One that was replaced meanwhile need not go at all.
        if not any(each.number > row.number and each.sent != 0 for each in rows):
            event = database.event(event_id) if rows else None
            reviewed = row.findings.laid_over(event or Event(row.pick_id, ""))
            replaced = (each.findings.origin for each in rows if each.findings.origin != row.findings.origin)
            earlier = list(dict.fromkeys(filter(None, replaced)))
            client.publish_all(self._origins.publish(reviewed, earlier, bulletin, row.entry.time, now))
        self._taken.add(row.number)
        self._unacknowledged.append(row.number)
