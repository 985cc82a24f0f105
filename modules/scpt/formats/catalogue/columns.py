"""Says what the headings of a catalogue's table mean."""

import re
from dataclasses import replace

from scpt.formats.catalogue.events import MAGNITUDE_TYPES
from scpt.parsing.headings import COORDINATE_COLUMNS, LENGTH, Column, Vocabulary, meaning, with_spaces
from scpt.parsing.spelling import key_of, keys_of
from scpt.parsing.tables import Table
from scpt.parsing.time_zones import parse_zone

_LAYOUT = meaning("yyyy yy mm dd hh ss s sss h m рррр рр мм дд гг год хв сс с iso виникнення t0 t")
PARTS_OF_TIME = {
    "year": "year yr yyyy рік",
    "month": "month mon mo місяць міс",
    "day": "day dy dd день число",
    "hour": "hour hours hr hh година години год",
    "minute": "minute minutes min mi mn хвилина хвилини хв",
    "second": "second seconds sec ss секунда секунди сек",
}
_HEADINGS = Vocabulary(
    COORDINATE_COLUMNS
    | {name: (spellings, {}) for name, spellings in PARTS_OF_TIME.items()}
    | {
        "time": (
            "time origintime datetime date-and-time час дата-час дата-і-час дата-й-час дата-та-час время",
            _LAYOUT,
        ),
        "date": ("date дата", _LAYOUT),
        "mm": ("mm", {}),
        "zone": ("timezone tz utc-offset часовий-пояс", {}),
        "depth": ("depth dep глибина глубина", LENGTH | meaning("h")),
        "mag": ("mag magnitude m магнітуда магнитуда", MAGNITUDE_TYPES | meaning("local локальна", "ML")),
        "magType": ("magtype magnitude-type mtype type-of-magnitude тип-магнітуди шкала", {}),
        "type": ("type eventtype тип", {}),
        "id": ("id eventid evid eqid unid publicid ідентифікатор", {}),
    }
)
_TIME_WORD = re.compile(
    r"(?i)(?<![^\W\d_])(?:origin|event|date|time|datetime|and|дата|час|і|й|та|події|виникнення)(?![^\W\d_])"
)
_LAYOUT_IN_HEADING = re.compile(r"(?i)\b([ymdhsрмдгхс]{2,4})([-/.: ][ymdhsрмдгхс]{1,4})+\b")
_LAST_RESORTS = meaning("timestamp otime t0", "time") | meaning("h-km", "depth")
_LOCAL = keys_of("local lt місцевий місцева локальний")
_NOT_UTC = 100
"""Added to `other_words` for a time that is not UTC, so that a column of UTC beside it is the one used."""


def column_of(heading: str) -> Column | None:
    """Return a heading's meaning. It may be just a magnitude's type, or a time with its zone beside it."""
    key = key_of(heading)
    if key in MAGNITUDE_TYPES:
        return Column("mag", MAGNITUDE_TYPES[key])
    if key in _LAST_RESORTS:
        return Column(_LAST_RESORTS[key], other_words=2)
    if column := _HEADINGS.column(heading):
        return column
    heading = with_spaces(heading)
    names = " ".join(_TIME_WORD.findall(heading))
    zone = _TIME_WORD.sub(" ", _LAYOUT_IN_HEADING.sub(" ", heading)).strip(" _/&,.:()[]#").removeprefix("-")
    column = _HEADINGS.column(names or "time")
    if column is None or column.name not in ("time", "date") or not zone:
        return None
    if names and (named := [word for word in zone.replace(",", " ").split() if key_of(word) in _LOCAL]):
        zone = zone.replace(named[0], "").strip(" ,()") or named[0]
        return Column(column.name, zone, _NOT_UTC)
    try:
        is_utc = parse_zone(zone).name == "UTC"
    except ValueError:
        return None
    if not names and not (is_utc and len(zone) == 3):  # `UTC` alone heads a time, but `Z` does not
        return None
    return Column(column.name, zone, 1 if is_utc else _NOT_UTC)


def by_position(table: Table) -> tuple[Table, bool]:
    """Settle the headings that mean two things, and tell whether a row may end in more magnitudes.

    The ISC writes AUTHOR, TYPE and MAG once in its header, and in a row as often as the event has magnitudes.
    """
    keys = [key_of(heading) for heading in table.headings]
    columns = list(table.columns)
    repeats = False
    for at, column in enumerate(table.columns):
        is_before_magnitude = at + 1 in table.positions("mag")
        if column and column.name == "mm":
            columns[at] = Column("minute" if at - 1 in table.positions("hour") else "month")
        elif column and column.name == "type" and is_before_magnitude:
            repeats = keys[at - 1] == "author" and at + 2 == len(keys)
            if keys[at - 1] == "author" or len(table.positions("type")) > 1:
                columns[at] = Column("magType")
        elif column and column.name == "type" and at - 1 in table.positions("mag"):
            columns[at] = Column("magType") if len(table.positions("type")) > 1 else column
    return replace(table, columns=tuple(columns)), repeats
