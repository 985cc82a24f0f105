"""A mirror of SeisComP's recent events and origins, built from the groups EVENT and LOCATION."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

from scpt.bus.scmp.frames import Delivery
from scpt.bus.seiscomp import notifiers
from scpt.bus.seiscomp.notifiers import Notifier
from scpt.bus.seiscomp.policy import Agencies
from scpt.bus.seiscomp.recent import Recent
from scpt.formats.quakeml.nodes import Node
from scpt.formats.seiscomp.binary import UnknownContentError
from scpt.formats.seiscomp.records import OWN_PREFIX
from scpt.system.warn_once import WarnOnce

BULLETIN_GROUPS = ("EVENT", "LOCATION")
ALERT_COMMENT = "scpt-alert"
"""The id of the comment in which an event names its sites and their grades."""
REGION_NAME, EVENT_NAME = "region name", "earthquake name"
"""The types of the two event descriptions that scpt writes to."""
DESK = "scptview"
"""The author of an analyst's review on the desk is this, an @ and the analyst's name."""

_CONFIRMED = ("confirmed", "reviewed", "final")
_ARRANGING = ("EvPrefOrgID", "EvPrefOrgEvalMode", "EvPrefMagType", "EvMerge", "EvGrabOrg", "EvSplitOrg")
"""The scevent commands with which an operator takes charge of an event."""
_ANY_AGENCY = Agencies()


@dataclass(frozen=True, slots=True)
class NetworkOrigin:
    """Another author's origin, or one of ours that an operator has committed."""

    id: str
    author: str
    time: float
    latitude: float
    longitude: float
    depth_km: float
    phases: int
    manual: bool
    confirmed: bool
    eligible: bool
    """Whether scevent may prefer it: it is not rejected, and its agency is not blocked."""


@dataclass(frozen=True, slots=True)
class ListedEvent:
    """One of scevent's events."""

    id: str
    origin_ids: tuple[str, ...] = ()
    """The origins in the order in which they were associated."""
    preferred_id: str = ""
    magnitude_id: str = ""
    type: str = ""
    typed_by: str = ""
    asked_type: str = ""
    """The type that `typed_by` asked for. If `type` differs, it was changed while we were down."""
    name: str = ""
    named_by: str = ""
    has_empty_name: bool = False
    """True if scevent has left an empty description, as it does when a name is removed."""
    region: str = ""
    alert_comment: str | None = None
    arranged: bool = False
    """True if an operator has chosen its origin or magnitude, or has moved its origins."""

    @property
    def own_origin_ids(self) -> tuple[str, ...]:
        return tuple(filter(is_ours, self.origin_ids))


@dataclass(frozen=True, slots=True)
class SavedEvent:
    """What a process keeps of an event across a restart, since scmaster replays nothing."""

    event: ListedEvent
    origins: tuple[NetworkOrigin, ...] = ()


@dataclass(frozen=True, slots=True)
class Review:
    """An operator's verdict, given in scolv, on an event that holds origins of ours."""

    event_id: str
    origin_ids: tuple[str, ...]
    """The ids of our origins in the event."""
    verdict: Literal["confirmed", "dismissed"] | None
    """None if the operator has taken an earlier verdict back."""
    operator: str = ""
    origin: NetworkOrigin | None = None
    """The origin that was confirmed."""


def is_ours(public_id: str) -> bool:
    """Tell whether a public id was made by scpt."""
    return public_id.startswith(OWN_PREFIX)


def is_scpt(author: str) -> bool:
    return author.startswith("scpt")


class Bulletin:
    """scevent's recent events, and the network's origins in them."""

    def __init__(self, saved: Iterable[SavedEvent] = (), agencies: Agencies = _ANY_AGENCY) -> None:
        self.events: Recent[ListedEvent] = Recent()
        self.origins: Recent[NetworkOrigin] = Recent()
        self.changed: set[str] = set()
        """The ids of the events that have changed since the caller last cleared this set."""
        self._agencies = agencies
        self._event_of: Recent[str] = Recent()
        self._unsaved: set[str] = set()
        self._once = WarnOnce(logging.getLogger(__name__))
        for each in saved:
            self.events[each.event.id] = each.event
            self._event_of.update(dict.fromkeys(each.event.origin_ids, each.event.id))
            self.origins.update((origin.id, origin) for origin in each.origins)

    def event_of(self, origin_id: str) -> ListedEvent | None:
        return self.events.get(self._event_of.get(origin_id, ""))

    def network_origins(self, event: ListedEvent) -> list[NetworkOrigin]:
        return [self.origins[name] for name in event.origin_ids if name in self.origins]

    def is_under_review(self, event: ListedEvent) -> bool:
        """Tell whether an operator has worked on an event, which we must then leave alone."""
        committed = (o.manual or o.confirmed or is_ours(o.id) for o in self.network_origins(event))
        return event.arranged or any(committed) or self._review(event).verdict is not None

    def receive(self, delivery: Delivery) -> list[Review]:
        """Apply a message from SeisComP, and return the verdicts that it changes."""
        if delivery.group != "EVENT" and b"Origin" not in delivery.body:
            return []  # picks, which are most of the traffic
        try:
            return self.take(notifiers.read(delivery.content_type, delivery.body))
        except UnknownContentError as error:
            self._once.warn(f"in the group {delivery.group}, {error}")
            return []

    def take(self, message: Iterable[Notifier]) -> list[Review]:
        """Apply notifiers, and return the verdicts that they change."""
        before: dict[str, Review] = {}
        unlisted = []
        for notifier in message:
            if event_id := self._subject(notifier):
                event = self.events.get(event_id) or ListedEvent(event_id)
                before.setdefault(event_id, self._review(event))
                self._store(self._applied(event, notifier))
            origin = self._take_origin(notifier) if notifier.kind == "Origin" else None
            if origin and origin.confirmed and is_ours(origin.id) and not event_id:
                # Its event was made while we were down, but the origin says whose it is.
                unlisted.append(Review("", (origin.id,), "confirmed", origin.author, origin))
        after = (self._review(self.events[name]) for name in before if name in self.events)
        return unlisted + [r for r in after if r.origin_ids and _outcome(r) != _outcome(before[r.event_id])]

    def unsaved(self) -> list[SavedEvent]:
        """Return the events that concern us and have changed since the last call."""
        events = [self.events[name] for name in sorted(self._unsaved) if name in self.events]
        self._unsaved.clear()
        return [SavedEvent(event, tuple(self.network_origins(event))) for event in events]

    def _store(self, event: ListedEvent) -> None:
        old = self.events.get(event.id)
        self.events[event.id] = event
        self.changed.add(event.id)
        if event.own_origin_ids or (old and (old.own_origin_ids or is_scpt(old.typed_by))):
            self._unsaved.add(event.id)

    def _subject(self, notifier: Notifier) -> str | None:
        """Return the id of the event that a notifier concerns."""
        item = notifier.element
        match notifier.kind:
            case "Event":
                return item.get("publicID")
            case "OriginReference" | "EventDescription":
                return notifier.parent_id
            case "Comment" if item.findtext("{*}id") == ALERT_COMMENT:
                return notifier.parent_id
            case "JournalEntry" if (subject := item.findtext("{*}objectID", "")) in self.events:
                return subject
            case "Origin":
                return self._event_of.get(item.get("publicID", ""))
        return None

    def _applied(self, event: ListedEvent, notifier: Notifier) -> ListedEvent:
        """Return the event as a notifier leaves it."""
        node, is_removed = Node(notifier.element), notifier.operation == "remove"
        match notifier.kind:
            case "Event" if is_removed:
                for name in event.origin_ids:
                    event = self._without(event, name)
                return ListedEvent(event.id)
            case "Event":
                preferred = node.text("preferredOriginID")
                # The reference to the preferred origin may have passed while we were down.
                event = self._with(event, preferred) if preferred else event
                magnitude_id, kind = node.text("preferredMagnitudeID"), node.text("type")
                return replace(event, preferred_id=preferred, magnitude_id=magnitude_id, type=kind)
            case "OriginReference":
                name = (notifier.element.text or "").strip()
                return self._without(event, name) if is_removed else self._with(event, name)
            case "EventDescription" if node.text("type") == REGION_NAME:
                return replace(event, region="" if is_removed else node.text("text"))
            case "EventDescription" if node.text("type") == EVENT_NAME:
                return replace(event, has_empty_name=not (is_removed or node.text("text")))
            case "Comment":
                return replace(event, alert_comment=None if is_removed else node.text("text"))
            case "JournalEntry":
                return _after_command(event, *map(notifier.element.get, ("action", "parameters", "sender")))
        return event

    def _with(self, event: ListedEvent, origin_id: str) -> ListedEvent:
        if (former := self.event_of(origin_id)) and former.id != event.id:
            self._store(self._without(former, origin_id))
        self._event_of[origin_id] = event.id
        return replace(event, origin_ids=tuple(dict.fromkeys((*event.origin_ids, origin_id))))

    def _without(self, event: ListedEvent, origin_id: str) -> ListedEvent:
        if self._event_of.get(origin_id) == event.id:
            del self._event_of[origin_id]
        return replace(event, origin_ids=tuple(name for name in event.origin_ids if name != origin_id))

    def _take_origin(self, notifier: Notifier) -> NetworkOrigin | None:
        """Remember an origin, unless it is ours and automatic. A review on the desk confirms no site."""
        node, name = Node(notifier.element), notifier.element.get("publicID", "")
        author, status = node.text("creationInfo/author"), node.text("evaluationStatus")
        is_review = is_ours(name) and author.startswith(DESK) and status not in ("confirmed", "final")
        is_automatic = is_ours(name) and is_scpt(author) and status not in _CONFIRMED and not is_review
        if notifier.operation == "remove" or is_automatic:
            return None
        manual = node.text("evaluationMode") == "manual"
        self.origins[name] = NetworkOrigin(
            name,
            author,
            node.time("time/value"),
            node.required("latitude/value"),
            node.required("longitude/value"),
            node.number("depth/value") or 0.0,
            round(node.number("quality/usedPhaseCount") or 0),
            manual,
            confirmed=not is_review and (status in _CONFIRMED or (manual and not status)),
            eligible=status != "rejected" and self._agencies.accept(node.text("creationInfo/agencyID")),
        )
        return self.origins[name]

    def _review(self, event: ListedEvent) -> Review:
        # scevent itself can be set to give this type to an event whose preferred origin is rejected.
        if event.type == "not existing" and not event.typed_by.startswith("scevent"):
            operator = "" if is_scpt(event.typed_by) else event.typed_by
            return Review(event.id, event.own_origin_ids, "dismissed", operator)
        if confirmed := [each for each in self.network_origins(event) if each.confirmed and each.eligible]:
            origin = next((each for each in confirmed if each.id == event.preferred_id), confirmed[-1])
            return Review(event.id, event.own_origin_ids, "confirmed", origin.author, origin)
        return Review(event.id, event.own_origin_ids, None)


def _outcome(review: Review) -> tuple[str | None, NetworkOrigin | None]:
    return review.verdict, review.origin


def _after_command(
    event: ListedEvent, action: str | None, value: str | None, sender: str | None
) -> ListedEvent:
    """Apply a command to scevent (a JournalEntry), without waiting for scevent's answer."""
    value, sender = value or "", sender or "an operator"
    if action == "EvType":
        return replace(event, type=value, typed_by=sender, asked_type=value)
    if action == "EvName":
        return replace(event, name=value, named_by=sender)
    if action in _ARRANGING and not is_scpt(sender) and not sender.startswith("scevent"):
        return replace(event, arranged=True)
    return event
