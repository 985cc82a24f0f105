"""Reads catalogues that are tables: from ComCat, the ISC, the EMSC and FDSN services, or kept by hand."""

import logging
import re
from collections.abc import Iterator, Sequence
from itertools import islice

from scpt.formats.catalogue.columns import PARTS_OF_TIME, by_position, column_of
from scpt.formats.catalogue.events import MAGNITUDE_TYPES, Entry
from scpt.model.errors import SettingsError
from scpt.parsing.headings import plain_heading
from scpt.parsing.spelling import key_of, quoted, suggestion, words_of
from scpt.parsing.table_coordinates import CoordinateColumns, with_unit
from scpt.parsing.tables import Table, cell_at, find_table
from scpt.parsing.time_zones import TimeZone, parse_zone
from scpt.parsing.times import YEAR_LAST, day_comes_first

_log = logging.getLogger(__name__)


def find_catalogue_table(text: str, name: str, separators: str) -> Table | None:
    """Find the table in a text. The ISC ends its table with the line STOP, and puts other text after it."""
    return find_table(re.split(r"(?m)^STOP\b", text, maxsplit=1)[0], name, column_of, separators)


def is_complete(table: Table) -> bool:
    has_time = any(table.positions(name) for name in ("time", "date", "year"))
    return has_time and not CoordinateColumns(table).missing()


def table_entries(table: Table) -> Iterator[Entry]:
    table, repeats_magnitudes = by_position(table)
    table = table.with_one_of_each(repeating=("mag", "magType", "id"))
    coordinates, times = CoordinateColumns(table), _TimeColumns(table)
    _check_header(table, coordinates)
    _refuse_decimal_commas(table, coordinates, repeats_magnitudes)
    magnitudes = _MagnitudeColumns(table, repeats_magnitudes)
    day_first = times.day_first
    if day_first is None and YEAR_LAST.search(table.text):
        day_first = day_comes_first(times.text(row.cells) for row in table.rows(repeats_magnitudes))
    depth, kind, name = (table.position(name) for name in ("depth", "type", "id"))
    depth_unit = table.unit(depth)
    needed = max(at for at in (depth, *table.positions("mag"), 0) if at is not None) + 1
    short = []
    for line, cells in table.rows(repeats_magnitudes):
        where = f"{table.name}:{line}"
        if len(cells) < needed and not repeats_magnitudes:
            short.append(where)
        try:
            texts = coordinates.texts(cells)
        except ValueError as cause:
            raise SettingsError(f"{where}: {cause}") from None
        yield Entry(
            where,
            times.text(cells),
            texts.get("latitude", ""),
            texts.get("longitude", ""),
            with_unit(cell_at(cells, depth), depth_unit),
            magnitudes.texts(cells),
            cell_at(cells, kind),
            cell_at(cells, name),
            day_first,
            times.zone,
        )
    if short:
        advice = "if a cell is missing before its end, the later ones are misread"
        _log.warning(f"%s: fewer cells than the header, as in %d rows in all; {advice}", short[0], len(short))


def _check_header(table: Table, coordinates: CoordinateColumns) -> None:
    unused = table.unused_headings
    unknown = ", ".join(map(quoted, unused[:10]))
    for name in coordinates.missing():
        others = f"; these are not known: {unknown}" if unknown else ""
        raise SettingsError(f"{table.where}: the header needs a column called {name}{others}")
    for name in (name for name in ("depth", "mag") if not table.positions(name)):
        alike = [quoted(one) for one in unused if suggestion(plain_heading(one) or one, [name])[-1] == "?"]
        if alike:
            _log.warning("%s: the column %s is not used; did you mean %s?", table.where, alike[0], name)
        elif unknown:
            _log.warning("%s: no column gives %s; these are not used: %s", table.where, name, unknown)


def _refuse_decimal_commas(table: Table, coordinates: CoordinateColumns, open_ended: bool) -> None:
    """Refuse the table if most rows seem to have them. A single row may just be in whole degrees."""
    rows = [(row.line, coordinates.decimal_commas(row.cells)) for row in islice(table.rows(open_ended), 100)]
    likely = [f"{table.name}:{line}: {found[0]}" for line, found in rows if found and found[1]]
    if 2 * len(likely) > len(rows):
        advice = "write decimal points, or separate cells with ;"
        raise SettingsError(f"{likely[0]} looks like coordinates with decimal commas; {advice}")


class _TimeColumns:
    """Finds an origin time in one cell, as a date and a time of day, or in up to six parts."""

    def __init__(self, table: Table) -> None:
        self._time, self._date, self._zone = (table.position(name) for name in ("time", "date", "zone"))
        parts = [table.position(name) for name in PARTS_OF_TIME]
        self._date_parts = parts[:3] if self._date is None and None not in parts[:3] else []
        self._clock_parts = parts[3:] if self._time is None and None not in parts[3:] else []
        if self._time is None and not self._clock_parts:
            self._check_lone_date(table)
        self.zone = self._zone_of(table)
        layout = " ".join(table.headings[at].lower() for at in (self._date, self._time) if at is not None)
        order = re.search(r"\b(dd|дд)\W(mm|мм)|\b(mm|мм)\W(dd|дд)\W[yр]", layout)
        self.day_first = bool(order[1]) if order else None

    def text(self, cells: Sequence[str]) -> str:
        date = "-".join(cell_at(cells, at) for at in self._date_parts) or cell_at(cells, self._date)
        clock = ":".join(cell_at(cells, at) for at in self._clock_parts) or cell_at(cells, self._time)
        if clock and date:
            # A spreadsheet adds midnight to a date. A time that has its own date needs no other.
            date = "" if re.match(r"\S*\d{4}[-/. T]|\d\d?[ ./-]\w+[ ./-]\d{4}\b", clock) else date
            date = re.sub(r"[T ]0?0:00(:00(\.0+)?)?$", "", date)
        has_own_zone = re.search(r":\d\d[\d.,]* ?[-+A-Z][^M]*$", clock)
        zone = "" if has_own_zone else cell_at(cells, self._zone)
        return " ".join(filter(None, (date, clock, f"+{zone}" if zone.isdigit() else zone)))

    def _check_lone_date(self, table: Table) -> None:
        """A column of dates may hold whole times, unless the time of day is under an unknown heading."""
        for heading in table.unused_headings:
            if {"time", key_of("час")} & set(words_of(heading)):
                advice = "head it time, with a zone as in time (UTC+3) or time (Kyiv) if it is not UTC"
                raise SettingsError(f"{table.where}: the heading {quoted(heading)} is not known; {advice}")
        if self._date is None:
            raise SettingsError(f"{table.where}: the header needs a column called time; is it a site list?")

    def _zone_of(self, table: Table) -> TimeZone | None:
        zones = set()
        for at in (at for at in (self._date, self._time) if at is not None and table.unit(at)):
            try:
                zones.add(parse_zone(table.unit(at)))
            except ValueError as cause:
                if self._zone is None:
                    raise SettingsError(f"{table.where}: in {quoted(table.headings[at])}, {cause}") from None
        if len(zones) > 1:
            raise SettingsError(f"{table.where}: the date and the time are in different zones; use one")
        return zones.pop() if zones else None


class _MagnitudeColumns:
    """Finds the magnitudes. Each has its type in its heading, or else in the nearest column of types."""

    def __init__(self, table: Table, repeats: bool) -> None:
        types = table.positions("magType")
        self._event_type = None if types else table.position("type")
        self._columns = [
            (at, table.unit(at), min(types, key=lambda other: abs(other - at), default=None))
            for at in table.positions("mag")
        ]
        self._repeats = repeats
        untyped = [quoted(table.headings[at]) for at, kind, _ in self._columns if not kind]
        if len(untyped) > max(len(types), 1):
            cause = f"two columns give mag, {untyped[0]} and {untyped[1]}"
            raise SettingsError(f"{table.where}: {cause}; head each with its type, as ML")

    def texts(self, cells: Sequence[str]) -> list[tuple[str, str]]:
        # A column headed `type` alone may hold the types of the magnitudes, and not those of the events.
        in_type = cell_at(cells, self._event_type)
        usual = in_type if in_type and key_of(in_type) in MAGNITUDE_TYPES else ""
        found = [(cell_at(cells, at), kind or cell_at(cells, by) or usual) for at, kind, by in self._columns]
        if self._repeats:
            found += ((cells[at], cells[at - 1]) for at in range(self._columns[-1][0] + 3, len(cells), 3))
        return found
