"""Reads latitudes, longitudes and angles as people type them, in English or Ukrainian."""

import re
from typing import Literal, NamedTuple

from scpt.parsing.numbers import PLAIN_NUMBER
from scpt.parsing.spelling import MINUS_SIGNS, key_of, keys_of, quoted

Axis = Literal["latitude", "longitude"]

_HEMISPHERES: dict[tuple[Axis, int], frozenset[str]] = {
    ("latitude", 1): keys_of("n north пн пнш півн півнш північ північна північноїшироти сш"),
    ("latitude", -1): keys_of("s south пд пдш півд півдш південь південна південноїшироти юш"),
    ("longitude", 1): keys_of("e east сх схд сд схід східна східноїдовготи вд"),
    ("longitude", -1): keys_of("w west зх зхд зах захд зд захід західна західноїдовготи"),
}
_MARKS = (
    {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}  # the full-width forms of ASCII
    | MINUS_SIGNS
    | dict.fromkeys(map(ord, "º˚⁰ᵒ∘*"), "°")
    | dict.fromkeys(map(ord, "′’‘ʼʹ´`"), "'")
    | dict.fromkeys(map(ord, "″”“ʺ"), '"')
)
_NUMBER = r"\d+(?:[.,]\d+)?"
_MARKS_IN_WORDS = (
    (re.compile(rf"(?<=\d) ?(?:m|min|хв)\.? ?({_NUMBER}) ?(?:sec|s|сек|с)\b\.?"), r"""'\1" """),
    (re.compile(r"(?<=\d) ?(?:deg(?:rees?)?|град(?:ус\w*)?|d)(?![^\W\d])\.?"), "°"),
    (re.compile(r"(?<=\d) ?(?:min|хв)\b\.?"), "'"),
    (re.compile(r"''"), '"'),
)
_ANGLE = re.compile(
    rf"""(?P<before>[^\W\d][^\d+-]*)?(?P<sign>[-+])?\ ?(?P<degrees>{_NUMBER})
    (?:(?:\ ?°\ ?|[ :-])(?P<minutes>{_NUMBER})
       (?:(?:\ ?'\ ?|[ :-])(?P<seconds>{_NUMBER})(?:\ ?")?|\ ?')?
    |\ ?°)?
    (?P<after>\ ?\(?[^\W\d]\D*)?""",
    re.VERBOSE,
)
_BETWEEN_TWO = re.compile(r" ?[,;/] ?| |(?<=[^\W\d])(?=\d)|(?<=[\d\"'°])(?=[^\W\d])")
_EXAMPLES = {"latitude": "51.327, 51°19′37″N or 51 19.62 N", "longitude": "25.892, 25°53′31″E or 25 53.52 E"}
_MAX_CHARACTERS = 100


class _Angle(NamedTuple):
    degrees: float
    axis: Axis | None
    """The axis that its hemisphere implies, if it names one."""
    parts: int
    """It is 1 for degrees alone, 2 with minutes, and 3 with seconds."""


def hemisphere(text: str) -> tuple[Axis, int] | None:
    """Return the axis and the sign that `N`, `west` or `пн. ш.` names."""
    key = key_of(text)
    return next((meaning for meaning, keys in _HEMISPHERES.items() if key in keys), None)


def parse_coordinate(text: str, axis: Axis, east_limit: float = 180.0) -> float:
    """Read degrees north or east: decimal, or with minutes and seconds, and with a sign or a hemisphere."""
    try:
        angle = _angle(text, _EXAMPLES[axis])
    except ValueError:
        if _possible_pairs(text):
            raise ValueError(f"{quoted(text)} holds both coordinates; give each in its own field") from None
        raise
    if angle.axis not in (None, axis):
        raise ValueError(f"{quoted(text)} is a {angle.axis}; are latitude and longitude swapped?")
    low, high = (-90.0, 90.0) if axis == "latitude" else (-180.0, east_limit)
    if not low <= angle.degrees <= high:
        hint = "; are latitude and longitude swapped?" if abs(angle.degrees) <= 180 else ""
        if abs(angle.degrees) >= 1000:
            hint = f" degrees, as in {_EXAMPLES[axis]}, and not metres or digits run together"
        raise ValueError(f"{text[:60]} is out of range; it must be from {low:g} to {high:g}{hint}")
    return angle.degrees


def parse_angle(text: str) -> float:
    """Read an angle that has no hemisphere, such as the back-azimuth 286°12′."""
    angle = _angle(text, "286.2 or 286°12′")
    if angle.axis:
        raise ValueError(f"{quoted(text)} names a hemisphere; write the degrees alone")
    return angle.degrees


def parse_coordinate_pair(text: str, longitude_first: bool = False) -> tuple[float, float]:
    """Read the latitude and the longitude from one text. Hemispheres, if it has both, settle their order."""
    pairs = _possible_pairs(text, longitude_first)
    if len(pairs) != 1:
        cause = "can be split in more than one way" if pairs else "is not a latitude and a longitude"
        raise ValueError(f"{quoted(text)} {cause}; write them as in 51.327, 25.892 or 51°19′37″N 25°53′31″E")
    return pairs.pop()


def _possible_pairs(text: str, longitude_first: bool = False) -> set[tuple[float, float]]:
    """Return each latitude and longitude that a text can mean, preferring halves that are written alike."""
    text = text.strip("()[] ").translate(_MARKS)
    if len(text) > _MAX_CHARACTERS or re.fullmatch(rf"-?{_NUMBER}", text):  # 51,33 is one number
        return set()
    found: dict[bool, set[tuple[float, float]]] = {True: set(), False: set()}
    for gap in _BETWEEN_TWO.finditer(text):
        try:
            north, east = _angle(text[: gap.start()], ""), _angle(text[gap.end() :], "")
        except ValueError:
            continue
        if north.axis == "longitude" if north.axis and east.axis else longitude_first:
            north, east = east, north
        in_range = abs(north.degrees) <= 90 and abs(east.degrees) <= 180
        if in_range and north.axis != "longitude" and east.axis != "latitude":
            alike = north.parts == east.parts and bool(north.axis) == bool(east.axis)
            if alike or north.axis or east.axis or gap[0].strip():
                found[alike].add((north.degrees, east.degrees))
    return found[True] or found[False]


def _angle(text: str, example: str) -> _Angle:
    if PLAIN_NUMBER.fullmatch(text):
        return _Angle(float(text), None, 1)
    plain = text.lower().translate(_MARKS).strip()
    for words, mark in _MARKS_IN_WORDS:
        plain = words.sub(mark, plain)
    found = _ANGLE.fullmatch(" ".join(plain.split())) if len(plain) <= _MAX_CHARACTERS else None
    if not found or (found["before"] and found["after"]):
        raise ValueError(f"{quoted(text)} is not a number of degrees; write it as in {example}")
    parts = [part.replace(",", ".") for part in found.group("degrees", "minutes", "seconds") if part]
    if any("." in part for part in parts[:-1]):
        raise ValueError(f"{quoted(text)} has decimals before its last part; write it as in {example}")
    for name, part in zip(("minutes", "seconds"), parts[1:], strict=False):
        if float(part) >= 60:
            raise ValueError(f"{quoted(text)} has {part} {name}, but they must be below 60")
    axis, sign = None, -1 if found["sign"] == "-" else 1
    if letters := (found["before"] or found["after"] or "").strip():
        if (named := hemisphere(letters)) is None:
            known = "N, S, E, W, пн. ш., пд. ш., сх. д. or зх. д."
            raise ValueError(f"{quoted(text)} names no certain hemisphere; use {known}")
        if found["sign"] and (sign < 0 or named[1] < 0):
            raise ValueError(f"{quoted(text)} has both a sign and a hemisphere; keep one")
        axis, sign = named
    degrees = sum(float(part) / 60**power for power, part in enumerate(parts))
    if len(parts) > 1:
        degrees = round(degrees, 8)  # a millimetre, so that `scpt init` writes no endless fraction
    return _Angle(sign * degrees, axis, len(parts))
