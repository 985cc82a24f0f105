"""Reads a column's heading: its name in English or Ukrainian, and perhaps a unit or a time zone."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from scpt.parsing.coordinates import hemisphere
from scpt.parsing.numbers import KILOMETRES, METRES, SECONDS
from scpt.parsing.spelling import MINUS_SIGNS, key_of, keys_of, tidy, words_of

Units = Mapping[str, str]
"""Maps each word that may stand beside a name to the unit it means, or to '' if it changes nothing."""


class Column(NamedTuple):
    """What a heading was understood to mean."""

    name: str
    unit: str = ""
    """The unit that its heading gives to its cells, such as `m`, `W`, `ML` or `UTC+3`."""
    other_words: int = 0
    """Of two headings for one thing, the one with fewer words beside the name is used."""

    @property
    def rank(self) -> tuple[int, bool]:
        return self.other_words, bool(self.unit)


def meaning(words: str, unit: str = "") -> dict[str, str]:
    """Return `Units` in which each of the words means the unit."""
    return dict.fromkeys(keys_of(words), unit)


DEGREES = meaning("deg degree degrees dec decimal dd dms ddm град градуси градусів градусах десяткові o")
LENGTH = dict.fromkeys(KILOMETRES, "") | dict.fromkeys(METRES, "m")
DURATION = dict.fromkeys(SECONDS, "")
_GEOGRAPHIC = DEGREES | meaning("wgs wgs84 84 gps geographic географічна географічні ш д")
_LATITUDE, _LONGITUDE = "latitude lat φ ϕ широта шир", "longitude lon long lng λ довгота довг долгота"

COORDINATE_COLUMNS = {
    "latitude": (_LATITUDE, _GEOGRAPHIC | meaning("φ ϕ y")),
    "longitude": (_LONGITUDE, _GEOGRAPHIC | meaning("λ x")),
    **{
        f"{axis}-{part}": (" ".join(f"{name}-{unit}" for name in names.split() for unit in units.split()), {})
        for axis, names in (("latitude", _LATITUDE), ("longitude", _LONGITUDE))
        for part, units in (
            ("minutes", "min minutes хв мін хвилини"),
            ("seconds", "sec seconds с сек секунди"),
        )
    },
    "coordinates": (
        "coordinates coords lat-lon lat-long lat-lng latitude-longitude координати широта-довгота",
        _GEOGRAPHIC,
    ),
    "coordinates-reversed": ("lon-lat long-lat lng-lat longitude-latitude довгота-широта", _GEOGRAPHIC),
}
"""The columns that give coordinates, which every kind of table may have."""

_FILLERS = keys_of(
    "the of in at site object facility event origin source epicentre epicenter hypocentre hypocenter focal "
    "в у об'єкта об'єкту майданчика зони події землетрусу епіцентру епіцентра гіпоцентру вогнища джерела"
)
_ROW_NUMBERS = keys_of("n no nr num number номер пп зп nпп nзп")
_MAX_WORDS = 10


class Vocabulary:
    """The headings of one kind of table."""

    def __init__(self, names: Mapping[str, tuple[str, Units]]) -> None:
        """Take each column's name with its spellings, and with the words that may stand beside it."""
        self._names = {key: name for name, (spellings, _) in names.items() for key in keys_of(spellings)}
        self._units = {name: units for name, (_, units) in names.items()}

    def column(self, heading: str) -> Column | None:
        """Find the longest run of words that is a name, and whose other words all fit that name."""
        words = words_of(_with_marks_in_words(with_spaces(heading)))
        for length in range(len(words), 0, -1) if len(words) <= _MAX_WORDS else ():
            found = set()
            for start in range(len(words) - length + 1):
                if name := self._names.get("".join(words[start : start + length])):
                    found.add(self._qualified(name, (*words[:start], *words[start + length :])))
            if columns := sorted(filter(None, found)):
                return columns[0]
        return None

    def _qualified(self, name: str, others: tuple[str, ...]) -> Column | None:
        """Return the column of a name, or None if the `others` words beside it do not fit it."""
        units = set()
        for word in others:
            if word in self._units[name]:
                units.add(self._units[name][word])
            elif (side := hemisphere(word)) and side[0] == name:
                units.add("" if side[1] > 0 else "S" if name == "latitude" else "W")
            elif word not in _FILLERS and not self._repeats(word, name):
                return None
        if sum(hemisphere(word) is not None for word in others) > 1:  # as in "Latitude (N/S)"
            units -= {"S", "W"}
        units.discard("")
        return Column(name, "".join(units), len(others)) if len(units) <= 1 else None

    def _repeats(self, word: str, name: str) -> bool:
        """Tell whether a word only says the name again, as in "Широта / Latitude"."""
        other = self._names.get(word, "")
        return other == name or (other == "coordinates" and name.startswith(other))


def plain_heading(heading: str) -> str:
    """Spell `Depth (km)`, `depth_km` and `DEPTH KM` alike, as `depth-km`."""
    return "-".join(re.findall(r"[^\W_]+", tidy(heading[:200]).lower()))


def with_spaces(heading: str) -> str:
    """Separate the words of `DepthKm` and `UTCTime`."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=UTC)(?=[A-Z][a-z])", " ", heading[:200])


def is_row_number(heading: str) -> bool:
    return heading.strip() in ("№", "#") or key_of(heading) in _ROW_NUMBERS


def _with_marks_in_words(heading: str) -> str:
    """Keep `Широта, ′` apart from `Широта, °`, though marks are no words."""
    heading = heading[:200].translate(MINUS_SIGNS).replace("º", "°")
    if "°" in heading:
        return heading
    heading = re.sub(r"""(?<=[ ,(])(″|"|'')\)?$""", " sec", heading)
    return re.sub(r"(?<=[ ,(])[′']\)?$", " min", heading)
