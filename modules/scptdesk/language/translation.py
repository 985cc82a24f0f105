"""Translates the texts of the desk and its messages. English is the source language.

Wrap each whole sentence in `_` or `ngettext`, with named fields for what varies, and give those by keyword.
`make reference` then adds it to the catalogue.
"""

import gettext
import io
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import tzinfo
from functools import cache
from pathlib import Path

LANGUAGES = {"en": "English", "uk": "Українська"}


@dataclass(frozen=True, slots=True)
class Locale:
    language: str = "en"
    zone: tzinfo | None = None
    """The zone of the local time that is shown beside UTC. None is this computer's."""


_ENGLISH = Locale()
_current = ContextVar("locale", default=_ENGLISH)


def current_locale() -> Locale:
    return _current.get()


@contextmanager
def using(locale: Locale) -> Iterator[None]:
    """Write in a language and time zone within a block, in this thread alone."""
    token = _current.set(locale)
    try:
        yield
    finally:
        _current.reset(token)


def _(message: str, /, **fields: object) -> str:
    """Translate a text, and fill in its `%(name)s` fields. A percent sign is written twice."""
    return catalogue().gettext(message) % fields


def ngettext(singular: str, plural: str, num: int, /, **fields: object) -> str:
    """Translate a text in the form that a count needs. The count is the field `num`."""
    return catalogue().ngettext(singular, plural, num) % {"num": num, **fields}


def N_(message: str) -> str:
    """Mark a text in a table for the catalogue. Pass it to `_` when it is shown."""
    return message


def catalogue() -> gettext.NullTranslations:
    return _catalogue(current_locale().language)


@cache
def _catalogue(language: str) -> gettext.NullTranslations:
    if language == "en":
        return gettext.NullTranslations()
    import polib

    source = polib.pofile(str(Path(__file__).with_name(f"{language}.po")))
    return gettext.GNUTranslations(io.BytesIO(source.to_binary()))
