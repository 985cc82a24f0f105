"""Converts between the text of a setting and its value, by the setting's definition."""

import unicodedata
from collections.abc import Callable, Mapping
from typing import Any

from scpt.config.definitions import Attribute, attributes
from scpt.model.errors import SettingsError
from scpt.model.limits import MAX_VALUE_CHARACTERS
from scpt.parsing.coordinates import parse_angle, parse_coordinate
from scpt.parsing.numbers import UNITS, in_range, parse_number, parse_quantity
from scpt.parsing.spelling import key_of, keys_of, quoted, suggestion, tidy

Where = Callable[[str], str]
"""Gives FILE:LINE of a setting by its name, or of the whole entry for ''. Only an error calls it."""

_TRUE, _FALSE = keys_of("true yes y on 1 так істина"), keys_of("false no n off 0 ні хибність")


def read_values(model: type, texts: Mapping[str, str], owner: str, where: Where) -> dict[str, Any]:
    """Return the arguments for a settings class. An empty text counts as not given."""
    known = attributes(model)
    values = {}
    for name, text in texts.items():
        if name not in known:
            hint = suggestion(name, known)
            raise SettingsError(f"{where(name)}: {owner} has no setting {quoted(name)}; {hint}")
        if text := tidy(text):
            try:
                values[known[name].field] = _value(known[name], text)
            except ValueError as cause:
                raise SettingsError(f"{where(name)}: {name} {cause}") from None
    for name, attribute in known.items():
        # Some recorders write no network code, so that one may be empty.
        if attribute.required and attribute.field not in values and not (name == "network" and name in texts):
            raise SettingsError(f"{where('')}: {owner} needs the setting {name}")
    return values


def as_text(value: Any) -> str:
    """Write a setting so that it is read back the same."""
    if isinstance(value, bool):
        return str(value).lower()
    return repr(float(value)).removesuffix(".0") if isinstance(value, float) else str(value)


def _value(attribute: Attribute, text: str) -> Any:
    if len(text) > MAX_VALUE_CHARACTERS:
        raise ValueError(f"is longer than the limit of {MAX_VALUE_CHARACTERS:,} characters")
    if attribute.kind is bool:
        if text.startswith("-") or key_of(text) not in _TRUE | _FALSE:
            raise ValueError(f"{quoted(text)} must be true or false")
        return key_of(text) in _TRUE
    if attribute.choices:
        if text.lower() not in attribute.choices:
            raise ValueError(f"{quoted(text)} is not known; {suggestion(text, attribute.choices)}")
        return text.lower()
    if attribute.kind is str:
        if any(unicodedata.category(sign) in ("Cc", "Cs") or sign in "\ufffe\uffff" for sign in text):
            raise ValueError(f"{quoted(text)} holds a control character; remove it")
        return text
    return _number(attribute, text)


def _number(attribute: Attribute, text: str) -> float:
    """Read a number in the unit that the name of the setting's field ends in."""
    field, low, high = attribute.field, attribute.about.low, attribute.about.high
    if field in ("latitude", "longitude"):
        return parse_coordinate(text, "latitude" if field == "latitude" else "longitude")
    if field.endswith("_deg"):
        return in_range(parse_angle(text), text, low, high)
    unit = next((unit for unit in UNITS if field.endswith(f"_{unit}")), None)
    return parse_quantity(text, unit, low, high) if unit else parse_number(text, low, high)
