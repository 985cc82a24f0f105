"""Converts dataclasses to plain JSON values and back. What is read is checked against their type hints."""

import dataclasses
import json
import math
from collections.abc import Callable
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, NamedTuple, TypeVar, Union, cast, get_args, get_origin, get_type_hints

import orjson

from scpt.model.errors import MessageError

_T = TypeVar("_T")
_NO_DEFAULT = dataclasses.MISSING


class _Codec(NamedTuple):
    encode: Callable[[Any], Any]
    """It is never given None."""
    decode: Callable[[Any], Any]


def encode(item: Any) -> dict[str, Any]:
    """Return the fields of a dataclass, less those that have their default."""
    kind: type = type(item)
    return {
        name: None if value is None else codec.encode(value)
        for name, (codec, default) in _fields(kind).items()
        if (value := getattr(item, name)) != default
    }


def members(item: Any, without: frozenset[str] = frozenset()) -> dict[str, Any]:
    """Return the fields that `encode` would, less some more, and leave their values for `text_of`."""
    kind: type = type(item)
    return _gatherer(kind, without)(item)


def text_of(data: Any) -> str:
    """Write JSON with no spaces. The data may hold dataclasses, named tuples and NumPy's numbers."""
    try:
        return orjson.dumps(data, _simplified, orjson.OPT_PASSTHROUGH_DATACLASS).decode()
    except orjson.JSONEncodeError:  # it refuses the surrogates that stand for undecodable bytes
        return json.dumps(data, default=_simplified, ensure_ascii=False, separators=(",", ":"))


def decode(kind: type[_T], data: Any, **ready: Any) -> _T:
    """Build a dataclass from plain data, which overrides the fields in `ready`. Unknown names are ignored."""
    if not isinstance(data, dict):
        raise MessageError(f"{kind.__name__} must be an object, not {data!r:.40}")
    fields = _fields(cast(type, kind))
    for name in data.keys() & fields.keys():
        try:
            ready[name] = fields[name][0].decode(data[name])
        except (TypeError, ValueError, OverflowError) as error:
            raise MessageError(f"{kind.__name__}.{name} cannot be {data[name]!r:.40}") from error
    try:
        return kind(**ready)
    except TypeError as error:
        needed = (name for name, (_, default) in fields.items() if default is _NO_DEFAULT)
        lacking = ", ".join(name for name in needed if name not in ready)
        raise MessageError(f"{kind.__name__} lacks {lacking}") from error


def _simplified(value: Any) -> Any:
    if isinstance(value, tuple):
        return list(value)
    return members(value) if hasattr(value, "__dataclass_fields__") else value.item()


@cache
def _gatherer(kind: type, without: frozenset[str]) -> Callable[[Any], dict[str, Any]]:
    """Write out `members` for one class, with a line for each field. A loop takes three times as long."""
    defaults = {field.name: field.default for field in dataclasses.fields(kind) if field.name not in without}
    lines = ["def gather(item):", "found = {}"]
    for name, default in defaults.items():
        condition = f"if item.{name} {'is not' if default is None else '!='} usual_{name}: "
        lines.append(f"{'' if default is _NO_DEFAULT else condition}found['{name}'] = item.{name}")
    scope: dict[str, Any] = {f"usual_{name}": default for name, default in defaults.items()}
    exec("\n ".join([*lines, "return found"]), scope)
    return cast(Callable[[Any], dict[str, Any]], scope["gather"])


@cache
def _fields(kind: type) -> dict[str, tuple[_Codec, Any]]:
    hints = get_type_hints(kind)
    return {field.name: (_codec(hints[field.name]), field.default) for field in dataclasses.fields(kind)}


def _codec(hint: Any) -> _Codec:
    """Return the functions that encode and decode a type."""
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        return _optional(_codec(next(argument for argument in arguments if argument is not NoneType)))
    if origin is Literal:
        return _Codec(str, lambda data: arguments[arguments.index(data)])
    if origin is tuple:
        return _sequence(_codec(arguments[0]))
    if hint is float:
        return _Codec(float, _finite)
    if hint in (str, bool, int):
        return _Codec(hint, lambda data: _checked(data, hint))
    if issubclass(hint, int):
        return _Codec(int, hint)
    if issubclass(hint, tuple):
        return _record(hint)
    return _Codec(encode, lambda data: decode(hint, data))


def _optional(inner: _Codec) -> _Codec:
    return inner._replace(decode=lambda data: None if data is None else inner.decode(data))


def _sequence(inner: _Codec) -> _Codec:
    return _Codec(
        lambda values: list(map(inner.encode, values)),
        lambda data: tuple(map(inner.decode, _checked(data, list))),
    )


def _record(kind: Any) -> _Codec:
    parts = [_codec(hint) for hint in get_type_hints(kind).values()]
    return _Codec(
        lambda values: [None if x is None else part.encode(x) for part, x in zip(parts, values, strict=True)],
        lambda data: kind(*(part.decode(x) for part, x in zip(parts, _checked(data, list), strict=True))),
    )


def _checked(data: Any, kind: type) -> Any:
    if type(data) is not kind:
        raise TypeError
    return data


def _finite(data: Any) -> float:
    if type(data) not in (int, float) or not math.isfinite(data):
        raise ValueError
    return float(data)
