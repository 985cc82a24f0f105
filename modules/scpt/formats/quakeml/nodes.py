"""Reads the values of one QuakeML object, whatever the namespace and the order of its children."""

import math
from collections import defaultdict
from decimal import Decimal
from typing import Any

from scpt.formats import comments
from scpt.formats.quakeml.resource_ids import name_of
from scpt.model import times
from scpt.model.errors import MessageError


class Node:
    """An XML element, whose values are found by paths such as `time/value`."""

    def __init__(self, element: Any) -> None:
        self.element = element
        self._children: dict[str, list[Any]] = defaultdict(list)
        for child in element:
            if isinstance(child.tag, str):
                self._children[child.tag.rpartition("}")[2]].append(child)

    @property
    def id(self) -> str:
        if not (uri := self.element.get("publicID", "").strip()):
            raise self.lacks("publicID")
        return name_of(uri)

    def all(self, tag: str) -> list["Node"]:
        return [Node(child) for child in self._children[tag]]

    def find(self, path: str) -> Any:
        """Return the element at `tag` or at `tag/part`, or None."""
        tag, _, part = path.partition("/")
        for child in self._children[tag]:
            return next(child.iterchildren("{*}" + part), None) if part else child
        return None

    def text(self, path: str) -> str:
        element = self.find(path)
        return "" if element is None else (element.text or "").strip()

    def reference(self, path: str) -> str:
        return name_of(self.text(path))

    def number(self, path: str, power: int = 0) -> float | None:
        """Return a value divided by 10 to the `power`, or None if it is absent or not finite."""
        if not (text := self.text(path)):
            return None
        try:
            value = float(Decimal(text).scaleb(-power) if power else text)
        except (ValueError, ArithmeticError) as error:
            raise MessageError(f"{self._where}: {path} must be a number, not {text[:40]!r}") from error
        return value if math.isfinite(value) else None

    def required(self, path: str, power: int = 0) -> float:
        if (value := self.number(path, power)) is None:
            raise self.lacks(path)
        return value

    def time(self, path: str) -> float:
        try:
            return times.parse_iso(self.text(path))
        except (ValueError, ArithmeticError) as error:
            raise MessageError(f"{self._where}: {error}") from error

    def comments(self, name: str) -> list[str]:
        found = (child for child in self._children["comment"] if child.get("id", "").endswith(f"/{name}"))
        return [comment.findtext("{*}text", "") for comment in found]

    def details(self) -> dict[str, Any]:
        """Return the JSON of the `scpt` comment, which another author's object lacks."""
        return next(map(comments.details, self.comments(comments.DETAILS)), {})

    def lacks(self, what: str) -> MessageError:
        return MessageError(f"{self._where} has no {what}")

    @property
    def _where(self) -> str:
        return f"line {self.element.sourceline}: <{self.element.tag.rpartition('}')[2]}>"
