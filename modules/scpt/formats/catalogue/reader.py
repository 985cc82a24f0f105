"""Reads a catalogue, whose format is told by its content."""

from collections.abc import Iterable
from pathlib import Path

from scpt.formats.catalogue.bulletins import bulletin_entries
from scpt.formats.catalogue.events import CatalogueEvent, Entry, events_of, refuse_too_many
from scpt.formats.catalogue.table import find_catalogue_table, is_complete, table_entries
from scpt.formats.catalogue.xml import xml_entries
from scpt.model.errors import SettingsError
from scpt.model.limits import MAX_CATALOGUE_CSV_BYTES, MAX_XML_BYTES
from scpt.parsing import safe_xml
from scpt.parsing.tables import SEPARATORS, SPACES
from scpt.parsing.text import decode, read_bytes
from scpt.system.file_kinds import Kind, kind_of_data, wrong_kind

_WANTED = "a catalogue of events, in QuakeML, SeisComP XML, CSV or a bulletin format,"
_S_FILES = "*.S[12][0-9][0-9][0-9][01][0-9]"
_XML = (Kind.EVENTS, Kind.RESULTS, Kind.XML, Kind.INVENTORY)
_TEXT = (Kind.TABLE, Kind.SITE_LIST, Kind.TEXT, Kind.MODULE_SETTINGS, Kind.BINARY)
_ISC_TABLE = b"DATA_TYPE EVENT_CATALOGUE"


def read_catalogue(path: Path) -> list[CatalogueEvent]:
    """Return the events in order of time, each once. A folder is a SEISAN database of S-files."""
    files = sorted(path.rglob(_S_FILES)) if path.is_dir() else [path]
    if not files:
        raise SettingsError(f"{path}: this is a folder with no S-files of SEISAN, but {_WANTED} is wanted")
    refuse_too_many(len(files), path)
    return events_of((entry for file in files for entry in _entries(file)), path)


def _entries(path: Path) -> Iterable[Entry]:
    data = read_bytes(path, MAX_XML_BYTES)
    kind = kind_of_data(data)
    if kind in _XML:
        return xml_entries(safe_xml.parse(data, str(path)), path)
    is_isc_page = kind is Kind.WEB_PAGE and _ISC_TABLE in data  # its service wraps the table in HTML
    if kind not in _TEXT and not is_isc_page:
        raise SettingsError(wrong_kind(path, kind, _WANTED))
    if len(data) > MAX_CATALOGUE_CSV_BYTES:
        raise SettingsError(f"{path}: larger than the limit of {MAX_CATALOGUE_CSV_BYTES >> 20} MiB for CSV")
    try:
        text = decode(data, str(path))
    except SettingsError:
        # Of a bulletin only numbers and codes are used, so its code page does not matter.
        if kind is Kind.BINARY or (entries := bulletin_entries(data.decode("latin-1"), path)) is None:
            raise
        return entries
    return _text_entries(text, path)


def _text_entries(text: str, path: Path) -> Iterable[Entry]:
    """Read a table or a bulletin. Bulletins have headings too, so they come before a table with spaces."""
    table = find_catalogue_table(text, str(path), SEPARATORS)
    if table is None or not is_complete(table):
        if (entries := bulletin_entries(text, path)) is not None:
            refuse_too_many(len(entries), path)
            return entries
        spaced = find_catalogue_table(text, str(path), SPACES)
        table = spaced if spaced and is_complete(spaced) else table or spaced
    if table is None:
        advice = "it needs one such as time,latitude,longitude,depth,mag,magType,type,id"
        raise SettingsError(f"{path}: no header row found, and no known bulletin; {advice}")
    refuse_too_many(table.text.count("\n") - 1, path)
    return table_entries(table)
