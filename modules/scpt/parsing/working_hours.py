"""Reads working hours as people write them, such as `Mon–Fri 9:00–17:00 Kyiv` or `будні з 22 до 6 UTC+2`."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, tzinfo
from functools import lru_cache
from itertools import groupby

from scpt.parsing.spelling import MINUS_SIGNS, key_of, keys_of, quoted
from scpt.parsing.time_zones import parse_zone

_DAY, _WEEK = 24 * 60, 7 * 24 * 60
_EXAMPLE = "write it as in 'Mon-Fri 9:00-17:00; Sat 10-14 Europe/Kyiv'"
_DAY_NAMES = (
    "mo mon monday mondays пн пон понеділок понеділка щопонеділка",
    "tu tue tues tuesday tuesdays вт вів вівт вівторок вівторка щовівторка",
    "we wed wednesday wednesdays ср сер середа середи середу щосереди",
    "th thu thur thurs thursday thursdays чт чет четвер четверга щочетверга",
    "fr fri friday fridays пт п'ят п'ятниця п'ятниці п'ятницю щоп'ятниці",
    "sa sat saturday saturdays сб суб субота суботи суботу щосуботи",
    "su sun sunday sundays нд нед неділя неділі неділю щонеділі",
)
_DAYS = {key: (day,) for day, names in enumerate(_DAY_NAMES) for key in keys_of(names)} | {
    key: tuple(days)
    for names, days in (
        ("weekday weekdays workdays working business будні буднях робочі", range(5)),
        ("weekend weekends вихідні", range(5, 7)),
        ("daily everyday every щодня щоденно", range(7)),
    )
    for key in keys_of(names)
}
_UNTIL = keys_of("to till until through thru до по")
_FILLERS = keys_of("from and on at day days h hrs з із зі від і й та у в дні год години")
_CLOCK = r"(\d\d?)(?:[:.h]?([0-5]\d)(?::00)?)? ?(?:([ap])\.?m\b\.?|h\b|год\b\.?)?"
_TOKENS = re.compile(
    r"(?P<zone>(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific)/[\w/-]+"
    r"|\b(?:utc|gmt) ?[-+] ?\d\d?(?::[0-5]\d)?(?![\d:.]| ?-)|\+\d\d?(?::[0-5]\d)?)"
    r"|(?P<always>24 ?[/x] ?7|24 ?h(?:ours)?\b|all day|цілодобово)"
    rf"|(?P<hours>{_CLOCK} ?(?:-|to|till|until|до|по) ?{_CLOCK}(?!\d))"
    r"|(?P<word>[^\W\d_]+(?:['’ʼ`][^\W\d_]+)?)|(?P<sign>[-;])|(?P<other>[^\s,./()&:])",
    re.IGNORECASE,
)


@dataclass(frozen=True, slots=True)
class WorkingHours:
    spans: tuple[tuple[int, int], ...]
    """The start of each, in minutes from Monday's midnight by the local clocks, and its length."""
    zone: tzinfo

    def hold(self, time: float) -> bool:
        local = datetime.fromtimestamp(time, self.zone)
        minute = local.weekday() * _DAY + local.hour * 60 + local.minute
        return any((minute - start) % _WEEK <= length for start, length in self.spans)


@lru_cache(maxsize=1024)
def parse_working_hours(text: str, zone: str = "") -> WorkingHours:
    """`zone` counts unless the text names one. Hours across midnight belong to the day of their start."""
    parts: list[list[tuple[str, list[int]]]] = [[]]
    named: list[str] = []
    try:
        for kind, value in _tokens(text, named):
            if kind == ";":
                parts.append([])
            else:
                parts[-1].append((kind, value))
        spans = tuple(span for part in parts for span in _spans(part))
        is_always = set(spans) == {(day * _DAY, _DAY) for day in range(7)}
        rules = _zone(named or zone.split() or ["UTC"] * is_always)
        if not spans:
            raise ValueError("names neither days nor hours")
    except ValueError as cause:
        raise ValueError(f"{quoted(text)} {cause}; {_EXAMPLE}") from None
    return WorkingHours(spans, rules)


def _tokens(text: str, others: list[str]) -> Iterator[tuple[str, list[int]]]:
    """Yield days, hours and semicolons. The `others` words can only be a time zone."""
    last_day, is_range = None, False
    for token in _TOKENS.finditer(text.translate(MINUS_SIGNS).replace("..", "-")):
        kind, key = token.lastgroup, key_of(token[0])
        if kind == "other":
            raise ValueError(f"cannot be read from {quoted(token.string[token.start() :])} on")
        if token[0] == "-" or key in _UNTIL:
            is_range = last_day is not None
            continue
        days = _DAYS.get(key, ()) if kind == "word" else ()
        if is_range and last_day is not None and len(days) == 1:
            yield "days", [(last_day + step) % 7 for step in range((days[0] - last_day) % 7 + 1)]
        elif days:
            yield "days", list(days)
        elif kind in ("always", "hours"):
            yield "hours", _hours(token[0]) if kind == "hours" else [0, _DAY]
        elif kind == "sign":
            yield ";", []
        elif key not in _FILLERS and token[0] not in others:
            others.append(token[0])
        last_day, is_range = days[0] if len(days) == 1 else None, False


def _hours(text: str) -> list[int]:
    """Return the start and the length of a span, in minutes."""
    first, last = re.findall(_CLOCK, text.lower())
    start, end = _minutes(*first), _minutes(*last)
    if last[2] and not first[2] and start + _DAY // 2 < end:  # as in 1-3 pm
        start += _DAY // 2
    is_plain = not (first[2] or last[2] or last[0].startswith("0"))
    if is_plain and 0 < end < start <= 12 * 60:
        raise ValueError(f"has {quoted(text.strip())}, which may end in the afternoon or the next morning")
    return [start, (end - start) % _DAY or _DAY]


def _minutes(hour: str, minute: str, half: str) -> int:
    minutes = 60 * int(hour) + int(minute or 0)
    if minutes > _DAY or (half and not 1 <= int(hour) <= 12):
        raise ValueError(f"has no such time of day as {hour}:{minute or '00'}{half and f' {half}m'}")
    return minutes % (_DAY // 2) + (_DAY // 2 if half == "p" else 0) if half else minutes


def _spans(part: list[tuple[str, list[int]]]) -> Iterator[tuple[int, int]]:
    """Pair each run of days with the hours that follow it, or that precede it if hours come first."""
    runs = [(kind, [value for _, value in run]) for kind, run in groupby(part, key=lambda token: token[0])]
    if len(runs) > 1 and len(runs) % 2:
        raise ValueError("leaves open which hours belong to which days")
    for pair in (dict(runs[at : at + 2]) for at in range(0, len(runs), 2)):
        for day in {day for days in pair.get("days", [list(range(7))]) for day in days}:
            yield from ((day * _DAY + start, length) for start, length in pair.get("hours", [[0, _DAY]]))


def _zone(words: list[str]) -> tzinfo:
    """A winter time, such as EET, stands for the clocks that also have summer time."""
    if not words:
        raise ValueError("names no time zone")
    bare = [word for word in words if key_of(word) not in keys_of("time local час часом за")]
    for name in (" ".join(words), "/".join(bare)):
        with suppress(ValueError):
            found = parse_zone(name)
            return found.clocks or found.rules
    raise ValueError(f"has {quoted(' '.join(words))}, which is no day and no known time zone")
