"""Reads typed numbers, with or without a unit, and recognises the ways of writing that there is none."""

import math
import re
import unicodedata

from scpt.parsing.spelling import MINUS_SIGNS, key_of, keys_of, quoted

PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?", re.ASCII)
_COMMA_OF_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}", re.ASCII)
_SPACE_OF_THOUSANDS = re.compile(r"(?<=\d) (?=\d{3}(?!\d))", re.ASCII)
_NINES = re.compile(r"-9+([.,]9*0*)?|\+?(99+([.,]9*0*)?|9[.,]9+0*)|-12345([.,]0*)?")
_NO_VALUE = keys_of(
    "na nan nat nd null none nil no unknown unk undefined missing nodata novalue notavailable notgiven tbd "
    "нд нв немає нема немаєданих невідомо невідома невідомий невизначено невизначена відсутня відсутній "
    "відсутні відсутнє нет нетданных"
)
_WITH_UNIT = re.compile(r"(?P<number>.*\d) ?(?P<unit>[^\W\d]\D*)")

KILOMETRES = keys_of("km kilometres kilometers кілометри кілометрів кілометрах")
METRES = keys_of("m metres meters метри метрів метрах")
SECONDS = keys_of("s sec secs seconds с сек секунди секунд секундах")
_KM_S, _M_S = keys_of("km/s км/с"), keys_of("m/s м/с")
# For each unit: the spellings that may follow a number, and how many of those make one of the unit.
UNITS = {
    "km_s": dict.fromkeys(_KM_S, 1.0) | dict.fromkeys(_M_S, 1000.0),
    "km": dict.fromkeys(KILOMETRES, 1.0) | dict.fromkeys(METRES, 1000.0),
    "m": dict.fromkeys(METRES, 1.0) | dict.fromkeys(KILOMETRES, 0.001),
    "s": dict.fromkeys(SECONDS, 1.0),
    "hz": dict.fromkeys(keys_of("hz гц"), 1.0),
}
_THOUSAND_TIMES_SMALLER = {"km": "m", "km_s": "m/s"}


def parse_number(text: str, low: float | None = None, high: float | None = None) -> float:
    """Read a finite number with a decimal point or comma."""
    low, high = -math.inf if low is None else low, math.inf if high is None else high
    plain = text
    if not PLAIN_NUMBER.fullmatch(plain):
        plain = unicodedata.normalize("NFKC", text).translate(MINUS_SIGNS).strip().removesuffix("°").strip()
        plain = _SPACE_OF_THOUSANDS.sub("", plain)
        if _COMMA_OF_THOUSANDS.fullmatch(plain) and low <= float(plain.replace(",", "")) <= high:
            small, large = plain.replace(",", "."), plain.replace(",", "")
            raise ValueError(f"{quoted(text)} is ambiguous; write {small} or {large}")
        plain = plain.replace(",", ".")
    if not PLAIN_NUMBER.fullmatch(plain) or not math.isfinite(number := float(plain)):
        raise ValueError(f"{quoted(text)} is not a number; write it as in 12.5, with no unit")
    return in_range(number, text, low, high)


def parse_quantity(text: str, unit: str, low: float | None = None, high: float | None = None) -> float:
    """Read a number of km, m, km_s, s or hz. A unit may follow it, so that `500 m` is 0.5 km."""
    typed = _WITH_UNIT.fullmatch(text)
    if typed and (per_unit := UNITS[unit].get(key_of(typed["unit"]))):
        bounds = (None if bound is None else bound * per_unit for bound in (low, high))
        try:
            return parse_number(typed["number"], *bounds) / per_unit
        except _OutOfRangeError as cause:
            return in_range(cause.number / per_unit, text, low, high, f" {unit.replace('_', '/')}")
    try:
        return parse_number(text, low, high)
    except _OutOfRangeError as cause:
        smaller = _THOUSAND_TIMES_SMALLER.get(unit)
        if smaller and high and high < cause.number <= 1000 * high and cause.number >= 100:
            advice = f"if it is in {smaller}, write {cause.number:g} {smaller}"
            raise ValueError(f"{cause} {unit.replace('_', '/')}; {advice}") from None
        raise


def is_no_value(text: str) -> bool:
    """Tell whether a cell says in words or with a sign that it is empty: `n/a`, `—`, `н/д`, `немає`."""
    if text[-1:].isdigit():
        return False
    return not text.translate(MINUS_SIGNS).strip("-_.?* ") or key_of(text) in _NO_VALUE


def is_placeholder(text: str) -> bool:
    """Tell whether a number is one that programs write for "no value", such as -9.9, 99 or -999.

    It stands for no value only where it cannot be a real one, which the caller knows.
    """
    return bool(_NINES.fullmatch(text.translate(MINUS_SIGNS)))


class _OutOfRangeError(ValueError):
    def __init__(self, message: str, number: float) -> None:
        super().__init__(message)
        self.number = number


def in_range(number: float, text: str, low: float | None, high: float | None, unit: str = "") -> float:
    """Return the number if it lies within the bounds, or else raise a ValueError that quotes `text`."""
    if (low is not None and number < low) or (high is not None and number > high):
        message = f"{text[:60]} is out of range; it must be {range_in_words(low, high)}{unit}"
        raise _OutOfRangeError(message, number)
    return number


def range_in_words(low: float | None, high: float | None) -> str:
    if high is None or high == math.inf:
        return "any number" if low is None else f"at least {low:g}"
    return f"at most {high:g}" if low is None or low == -math.inf else f"from {low:g} to {high:g}"
