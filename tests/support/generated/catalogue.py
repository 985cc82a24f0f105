"""The catalogue of Ukrainian texts: those that the source marks, with the translations so far."""

from functools import cache
from pathlib import Path

import polib
from babel.messages.extract import DEFAULT_KEYWORDS, extract_from_dir

import scptdesk

PACKAGE = Path(scptdesk.__file__).parent
UKRAINIAN = PACKAGE / "language" / "uk.po"
_METHODS = ("**.py", "python"), ("**.html", "jinja2.ext:babel_extract")
_OPTIONS = {"**.html": {"trimmed": "true", "silent": "false", "newstyle_gettext": "true"}}


@cache
def marked_texts():
    """Return the plural of each text, or an empty string, by its singular."""
    found = (message for _, _, message, *_ in extract_from_dir(PACKAGE, _METHODS, _OPTIONS, DEFAULT_KEYWORDS))
    return dict((message, "") if isinstance(message, str) else message[:2] for message in found)


def ukrainian():
    catalogue = polib.pofile(str(UKRAINIAN), wrapwidth=0)
    known = {(entry.msgid, entry.msgid_plural): entry for entry in catalogue}
    catalogue[:] = [
        known.get(key) or _untranslated(*key)
        for key in sorted(marked_texts().items(), key=lambda key: (key[0].lower(), key))
    ]
    return str(catalogue)


def _untranslated(singular, plural):
    forms = dict.fromkeys(range(3), "") if plural else {}
    return polib.POEntry(msgid=singular, msgid_plural=plural, msgstr_plural=forms)
