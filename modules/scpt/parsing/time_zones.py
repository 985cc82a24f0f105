"""Reads time zones as they are named in a heading or after a time."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache

from scpt.parsing.spelling import MINUS_SIGNS, key_of, keys_of, quoted

_OFFSET = re.compile(
    r"(?:z|utc?|gmt)? ?(?P<sign>[-+]) ?(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d))?", re.ASCII
)
_UTC = keys_of("z ut utc gmt всесвітній завсесвітнімчасом гринвіч загринвічем")
_KYIV = keys_of("kyiv kiev kyivtime київ київський київськийчас закиєвом закиївськимчасом eet/eest")
_KYIV_NAMES = ("Europe/Kyiv", "Europe/Kiev")  # the database has had the first only since 2022
_SUMMER_HOURS = {"eest": 3, "cest": 2}
# People also write these for the whole year, meaning the local clocks.
_WINTER_HOURS = {"eet": (2, _KYIV_NAMES), "cet": (1, ("Europe/Warsaw",))}
_MAX_OFFSET_HOURS = 14


@dataclass(frozen=True, slots=True)
class TimeZone:
    name: str
    rules: tzinfo
    clocks: tzinfo | None = None
    """If the name is that of a winter time, such as EET, the local clocks that may have been meant."""

    def offset_s(self, wall: datetime) -> float:
        """Return how far the zone is ahead of UTC at a local time, which must exist and be unambiguous."""
        first, second = (self.rules.utcoffset(wall.replace(fold=fold)) or timedelta() for fold in (0, 1))
        if first < second:
            raise ValueError(f"does not exist in {self.name} time, as the clocks went forward then")
        meant = self.clocks.utcoffset(wall) if self.clocks else second
        if meant is not None and meant != first:
            cause = "summer time was in force" if self.clocks else "the clocks went back then"
            either = " or ".join(f"UTC{each.total_seconds() / 3600:+g}" for each in (first, meant))
            raise ValueError(f"is ambiguous in {self.name} time, as {cause}; write {either}")
        return first.total_seconds()


@lru_cache(maxsize=64)
def parse_zone(text: str) -> TimeZone:
    """Read `UTC`, `UTC+3`, `+02:00`, `EEST`, `Kyiv` or `Europe/Warsaw`."""
    text = text.translate(MINUS_SIGNS).strip("()[], ")
    if offset := _OFFSET.fullmatch(text.lower()):
        hours = int(offset["hours"]) + int(offset["minutes"] or 0) / 60
        if hours <= _MAX_OFFSET_HOURS:
            return _fixed(-hours if offset["sign"] == "-" else hours)
    key = key_of(text)
    if key in _UTC:
        return TimeZone("UTC", UTC)
    if key in _SUMMER_HOURS:
        return _fixed(_SUMMER_HOURS[key])
    if key in _WINTER_HOURS:
        hours, names = _WINTER_HOURS[key]
        return TimeZone(key.upper(), _fixed(hours).rules, _from_database(names))
    if key in _KYIV or text in _KYIV_NAMES:
        return TimeZone("Kyiv", _from_database(_KYIV_NAMES))
    if re.fullmatch(r"[A-Z][a-z]+(/[A-Z][A-Za-z_-]+){1,2}", text):
        return TimeZone(text, _from_database((text,)))
    advice = "write UTC, an offset such as UTC+3, or Kyiv"
    raise ValueError(f"{quoted(text)} names no certain time zone; {advice}")


def _fixed(hours: float) -> TimeZone:
    return TimeZone(f"UTC{hours:+g}", timezone(timedelta(hours=hours))) if hours else TimeZone("UTC", UTC)


def _from_database(names: tuple[str, ...]) -> tzinfo:
    from zoneinfo import ZoneInfo  # slow to import, and seldom needed

    for name in names:
        try:
            return ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            continue
    raise ValueError(f"this computer does not know the time zone {names[0]}; write an offset such as UTC+3")
