"""Reads our own events back from a SeisComP document.

The two formats are closely related, so our objects are reshaped into QuakeML and read as that.
"""

import json
from collections.abc import Callable, Iterator
from dataclasses import replace
from decimal import Decimal
from typing import Any

from lxml import etree

from scpt.formats import comments, plain_json
from scpt.formats.quakeml.nodes import Node
from scpt.formats.quakeml.reader import messages_in
from scpt.formats.seiscomp.records import CLIPPED_ML, OWN_AMPLITUDE, WOOD_ANDERSON_MM_PER_NM
from scpt.model.errors import MessageError
from scpt.model.events import Event, Pick
from scpt.model.ids import derived_id
from scpt.model.versions import latest_picks
from scpt.parsing.safe_xml import Element, local_name

MEMBERS = "scpt-event"
"""The comment on an event's first pick that names the event and all its objects."""


def own_events(parameters: Element) -> list[Event]:
    """Take our objects out of `EventParameters`, and leave those of other authors."""
    for comment in parameters.iter("{*}comment"):
        comment.set("id", f"/{comment.findtext('{*}id', '').strip()}")
    nodes = map(Node, parameters.iterchildren("{*}pick", "{*}amplitude", "{*}origin"))
    objects = {node.id: node for node in nodes if node.comments(comments.DETAILS)}
    notes = [comments.details(text) for node in objects.values() for text in node.comments(MEMBERS)]
    events = [
        _event(noted, [objects.pop(name) for name in _names(noted) if name in objects]) for noted in notes
    ]
    events += (_event(noted, members) for noted, members in _signals(list(objects.values())))
    return [event for event in events if event.picks]


def _names(noted: dict[str, Any]) -> list[str]:
    names = noted.get("members")
    if not (isinstance(names, list) and all(isinstance(name, str) for name in (noted.get("id"), *names))):
        raise MessageError(f"a comment {MEMBERS} does not name its event and the members of it")
    return list(dict.fromkeys(names))


def _signals(nodes: list[Node]) -> Iterator[tuple[dict[str, Any], list[Node]]]:
    """Group by P pick what came through the database, where no comment says what belongs together."""
    signal_of = {node.id: str(node.details().get("parent_id") or node.id) for node in nodes}
    groups: dict[str, list[Node]] = {}
    for node in nodes:
        if node.text("evaluationStatus") == "rejected" and node.text("methodID") == "scpt":
            continue  # a later solution has replaced this origin
        pick = node.reference("pickID") or node.reference("arrival/pickID") or node.id
        groups.setdefault(signal_of.get(pick, pick), []).append(node)
    for signal, members in groups.items():
        author = members[0].text("creationInfo/author")
        yield {"v": comments.VERSION, "id": derived_id(signal, "event"), "author": author}, members


def _event(noted: dict[str, Any], members: list[Node]) -> Event:
    """Move an event's objects into a QuakeML tree, and read that."""
    root = etree.Element("quakeml")
    event = etree.SubElement(etree.SubElement(root, "eventParameters"), "event")
    event.set("publicID", comments.NOT_IN_XML.sub(" ", noted["id"]))
    comment = etree.SubElement(event, "comment", id=f"/{comments.DETAILS}")
    etree.SubElement(comment, "text").text = json.dumps(noted)
    for node in members:
        if local_name(node.element) == "amplitude":
            _reshape_amplitude(node)
        elif local_name(node.element) == "origin":
            event.extend(_reshape_origin(node))
        event.append(node.element)
    (restored,) = (message for message in messages_in(root) if isinstance(message, Event))
    if isinstance(others := noted.get("foreign"), list):
        picks = (*restored.picks, *(plain_json.decode(Pick, pick) for pick in others))
        return replace(restored, picks=latest_picks(picks))
    return restored


def _reshape_amplitude(node: Node) -> None:
    if kind := node.text("type").removeprefix(OWN_AMPLITUDE):
        node.find("type").text = "ML" if kind == CLIPPED_ML else kind
    if node.text("unit") == "mm":
        _convert(node, "amplitude/value", lambda value: value / WOOD_ANDERSON_MM_PER_NM)
    _rename(node, "amplitude", "genericAmplitude")


def _reshape_origin(node: Node) -> list[Element]:
    """Reshape an origin in place, and return its magnitudes, which QuakeML keeps outside it."""
    axes = (f"uncertainty/{axis}HorizontalUncertainty" for axis in ("min", "max"))
    for path in ("depth/value", "depth/uncertainty", *axes):
        _convert(node, path, lambda km: km.scaleb(3))
    _rename(node, "uncertainty", "originUncertainty")
    magnitudes = node.all("magnitude")
    for magnitude in magnitudes:
        _rename(magnitude, "magnitude", "mag")
        reference = etree.Element("originID")
        reference.text = node.element.get("publicID")
        magnitude.element.insert(0, reference)
    return [magnitude.element for magnitude in magnitudes]


def _convert(node: Node, path: str, change: Callable[[Decimal], Decimal]) -> None:
    if node.number(path):
        node.find(path).text = str(change(Decimal(node.text(path))))


def _rename(node: Node, old: str, new: str) -> None:
    if (child := node.find(old)) is not None:
        child.tag = new
