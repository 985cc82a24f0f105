"""Sends from the store, with a thread for each receiver, so that none holds up detection or another."""

import logging
import math
import threading
import time
from collections.abc import Sequence
from pathlib import Path

from scpt.model.errors import ScptError
from scptdesk.database.connection import Database
from scptdesk.notifications.outbox import Delivery, Outbox
from scptdesk.notifications.receivers import Receiver
from scptrun.wording import counted

LOOK_S = 0.5
"""Between looks for retries that are due, and for alerts that another process has stored."""
STOP_WAIT_S = 3.0
"""How long a stop waits for a try that is under way."""

log = logging.getLogger(__name__)


class Dispatcher:
    def __init__(self, store: Database, receivers: Sequence[Receiver], retries: int) -> None:
        for receiver in receivers:
            if unsure := Outbox(store, receiver).register():
                log.warning(
                    "%s: the last stop cut short the sending of %s; check that it arrived",
                    *(receiver.label, counted(unsure, "alert")),
                )
        self._couriers = [_Courier(store.path, receiver, retries) for receiver in receivers]
        for courier in self._couriers:
            courier.start()

    def wake(self) -> None:
        for courier in self._couriers:
            courier.woken.set()

    def drain(self, patience_s: float) -> None:
        """Send what is left, until a receiver has taken nothing for so long."""
        for courier in self._couriers:
            courier.end_within(patience_s)
        for courier in self._couriers:
            while courier.is_alive() and time.monotonic() < courier.deadline + STOP_WAIT_S:
                courier.join(LOOK_S)

    def stop(self) -> None:
        """What is left stays in the store for the next start."""
        self.drain(0.0)


class _Courier(threading.Thread):
    def __init__(self, path: Path, receiver: Receiver, retries: int) -> None:
        super().__init__(name=receiver.label, daemon=True)
        self.woken = threading.Event()
        self.deadline = math.inf
        self._path = path
        self._receiver = receiver
        self._retries = retries
        self._patience_s = math.inf

    def end_within(self, patience_s: float) -> None:
        self._patience_s = patience_s
        self.deadline = time.monotonic() + patience_s
        self.woken.set()

    def run(self) -> None:
        while True:
            try:
                with Database.open(self._path, create=False) as store:
                    return self._serve(Outbox(store, self._receiver))
            except ScptError as error:
                log.error("%s: %s", self._receiver.label, error)
                if self.deadline < math.inf:
                    return None
                time.sleep(STOP_WAIT_S)

    def _serve(self, outbox: Outbox) -> None:
        while True:
            self.woken.clear()
            ending = self.deadline < math.inf  # read first, so that the last look comes after the last alert
            outbox.collect()
            if ending and (time.monotonic() >= self.deadline or not outbox.unsent()):
                break
            if delivery := outbox.claim():
                self._try(outbox, delivery)
            else:
                self.woken.wait(LOOK_S)
        if unsent := outbox.unsent():
            log.warning(
                "%s: %s not sent; the next start tries again", self._receiver.label, counted(unsent, "alert")
            )

    def _try(self, outbox: Outbox, delivery: Delivery) -> None:
        try:
            self._receiver.send(delivery.notice)
        except Exception as error:  # whatever it was, the next alert must still be tried
            again = outbox.failed(delivery, str(error), self._retries)
            if delivery.attempts == 1 or not again:
                outcome = "trying again" if again else "giving up"
                log.warning("%s: alert for %s: %s; %s", self.name, delivery.notice["site_id"], error, outcome)
        else:
            outbox.succeeded(delivery)
            if self.deadline < math.inf:
                self.deadline = time.monotonic() + self._patience_s
