"""Finds the files of an SDS archive: YEAR/NET/STA/CHA.D/NET.STA.LOC.CHA.D.YEAR.DAY."""

import calendar
import glob
import math
import re
import time
from collections.abc import Iterator
from pathlib import Path

from scpt.model.errors import DataError
from scpt.sources.selection import Station
from scpt.sources.urls import SdsUrl

_DAY_S = 86_400
_OVERHANG_S = 600  # a record is filed under the day of its first sample, and may run on past midnight
_NAME = re.compile(r"[^.]*\.[^.]+\.[^.]*\.[^.]+\.D\.([12]\d{3})\.(\d{3})", re.ASCII)


def list_stations(url: SdsUrl, start: float | None, end: float | None) -> set[Station]:
    return {(path.parent.name, path.name) for year in _years(url, start, end) for path in year.glob("*/*/")}


def day_files(url: SdsUrl, station: Station, start: float | None, end: float | None) -> list[Path]:
    """Return the files that may hold a time span. Of equal names in several archives, the first counts."""
    earliest = -math.inf if start is None else start - _OVERHANG_S - _DAY_S
    latest = math.inf if end is None else end
    found: dict[str, Path] = {}
    for year in _years(url, start, end):
        for path in year.glob(f"{glob.escape('/'.join(station).lstrip('/'))}/*.D/*"):
            if name := _NAME.fullmatch(path.name):
                midnight = calendar.timegm((int(name[1]), 1, 1, 0, 0, 0)) + (int(name[2]) - 1) * _DAY_S
                if earliest < midnight < latest and path.is_file() and path.stat().st_size:
                    found.setdefault(path.name, path)
    return [found[name] for name in sorted(found)]


def _years(url: SdsUrl, start: float | None, end: float | None) -> Iterator[Path]:
    if not any(root.is_dir() for root in url.roots):
        raise DataError(f"{url}: there is no such folder; a path from the top needs three slashes")
    first = 0 if start is None else time.gmtime(start - _OVERHANG_S).tm_year
    last = 9999 if end is None else time.gmtime(end).tm_year
    for root in url.roots:
        years = sorted(root.glob("[12][0-9][0-9][0-9]"))
        yield from (year for year in years if first <= int(year.name) <= last)
