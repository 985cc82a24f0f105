"""Sends notifications with one thread for each outbox, so that none delays detection or another recipient."""

import logging
import math
import threading
import time
from collections.abc import Sequence

from scpt.model.errors import ScptError
from scpt.model.ids import EXERCISE_PREFIX
from scpt.system.full_disk import is_no_room
from scptdesk.database.connection import Database
from scptdesk.notifications.notification import id_of
from scptdesk.notifications.outbox import Attempt, Outbox
from scptdesk.notifications.recipients import Recipient, SendError, warn_of_unknown_sites
from scptdesk.notifications.send_lock import SendLock
from scptrun.formatting import counted

POLL_S = 0.5
"""The interval between checks for what is due, and for what another thread or process has stored."""
STOP_WAIT_S = 3.0
"""How long a stop waits for a send that is under way."""

_log = logging.getLogger(__name__)


class Dispatcher:
    """Starts sending at once. End it with `drain` or `stop`."""

    def __init__(self, database: Database, recipients: Sequence[Recipient], retries: int) -> None:
        warn_of_unknown_sites(recipients, {name for (name,) in database.execute("SELECT id FROM sites")})
        self._senders = [
            _Sender(database, recipient, prefix, retries)
            for recipient in recipients
            for prefix in _prefixes(recipient)
        ]
        for sender in self._senders:
            sender.start()

    def wake(self) -> None:
        """Check for news now."""
        for sender in self._senders:
            sender.woken.set()

    def drain(self, timeout_s: float) -> None:
        """Send what is left or held back. Give up on a recipient that has accepted nothing for this long."""
        for sender in self._senders:
            sender.end_within(timeout_s)
        for sender in self._senders:
            while sender.is_alive() and time.monotonic() < sender.deadline + STOP_WAIT_S:
                sender.join(POLL_S)

    def stop(self) -> None:
        """Stop now. What is left stays in the outbox for the next start."""
        self.drain(0.0)


def _prefixes(recipient: Recipient) -> list[str]:
    """Name a recipient's outboxes. The one for what is real has no prefix."""
    if recipient.drill:
        return [recipient.drill]
    return ["", EXERCISE_PREFIX] if recipient.exercises else [""]


class _Sender(threading.Thread):
    """The thread of one outbox. It ends once `deadline` is set and has passed, or nothing is left."""

    def __init__(self, database: Database, recipient: Recipient, prefix: str, retries: int) -> None:
        super().__init__(name=recipient.label, daemon=True)
        self.woken = threading.Event()
        self.deadline = math.inf
        self._path, self._recipient, self._prefix = database.path, recipient, prefix
        self._retries = retries
        self._timeout_s = math.inf
        outbox = Outbox(database, recipient, prefix)
        outbox.register()
        self._lock = SendLock(database.path, outbox.key)

    def end_within(self, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        self.deadline = time.monotonic() + timeout_s
        self.woken.set()

    def run(self) -> None:
        while True:
            try:
                with Database.open(self._path, create=False) as database:
                    return self._serve(Outbox(database, self._recipient, self._prefix))
            except Exception as error:  # whatever it was, a thread that ended would notify nobody again
                _log.error("%s: %s", self.name, error, exc_info=not isinstance(error, ScptError))
                if self.deadline < math.inf:
                    return None
                time.sleep(STOP_WAIT_S)

    def _serve(self, outbox: Outbox) -> None:
        while True:
            self.woken.clear()
            ending = self.deadline < math.inf  # read first, so that the last check comes after the last alert
            outbox.collect(may_hold=not (ending and self._timeout_s))
            if ending and (time.monotonic() >= self.deadline or not outbox.unsent()):
                break
            if not self._send_next(outbox):
                self.woken.wait(POLL_S)
        if unsent := outbox.unsent():
            _log.warning("%s: %s not sent; the next start tries again", self.name, counted(unsent, "message"))

    def _send_next(self, outbox: Outbox) -> bool:
        with self._lock.tried() as is_held:
            if is_held and (count := outbox.recover()):
                _log.warning(
                    "%s: sending again %s that a stop cut short", self.name, counted(count, "message")
                )
            if attempt := outbox.claim() if is_held else None:
                self._try(outbox, attempt)
        return attempt is not None

    def _try(self, outbox: Outbox, attempt: Attempt) -> None:
        try:
            self._recipient.send(attempt.notification)
        except Exception as error:  # whatever it was, the next message must still be tried
            may_have_arrived = isinstance(error, SendError) and error.may_have_arrived
            cause, retries = str(error), self._retries
            if is_no_room(error):  # a CAP folder waits for room, however long
                cause, retries = "the disk is full", attempt.number
            again = outbox.failed(attempt, cause, retries, may_have_arrived)
            if attempt.number == 1 or not again:
                outcome = "trying again" if again else "giving up"
                _log.warning("%s: %s: %s; %s", self.name, id_of(attempt.notification), error, outcome)
        else:
            outbox.succeeded(attempt)
            if self.deadline < math.inf:
                self.deadline = time.monotonic() + self._timeout_s
