"""Names Ukraine's towns in the reader's language.

GeoNames, as installed, has Latin letters only, in several systems of romanization. A town that is listed in
ukrainian_towns.txt gets its Ukrainian name, or in English the national romanization of that name.
"""

import re
from functools import cache
from pathlib import Path

from scptdesk.language.translation import current_locale

# The national system of 2010. It drops the soft sign and the apostrophe.
_LETTERS = dict(
    zip(
        "абвгґдеєжзиіїйклмнопрстуфхцчшщюяь’",
        "a,b,v,h,g,d,e,ie,zh,z,y,i,i,i,k,l,m,n,o,p,r,s,t,u,f,kh,ts,ch,sh,shch,iu,ia,,".split(","),  # noqa: SIM905
        strict=True,
    )
)
_INITIAL_LETTERS = _LETTERS | {"є": "ye", "ї": "yi", "й": "y", "ю": "yu", "я": "ya"}
_FROM_RUSSIAN = re.compile(r"oye\b|(?<![Zz])[Gg]")


def ukrainian_town(spelling: str, in_crimea: bool = False) -> str:
    """Return the name to show for a town of Ukraine, or nothing if only one from Russian is known.

    That is so for most of the data's villages in Crimea.
    """
    if name := _names().get(_key(spelling)):
        return name if current_locale().language == "uk" else romanized(name)
    return "" if in_crimea or _FROM_RUSSIAN.search(spelling) else re.sub("['’`”]", "", spelling)


@cache
def romanized(name: str) -> str:
    def word(found: re.Match[str]) -> str:
        letters = found[0].lower().replace("зг", "зґг")  # This gives "zgh", which cannot be read as ж.
        return (_INITIAL_LETTERS[letters[0]] + "".join(_LETTERS[each] for each in letters[1:])).capitalize()

    return re.sub(r"[\w’]+", word, name)


def _key(spelling: str) -> str:
    """Remove what the systems of romanization disagree on: apostrophes, and runs of i and y."""
    return re.sub("[iy]+", "i", re.sub("[^a-z]", "", spelling.lower()))


@cache
def _names() -> dict[str, str]:
    names: dict[str, str] = {}
    for row in Path(__file__).with_name("ukrainian_towns.txt").read_text("utf-8").splitlines():
        if not row.startswith("#"):
            name, _, former = row.partition(" = ")
            names |= {_key(romanized(name)): name, _key(former or romanized(name)): name}
    return names
