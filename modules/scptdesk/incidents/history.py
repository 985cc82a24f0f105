"""An entry of the history: who did what, and when."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

Action = Literal[
    "acknowledged",
    "confirmed",
    "dismissed",
    "reopened",
    "outgrown",
    "elsewhere",
    "remark",
    "handover",
    "silence",
    "disk",
    "reviewed",
    "unreviewed",
    "typed",
    "untyped",
    "routine",
    "kept",
    "rejected",
    "undecided",
]
"""scpt takes back a verdict that later data has `outgrown`, and stops an alarm that proves `routine`.
In scolv, a verdict can be taken back (`reopened`), or an origin confirmed away from the sites
(`elsewhere`). `silence` acknowledges that sites have no data, and `disk` that the disk is full.
A proposed routine source is `kept` as templates, `rejected`, or `undecided` again.
The subject of `reviewed` and `unreviewed` is the event's id, and that of `typed` is the type.
A type is taken back (`untyped`) with the confirmation that gave it."""


class Author(NamedTuple):
    name: str = ""
    via: Literal["account", "desk", "scolv", "upgrade", "scpt"] = "desk"
    """Only an account's name is checked. `upgrade` marks what a database of version 1 held, with no name."""


@dataclass(frozen=True, slots=True)
class Entry:
    time: float
    author: Author
    action: Action
    incident: int | None
    subject: str
    remark: str
    is_exercise: bool = False
