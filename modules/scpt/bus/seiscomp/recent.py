"""A memory that stays flat in a module that runs for years."""

from collections import OrderedDict
from typing import TypeVar

MAX_REMEMBERED = 20_000
"""Objects of one kind. One that is forgotten and comes again is sent again, which stores nothing twice."""

_Value = TypeVar("_Value")


class Recent(OrderedDict[str, _Value]):
    """Forgets the key that was set longest ago."""

    def __setitem__(self, key: str, value: _Value) -> None:
        super().__setitem__(key, value)
        self.move_to_end(key)
        if len(self) > MAX_REMEMBERED:
            self.popitem(last=False)
