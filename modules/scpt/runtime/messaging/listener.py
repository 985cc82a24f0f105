"""Receives the modules' results from a bus, for a program that is not one of them."""

import logging
import threading
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from pathlib import Path

from scpt.bus.scmp.address import Address
from scpt.bus.scmp.client import Client
from scpt.bus.scmp.frames import OWN_GROUP, Delivery
from scpt.bus.seiscomp.bulletin import BULLETIN_GROUPS, Bulletin, Review
from scpt.model.errors import MessageError
from scpt.model.health import Message
from scpt.runtime.journal import Journal
from scpt.runtime.messaging.sequencing import Sequencer
from scpt.system.warn_once import WarnOnce

_WAIT_S = 0.2

_log = logging.getLogger(__name__)


class Peer:
    """A client of the group SCPT. It recalls the messages that it missed, and answers others' recalls."""

    def __init__(
        self, client: Client, journal: Journal, module: str, receives_from: tuple[str, ...] | None
    ) -> None:
        self.client = client
        self.sequencer = Sequencer(journal, module, receives_from, self.send)
        self.once = WarnOnce(_log)
        self._connections = 0

    def send(self, content_type: str, body: bytes) -> None:
        self.client.publish(OWN_GROUP, content_type, body, durable=False)

    def receive(self, timeout_s: float) -> Delivery | None:
        if self.client.connected and self.client.connections != self._connections:
            self._connections = self.client.connections
            self.sequencer.joined()
        return self.client.receive(timeout_s)

    def read(self, delivery: Delivery) -> list[Message]:
        try:
            return self.sequencer.take(delivery.content_type, delivery.body, time.time())
        except MessageError as error:
            self.skip(delivery, error)
            return []

    def skip(self, delivery: Delivery, error: MessageError) -> None:
        self.once.warn(f"a message from {delivery.sender[:128]!r} is skipped: {error}")


def listen(
    address: str | Address,
    client_name: str,
    state: Path | None = None,
    stopping: threading.Event | None = None,
    ca_file: Path | None = None,
) -> Iterator[Message | bool]:
    """Yield each event once and in its author's order, each health report, and each change of connection.

    A change of connection is True or False. An event counts as received once the next item is asked for. With
    a journal file as `state`, a restart continues after it.
    """
    items = listen_with_reviews(address, client_name, state, stopping, ca_file, groups=())
    with closing(items):
        yield from (item for item in items if not isinstance(item, Review))


def listen_with_reviews(
    address: str | Address,
    client_name: str,
    state: Path | None = None,
    stopping: threading.Event | None = None,
    ca_file: Path | None = None,
    own_certificate: str = "",
    groups: tuple[str, ...] = BULLETIN_GROUPS,
    is_stored: Callable[[], bool] = lambda: True,
    speak: Callable[[Client, Bulletin], None] | None = None,
) -> Generator[Message | Review | bool, None, None]:
    """Do as `listen` does, and also yield operators' verdicts on our events in scolv.

    The journal waits while `is_stored` says that what was yielded is only in memory. `speak` is called
    several times a second, and may send.
    """
    address = Address.parse(address) if isinstance(address, str) else address
    stopping = stopping or threading.Event()
    with (
        Journal(state) as journal,
        Client(address, client_name, (OWN_GROUP, *groups), None, ca_file, own_certificate) as client,
    ):
        peer, bulletin = Peer(client, journal, "listener", None), Bulletin(journal.listed_events())
        connected = None
        while not stopping.is_set():
            delivery = peer.receive(_WAIT_S)
            if client.connected != connected:
                connected = client.connected
                yield connected
            if delivery and delivery.group == OWN_GROUP:
                yield from peer.read(delivery)
            elif delivery:
                try:
                    yield from bulletin.receive(delivery)
                except MessageError as error:
                    peer.skip(delivery, error)
            if speak:
                speak(client, bulletin)
            bulletin.changed.clear()
            if unsaved := bulletin.unsaved():
                journal.save_listed(unsaved)
            journal.commit(is_stored())
