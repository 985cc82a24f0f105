"""Turning what somebody typed into settings, or into a message that says what would be right."""

import difflib
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from scpt.errors import SettingsError
from scpt.limits import MAX_VALUE_CHARACTERS
from scpt.settings.coordinates import parse_angle, parse_coordinate
from scpt.settings.definitions import Attribute, attributes
from scpt.settings.spelling import MINUS_SIGNS, key_of, keys_of, shown, tidy

Where = Callable[[str], str]
"""Gives FILE:LINE of a setting by its name, or of the whole entry for ''. Only an error calls it."""

_PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?", re.ASCII)
_COMMA_OF_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}", re.ASCII)
_SPACE_OF_THOUSANDS = re.compile(r"(?<=\d) (?=\d{3}(?!\d))", re.ASCII)
_WITH_UNIT = re.compile(r"(?P<number>.*\d) ?(?P<unit>[^\W\d]\D*)")
_TRUTH = dict.fromkeys(keys_of("true yes on 1 так"), True) | dict.fromkeys(
    keys_of("false no off 0 ні"), False
)

KILOMETRES = keys_of("km kilometres kilometers кілометри кілометрів кілометрах")
METRES = keys_of("m metres meters метри метрів метрах")
SECONDS = keys_of("s sec secs seconds с сек секунди секунд секундах")
_KM_S, _M_S = keys_of("km/s км/с"), keys_of("m/s м/с")
_UNITS = {  # for the ending of a setting's name, the units that may follow its number, and their sizes
    "km_s": dict.fromkeys(_KM_S, 1.0) | dict.fromkeys(_M_S, 1000.0),
    "km": dict.fromkeys(KILOMETRES, 1.0) | dict.fromkeys(METRES, 1000.0),
    "m": dict.fromkeys(METRES, 1.0) | dict.fromkeys(KILOMETRES, 0.001),
    "s": dict.fromkeys(SECONDS, 1.0),
    "hz": dict.fromkeys(keys_of("hz гц"), 1.0),
}
_THOUSAND_TIMES_SMALLER = {"km": "m", "km_s": "m/s"}


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return the end of a message about an unknown name: the nearest known one, or else all of them."""
    known = list(known)
    name = name[:60].lower().replace("_", "-")
    begun = [other for other in known if other.startswith(name) or name.startswith(other)]
    near = begun if len(begun) == 1 else difflib.get_close_matches(name, known, 1, 0.65)
    return f"did you mean {near[0]}?" if near else f"use one of {', '.join(known)}"


def parse_number(text: str, low: float | None = None, high: float | None = None) -> float:
    """Read a finite number with a decimal point or comma. The ValueError's text follows the value's name."""
    low, high = -math.inf if low is None else low, math.inf if high is None else high
    plain = text
    if not _PLAIN_NUMBER.fullmatch(plain):
        plain = unicodedata.normalize("NFKC", text).translate(MINUS_SIGNS).strip().removesuffix("°").strip()
        plain = _SPACE_OF_THOUSANDS.sub("", plain)
        if _COMMA_OF_THOUSANDS.fullmatch(plain) and low <= float(plain.replace(",", "")) <= high:
            small, large = plain.replace(",", "."), plain.replace(",", "")
            raise ValueError(f"{shown(text)} is ambiguous; write {small} or {large}")
        plain = plain.replace(",", ".")
    if not _PLAIN_NUMBER.fullmatch(plain) or not math.isfinite(number := float(plain)):
        raise ValueError(f"{shown(text)} is not a number; write it as in 12.5, with no unit")
    return _in_range(number, text, low, high)


def parse_quantity(text: str, unit: str, low: float | None = None, high: float | None = None) -> float:
    """Read a number of km, m, km_s, s or hz. A unit may follow it, so that `500 m` is 0.5 km."""
    typed = _WITH_UNIT.fullmatch(text)
    if typed and (per_unit := _UNITS[unit].get(key_of(typed["unit"]))):
        bounds = (None if bound is None else bound * per_unit for bound in (low, high))
        try:
            return parse_number(typed["number"], *bounds) / per_unit
        except _OutOfRangeError as cause:
            return _in_range(cause.number / per_unit, text, low, high, f" {unit.replace('_', '/')}")
    try:
        return parse_number(text, low, high)
    except _OutOfRangeError as cause:
        smaller = _THOUSAND_TIMES_SMALLER.get(unit)
        if smaller and high and high < cause.number <= 1000 * high and cause.number >= 100:
            advice = f"if it is in {smaller}, write {cause.number:g} {smaller}"
            raise ValueError(f"{cause} {unit.replace('_', '/')}; {advice}") from None
        raise


class _OutOfRangeError(ValueError):
    def __init__(self, message: str, number: float) -> None:
        super().__init__(message)
        self.number = number


def _in_range(number: float, text: str, low: float | None, high: float | None, unit: str = "") -> float:
    if (low is not None and number < low) or (high is not None and number > high):
        message = f"{text[:60]} is out of range; it must be {range_in_words(low, high)}{unit}"
        raise _OutOfRangeError(message, number)
    return number


def range_in_words(low: float | None, high: float | None) -> str:
    if high is None or high == math.inf:
        return "any number" if low is None else f"at least {low:g}"
    return f"at most {high:g}" if low is None or low == -math.inf else f"from {low:g} to {high:g}"


def read_values(model: type, texts: Mapping[str, str], owner: str, where: Where) -> dict[str, Any]:
    """Return the arguments for a class of the model. An empty text counts as not given."""
    known = attributes(model)
    values = {}
    for name, text in texts.items():
        if name not in known:
            raise SettingsError(
                f"{where(name)}: {owner} has no setting {shown(name)}; {suggestion(name, known)}"
            )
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
        if text.startswith("-") or key_of(text) not in _TRUTH:
            raise ValueError(f"{shown(text)} must be true or false")
        return _TRUTH[key_of(text)]
    if attribute.choices:
        if text.lower() not in attribute.choices:
            raise ValueError(f"{shown(text)} is not known; {suggestion(text, attribute.choices)}")
        return text.lower()
    if attribute.kind is str:
        if any(unicodedata.category(sign) in ("Cc", "Cs") or sign in "\ufffe\uffff" for sign in text):
            raise ValueError(f"{shown(text)} holds a control character; remove it")
        return text
    number = _number(attribute, text)
    if attribute.kind is int and not number.is_integer():
        raise ValueError(f"{text} must be a whole number")
    return attribute.kind(number)


def _number(attribute: Attribute, text: str) -> float:
    """The name of a setting's field ends in its unit."""
    field, low, high = attribute.field, attribute.about.low, attribute.about.high
    if field in ("latitude", "longitude"):
        return parse_coordinate(text, "latitude" if field == "latitude" else "longitude")
    if field.endswith("_deg"):
        return _in_range(parse_angle(text), text, low, high)
    unit = next((unit for unit in _UNITS if field.endswith(f"_{unit}")), None)
    return parse_quantity(text, unit, low, high) if unit else parse_number(text, low, high)
