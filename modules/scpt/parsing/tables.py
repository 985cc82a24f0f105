"""Reads tables as spreadsheets save them: with any usual separator, titles, remarks and empty rows."""

import csv
import io
import logging
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import islice
from typing import NamedTuple

from scpt.model.errors import SettingsError
from scpt.model.limits import MAX_CSV_COLUMNS, MAX_CSV_LINE
from scpt.parsing.headings import Column
from scpt.parsing.spelling import key_of, keys_of, quoted, tidy

_log = logging.getLogger(__name__)

SEPARATORS = ",;\t|"
SPACES = " "
"""As a separator, this stands for any run of spaces, in a table whose cells hold none."""

_MAX_ROWS_ABOVE_HEADER = 200
_REMARK = re.compile(r"[\s,;|]*+(#(?![A-ZА-ЯІ/0]+[!?]|N/A|Н/Д)|//)")  # but not a spreadsheet's #REF!
_NUMBERED_NAME = re.compile(r"\s*#\d")
_RULE = re.compile(r"[-=_:+`\s]*+")
_TOTALS = keys_of("total totals sum average mean всього усього разом підсумок середнє")
_POINT_OF_THOUSANDS, _DECIMAL_COMMA = re.compile(r"[1-9]\d{0,2}\.\d{3}"), re.compile(r"-?\d+,\d+")
_WORD_WITH_BRACKETS = re.compile(r"\S+(?: +[(\[][^)\]]{0,30}[)\]])?")

ColumnOf = Callable[[str], Column | None]
"""Says what a heading means, or None if it is not known."""


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True, slots=True)
class Table:
    """A table whose header has been found. Its rows are parsed anew each time they are asked for."""

    name: str
    text: str
    separator: str
    header_line: int
    headings: tuple[str, ...]
    columns: tuple[Column | None, ...]
    """What each heading means, or None where it is not known."""
    lines_above_rows: int

    @property
    def where(self) -> str:
        return f"{self.name}:{self.header_line}"

    @property
    def unused_headings(self) -> list[str]:
        return [text for text, column in zip(self.headings, self.columns, strict=True) if text and not column]

    def positions(self, name: str) -> list[int]:
        return [index for index, column in enumerate(self.columns) if column and column.name == name]

    def position(self, name: str) -> int | None:
        return next(iter(self.positions(name)), None)

    def unit(self, position: int | None) -> str:
        column = None if position is None else self.columns[position]
        return column.unit if column else ""

    def with_one_of_each(self, repeating: Sequence[str] = ()) -> "Table":
        """Of several columns for one thing, keep the one with the plainest heading; refuse a tie."""
        columns = list(self.columns)
        for name in sorted({column.name for column in self.columns if column} - set(repeating)):
            own = sorted((one.rank, at) for at, one in enumerate(columns) if one and one.name == name)
            if len(own) > 1 and own[0][0] == own[1][0]:
                both = " and ".join(quoted(self.headings[index]) for _, index in own[:2])
                raise SettingsError(f"{self.where}: two columns give {name}, {both}; keep one")
            for _, index in own[1:]:
                columns[index] = None
        return replace(self, columns=tuple(columns))

    def rows(self, open_ended: bool = False) -> Iterator[Row]:
        """Give each row that holds data. Only with `open_ended` may it be longer than the header."""
        width = len(self.headings)
        header = [_bare(heading) for heading in self.headings]
        numbering = [str(number + 1) for number in range(sum(map(bool, header)))]
        last_line = self.text.rstrip("\n ,;\t").count("\n") + 1
        in_metres = [at for at, column in enumerate(self.columns) if column and column.unit == "m"]
        for count, (line, cells) in enumerate(self._records()):
            where, filled = f"{self.name}:{line}", [cell for cell in cells if cell]
            is_header = _bare(cells[0]) == header[0] and cells[1:width] == header[1:]
            if is_header or (count == 0 and len(filled) > 3 and filled == numbering):
                continue
            if line == last_line and key_of(filled[0]) in _TOTALS:
                _warn_of_totals(where)
                continue
            if len(filled) == 1:
                raise SettingsError(
                    f"{where}: the row holds only {quoted(filled[0])}; "
                    f"separate its cells with {self.separator!r} as in the header, or begin a remark with #"
                )
            if self.separator == SPACES:
                # Spaces cannot mark an empty cell. Only an unused last column may hold several words.
                if len(cells) < width or (len(cells) > width and self.columns[-1]):
                    cause = f"{len(cells)} words under {width} headings"
                    raise SettingsError(f"{where}: {cause}; put ; between the cells")
            elif any(cells[width:]) and not open_ended:
                raise SettingsError(
                    f"{where}: more cells than the header's {width} columns; a value that holds "
                    f"{self.separator!r}, such as a name or a decimal comma, must stand in quotes"
                )
            for cell in (cells[at] for at in in_metres if at < len(cells)):
                if _POINT_OF_THOUSANDS.fullmatch(cell) and any(map(_DECIMAL_COMMA.fullmatch, cells)):
                    either = f"{cell.replace('.', '')} or {cell.replace('.', ',')}0"
                    cause = f"{cell} m is ambiguous beside decimal commas"
                    raise SettingsError(f"{where}: {cause}; write {either}")
            yield Row(line, cells)

    def _records(self) -> Iterator[Row]:
        between_records, is_spaced = True, self.separator == SPACES

        def lines() -> Iterator[str]:
            """Blank the remarks before the CSV is parsed, as their quotes need not be closed."""
            nonlocal between_records
            for line in islice(io.StringIO(self.text), self.lines_above_rows, None):
                is_remark, between_records = between_records and _REMARK.match(line), False
                if is_remark and _NUMBERED_NAME.match(line) and self.separator in line:
                    _warn_of_numbered_name(self.name, line.strip()[:60])
                yield "\n" if is_remark else "\t".join(line.split()) + "\n" if is_spaced else line

        delimiter = "\t" if is_spaced else self.separator
        reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=True)
        done = self.lines_above_rows
        try:
            for cells in reader:
                line, done, between_records = done + 1, self.lines_above_rows + reader.line_num, True
                if not _RULE.fullmatch("".join(cells)):
                    yield Row(line, [tidy(cell) for cell in cells])
        except csv.Error as cause:
            advice = 'check the quotes, and double each " inside a quoted cell'
            raise SettingsError(f"{self.name}:{done + 1}: not valid CSV, {advice}: {cause}") from None


def cell_at(cells: Sequence[str], position: int | None) -> str:
    """Return a cell, or '' if the table has no such column or the row ends before it."""
    return cells[position] if position is not None and position < len(cells) else ""


def find_table(text: str, name: str, column_of: ColumnOf, separators: str = SEPARATORS) -> Table | None:
    """Find the row near the top and the separator that give most known headings. Return None if none do."""
    if any(len(line) > MAX_CSV_LINE for line in io.StringIO(text)):
        raise SettingsError(f"{name}: a line is longer than the limit of {MAX_CSV_LINE:,} characters")
    column_of = cache(column_of)
    top = list(islice(io.StringIO(text), _MAX_ROWS_ABOVE_HEADER))
    best, found = (1, True), None
    for separator in separators:
        for number, line in enumerate(top, 1):
            cells = _cells(line, separator)
            known = {column.name for column in map(column_of, cells[:MAX_CSV_COLUMNS]) if column}
            if (rank := (len(known), not _REMARK.match(line))) > best:
                best, found = rank, (separator, number, cells)
    if found is None:
        return None
    separator, number, headings = found
    if len(headings) > MAX_CSV_COLUMNS:
        raise SettingsError(f"{name}:{number}: more columns than the limit of {MAX_CSV_COLUMNS:,}")
    with_units = _with_units(headings, _cells("".join(top[number : number + 1]), separator), column_of)
    headings = with_units or headings
    headings = headings[: max(index for index, heading in enumerate(headings) if heading) + 1]
    columns = tuple(map(column_of, headings))
    return Table(name, text, separator, number, tuple(headings), columns, number + bool(with_units))


@lru_cache(maxsize=1)  # a table may be gone through several times
def _warn_of_totals(where: str) -> None:
    _log.warning("%s: the last row is taken for totals, and left out", where)


@lru_cache(maxsize=256)
def _warn_of_numbered_name(name: str, row: str) -> None:
    advice = "if # is part of its name, put that in quotes"
    _log.warning("%s: the row %r is skipped as a remark; %s", name, row, advice)


def _with_units(headings: list[str], below: list[str], column_of: ColumnOf) -> list[str] | None:
    """Return the headings joined with the next row, if that holds only their units."""
    joined = [f"{heading} {unit}".strip() for heading, unit in zip(headings, below, strict=False)]
    joined += headings[len(joined) :]
    own = [index for index, unit in enumerate(below[: len(headings)]) if unit and column_of(headings[index])]
    are_units = all(column_of(joined[index]) and not below[index].isdigit() for index in own)
    return joined if own and are_units and below != headings else None


def _cells(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return _WORD_WITH_BRACKETS.findall(line.lstrip("# "))
    return [tidy(cell) for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]


def _bare(heading: str) -> str:
    return heading.lstrip("# ")
