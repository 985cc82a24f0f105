"""A dictionary of bounded size, so that memory stays flat in a module that runs for years."""

from collections import OrderedDict
from typing import TypeVar

MAX_REMEMBERED = 20_000
"""The limit for one kind of object. A forgotten one is sent again, which does no harm."""

_Value = TypeVar("_Value")


class Recent(OrderedDict[str, _Value]):
    """Forgets the key that was set longest ago."""

    def __setitem__(self, key: str, value: _Value) -> None:
        super().__setitem__(key, value)
        self.move_to_end(key)
        if len(self) > MAX_REMEMBERED:
            self.popitem(last=False)
