"""The commands that scpt sends to scevent, and the texts that it writes to an event directly.

Each function yields the requests, if any, that bring one aspect of an event to the wanted state.
"""

from collections.abc import Iterator
from typing import NamedTuple, cast

from scpt.bus.seiscomp.bulletin import ALERT_COMMENT, EVENT_NAME, REGION_NAME, ListedEvent, is_ours, is_scpt
from scpt.bus.seiscomp.notifiers import Change, Operation
from scpt.bus.seiscomp.own_events import LABELS, OwnEvent
from scpt.formats.seiscomp.markup import Record, moment

_BEFORE_REGION = " | "
_MAX_DESCRIPTION = 128


class Command(NamedTuple):
    """An scevent command such as EvType, or a direct change of a description or comment."""

    subject: str
    """The id of an event or, for EvNewEvent, of an origin."""
    action: str
    value: str = ""

    def change(self, sender: str, now: float) -> Change:
        if self.action in (REGION_NAME, EVENT_NAME):
            description = Record("EventDescription", "", {"text": self.value, "type": self.action})
            return Change("update" if self.value else "remove", self.subject, description)
        if self.action.endswith(" comment"):
            operation = cast(Operation, self.action.removesuffix(" comment"))
            comment = Record("Comment", ALERT_COMMENT, {"text": self.value, "id": ALERT_COMMENT})
            return Change(operation, self.subject, comment)
        head = {"@created": moment(now), "@sender": sender, "@action": self.action, "@parameters": self.value}
        return Change("add", "Journaling", Record("JournalEntry", "", head | {"objectID": self.subject}))


Request = tuple[Command, ...]
"""Commands that travel in one message, so that scevent does nothing else between them."""


def set_comment(event: ListedEvent, label: str) -> Iterator[Request]:
    if event.alert_comment != (label or None):
        operation = "remove" if not label else "add" if event.alert_comment is None else "update"
        yield (Command(event.id, f"{operation} comment", label),)


def set_name(event: ListedEvent, label: str) -> Iterator[Request]:
    """Put a label into an event's name and before its region, which is what scolv's list shows by default.

    An empty label takes ours away. scevent writes the region anew whenever it prefers another origin.
    """
    if event.name != label and (not event.named_by or is_scpt(event.named_by)):
        yield (Command(event.id, "EvName", label),)
    elif event.has_empty_name and not label and is_scpt(event.named_by):
        yield (Command(event.id, EVENT_NAME),)
    region = event.region.partition(_BEFORE_REGION)[2] if event.region.startswith(LABELS) else event.region
    text = f"{label}{_BEFORE_REGION}{region}"[:_MAX_DESCRIPTION].strip() if label else region
    if region and text != event.region:
        yield (Command(event.id, REGION_NAME, text),)


def set_type(event: ListedEvent, kind: str) -> Iterator[Request]:
    """Set the event's type, or remove ours if `kind` is empty. A type that someone else has set stays."""
    is_free = not event.typed_by or is_scpt(event.typed_by)
    if is_free and event.type != kind and event.type in ("", event.asked_type):
        change = Command(event.id, "EvType", kind)
        certainty = Command(event.id, "EvTypeCertainty", kind and "suspected")
        yield (change,) if kind and event.type else (change, certainty)


def prefer_ours(event: ListedEvent, own: OwnEvent) -> Iterator[Request]:
    """Make our best origin and its magnitude the preferred ones, and leave no choice fixed.

    scevent wants four stations for a magnitude, but it keeps one that it was once told to prefer. So each
    choice is released at once, and nothing that we asked for can bind the network's origin later.
    """
    choices = []
    is_moved = event.preferred_id != own.origin_ids[0]
    is_scmags = bool(event.magnitude_id) and (not is_ours(event.magnitude_id) or "/" in event.magnitude_id)
    if own.magnitude and (is_moved or not (is_scmags or event.magnitude_id == own.magnitude.id)):
        choices.append(Command(event.id, "EvPrefMagType", own.magnitude.type))
    if is_moved and (own.magnitude or event.magnitude_id):  # otherwise scevent's own rules do
        choices.append(Command(event.id, "EvPrefOrgID", own.origin_ids[0]))
    if choices:
        yield (*choices, *(choice._replace(value="") for choice in choices))


def hand_over(event: ListedEvent, origin_id: str) -> Request:
    """Prefer the network's origin. scevent would not, while it has no magnitude and ours has one."""
    return Command(event.id, "EvPrefOrgID", origin_id), Command(event.id, "EvPrefOrgID")
