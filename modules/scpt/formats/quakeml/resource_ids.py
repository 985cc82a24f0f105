"""Turns any id into a valid QuakeML resource id, and back."""

import re
from urllib.parse import unquote

PREFIX = "smi:scpt/"

_FORBIDDEN = re.compile(r"[^A-Za-z0-9._/-]|^/")
_PLAIN = re.compile(r"[A-Za-z0-9._-]+")
_CHARACTER = r"[A-Za-z0-9.*()_~'-]"
_TAIL = r"[A-Za-z0-9.*()_~'+?=,;/&-]*"
_VALID = re.compile(rf"(smi|quakeml):[A-Za-z0-9]{_CHARACTER}{{2,}}/{_CHARACTER}{_TAIL}(#{_TAIL})?")


def resource_id(name: str) -> str:
    """Keep another authority's valid id. Prefix any other, and escape forbidden bytes as ~ and hex."""
    if _PLAIN.fullmatch(name):
        return PREFIX + name
    if _VALID.fullmatch(name) and not name.startswith(PREFIX):
        return name
    return PREFIX + (_FORBIDDEN.sub(_escaped, name) or "~")


def name_of(uri: str) -> str:
    uri = uri.strip()
    name = uri.removeprefix(PREFIX)
    if name == uri or "~" not in name:
        return name
    return "" if name == "~" else unquote(name.replace("~", "%"), errors="surrogateescape")


def _escaped(match: re.Match[str]) -> str:
    return "".join(f"~{byte:02X}" for byte in match[0].encode(errors="surrogateescape"))
