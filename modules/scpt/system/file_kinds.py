"""Tells what a file is by its first bytes, so that a message can name a file given by mistake."""

import codecs
import re
import struct
import zlib
from enum import StrEnum
from pathlib import Path

_HEAD_BYTES = 4096


class Kind(StrEnum):
    """Each value completes the sentence "this is ..."."""

    WAVEFORMS = "a waveform file"
    SEED_VOLUME = "a SEED volume"
    INVENTORY = "an inventory"
    STATION_TEXT = "a station list in FDSN text"
    RESP = "a RESP file"
    POLES_AND_ZEROS = "a SAC file of poles and zeros"
    STATION_FILE = "a station file"
    CALIBRATION = "a calibration file"
    SITE_LIST = "a site list"
    VELOCITY_MODEL = "a velocity model"
    MODULE_SETTINGS = "a .cfg file of settings"
    TABLE = "a CSV table"
    EVENTS = "an XML file of events"
    RESULTS = "a file of scpt's results"
    REPORT = "a report of scpt"
    SCPT_DATABASE = "a database of scpt"
    DATABASE = "an SQLite database"
    KML = "a KML map (export its points as CSV)"
    WEB_PAGE = "a web page"
    XML = "XML of an unknown kind"
    JSON = "a JSON file"
    WORKBOOK = "an Office document (save the sheet as CSV)"
    ARCHIVE = "an archive (unpack it first)"
    PDF = "a PDF document"
    IMAGE = "an image"
    TEXT = "plain text"
    BINARY = "a binary file"
    EMPTY = "an empty file"
    FOLDER = "a folder"
    UNKNOWN = "not a readable file"


VAGUE_KINDS = (Kind.TEXT, Kind.BINARY, Kind.EMPTY, Kind.UNKNOWN)
"""A file of these kinds may be a damaged one of any kind, so its own reader should say what is wrong."""

_BINARY_STARTS = {
    Kind.SCPT_DATABASE: rb"SQLite format 3\0.{52}scpt",
    Kind.DATABASE: rb"SQLite format 3\0",
    Kind.WAVEFORMS: rb"[\d \0]{6}[DRQM][ \0][\w \0-]{12}[\0-\x08].{3}[\0-\x17]|MS\x03",
    Kind.SEED_VOLUME: rb"\d{6}V[ *]0(05|08|10|11)",
    Kind.WORKBOOK: rb"\xd0\xcf\x11\xe0|PK\x03\x04.*(\[Content_Types\]|xl/|opendocument)",
    Kind.ARCHIVE: rb"PK\x03\x04|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|.{257}ustar",
    Kind.PDF: rb"%PDF",
    Kind.IMAGE: rb"\x89PNG|\xff\xd8\xff",
}
_XML_ROOTS = {
    Kind.RESULTS: r'(\w+:)?quakeml[^>]*>\s*<eventParameters publicID="smi:scpt/',
    Kind.REPORT: r'html.*<meta name="generator" content="scpt',
    Kind.WEB_PAGE: r"(?i)html\b",
    Kind.INVENTORY: r"(\w+:)?(FDSNStationXML\b|seiscomp[^>]*>\s*<Inventory)",
    Kind.EVENTS: r"(\w+:)?(quakeml\b|seiscomp.*<EventParameters)",
    Kind.STATION_FILE: r"(\w+:)?station\b",
    Kind.KML: r"kml\b",
}
_BEFORE_ROOT = re.compile(r"(?>\s++|<!--.*?-->|<[?!](?!--)[^>]*+>)*+<", re.DOTALL)
_TEXT_MARKS = {
    Kind.CALIBRATION: r'"format": *"scpt-calibration"',
    Kind.JSON: r'\A\s*(\[\s*)?\{\s*"',
    Kind.WAVEFORMS: r"^(WID[12] |TIMESERIES )",
    Kind.RESP: r"^B05[02]F0",
    Kind.POLES_AND_ZEROS: r"^(ZEROS|POLES)\s+\d",
    Kind.STATION_TEXT: r"(?i)\A#? ?network ?\| ?station",
    Kind.VELOCITY_MODEL: r"^layers *:",
    # In CSV, a site list is a table whose header has a latitude and no time.
    Kind.SITE_LIST: r"(?i)^sites *:|\A(?!.*(time|date|year|час|дата|рік))(?=.*[,;\t]).*(\blat|широта)",
    Kind.MODULE_SETTINGS: r"\A(#.*\n|\n)*+[\w.]+ *= *\S",
    Kind.TABLE: r"^[^\n,;\t|]*+([,;\t|])(?:.*?\1).*\n(?:.*?\1){2}",
}
_SAC_VERSION_AT, _SAC_HEADER_BYTES = 304, 632


def kind_of(path: Path) -> Kind:
    """Return what a file is. A pipe is left unread, as its bytes could not be read again."""
    try:
        if not path.is_file():
            return Kind.FOLDER if path.is_dir() else Kind.UNKNOWN
        with path.open("rb") as file:
            return kind_of_data(file.read(_HEAD_BYTES))
    except OSError:
        return Kind.UNKNOWN


def kind_of_data(data: bytes) -> Kind:
    head = data[:_HEAD_BYTES]
    if head.startswith(b"\x1f\x8b"):
        try:
            head = zlib.decompressobj(wbits=31).decompress(head, _HEAD_BYTES)
        except zlib.error:
            return Kind.BINARY
    if not head.strip():
        return Kind.EMPTY
    for kind, start in _BINARY_STARTS.items():
        if re.match(start, head, re.DOTALL):
            return kind
    if _is_sac(head):
        return Kind.WAVEFORMS
    text = _as_text(head)
    if text is None:
        return Kind.BINARY
    if text.lstrip().startswith("<"):
        root = text[before.end() :] if (before := _BEFORE_ROOT.match(text)) else ""
        return next((kind for kind, mark in _XML_ROOTS.items() if re.match(mark, root, re.DOTALL)), Kind.XML)
    return next((kind for kind, mark in _TEXT_MARKS.items() if re.search(mark, text, re.M)), Kind.TEXT)


def wrong_kind(path: str | Path, kind: Kind, wanted: str) -> str:
    """Return the message for a file that is not what an option or argument takes."""
    return f"{path}: this is {kind}, but {wanted} is wanted"


def _is_sac(head: bytes) -> bool:
    """Tell SAC, which has no signature, by the version in its header: 6 or 7, in either byte order."""
    return len(head) >= _SAC_HEADER_BYTES and any(
        struct.unpack_from(order, head, _SAC_VERSION_AT)[0] in (6, 7) for order in ("<i", ">i")
    )


def _as_text(head: bytes) -> str | None:
    """Decode as well as the first bytes allow; None for binary data."""
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = head.decode("utf-16", "ignore")
    elif re.search(rb"[\x01-\x08]", head):
        return None
    else:
        try:
            text = codecs.getincrementaldecoder("utf-8-sig")().decode(head)  # it may end in mid-character
        except UnicodeDecodeError:
            text = head.decode("cp1251", "ignore")
    return text.replace("\0", "").replace("\r\n", "\n").replace("\r", "\n")
