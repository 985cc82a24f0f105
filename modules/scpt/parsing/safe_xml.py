"""The one XML parser: no entities, no network, and limits on size and nesting."""

import codecs
import re
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

from lxml import etree

from scpt.model import limits
from scpt.model.errors import ScptError, SettingsError
from scpt.model.limits import MAX_XML_BYTES, MAX_XML_DEPTH, MAX_XML_MARKS, MAX_XML_PIECE_MARKS, MIB
from scpt.parsing.text import decode, read_bytes

Element = Any
"""An lxml element."""

_DECLARATION = re.compile(rb"\s*+<\?xml\s[^>]*+>")
_ENCODING = re.compile(rb"""encoding\s*=\s*["']([\w.:-]{1,40})["']""")
_DOCTYPE = re.compile(rb"(?>\s++|<!--.*?-->|<\?.*?\?>)*+<!DOCTYPE", re.DOTALL)
_PROLOG = re.compile(
    r"(?>[\s\ufeff]++|<!--.*?-->|<\?.*?\?>)*+<(?:[\w.-]+:)?(!DOCTYPE\s+\w+|[\w.-]+)", re.DOTALL
)
_LEADING_DECLARATION = re.compile(r"\A[\s\ufeff]*+(<\?xml\s[^>]*+>)?")
_NO_DOCTYPE = "XML with a DOCTYPE or entities is refused; remove the <!DOCTYPE ...>"
_MAX_HELD_TEXT = 64 * MIB
_SAFE = {
    "encoding": "utf-8",
    "resolve_entities": False,
    "no_network": True,
    "load_dtd": False,
    "huge_tree": False,
    "remove_comments": True,
    "remove_pis": True,
    "collect_ids": False,
}
_POSITION = re.compile(r",? line \d+, column \d+$")


def parse(
    source: bytes | Path,
    name: str = "",
    *,
    max_bytes: int = MAX_XML_BYTES,
    error: type[ScptError] = SettingsError,
) -> Element:
    """Return the root element, without comments. Whatever is wrong raises `error`, with the name and line."""
    name = name or (str(source) if isinstance(source, Path) else "XML")
    data = read_bytes(source, max_bytes, error) if isinstance(source, Path) else source
    if len(data) > max_bytes:
        raise error(f"{name}: larger than the limit of {limits.size_in_words(max_bytes)}")
    data = _as_utf8(data, name, error)
    if not data or data.isspace():
        raise error(f"{name}: empty, where XML was expected")
    if _DOCTYPE.match(data):
        raise error(f"{name}: {_NO_DOCTYPE}")
    if len(data) > MAX_XML_MARKS and data.count(b"<") + data.count(b"=") > MAX_XML_MARKS:
        raise error(f"{name}: more tags and attributes than the limit of {MAX_XML_MARKS:,}; split the file")
    try:
        return etree.fromstring(data, etree.XMLParser(**_SAFE))
    except etree.XMLSyntaxError as cause:
        raise error(f"{name}:{cause.lineno}: {_explain(cause.msg)}") from None


def root_name(head: bytes, name: str, error: type[ScptError]) -> str | None:
    """Return the name of the root element from a document's first bytes; None if they are not XML."""
    found = _PROLOG.match(head.decode(_encoding_of(head), "replace"))
    if found and found[1].startswith("!"):
        if found[1].lower().endswith("html"):
            return "html"
        raise error(f"{name}: {_NO_DOCTYPE}")
    return found[1] if found else None


def pieces(
    chunks: Iterable[bytes], tags: Collection[str], name: str, error: type[ScptError]
) -> Iterator[Element]:
    """Yield each element with one of the `tags` as it ends, and then drop it, so that little is held at once.

    An element's ancestors are there with their attributes. Letters that do not fit the encoding are replaced,
    so this is for documents of codes and numbers.
    """
    parser = root = None
    try:
        for chunk in chunks:
            if parser is None:
                if not (root_tag := root_name(chunk, name, error)):
                    raise error(f"{name}: not XML")
                wanted = [f"{{*}}{tag}" for tag in (root_tag, *tags)]
                parser = etree.XMLPullParser(("start", "end"), tag=wanted, remove_blank_text=True, **_SAFE)
                decoder = codecs.getincrementaldecoder(_encoding_of(chunk))("replace")
                text = decoder.decode(chunk)
                text = _LEADING_DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text)
            else:
                text = decoder.decode(chunk)
            parser.feed(text.encode(errors="replace"))
            for event, element in parser.read_events():
                if root is None:
                    root = element
                elif event == "end" and local_name(element) in tags:
                    yield element
                    element.clear()
                    element.getparent().remove(element)
            if root is not None and _holds_too_much(root):
                raise error(f"{name}: one part of it is too large; the limit is {MAX_XML_PIECE_MARKS:,} tags")
        if parser is not None:
            parser.close()
    except etree.XMLSyntaxError as cause:
        raise error(f"{name}:{cause.lineno}: {_explain(cause.msg)}") from None


def _holds_too_much(root: Element) -> bool:
    marks, letters = root.xpath("count(//*) + count(//@*)"), root.xpath("string-length(/)")
    return bool(marks > MAX_XML_PIECE_MARKS or letters > _MAX_HELD_TEXT)


def _encoding_of(head: bytes) -> str:
    """Tell UTF-16 and UTF-32 by how they write the first `<`. The others share ASCII with UTF-8."""
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        if head[:400].decode(encoding, "replace").lstrip("\ufeff \t\r\n").startswith("<"):
            return encoding
    return "utf-8"


def local_name(element: Element) -> str:
    """Return an element's tag without its namespace."""
    return str(element.tag).rpartition("}")[2]


def _as_utf8(data: bytes, name: str, error: type[ScptError]) -> bytes:
    """Recode, and drop the declaration, which may no longer be true, but keep the numbers of the lines."""
    if not data.isascii() or b"\0" in data:
        declaration = _DECLARATION.match(data)
        encoding = _ENCODING.search(declaration[0]) if declaration else None
        declared = encoding[1].decode() if encoding else None
        data = decode(data, name, declared, error).encode(errors="replace")
    if declaration := _DECLARATION.match(data):
        data = b"\n" * declaration[0].count(b"\n") + data[declaration.end() :]
    return data


def _explain(message: str) -> str:
    """Turn a message of libxml2 into one that says what to do."""
    message = " ".join(_POSITION.sub("", message).split())
    if "Excessive depth" in message:
        return f"elements are nested deeper than the limit of {MAX_XML_DEPTH}"
    if "XML_PARSE_HUGE" in message or "huge text node" in message:
        return "one text or value is longer than the limit of 10 MB"
    if "out of memory" in message.lower() or "unknown error" in message:
        return "there is not enough memory to read it"
    if "EntityRef" in message or "xmlParseEntityRef" in message:
        return "not well-formed XML: write & as &amp;"
    if "AttValue" in message:
        return 'not well-formed XML: a value must stand in plain quotes, as in name="value"'
    return f"not well-formed XML: {message[:200]}"
