"""Builds, copies and pickles results in a third of the usual time.

A frozen dataclass spends nearly all of that on getting each field past its own ban on assignment. So a result
is made as an object of a twin class that is not frozen, and is given its real class when it is complete.
"""

import copyreg
from collections.abc import Callable
from dataclasses import field, fields, make_dataclass
from functools import cache, wraps
from operator import attrgetter
from typing import TYPE_CHECKING, Any, TypeVar

_Result = TypeVar("_Result")

if TYPE_CHECKING:  # mypy then checks the names and types of the fields
    from dataclasses import replace as replace
else:

    def replace(item: Any, /, **changes: Any) -> Any:
        """Do what `dataclasses.replace` does, for the slotted classes of `scpt.model.events`."""
        twin, values_of = _twin(type(item))
        copy = twin(*values_of(item))
        for name, value in changes.items():
            setattr(copy, name, value)
        copy.__class__ = type(item)
        return copy


_CONSTRUCTOR = """
def construct(self, {names}):
    if self.__class__ is not _kind:  # the twin does not fit a subclass
        return _usual(self, {names})
    _force(self, "__class__", _twin)
    {assignments}
    self.__class__ = _kind
"""


def built_quickly(kind: type[_Result]) -> type[_Result]:
    """Give such a class a quicker constructor, written out field by field as `dataclass` writes its own."""
    frozen: Any = kind
    names, usual = [each.name for each in fields(frozen)], frozen.__init__
    scope = {"_kind": kind, "_twin": _twin(frozen)[0], "_usual": usual, "_force": object.__setattr__}
    assignments = "; ".join(f"self.{name} = {name}" for name in names)
    exec(_CONSTRUCTOR.format(names=", ".join(names), assignments=assignments), scope)
    frozen.__init__ = wraps(usual)(scope["construct"])
    frozen.__init__.__defaults__ = usual.__defaults__
    return kind


def pickle_quickly(kind: type) -> None:
    """Have this process pickle such a class as the list of its values."""
    copyreg.pickle(kind, lambda item: (_restored, (kind, _twin(kind)[1](item))))


def _restored(kind: type, values: tuple[Any, ...]) -> Any:
    item = _twin(kind)[0](*values)
    item.__class__ = kind
    return item


@cache
def _twin(kind: type) -> tuple[type, Callable[[Any], tuple[Any, ...]]]:
    """Return a class's twin, and a function that gives the values of its fields."""
    assert not hasattr(kind, "__post_init__"), "a copy would skip its checks"
    same = [(each.name, Any, field(default=each.default)) for each in fields(kind)]
    twin = make_dataclass(kind.__name__, same, repr=False, eq=False, slots=True)
    return twin, attrgetter(*(name for name, _, _ in same))
