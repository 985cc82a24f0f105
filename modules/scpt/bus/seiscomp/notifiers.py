"""Notifiers: the messages that add, update or remove one object each in SeisComP's database."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from scpt.bus.scmp.frames import OutgoingMessage
from scpt.formats.seiscomp import binary
from scpt.formats.seiscomp.markup import Fields, Record, element, enclosed
from scpt.model.errors import MessageError
from scpt.parsing import safe_xml

XML = "application/x-sc-xml"
BINARY = "application/x-sc-bin"
ROOT = "EventParameters"

MAX_TAGS = 400_000
"""The limit for one XML message. Its tags, more than its bytes, decide the memory that it takes."""
BATCH_CHARACTERS = 60_000
"""Objects share a message up to about this size."""

Operation = Literal["add", "update", "remove"]


class Notifier(NamedTuple):
    """A received notifier."""

    operation: str
    parent_id: str
    kind: str
    element: safe_xml.Element


class Change(NamedTuple):
    """A notifier to send. It covers the record alone, as SeisComP drops children that are nested in it."""

    operation: Operation
    parent_id: str
    record: Record

    def xml(self, creation: Fields | None = None) -> str:
        fields = self.record.fields | {"creationInfo": creation if self.record.is_public else None}
        head = {"@parentID": self.parent_id, "@operation": self.operation}
        return element("notifier", head, element(self.record.kind, fields))


def read(content_type: str, body: bytes) -> Iterator[Notifier]:
    for notifier in _elements(content_type, body):
        for item in notifier.iterchildren("{*}*"):
            operation, parent_id = notifier.get("operation", ""), notifier.get("parentID", "")
            yield Notifier(operation, parent_id, safe_xml.local_name(item), item)


def batched(group: str, batches: Iterable[Sequence[str]]) -> list[OutgoingMessage]:
    """Pack notifiers into messages, never splitting a batch."""
    messages: list[list[str]] = []
    size = BATCH_CHARACTERS
    for batch in filter(None, batches):
        length = sum(map(len, batch))
        if size + length > BATCH_CHARACTERS:
            messages.append([])
            size = 0
        messages[-1] += batch
        size += length
    return [OutgoingMessage(group, XML, enclosed("notifier_message", message)) for message in messages]


def changes(record: Record, earlier: Sequence[Record], parent_id: str = ROOT) -> Iterator[Change]:
    """Yield what brings an object and its children up to date, whichever earlier form the database holds."""
    if not earlier:
        yield Change("add", parent_id, record)
    elif any(form.fields != record.fields for form in earlier):
        yield Change("update", parent_id, record)
    forms = [{child[:2]: child for child in form.children} for form in earlier]
    for child in record.children:
        held = [form[child[:2]] for form in forms if child[:2] in form]
        if 0 < len(held) < len(forms):
            yield from changes(child, [], record.key)  # whoever sent the form without it may have removed it
        yield from changes(child, held, record.key)


def removals(record: Record, earlier: Record) -> Iterator[Change]:
    """Yield what removes the children that an object no longer has."""
    kept = {child[:2]: child for child in record.children}
    for child in reversed(earlier.children):
        if child[:2] in kept:
            yield from removals(kept[child[:2]], child)
        else:
            yield from removals(child._replace(children=()), child)
            yield Change("remove", record.key, child)


def _elements(content_type: str, body: bytes) -> Iterable[safe_xml.Element]:
    if content_type == BINARY:
        return binary.notifiers(body)
    if content_type != XML:
        cause = f"messages of the type {content_type[:40]!r} are not read"
        raise binary.UnknownContentError(f"{cause}; {binary.XML_ADVICE}")
    if body.count(b"<") + body.count(b"=") > MAX_TAGS:
        raise MessageError(f"a message has more tags and attributes than the limit of {MAX_TAGS:,}")
    root = safe_xml.parse(body, "a message", error=MessageError)
    return root.iterfind("{*}notifier_message/{*}notifier")
