"""Reads the coordinates in a row of a table, whichever columns they are spread over."""

import re
from collections.abc import Sequence

from scpt.model.errors import SettingsError
from scpt.parsing.coordinates import Axis, hemisphere, parse_coordinate_pair
from scpt.parsing.numbers import is_no_value
from scpt.parsing.spelling import MINUS_SIGNS, quoted
from scpt.parsing.tables import Table, cell_at

_AXES: tuple[Axis, Axis] = ("latitude", "longitude")
_PAIRS = {"coordinates": False, "coordinates-reversed": True}
_WHOLE = re.compile(r"-?\d{1,3}", re.ASCII)
_TWO_WITH_COMMAS = re.compile(r"(-?\d{1,3}),(\d+),(-?\d{1,3}),(\d+)", re.ASCII)
_ONE_WITH_A_COMMA = re.compile(r"-?\d+\.\d+,-?\d{1,3},\d\d+(?=,)|-?\d{1,3},\d+,-?\d+\.\d\d+(?=,)", re.ASCII)


def with_unit(cell: str, unit: str) -> str:
    """Add the unit or hemisphere of a heading to a cell that names none itself."""
    return f"{cell} {unit}" if unit and not is_no_value(cell) and not re.search(r"[^\W\d]", cell) else cell


def split_pair(text: str, longitude_first: bool = False) -> dict[str, str]:
    """Return a latitude and a longitude that were typed together, each as a text of its own."""
    if is_no_value(text):
        return {}
    try:
        return dict(zip(_AXES, map(repr, parse_coordinate_pair(text, longitude_first)), strict=True))
    except ValueError as cause:
        raise ValueError(f"coordinates {cause}") from None


class CoordinateColumns:
    """Finds coordinates in two columns, in one, or in columns for degrees, minutes and seconds."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._parts = {
            axis: [table.position(name) for name in (axis, f"{axis}-minutes", f"{axis}-seconds")]
            for axis in _AXES
        }
        self._degree_columns = [at for at, _, _ in self._parts.values() if at is not None]
        pairs = ((at, is_reversed) for name, is_reversed in _PAIRS.items() for at in table.positions(name))
        self._pair = next(pairs, None)
        for axis, (degrees, minutes, seconds) in self._parts.items():
            if (minutes is not None and degrees is None) or (seconds is not None and minutes is None):
                raise SettingsError(f"{table.where}: {axis} needs columns for degrees, minutes and seconds")

    def missing(self) -> list[str]:
        return [] if self._pair else [axis for axis in _AXES if self._parts[axis][0] is None]

    def texts(self, cells: Sequence[str]) -> dict[str, str]:
        """Return the latitude and the longitude, each as one text. Raises ValueError."""
        if self._pair and not any(cell_at(cells, at) for at in self._degree_columns):
            return split_pair(cell_at(cells, self._pair[0]), self._pair[1])
        return {axis: self._text(axis, cells) for axis in _AXES}

    def decimal_commas(self, cells: Sequence[str]) -> tuple[str, bool] | None:
        """Return the cells that unquoted decimal commas may have made of coordinates, and if that is likely.

        `51,33,25,89` is 51.33° N, 25.89° E, or else 51° N, 33° E with a depth and a radius. Those who give
        whole degrees also give the numbers after them roughly, so only round ones are really ambiguous.
        """
        first = min(self._degree_columns, default=0)
        if self._table.separator != "," or sorted(self._degree_columns) != [first, first + 1]:
            return None
        if not any(_WHOLE.fullmatch(cell.translate(MINUS_SIGNS)) for cell in cells[first : first + 2]):
            return None
        joined = ",".join(cells[first : first + 4]).translate(MINUS_SIGNS)
        if (both := _TWO_WITH_COMMAS.fullmatch(joined)) and abs(int(both[3])) <= 180:
            after = [abs(int(both[3])), int(both[4][:9])]
            is_round = max(after) < 10 or not any(number % 5 for number in after)
            return joined, not is_round or any(re.match(r"0\d", part) for part in both.groups())
        one = _ONE_WITH_A_COMMA.match(f"{joined},")
        return (one[0], False) if one and not one[0].endswith(("0", "5")) else None

    def _text(self, axis: Axis, cells: Sequence[str]) -> str:
        positions = [at for at in self._parts[axis] if at is not None]
        if not positions:
            return ""
        parts = [cell_at(cells, at) for at in positions]
        text = " ".join(part or "0" for part in parts) if parts[0] else ""
        beside = positions[-1] + 1
        if beside < len(self._table.columns) and not self._table.columns[beside]:
            cell = cell_at(cells, beside)
            if (side := hemisphere(cell)) and side[0] == axis:
                return with_unit(text, cell)
            if cell[:1].isdigit() and text.lstrip("-").isdigit() and not self._table.headings[beside]:
                advice = f"if it is minutes, head it {axis}-min, or write {axis} in one cell"
                raise ValueError(f"{quoted(cell)} after the {axis} has no heading; {advice}")
        return with_unit(text, self._table.unit(positions[0]))
