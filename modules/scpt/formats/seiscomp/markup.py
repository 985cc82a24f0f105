"""Objects of SeisComP's data model, and their XML."""

import math
from collections.abc import Iterable
from decimal import Decimal
from html import escape
from typing import Any, NamedTuple

from scpt.formats.comments import NOT_IN_XML
from scpt.model.times import iso

SCHEMA = "0.11"
"""The schema of SeisComP 4, the first with this bus. All later versions read it."""
NAMESPACE = f"http://geofon.gfz-potsdam.de/ns/seiscomp3-schema/{SCHEMA}"

Fields = dict[str, Any]
"""Names to texts, numbers, flags or more fields. `@name` is an attribute, `.` the text; None is left out."""


class Record(NamedTuple):
    """One object of SeisComP's data model."""

    kind: str
    """The name of its class, such as Pick."""
    key: str
    """Its public id or, if it has none, what distinguishes it from its parent's other children."""
    fields: Fields
    children: tuple["Record", ...] = ()

    @property
    def is_public(self) -> bool:
        return "@publicID" in self.fields


def moment(time: float) -> str:
    """Format a time to the microsecond, which is SeisComP's resolution."""
    return iso(round(time, 6))


def quantity(value: float | None, sigma: float | None = None) -> Fields | None:
    return None if value is None else {"value": value, "uncertainty": sigma}


def element(tag: str, fields: Fields, more: str = "") -> str:
    """Write fields as an XML element, with `more` appended to its content."""
    attributes, parts = [], []
    for name, value in fields.items():
        if isinstance(value, dict):
            parts.append(element(name, value))
        elif (text := _text(value)) is None:
            continue
        elif name.startswith("@"):
            attributes.append(f' {name[1:]}="{escape(text)}"')
        elif name == ".":
            parts.append(escape(text, quote=False))
        else:
            parts.append(f"<{name}>{escape(text, quote=False)}</{name}>")
    return f"<{tag}{''.join(attributes)}>{''.join(parts)}{more}</{tag}>"


def enclosed(tag: str, parts: Iterable[str]) -> bytes:
    """Return a whole document or message."""
    head = f'<?xml version="1.0" encoding="UTF-8"?>\n<seiscomp xmlns="{NAMESPACE}" version="{SCHEMA}">'
    return "\n".join((f"{head}<{tag}>", *parts, f"</{tag}></seiscomp>\n")).encode()


def _text(value: Any) -> str | None:
    match value:
        case None:
            return None
        case str():
            return NOT_IN_XML.sub(" ", value)
        case bool():
            return "true" if value else "false"
        case int() | Decimal():
            return str(value)
    return repr(float(value)) if math.isfinite(value) else None
