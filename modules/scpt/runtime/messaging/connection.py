"""A module's side of the bus: QuakeML with its peers in the group SCPT, and notifiers with SeisComP."""

import time
from collections.abc import Iterator
from dataclasses import replace

from scpt.bus.scmp.address import BusError
from scpt.bus.scmp.client import Client
from scpt.bus.scmp.frames import OWN_GROUP, Delivery, OutgoingMessage
from scpt.bus.seiscomp.bulletin import BULLETIN_GROUPS
from scpt.bus.seiscomp.foreign import ForeignPicks
from scpt.bus.seiscomp.policy import Agencies, Policy
from scpt.bus.seiscomp.publisher import Publisher
from scpt.formats import quakeml
from scpt.model.collector import LOCATOR
from scpt.model.errors import MessageError
from scpt.model.events import Event
from scpt.model.health import Health
from scpt.runtime.journal import Journal
from scpt.runtime.messaging.listener import Peer
from scpt.runtime.messaging.sequencing import sender_of
from scpt.runtime.module import Module
from scpt.runtime.settings import ModuleSettings

_BUSY_S = 0.2
"""The longest time spent on incoming messages before their results are sent."""
_REMEMBER_S, _REMEMBER_EVENTS = 3600.0, 3000
"""After a restart, the publisher is reminded of at most this much of what was sent."""


def groups_of(module: Module, settings: ModuleSettings) -> list[str]:
    """Return the messaging groups that a module subscribes to."""
    foreign = module.refines_picks and settings.foreign_picks
    lists_events = module.asks_for_events and settings.events != "none"
    return [OWN_GROUP, *["PICK"] * foreign, *BULLETIN_GROUPS * lists_events]


def policy_of(module: Module, settings: ModuleSettings) -> Policy:
    agencies = Agencies(settings.allowed_agencies, settings.blocked_agencies)
    policy = Policy(settings.agency, settings.events, settings.feeds_autoloc, settings.yields, agencies)
    if module.asks_for_events:
        return replace(policy, origin_group=settings.primary_group or policy.origin_group)
    return replace(policy, pick_group=settings.primary_group)


class BusConnection:
    """Collects a turn's messages and sends them on `commit`.

    With `silent` it receives and recalls what it missed, but sends no notifiers and no health reports.
    """

    def __init__(
        self, client: Client, journal: Journal, module: Module, settings: ModuleSettings, silent: bool
    ) -> None:
        self._client, self._journal, self._silent = client, journal, silent
        self._peer = Peer(client, journal, module.name, module.receives_from)
        policy = policy_of(module, settings)
        self._publisher = Publisher(module.name, policy, journal.listed_events())
        self._foreign = ForeignPicks(policy.agencies)
        self._defers_to_locator = module.asks_for_events and module.name != LOCATOR
        self._notifiers: list[OutgoingMessage] = []
        self._documents: list[OutgoingMessage] = []
        self.has_read_all, self.is_behind = True, False
        """Whether `receive` read all messages, and whether it ran out of time among the modules' own."""
        for entry in journal.latest("said", _REMEMBER_S, _REMEMBER_EVENTS):
            self._publisher.remember(entry.event, entry.at, time.time())

    def receive(self, timeout_s: float) -> Iterator[Event]:
        deadline, delivery = time.monotonic() + timeout_s + _BUSY_S, None
        while time.monotonic() < deadline and (delivery := self._next(timeout_s)):
            timeout_s = 0.0
            for event in self._read(delivery):
                self._notifiers += self._publisher.observe(event)
                yield event
        self.has_read_all, self.is_behind = not delivery, bool(delivery and delivery.group == OWN_GROUP)

    def publish(self, event: Event) -> None:
        self._notifiers += self._publisher.publish(event, time.time())
        body = self._peer.sequencer.stamped(event, self._journal.add_sent(event))
        self._documents.append(OutgoingMessage(OWN_GROUP, quakeml.CONTENT_TYPE, body))

    def report(self, health: Health) -> None:
        if not self._silent:
            self._peer.send(quakeml.CONTENT_TYPE, self._peer.sequencer.stamped(health))

    def commit(self) -> None:
        """Send and save the turn's work, in an order in which a kill at any point loses nothing.

        Before the journal's commit, the next start does the work again, and SeisComP takes notifiers twice
        without harm. After it, any peer that lacks the QuakeML recalls it.
        """
        self._notifiers += self._publisher.due(time.time())
        self._journal.save_listed(self._publisher.bulletin.unsaved())
        if self._notifiers and not self._silent:
            self._client.publish_all(self._notifiers)
        self._journal.commit(results_are_stored=self._client.save())
        if self._documents:
            self._client.publish_all(self._documents)
        self._notifiers, self._documents = [], []
        self._peer.sequencer.answer(time.time())

    def _next(self, timeout_s: float) -> Delivery | None:
        try:
            return self._peer.receive(timeout_s)
        except BusError as refusal:
            if not self._client.connections:
                raise
            self._peer.once.warn(f"{refusal}; the results wait in the outbox")
            return None

    def _read(self, delivery: Delivery) -> list[Event]:
        if delivery.group == OWN_GROUP:
            if self._defers_to_locator and sender_of(delivery.body) == LOCATOR:
                self._publisher.event_sync.defer_to_locator()
            return [message for message in self._peer.read(delivery) if isinstance(message, Event)]
        try:
            if delivery.group == "PICK":
                return self._foreign.read(delivery.content_type, delivery.body)
            if delivery.group in BULLETIN_GROUPS:
                self._publisher.bulletin.receive(delivery)
        except MessageError as error:
            self._peer.skip(delivery, error)
        return []
