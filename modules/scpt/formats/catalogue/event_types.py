"""Reduces the words and codes that catalogues have for an event's type to earthquake or explosion."""

from functools import lru_cache

from scpt.model.events import EventType
from scpt.parsing.spelling import key_of, keys_of, words_of

# The codes of the ISC, in which k means known, f felt and d damaging; then those of ANSS.
# Left out are le and re, which are explosions to SEISAN and earthquakes in California.
_EXPLOSION_CODES = keys_of("km kh kx kn  qb ex nt sh")
_EARTHQUAKE_CODES = keys_of("ke fe de ki  eq")
_EXPLOSION_STEMS = tuple(keys_of("explos blast quarry nuclear shot вибух підрив взрыв подрыв кар'єр карьер"))
_EARTHQUAKE_STEMS = tuple(keys_of("earthquake tectonic землетрус землетряс тектоніч тектонич"))
_DOUBT_STEMS = tuple(
    keys_of(
        "suspect probabl possibl presum uncertain unknown likely collaps burst "
        "можлив ймовірн імовірн підозр возможн вероятн предполож обвал"
    )
)
_DOUBT_WORDS = keys_of("not non no or не ні або или чи")


@lru_cache(maxsize=256)
def event_type_of(text: str) -> EventType:
    """A type that the catalogue only suspects is undecided, as it was mostly guessed from place and hour."""
    key, words = key_of(text), words_of(text)
    if "?" in text or any(word in _DOUBT_WORDS or word.startswith(_DOUBT_STEMS) for word in words):
        return "undecided"
    is_explosion = key in _EXPLOSION_CODES or any(word.startswith(_EXPLOSION_STEMS) for word in words)
    is_earthquake = key in _EARTHQUAKE_CODES or any(word.startswith(_EARTHQUAKE_STEMS) for word in words)
    if is_explosion == is_earthquake:
        return "undecided"
    return "explosion" if is_explosion else "earthquake"
