"""SeisComP XML documents, as `--ep`, scdispatch and scxmldump exchange them."""

import json
import re
from collections.abc import Iterable, Iterator

from scpt.formats import comments, plain_json
from scpt.formats.quakeml.nodes import Node
from scpt.formats.seiscomp import foreign_picks, records
from scpt.formats.seiscomp.markup import Fields, Record, element, enclosed
from scpt.formats.seiscomp.restore import MEMBERS, own_events
from scpt.model.errors import MessageError
from scpt.model.events import Event, Stage, by_id
from scpt.parsing import safe_xml

_ROOT = re.compile(rb"<(?![?!])(?:[\w.-]+:)?(\w+)")
_COMMENT = re.compile(rb"<!--.*?-->", re.DOTALL)


def is_seiscomp(data: bytes) -> bool:
    """Tell SeisComP XML from QuakeML by its first element."""
    start = _ROOT.search(_COMMENT.sub(b"", data[:8192].replace(b"\0", b"")))
    return start is not None and start[1] == b"seiscomp"


def dumps(events: Iterable[Event], agency: str = "") -> bytes:
    """Write events in their final state. Only one that has an origin with coordinates gets an `<event>`."""
    parts = (_nested(record, agency, author) for event in events for record, author in _records(event))
    return enclosed("EventParameters", parts)


def loads(data: bytes) -> list[Event]:
    """Return our events, and one for each P pick of another author, in order of time."""
    root = safe_xml.parse(data, "SeisComP XML", error=MessageError)
    if (tag := safe_xml.local_name(root)) != "seiscomp":
        raise MessageError(f"this is not SeisComP XML: it starts with <{tag[:40]}>, not <seiscomp>")
    events: list[Event] = []
    for parameters in root.iterchildren("{*}EventParameters"):
        events += own_events(parameters)
        events += _foreign_events(Node(parameters))
    return sorted(events, key=lambda event: (event.time, event.id))


def _records(event: Event) -> Iterator[tuple[Record, str]]:
    """Yield each object with its author."""
    solutions = records.solutions(event)
    for number, pick in enumerate(records.own_picks(event)):
        record = records.of_pick(pick)
        members = () if number else records.comment_records({MEMBERS: _members(event, solutions)})
        yield record._replace(children=record.children + members), pick.author
    for amplitude in event.amplitudes:
        yield records.of_amplitude(amplitude), amplitude.author
    for solution in solutions:
        yield records.of_solution(solution, by_id(event.amplitudes)), event.author
    if solutions:
        yield _event(event, solutions), event.author


def _members(event: Event, solutions: list[records.Solution]) -> str:
    """Return the comment that lists an event's objects, as SeisComP has no event without an origin."""
    names = [*by_id(records.own_picks(event)), *by_id(event.amplitudes)]
    noted = comments.details(comments.of_event(event)[comments.DETAILS])
    noted |= {"id": event.id, "members": names + [solution.origin.id for solution in solutions]}
    if others := [plain_json.encode(pick) for pick in event.picks if pick.stage is Stage.FOREIGN]:
        noted["foreign"] = others
    return json.dumps(noted, separators=(",", ":"))


def _event(event: Event, solutions: list[records.Solution]) -> Record:
    preferred = min(solutions, key=lambda solution: solution.withdrawn).origin
    fields: Fields = {"@publicID": event.id, "preferredOriginID": preferred.id}
    fields["preferredMagnitudeID"] = preferred.magnitudes[0].id if preferred.magnitudes else None
    if event.type in ("earthquake", "explosion"):
        fields |= {"type": event.type, "typeCertainty": "suspected"}
    references = (Record("OriginReference", origin.id, {".": origin.id}) for origin, *_ in solutions)
    return Record("Event", event.id, fields, tuple(references))


def _nested(record: Record, agency: str, author: str) -> str:
    tag = record.kind[0].lower() + record.kind[1:]
    creation = {"agencyID": agency or None, "author": author or None} if record.is_public else None
    children = "".join(f"\n{_nested(child, agency, author)}" for child in record.children)
    return element(tag, record.fields | {"creationInfo": creation}, children)


def _foreign_events(parameters: Node) -> list[Event]:
    arrivals = (arrival for origin in parameters.all("origin") for arrival in origin.all("arrival"))
    phases = {arrival.reference("pickID"): arrival.text("phase") for arrival in arrivals}
    picks = (foreign_picks.first_arrival(node, phases.get(node.id, "")) for node in parameters.all("pick"))
    events = {pick.id: foreign_picks.event_of(pick) for pick in picks if pick}
    for node in parameters.all("amplitude"):
        if event := events.get(name := node.reference("pickID")):
            events[name] = foreign_picks.with_amplitude(event, node) or event
    return list(events.values())
