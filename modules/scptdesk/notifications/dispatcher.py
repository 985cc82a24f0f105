"""Sends notifications with one thread for each recipient, so that none delays detection or another."""

import logging
import math
import threading
import time
from collections.abc import Sequence
from pathlib import Path

from scpt.model.errors import ScptError
from scptdesk.database.connection import Database
from scptdesk.notifications.outbox import Attempt, Outbox
from scptdesk.notifications.recipients import Recipient
from scptrun.formatting import counted

POLL_S = 0.5
"""The interval between checks for due retries, and for alerts that another process has stored."""
STOP_WAIT_S = 3.0
"""How long a stop waits for a send that is under way."""

_log = logging.getLogger(__name__)


class Dispatcher:
    """Starts sending at once. End it with `drain` or `stop`."""

    def __init__(self, database: Database, recipients: Sequence[Recipient], retries: int) -> None:
        for recipient in recipients:
            if unsure := Outbox(database, recipient).register():
                _log.warning(
                    "%s: the last stop cut short the sending of %s; check that it arrived",
                    *(recipient.label, counted(unsure, "alert")),
                )
        self._senders = [_Sender(database.path, recipient, retries) for recipient in recipients]
        for sender in self._senders:
            sender.start()

    def wake(self) -> None:
        """Check for new alerts now."""
        for sender in self._senders:
            sender.woken.set()

    def drain(self, timeout_s: float) -> None:
        """Send what is left, and give up on a recipient that has accepted nothing for this long."""
        for sender in self._senders:
            sender.end_within(timeout_s)
        for sender in self._senders:
            while sender.is_alive() and time.monotonic() < sender.deadline + STOP_WAIT_S:
                sender.join(POLL_S)

    def stop(self) -> None:
        """Stop now. What is left stays in the outbox for the next start."""
        self.drain(0.0)


class _Sender(threading.Thread):
    """The thread of one recipient. It ends once `deadline` is set and has passed, or nothing is left."""

    def __init__(self, path: Path, recipient: Recipient, retries: int) -> None:
        super().__init__(name=recipient.label, daemon=True)
        self.woken = threading.Event()
        self.deadline = math.inf
        self._path = path
        self._recipient = recipient
        self._retries = retries
        self._timeout_s = math.inf

    def end_within(self, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        self.deadline = time.monotonic() + timeout_s
        self.woken.set()

    def run(self) -> None:
        while True:
            try:
                with Database.open(self._path, create=False) as database:
                    return self._serve(Outbox(database, self._recipient))
            except ScptError as error:
                _log.error("%s: %s", self.name, error)
                if self.deadline < math.inf:
                    return None
                time.sleep(STOP_WAIT_S)

    def _serve(self, outbox: Outbox) -> None:
        while True:
            self.woken.clear()
            ending = self.deadline < math.inf  # read first, so that the last check comes after the last alert
            outbox.collect()
            if ending and (time.monotonic() >= self.deadline or not outbox.unsent()):
                break
            if attempt := outbox.claim():
                self._try(outbox, attempt)
            else:
                self.woken.wait(POLL_S)
        if unsent := outbox.unsent():
            _log.warning("%s: %s not sent; the next start tries again", self.name, counted(unsent, "alert"))

    def _try(self, outbox: Outbox, attempt: Attempt) -> None:
        try:
            self._recipient.send(attempt.notification)
        except Exception as error:  # whatever it was, the next alert must still be tried
            again = outbox.failed(attempt, str(error), self._retries)
            if attempt.number == 1 or not again:
                outcome = "trying again" if again else "giving up"
                site_id = attempt.notification["site_id"]
                _log.warning("%s: alert for %s: %s; %s", self.name, site_id, error, outcome)
        else:
            outbox.succeeded(attempt)
            if self.deadline < math.inf:
                self.deadline = time.monotonic() + self._timeout_s
