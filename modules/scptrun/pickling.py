"""Lets results and sites pass between processes in half the time that slotted dataclasses take by default."""

import copyreg
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import partial
from operator import attrgetter
from typing import Any

from scpt.model import events
from scpt.model.sites import Site


def pickle_as_arguments() -> None:
    """Have this process pickle each of them as a call of its class."""
    for kind in (Site, *vars(events).values()):
        if isinstance(kind, type) and is_dataclass(kind):
            copyreg.pickle(kind, partial(_as_call, attrgetter(*(field.name for field in fields(kind)))))


def _as_call(arguments_of: Callable[[Any], tuple[Any, ...]], item: Any) -> tuple[type, tuple[Any, ...]]:
    return type(item), arguments_of(item)
