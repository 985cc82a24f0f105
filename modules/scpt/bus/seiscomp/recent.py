"""A dictionary of bounded size, so that memory stays flat in a module that runs for years."""

import math
from collections import OrderedDict
from typing import TypeVar

MAX_REMEMBERED = 20_000
"""The limit for one kind of object. A forgotten one is sent again, which does no harm."""
REMEMBER_S = 3 * 86_400.0
"""In data time. A module that was down may send its version of an object this much later."""
MIN_REMEMBERED = 500
"""So many stay however old they are, so that one pick with a wrong date cannot clear the memory."""

_Value = TypeVar("_Value")


class Recent(OrderedDict[str, _Value]):
    """Forgets the key that was set longest ago."""

    def __setitem__(self, key: str, value: _Value) -> None:
        super().__setitem__(key, value)
        self.move_to_end(key)
        if len(self) > MAX_REMEMBERED:
            self.popitem(last=False)


class Ageing(Recent[_Value]):
    """Also forgets what belongs to data of long ago, so that one busy station does not fill it for months."""

    def __init__(self) -> None:
        super().__init__()
        self._data_time = -math.inf
        self._set_at: Recent[float] = Recent()

    def __setitem__(self, key: str, value: _Value) -> None:
        super().__setitem__(key, value)
        self._set_at[key] = self._data_time

    def move_to(self, data_time: float) -> None:
        """Give the time of the event that the next keys belong to."""
        self._data_time = data_time
        while len(self) > MIN_REMEMBERED and next(iter(self._set_at.values())) < data_time - REMEMBER_S:
            del self[self._set_at.popitem(last=False)[0]]
