"""Copies and pickles results in a third of the usual time.

A frozen dataclass spends nearly all of that on getting each field past its own ban on assignment. So the copy
is made as an object of a twin class that is not frozen, and is given its real class when it is complete.
"""

import copyreg
from collections.abc import Callable
from dataclasses import fields, make_dataclass
from functools import cache
from operator import attrgetter
from typing import TYPE_CHECKING, Any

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
    names = [field.name for field in fields(kind)]
    return make_dataclass(kind.__name__, names, repr=False, eq=False, slots=True), attrgetter(*names)
