"""Makes a catalogue's events from the texts that each format gives for them."""

import logging
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from scpt.model.errors import SettingsError
from scpt.model.limits import MAX_CATALOGUE_EVENTS
from scpt.parsing.coordinates import parse_coordinate
from scpt.parsing.numbers import is_no_value, is_placeholder, parse_number, parse_quantity
from scpt.parsing.spelling import key_of, keys_of
from scpt.parsing.time_zones import TimeZone
from scpt.parsing.times import parse_time

_log = logging.getLogger(__name__)

_TYPE_NAMES = "ML MLv MLh MLc MLr Mw Mww Mwc Mwb Mwr Mwp mb mbLg Ms Md Mc MPV MSH Mjma"
MAGNITUDE_TYPES = {key_of(name): name for name in _TYPE_NAMES.split()} | dict.fromkeys(keys_of("мл"), "ML")

_DEPTHS_KM = (-12.0, 800.0)
_HIGHEST_GROUND_KM = 8.9
_REAL_MAGNITUDES = (-5.0, 9.7)  # the largest earthquake on record had 9.5
_WITH_TYPE = re.compile(
    r"(?P<before>[mм][^\W\d]*+)? ?=? ?(?P<number>.*\d) ?\(?(?P<after>[mм][^\W\d]*)?\)?", re.I
)


@dataclass(frozen=True, slots=True)
class CatalogueEvent:
    id: str
    time: float
    latitude: float
    longitude: float
    depth_km: float | None = None
    magnitude: float | None = None
    """The event's ML where it has one, else its preferred magnitude."""
    magnitude_type: str = ""
    type: str = ""


class Entry(NamedTuple):
    """The texts that a file gives for one event. `where` is its file and line, for messages."""

    where: str
    time: str = ""
    latitude: str = ""
    longitude: str = ""
    depth: str = ""
    """It is in km, unless a unit follows."""
    magnitudes: Sequence[tuple[str, str]] = ()
    """Each value with its type, the preferred one first."""
    type: str = ""
    id: str = ""
    day_first: bool | None = None
    zone: TimeZone | None = None


def refuse_too_many(count: int, path: Path) -> None:
    if count > MAX_CATALOGUE_EVENTS:
        raise SettingsError(f"{path}: more events than the limit of {MAX_CATALOGUE_EVENTS:,}; narrow it down")


def events_of(entries: Iterable[Entry], path: Path) -> list[CatalogueEvent]:
    """Return the events in order of time, each once, and warn of what was skipped."""
    events = []
    skipped: Counter[str] = Counter()
    for entry in entries:
        try:
            events.append(_event(entry, skipped))
        except ValueError as cause:
            raise SettingsError(f"{entry.where}: {cause}") from None
    for what, count in skipped.most_common(5):
        _log.warning("%s: %s: %d", path, what, count)
    real = (event for event in dict.fromkeys(events) if event and event.type != "not existing")
    return sorted(real, key=lambda event: (event.time, event.id))


def _event(entry: Entry, skipped: Counter[str]) -> CatalogueEvent | None:
    name = "time"
    try:
        if not (entry.time or entry.latitude) or _lacks_coordinates(entry):
            skipped["events left out because they have no origin with coordinates"] += 1
            return None
        time = parse_time(entry.time, entry.day_first, entry.zone)
        name = "latitude"
        latitude = parse_coordinate(entry.latitude, "latitude")
        name = "longitude"
        longitude = parse_coordinate(entry.longitude, "longitude", east_limit=360)
        name = "depth"
        depth_km = _depth_km(entry.depth, skipped)
        name = "mag"
        magnitude = _best_magnitude(entry.magnitudes, skipped)
    except ValueError as cause:
        raise ValueError(f"{name} {cause}") from None
    name, longitude = entry.id or f"{time:.2f}", longitude - 360 if longitude > 180 else longitude
    return CatalogueEvent(name, time, latitude, longitude, depth_km, *magnitude, entry.type.lower())


def _lacks_coordinates(entry: Entry) -> bool:
    """Tell whether a coordinate is missing. −9.9 and 99 can be real, so placeholders must be out of range."""
    texts = (entry.latitude, 90), (entry.longitude, 360)
    return any(
        is_no_value(text) or (is_placeholder(text) and abs(parse_number(text.replace(",", "."))) > limit)
        for text, limit in texts
    )


def _depth_km(text: str, skipped: Counter[str]) -> float | None:
    if is_no_value(text):
        return None
    if is_placeholder(number := text.removesuffix(" m")):
        value = parse_number(number.replace(",", "."))
        if not -_HIGHEST_GROUND_KM <= value <= _DEPTHS_KM[1] * (1 if number == text else 1000):
            skipped[f"events whose depth {number} is taken for no value"] += 1
            return None
    return parse_quantity(text, "km", *_DEPTHS_KM)


def _best_magnitude(given: Sequence[tuple[str, str]], skipped: Counter[str]) -> tuple[float | None, str]:
    """Return the first ML that has a value, else the first other magnitude that has one."""
    real = []
    for text, kind in given:
        if is_no_value(text):
            continue
        if typed := _WITH_TYPE.fullmatch(text):
            named = typed["before"] or typed["after"] or "M"
            text, kind = typed["number"], kind if len(named) == 1 else named
        value = parse_number(text.replace(",", ".")) if is_placeholder(text) else parse_number(text, -10, 10)
        if _REAL_MAGNITUDES[0] < value < _REAL_MAGNITUDES[1]:
            real.append((value, _plain_type(kind)))
        else:
            skipped[f"events whose magnitude {text} is taken for no value"] += 1
    kind = next((_plain_type(kind) for _, kind in given), "")
    return max(real, key=lambda one: one[1].upper().startswith("ML"), default=(None, kind))


@lru_cache(maxsize=256)
def _plain_type(kind: str) -> str:
    if is_no_value(kind):
        return ""
    return kind if kind.isascii() else MAGNITUDE_TYPES.get(key_of(kind), kind)
