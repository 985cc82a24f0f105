"""Compares typed text in spite of invisible characters and look-alike letters, and quotes it in messages."""

import difflib
import re
import unicodedata
from collections.abc import Iterable

MINUS_SIGNS = dict.fromkeys(map(ord, "−–—‒‑‐－"), "-")
"""A table for `str.translate` that turns every kind of dash into a minus."""

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\xad"))
_LOOK_ALIKES = str.maketrans("авеікмнорстухѕ", "abeikmhopctyxs", "'’ʼ`")


def tidy(text: str) -> str:
    """Drop what cannot be seen: padding, doubled spaces, and two spellings of one letter such as й."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return " ".join(text.split())


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def words_of(text: str) -> tuple[str, ...]:
    """Return the words in a form for comparing: `Радiус, км`, typed with a Latin i, equals `радіус km`.

    Cyrillic letters that look like Latin ones become those, so both sides of a comparison must pass here.
    """
    return tuple(re.findall(r"[^\W_]+", tidy(text[:200]).lower().translate(_LOOK_ALIKES)))


def key_of(text: str) -> str:
    """Return the words run together as one key, so that `пн. ш.` equals `Пн.Ш`."""
    return "".join(words_of(text))


def keys_of(spellings: str) -> frozenset[str]:
    """Return the keys of spellings that are separated by spaces."""
    return frozenset(map(key_of, spellings.split()))


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return the end of a message about an unknown name: the nearest known one, or else all of them."""
    known = list(known)
    name = name[:60].lower().replace("_", "-")
    begun = [other for other in known if other.startswith(name) or name.startswith(other)]
    near = begun if len(begun) == 1 else difflib.get_close_matches(name, known, 1, 0.65)
    return f"did you mean {near[0]}?" if near else f"use one of {', '.join(known)}"
