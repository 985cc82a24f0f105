"""The many spellings of one typed text: invisible characters, look-alike letters, dashes and "no value"."""

import difflib
import re
import unicodedata
from collections.abc import Iterable

MINUS_SIGNS = dict.fromkeys(map(ord, "−–—‒‑‐－"), "-")
"""For `str.translate`."""

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\xad"))
_LOOK_ALIKES = str.maketrans("авеікмнорстухѕ", "abeikmhopctyxs", "'’ʼ`")
_NINES = re.compile(r"-9+([.,]9*0*)?|\+?(99+([.,]9*0*)?|9[.,]9+0*)|-12345([.,]0*)?")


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
    """Return the same with the words run together, so that `пн. ш.` equals `Пн.Ш`."""
    return "".join(words_of(text))


def keys_of(spellings: str) -> frozenset[str]:
    return frozenset(map(key_of, spellings.split()))


_NO_VALUE = keys_of(
    "na nan nat nd null none nil no unknown unk undefined missing nodata novalue notavailable notgiven tbd "
    "нд нв немає нема немаєданих невідомо невідома невідомий невизначено невизначена відсутня відсутній "
    "відсутні відсутнє нет нетданных"
)


def is_no_value(text: str) -> bool:
    """Tell whether a cell says in words or with a sign that it is empty: `n/a`, `—`, `н/д`, `немає`."""
    if text[-1:].isdigit():
        return False
    return not text.translate(MINUS_SIGNS).strip("-_.?* ") or key_of(text) in _NO_VALUE


def is_placeholder(text: str) -> bool:
    """Tell whether a number is one that programs write for "no value", such as -9.9, 99 or -999.

    It stands for no value only where it cannot be a real one, which the caller knows.
    """
    return bool(_NINES.fullmatch(text.translate(MINUS_SIGNS)))


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return the end of a message about an unknown name: the nearest known one, or else all of them."""
    known = list(known)
    name = name[:60].lower().replace("_", "-")
    begun = [other for other in known if other.startswith(name) or name.startswith(other)]
    near = begun if len(begun) == 1 else difflib.get_close_matches(name, known, 1, 0.65)
    return f"did you mean {near[0]}?" if near else f"use one of {', '.join(known)}"
