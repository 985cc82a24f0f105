"""A property that is worked out when it is first read."""

import functools
import sys
from typing import TYPE_CHECKING, Any, TypeVar

_T = TypeVar("_T")


class _Unlocked(functools.cached_property[_T]):
    """Before Python 3.12 the original takes a lock, which costs more than many of the values do."""

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        if instance is None:
            return self
        value = instance.__dict__[self.attrname] = self.func(instance)
        return value


if TYPE_CHECKING or sys.version_info >= (3, 12):
    from functools import cached_property
else:
    cached_property = _Unlocked

__all__ = ["cached_property"]
