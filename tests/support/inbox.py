"""A recipient of messages by incident, whose outbox a test works by hand."""

from dataclasses import replace

from scptdesk.notifications.outbox import Outbox
from scptdesk.notifications.recipients import Recipient


class Inbox:
    def __init__(self, database, name="inbox", prefix="", **fields):
        recipient = replace(Recipient(name, name, "possible", print, by_incident=True), **fields)
        self.outbox = Outbox(database, recipient, prefix)
        self.outbox.register()
        self.messages = []

    def take(self, may_hold=True):
        """Return the kind and the changes of each new message, as in `update grade type`."""
        before = len(self.messages)
        self.outbox.collect(may_hold)
        while attempt := self.outbox.claim():
            self.outbox.succeeded(attempt)
            self.messages.append(attempt.notification)
        new = self.messages[before:]
        return [" ".join((each.get("kind", "alert"), *each.get("changes", ()))) for each in new]

    def take_all(self):
        return self.take(may_hold=False)

    def refuse(self, retries=99, may_have_arrived=False):
        self.outbox.collect()
        attempt = self.outbox.claim()
        self.outbox.failed(attempt, "it cannot be reached", retries, may_have_arrived)
        return attempt.notification

    @property
    def last(self):
        return self.messages[-1]
