"""Reads other authors' picks and amplitudes from the messages of SeisComP's own modules."""

import logging

from scpt.bus.seiscomp import notifiers
from scpt.bus.seiscomp.bulletin import is_ours
from scpt.bus.seiscomp.policy import Agencies
from scpt.bus.seiscomp.recent import Recent
from scpt.formats.quakeml.nodes import Node
from scpt.formats.seiscomp.binary import UnknownContentError
from scpt.formats.seiscomp.foreign_picks import event_of, first_arrival, with_amplitude
from scpt.model.events import Event
from scpt.system.warn_once import WarnOnce


class ForeignPicks:
    """Makes one event of each P pick, and returns it again with each amplitude that follows."""

    def __init__(self, agencies: Agencies | None = None) -> None:
        self._agencies = agencies or Agencies()
        self._events: Recent[Event] = Recent()
        self._once = WarnOnce(logging.getLogger(__name__))

    def read(self, content_type: str, body: bytes) -> list[Event]:
        """Take a message of PICK or AMPLITUDE. Our own objects are left out, as they also come as QuakeML."""
        changed: dict[str, Event] = {}
        try:
            for notifier in notifiers.read(content_type, body):
                if event := self._take(notifier):
                    changed[event.id] = self._events[event.picks[0].id] = event
        except UnknownContentError as error:
            self._once.warn(str(error))
        return list(changed.values())

    def _take(self, notifier: notifiers.Notifier) -> Event | None:
        if notifier.operation == "remove" or is_ours(notifier.element.get("publicID", "")):
            return None
        node = Node(notifier.element)
        if not self._agencies.accept(node.text("creationInfo/agencyID")):
            return None
        if notifier.kind == "Pick" and (pick := first_arrival(node)):
            event = event_of(pick)
            earlier = self._events.get(pick.id)
            return None if earlier and earlier.picks == event.picks else event
        if notifier.kind == "Amplitude" and (earlier := self._events.get(node.text("pickID"))):
            return with_amplitude(earlier, node)
        return None
