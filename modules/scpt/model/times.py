"""Writes UTC seconds since 1970 as ISO 8601 text that reads back exactly, and durations in words."""

import math
import re
from datetime import UTC, datetime, timedelta
from decimal import Context, Decimal
from functools import lru_cache

_EPOCH = datetime(1970, 1, 1)
_SECONDS = [f":{second:02}." for second in range(60)]
_EXACT = Context(prec=400)  # more digits than any float has
_ISO = re.compile(r"(\d{4}-\d\d-\d\dT\d\d:\d\d):([0-5]\d|60)(\.\d+)?(Z|[+-]\d\d:\d\d)?")


def iso(time: float) -> str:
    """Write at least milliseconds, and as many more digits as the number needs."""
    whole, digits = math.floor(time), repr(float(time))
    if time < 1:
        digits = f"{_EXACT.subtract(Decimal(digits), whole):f}"
    minutes, second = divmod(whole, 60)
    return f"{_minute(minutes)}{_SECONDS[second]}{digits.partition('.')[2].ljust(3, '0')}Z"


@lru_cache(maxsize=16)
def _minute(minutes: int) -> str:
    """The times of one event lie within a few minutes, and the calendar is the slow part."""
    return (_EPOCH + timedelta(0, 60 * minutes)).isoformat()[:-3]


def parse_iso(text: str) -> float:
    """Read a time; one with no zone is UTC, and a leap second runs into the next minute."""
    match = _ISO.fullmatch(text.strip())
    if not match:
        raise ValueError(f"{text[:40]!r} is not a time such as 2024-05-17T08:30:00.25Z")
    minute, second, fraction, zone = match.groups()
    start = datetime.fromisoformat(minute + (zone or "Z")) - _EPOCH.replace(tzinfo=UTC)
    return float(_EXACT.add(int(start.total_seconds()) + int(second), Decimal(fraction or 0)))


def duration(seconds: float, decimals: int = 0) -> str:
    """Round a duration to the largest unit of which it is at least two."""
    for unit_s, unit in ((86_400, "days"), (3600, "h"), (60, "min")):
        if abs(seconds) >= 2 * unit_s:
            return f"{seconds / unit_s:.{decimals}f} {unit}"
    return f"{seconds:.{decimals}f} s"
