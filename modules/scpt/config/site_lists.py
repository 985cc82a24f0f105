"""Reads sites, singly or from a list in YAML or in a spreadsheet's CSV."""

import logging
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from scpt.config.definitions import Attribute, attributes
from scpt.config.values import Where, read_values
from scpt.model.errors import SettingsError
from scpt.model.limits import MAX_SITES
from scpt.model.sites import Site
from scpt.parsing import headings
from scpt.parsing.coordinates import parse_coordinate
from scpt.parsing.headings import COORDINATE_COLUMNS, DEGREES, DURATION, LENGTH, Column, Vocabulary
from scpt.parsing.numbers import is_no_value, is_placeholder
from scpt.parsing.spelling import MINUS_SIGNS, quoted, suggestion, tidy
from scpt.parsing.table_coordinates import CoordinateColumns, split_pair, with_unit
from scpt.parsing.tables import SPACES, Row, Table, find_table
from scpt.parsing.text import read_text
from scpt.parsing.working_hours import parse_working_hours
from scpt.system.file_kinds import VAGUE_KINDS, Kind, kind_of, wrong_kind
from scpt.system.resources import shipped

_log = logging.getLogger(__name__)

_HEADINGS = Vocabulary(
    COORDINATE_COLUMNS
    | {
        "id": ("id site site-id код ідентифікатор", {}),
        "name": ("name site-name назва найменування", {}),
        "other-name": ("object facility title label code шифр об'єкт майданчик ім'я", {}),
        "depth-km": ("depth глибина", LENGTH | headings.meaning("h")),
        "radius-km": ("radius радіус", LENGTH | headings.meaning("r")),
        "backazimuth": ("backazimuth baz α зворотний-азимут бек-азимут", DEGREES),
        "emergence": ("emergence emergence-angle γ кут-виходу", DEGREES),
        "s-minus-p": ("s-minus-p s-p τ ts-tp", DURATION),
        "routine": (
            "routine is-routine routine-source рутинне рутинний рутинна рутинне-джерело штатне-джерело "
            "регулярне-джерело",
            headings.meaning("yes no true false так ні"),
        ),
        "usual-magnitude": (
            "usual-magnitude usual-ml max-magnitude maximum-magnitude max-ml звичайна-магнітуда "
            "типова-магнітуда максимальна-магнітуда макс-магнітуда",
            headings.meaning("ml largest max maximum найбільша максимальна"),
        ),
        "working-hours": (
            "working-hours work-hours blasting-hours hours schedule робочі-години години-роботи робочий-час "
            "час-роботи графік графік-роботи режим-роботи",
            headings.meaning("time час часом за")
            | headings.meaning("utc gmt", "UTC")
            | headings.meaning("kyiv kiev київ києвом київський київським", "Kyiv"),
        ),
        "time-zone": ("time-zone tz часовий-пояс", {}),
    }
)
_OF_ROUTINE = ("usual-magnitude", "working-hours", "time-zone")
_MAY_BE_LISTS = (Kind.SITE_LIST, Kind.TABLE, Kind.JSON, Kind.MODULE_SETTINGS, *VAGUE_KINDS)
_SCALE = re.compile(r"^(?:≤|<=?|up to|до)? ?(?:[mм]l? ?=? ?)?(?=[-−\d.])| ?ml$", re.IGNORECASE)
_DECIMAL_DEGREES = re.compile(r"-?\d{1,3}[.,]\d+|.*\d ?°.*")


class SiteEntry(NamedTuple):
    """A site, with a way to name the file and line that define it."""

    site: Site
    where: Where


def read_site(texts: Mapping[str, str], where: Where) -> SiteEntry:
    texts = _given_texts(texts)
    of_routine = {name: texts.pop(name) for name in _OF_ROUTINE if name in texts}
    site = Site(**read_values(Site, texts, "a site", where))
    if site.routine:
        site = Site(**read_values(Site, texts | of_routine, "a site", where))
        _check_hours(site, where)
    elif unused := [name for name, text in of_routine.items() if text and name != "time-zone"]:
        cause = f"site {quoted(site.id)} is not marked as routine, so its {unused[0]} is not used"
        _log.warning("%s: %s", where(unused[0]), cause)
    if (site.latitude is None) != (site.longitude is None):
        raise SettingsError(f"{where('')}: site {quoted(site.id)} needs both latitude and longitude")
    if site.latitude is None and (site.backazimuth_deg is None or site.s_minus_p_s is None):
        needed = "latitude and longitude, or backazimuth and s-minus-p"
        raise SettingsError(f"{where('')}: site {quoted(site.id)} needs {needed}")
    return SiteEntry(site, where)


def _check_hours(site: Site, where: Where) -> None:
    try:
        if site.working_hours:
            parse_working_hours(site.working_hours, site.time_zone)
    except ValueError as cause:
        raise SettingsError(f"{where('working-hours')}: working-hours {cause}") from None


def _given_texts(texts: Mapping[str, str]) -> dict[str, str]:
    """Leave out the numbers that say "no value", and split two coordinates typed as the latitude."""
    known = attributes(Site)
    given = {name: tidy(text) for name, text in texts.items()}
    empty = {name for name, text in given.items() if name in known and _is_empty(text, known[name])}
    empty |= {name for name in ("routine", *_OF_ROUTINE) if name in given and is_no_value(given[name])}
    if "usual-magnitude" in given:
        given["usual-magnitude"] = _SCALE.sub("", given["usual-magnitude"])
    coordinates = {"latitude", "longitude"}
    if (coordinates & given.keys()) - empty:  # a lone coordinate is refused by the value that the other lacks
        empty -= coordinates
    if given.get("latitude") and not given.get("longitude"):
        try:
            parse_coordinate(given["latitude"], "latitude")
        except ValueError:
            with suppress(ValueError):
                given |= split_pair(given["latitude"])
    return {name: text for name, text in given.items() if name not in empty}


def _is_empty(text: str, attribute: Attribute) -> bool:
    """Tell whether a numeric setting says "no value", in words or by a placeholder that is out of range."""
    low, high = attribute.about.low, attribute.about.high
    if low is None or high is None:
        return False
    if is_placeholder(number := text.removesuffix(" m")):
        value = float(number.translate(MINUS_SIGNS).replace(",", "."))
        return not low <= value / (1 if number == text else 1000) <= high
    return is_no_value(text)


def unique_sites(sites: Iterable[SiteEntry]) -> list[SiteEntry]:
    """Refuse a repeated id, and stop at the limit on their number."""
    seen: dict[str, SiteEntry] = {}
    for entry in sites:
        site, where = entry
        if site.id in seen:
            cause = f"the site id {quoted(site.id)} is already used at {seen[site.id].where('id')}"
            raise SettingsError(f"{where('id')}: {cause}; choose another")
        if len(seen) == MAX_SITES:
            raise SettingsError(f"{where('')}: more sites than the limit of {MAX_SITES:,}")
        seen[site.id] = entry
    return list(seen.values())


def find_site_list(name: str, folder: Path) -> Path:
    """Return the file of that name as seen from a folder, or else the shipped list of that name."""
    path = folder / name.replace("\\", "/")
    return path if path.is_file() else shipped("sites").get(name, path)


def read_site_list(path: Path) -> list[SiteEntry]:
    if (kind := kind_of(path)) not in _MAY_BE_LISTS:
        raise SettingsError(wrong_kind(path, kind, "a site list in CSV or YAML"))
    text = read_text(path)
    in_yaml = path.suffix.lower() in (".yaml", ".yml", ".json") or re.search(r"^sites *:", text, re.MULTILINE)
    sites = unique_sites(_yaml_sites(path, text) if in_yaml else _csv_sites(path, text))
    if not sites:
        remark = "; a row that begins with # is a remark" if "\n#" in text else ""
        raise SettingsError(f"{path}: holds no sites{remark}")
    return sites


def _at(path: Path, line: int, lines: Mapping[str, int]) -> Where:
    return lambda name: f"{path}:{lines.get(name, line)}"


def _csv_sites(path: Path, text: str) -> Iterator[SiteEntry]:
    name, column_of = str(path), _HEADINGS.column
    if not (table := find_table(text, name, column_of) or find_table(text, name, column_of, SPACES)):
        raise SettingsError(f"{path}: no header row found; it needs one such as id,name,latitude,longitude")
    table = _with_names(table).with_one_of_each()
    coordinates = CoordinateColumns(table)
    _check_header(table, coordinates)
    own = [(at, one) for at, one in enumerate(table.columns) if one and one.name in attributes(Site)]
    zone = next((one.unit for _, one in own if one.name == "working-hours"), "")
    own = [(at, Column(one.name) if one.name == "working-hours" else one) for at, one in own]
    for row in table.rows():
        texts = {one.name: with_unit(row.cells[at], one.unit) for at, one in own if at < len(row.cells)}
        texts["time-zone"] = texts.get("time-zone") or zone
        try:
            _check_cells(row, texts, table, coordinates)
            texts |= coordinates.texts(row.cells)
        except ValueError as cause:
            raise SettingsError(f"{path}:{row.line}: {cause}") from None
        if not texts.get("id"):
            texts["id"] = texts.get("name", "")
        yield read_site(texts, _at(path, row.line, {}))


def _with_names(table: Table) -> Table:
    """Let another column stand in for a name that the table lacks, and a row's number for a lacking id."""
    names = {column.name for column in table.columns if column}
    first = table.position("other-name")
    columns = [None if one and one.name == "other-name" else one for one in table.columns]
    if first is not None and "name" not in names:
        columns[first] = Column("name")
    if not names & {"id", "name", "other-name"}:
        numbered = zip(table.headings, columns, strict=True)
        columns = [Column("id") if headings.is_row_number(heading) else one for heading, one in numbered]
    return replace(table, columns=tuple(columns))


def _check_header(table: Table, coordinates: CoordinateColumns) -> None:
    missing = [name for name in attributes(Site) if table.position(name) is None]
    missing = [name for name in missing if name in coordinates.missing() or name not in COORDINATE_COLUMNS]
    if "routine" in missing:  # a column such as "route" is then no misspelling
        missing = [name for name in missing if name not in ("routine", *_OF_ROUTINE)]
    unused = [heading for heading in table.unused_headings if not headings.is_row_number(heading)]
    for heading in unused:
        hint = suggestion(headings.plain_heading(heading) or heading, missing)
        if hint.endswith("?"):  # if it were ignored, a misspelt radius would change what is watched
            raise SettingsError(f"{table.where}: no column may be called {quoted(heading)}; {hint}")
    not_used = ", ".join(map(quoted, unused[:10]))
    lacking = "id or name" if "id" in missing and "name" in missing else ""
    if coordinates.missing() and {"backazimuth", "s-minus-p"} & set(missing):
        lacking = f"{' and '.join(coordinates.missing())}, or backazimuth and s-minus-p"
    if lacking:
        others = f"; these are not known: {not_used}" if unused else ""
        raise SettingsError(f"{table.where}: the header needs a column {lacking}{others}")
    if unused:
        _log.warning("%s: columns not used: %s", table.name, not_used)


def _check_cells(row: Row, texts: Mapping[str, str], table: Table, coordinates: CoordinateColumns) -> None:
    """Refuse a row whose cells seem to have slipped under the wrong headings."""
    if found := coordinates.decimal_commas(row.cells):
        cells, is_likely = found
        advice = "write each coordinate with a decimal point, as in 51.33 or 51.0, or separate cells with ;"
        if is_likely:
            raise ValueError(f"{cells} looks like coordinates with decimal commas; {advice}")
        cause = f"{cells} is read as separate cells, not as decimal commas"
        _log.warning("%s:%d: %s; to be sure, %s", table.name, row.line, cause, advice)
    filled = max(index for index, cell in enumerate(row.cells) if cell) + 1
    if filled < len(table.headings) and _DECIMAL_DEGREES.fullmatch(name := texts.get("name", "")):
        raise ValueError(f"the row has fewer cells than the header, and {quoted(name)} stands as the name")


def _yaml_sites(path: Path, text: str) -> Iterator[SiteEntry]:
    import yaml

    from scpt.parsing.safe_yaml import compose, line_of

    node = compose(path, text)
    if isinstance(node, yaml.MappingNode):
        parts = {key.value: value for key, value in node.value}
        for key, _ in node.value:
            if key.value not in ("version", "sites"):
                cause = f"has no key {quoted(key.value)}; {suggestion(key.value, ('version', 'sites'))}"
                raise SettingsError(f"{path}:{line_of(key)}: a site list {cause}")
        if "version" in parts and parts["version"].value not in ("1", "1.0"):
            raise SettingsError(f"{path}:{line_of(parts['version'])}: only version 1 of a site list is known")
        node = parts.get("sites")
    if not isinstance(node, yaml.SequenceNode):
        raise SettingsError(f"{path}: expected 'sites:' and under it one '- id: ...' for each site")
    for entry in node.value:
        if not isinstance(entry, yaml.MappingNode):
            raise SettingsError(f"{path}:{line_of(entry)}: expected a site, as in '- id: plant'")
        texts: dict[str, str] = {}
        lines, zone = {}, {}
        for key, value in entry.value:
            name, unit, _ = _HEADINGS.column(key.value) or Column(key.value)
            name, at = key.value if name == "other-name" else name, f"{path}:{line_of(key)}"
            if name in texts or not isinstance(value, yaml.ScalarNode):
                raise SettingsError(f"{at}: {quoted(name)} must have one plain value")
            if name[:1].isdigit() and not value.value:
                raise SettingsError(f"{at}: inside {{ }} a number needs a decimal point, or quotes around it")
            if name == "working-hours" and unit:
                zone, unit = {"time-zone": unit}, ""
            typed = "" if value.tag.endswith(":null") else with_unit(tidy(value.value), unit)
            try:
                is_pair = name.startswith("coordinates")
                texts |= split_pair(typed, name.endswith("reversed")) if is_pair else {name: typed}
            except ValueError as cause:
                raise SettingsError(f"{at}: {cause}") from None
            lines[name] = line_of(key)
        yield read_site(zone | texts, _at(path, line_of(entry), lines))
