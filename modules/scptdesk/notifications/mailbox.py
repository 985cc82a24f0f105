"""A recipient's place in the database, which the outbox and its three queues share."""

import hashlib
import logging
from dataclasses import dataclass
from functools import cached_property

from scpt.model.ids import is_exercise
from scptdesk.database.connection import Database
from scptdesk.notifications.recipients import Recipient

MAY_HAVE_ARRIVED = "(state IN ('sending', 'sent') OR unsure)"
"""A condition on a row of `messages`."""

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Mailbox:
    """A recipient's exercises have a mailbox of their own, so that a drill never touches what is real."""

    database: Database
    recipient: Recipient
    prefix: str
    """It takes the exercises whose ids begin with this. If it is empty, it takes what is real."""

    @cached_property
    def key(self) -> str:
        address = self.prefix + self.recipient.address
        return hashlib.sha256(address.encode(errors="surrogateescape")).hexdigest()

    @property
    def by_incident(self) -> bool:
        """The mode of the process that registered the recipient last. All others follow it."""
        return bool(self.database.value("SELECT by_incident FROM receivers WHERE key = ?", self.key))

    def takes(self, name: str) -> bool:
        """Tell from its id whether an incident, an alert or an announcement belongs here."""
        return name.startswith(self.prefix) if self.prefix else not is_exercise(name)

    def register(self) -> None:
        """Add the recipient. It gets nothing from the past if it is new or changes its mode."""
        database, recipient = self.database, self.recipient
        with database.writing():
            query = "INSERT OR IGNORE INTO receivers (key, label, revision, by_incident) VALUES (?, '', 0, ?)"
            database.execute(query, self.key, recipient.by_incident)
            is_new = database.value("SELECT changes()")
            if has_switched := self.by_incident != recipient.by_incident:
                mode = "incident" if recipient.by_incident else "alert"
                _log.warning("%s: gets messages by %s from now on, from every process", recipient.label, mode)
            if is_new or has_switched:
                database.execute(
                    "UPDATE receivers SET revision = ?1, registered = ?1, announced = ?1, by_incident = ?2 "
                    "WHERE key = ?3",
                    *(database.revision, recipient.by_incident, self.key),
                )
                for table in ("follow_ups", "open_faults"):
                    database.execute(f"DELETE FROM {table} WHERE receiver = ?", self.key)
            database.execute(
                "UPDATE receivers SET label = ?1 WHERE key = ?2 AND label != ?1", recipient.label, self.key
            )

    def desk_url(self) -> str | None:
        return self.recipient.desk_url or self.database.value("SELECT desk_url FROM state")

    def supersede(self, message: int) -> None:
        """Take back a message that has not arrived. If it has been tried, its id is never used again."""
        self.database.execute("DELETE FROM messages WHERE number = ? AND NOT attempts", message)
        self.database.execute("UPDATE messages SET state = 'superseded' WHERE number = ?", message)
        self.database.new_revision()


def remember_desk_url(database: Database, url: str) -> None:
    """Store the desk's address, for the links in the messages of other processes."""
    database.execute("UPDATE state SET desk_url = ?1 WHERE desk_url IS NOT ?1", url)
