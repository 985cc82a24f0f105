"""Reads text files in whatever encoding an editor or a spreadsheet has saved them."""

import codecs
import logging
import re
from pathlib import Path

from scpt.model.errors import ScptError, SettingsError
from scpt.model.limits import MAX_TEXT_BYTES, size_in_words

_log = logging.getLogger(__name__)

_MARKS = (  # the mark of UTF-32 LE begins with that of UTF-16 LE, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a ZIP archive; save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Office document; save the sheet as CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    b"{\\rtf": "rich text; save it as plain text",
}
_UPPER, _LOWER = "А-ЯЁЄІЇҐЎI", "а-яёєіїґўi"  # Ukrainian is often typed with the Latin i
_CYRILLIC_WORD = re.compile(f"[{_UPPER}]*[{_LOWER}]*|[{_UPPER}][{_LOWER}]+[{_UPPER}][{_UPPER}{_LOWER}]+")
_WORD = re.compile(r"[^\W\d_]+")
_ODD_SIGN = re.compile(r"[^\w\x00-\x7f\xa0«»„“”‘’–—…№°±·§©]")


def read_bytes(path: Path, max_bytes: int, error: type[ScptError] = SettingsError) -> bytes:
    """Read a whole file or pipe, but never much more than the limit."""
    pieces, size = [], 0
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > max_bytes
            while not too_large and (piece := file.read(1 << 20)):
                pieces.append(piece)
                size += len(piece)
                too_large = size > max_bytes
    except OSError as cause:
        raise error(f"{path}: {cause.strerror}") from None
    if too_large:
        raise error(f"{path}: larger than the limit of {size_in_words(max_bytes)}")
    return b"".join(pieces)


def read_text(path: Path, max_bytes: int = MAX_TEXT_BYTES, error: type[ScptError] = SettingsError) -> str:
    """Return a file's text with no byte-order mark and with \\n at the end of its lines."""
    return decode(read_bytes(path, max_bytes, error), str(path), error=error)


def decode(
    data: bytes, name: str, declared: str | None = None, error: type[ScptError] = SettingsError
) -> str:
    """Decode by the byte-order mark, else as UTF-8, else as `declared`, else as CP1251 if that gives words.

    UTF-8 comes before the declared encoding because editors change the one and leave the other, and text
    in a code page is as good as never valid UTF-8.
    """
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start):
            raise error(f"{name}: this is {kind}")
    marked = _marked_encoding(data)
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as cause:
        if marked:
            raise error(f"{name}: begins as {marked.upper()} but is not, at byte {cause.start}") from None
        if b"\0" in data:
            raise error(f"{name}: not a text file") from None
        line = data.count(b"\n", 0, cause.start) + 1
        text = _in_code_page(data, f"{name}:{line}", declared, error)
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise error(f"{name}: not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) <= max(even, odd) / 10:  # UTF-16 with no mark
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _in_code_page(data: bytes, where: str, declared: str | None, error: type[ScptError]) -> str:
    """Decode as declared, or else as CP1251 if all the words that this gives look Cyrillic."""
    if declared and not declared.lower().startswith("utf"):
        try:
            return data.decode(declared)
        except (LookupError, ValueError):
            raise error(f"{where}: cannot be read as {declared}, as it declares; save it as UTF-8") from None
    text = data.decode("cp1251", "replace")
    words = [word for word in dict.fromkeys(_WORD.findall(text)) if not word.isascii()]
    if _ODD_SIGN.search(text) or not all(map(_CYRILLIC_WORD.fullmatch, words)):
        raise error(f"{where}: the encoding is neither UTF-8, UTF-16 nor Cyrillic CP1251; save it as UTF-8")
    if words:
        _log.warning("%s: not UTF-8; read in the encoding CP1251, which gives %r", where, words[0][:40])
    return text
