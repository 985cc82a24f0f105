"""Reads times as catalogues, spreadsheets and people write them. With no zone they are UTC."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime
from functools import cache

from scpt.parsing.spelling import quoted, tidy
from scpt.parsing.time_zones import TimeZone, parse_zone

_ENGLISH = "jan feb mar apr may jun jul aug sep oct nov dec"
_UKRAINIAN = "січ лют бер кві тра чер лип сер вер жов лис гру"
_MONTHS = {start: number for names in (_ENGLISH, _UKRAINIAN) for number, start in enumerate(names.split(), 1)}
_NAME, _SECONDS = r"[^\W\d_]{3,9}", r"\d\d?(?:[.,]\d+)?"
_DATES = (
    rf"(?P<a>\d{{1,4}})(?P<mark>[-/. ]) ?(?P<b>\d\d?|{_NAME})\.?(?P=mark) ?(?P<c>\d{{1,4}})",
    rf"(?P<b>{_NAME})\.?(?P<mark> )(?P<a>\d\d?),? (?P<c>\d{{4}})",
    r"(?P<a>\d{4})(?P<mark>)(?P<b>\d\d)(?P<c>\d\d)",
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_YEAR_WORD = r"(?: ?(?:року|р)\b\.?)?"
_CLOCK = (
    rf"(?P<hour>\d\d?)(?P<colon>[:. -]|(?<=\d\d))(?P<minute>\d\d|(?<=[: ])\d)"
    rf"(?:(?P=colon)(?P<second>{_SECONDS}))?(?: ?(?P<half>[ap])\.?m\b\.?)?"
)
_ZONE = r"(?P<zone> ?(?:[^\W\d]|[-+−–(]).*)?"
YEAR_LAST = re.compile(r"(?<![\d:./-])(\d\d?)[-/ ](\d\d?)[-/ ]\d{4}")
"""A date that may have its day or its month first."""
_SINCE_1970 = re.compile(r"(?P<seconds>\d{9,10}(\.\d+)?)|\d{13}", re.ASCII)
_SPREADSHEET_DAYS = re.compile(r"\d{5}([.,]\d+)?( .*)?", re.ASCII)
_ADVICE = "write it as 2024-01-31T12:00:05.3Z"


def day_comes_first(texts: Iterable[str]) -> bool | None:
    """Tell 31/01/2024 from 01/31/2024 by the dates of a whole column; None if they do not settle it."""
    orders = set()
    for text in texts:
        date = YEAR_LAST.search(text)
        if date and max(map(int, date.groups())) > 12:
            orders.add(int(date[1]) > 12)
    return orders.pop() if len(orders) == 1 else None


def parse_time(text: str, day_first: bool | None = None, zone: TimeZone | None = None) -> float:
    """Return an origin time as UTC seconds since 1970.

    `day_first` and `zone` are what the rest of its table says.
    """
    if (count := _SINCE_1970.fullmatch(text)) and not (zone and zone.rules is not UTC):
        return float(text) / (1 if count["seconds"] else 1000)
    parts = _parts(text)
    if parts["second"] is None:
        lacking = "no seconds" if parts["hour"] else "no time of day"
        raise ValueError(f"{quoted(text)} has {lacking}, which a spreadsheet may have dropped; {_ADVICE}")
    return _seconds(parts, text, day_first, zone)


def parse_option_time(text: str) -> float:
    """Read the time of an option such as --start, which may end with its date or with its minute."""
    text = tidy(text)
    try:
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        return _seconds(_parts(text), text, None, None)


@cache  # compiled on demand, as every command imports this file
def _patterns() -> list[re.Pattern[str]]:
    """Return each kind of date with the time of day after it, and before it."""
    return [
        re.compile(pattern, re.IGNORECASE)
        for date in _DATES
        for pattern in (
            rf"{_WEEKDAY}{date}{_YEAR_WORD}(?:(?:[t_,]|,? (?:о |at )?|(?<=\d{{8}})){_CLOCK})?{_ZONE}",
            rf"(?=\d\d?:){_CLOCK},? {date}{_YEAR_WORD}{_ZONE}",
        )
    ]


def _parts(text: str) -> re.Match[str]:
    for pattern in _patterns() if len(text) <= 100 else ():
        if parts := pattern.fullmatch(text):
            return parts
    if _SPREADSHEET_DAYS.fullmatch(text):
        raise ValueError(f"{quoted(text)} looks like a spreadsheet's count of days; {_ADVICE}")
    raise ValueError(f"{quoted(text)} is not a date and time; {_ADVICE}")


def _seconds(parts: re.Match[str], text: str, day_first: bool | None, zone: TimeZone | None) -> float:
    year, month, day = _date(parts, text, day_first)
    hour, second = int(parts["hour"] or 0), float((parts["second"] or "0").replace(",", "."))
    if parts["half"] and hour <= 12:
        hour = hour % 12 + 12 * (parts["half"].lower() == "p")
    try:
        wall = datetime(year, month, day, hour, int(parts["minute"] or 0))
    except ValueError as cause:
        raise ValueError(f"{quoted(text)} does not exist: {cause}") from None
    if second >= 61:
        raise ValueError(f"{quoted(text)} does not exist: second must be below 61")
    try:
        own = parse_zone(parts["zone"]) if parts["zone"] else None
    except ValueError as cause:
        raise ValueError(f"{quoted(text)} cannot be read: {cause}") from None
    return wall.replace(tzinfo=UTC).timestamp() + second - _offset_s(wall, text, own, zone)


def _offset_s(wall: datetime, text: str, own: TimeZone | None, of_column: TimeZone | None) -> float:
    """Return the offset of a time's own zone, or else of its column's. UTC under another zone is refused."""
    if own and of_column and own.rules is UTC and of_column.rules is not UTC:
        raise ValueError(f"{quoted(text)} is in UTC, but its heading says {of_column.name}; correct one")
    zone = own or of_column
    try:
        return zone.offset_s(wall) if zone else 0.0
    except ValueError as cause:
        raise ValueError(f"{quoted(text)} {cause}") from None


def _date(parts: re.Match[str], text: str, day_first: bool | None) -> tuple[int, int, int]:
    first, middle, last = parts["a"], parts["b"].lower(), parts["c"]
    month = int(middle) if middle.isdigit() else _MONTHS.get(middle[:3])
    if month is None:
        raise ValueError(f"{quoted(text)} has an unknown month; {_ADVICE}")
    if len(first) == 4:
        return int(first), month, int(last)
    if len(last) != 4:
        raise ValueError(f"{quoted(text)} needs a year of four digits; {_ADVICE}")
    if not middle.isdigit() or int(first) == month:
        day_first = True
    elif day_first is None and (parts["mark"] == "." or max(int(first), month) > 12):
        day_first = parts["mark"] == "." or int(first) > 12
    if day_first is None:
        raise ValueError(f"{quoted(text)} is ambiguous, as either day or month may come first; {_ADVICE}")
    return (int(last), month, int(first)) if day_first else (int(last), int(first), month)
