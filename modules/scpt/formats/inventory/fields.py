"""Reads numbers and times out of an inventory, and collects the faults that it meets."""

import math
import sys
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any

from scpt.formats.inventory.epochs import coordinates_of
from scpt.model.sensors import Coordinates
from scpt.parsing.safe_xml import Element, local_name

Angle = str | float | None

_ELEVATIONS_M = (-12_000.0, 9000.0)
# Channels repeat their station's values. Sharing those halves the memory of a large inventory.
_shared_float = lru_cache(maxsize=1024)(float)
_shared_coordinates = lru_cache(maxsize=64)(coordinates_of)


def children(element: Element, name: str) -> list[Element]:
    return list(element.iterchildren("{*}" + name))


def child(element: Element | None, *path: str) -> Element | None:
    for name in path:
        if element is not None:
            element = next(element.iterchildren("{*}" + name), None)
    return element


def text(element: Element | None, *path: str) -> str:
    found = child(element, *path)
    return "" if found is None else (found.text or "").strip()


def code(element: Element, attribute: str = "code") -> str:
    written = str(element.get(attribute, "")).strip()
    return "" if written == "--" else sys.intern(written)


class Fields:
    """Reads the values of one station or channel. An impossible one is left out, and named in `faults`."""

    def __init__(self, source: str, line: int | None, subject: str, faults: list[str]) -> None:
        self.source, self._line, self._subject, self._faults = source, line, subject, faults
        self._unoriented = False

    def fault(self, cause: str) -> None:
        where = f"{self.source}:{self._line}" if self._line else self.source
        self._faults.append(f"{where}: {self._subject}: {cause}")

    def number(self, element: Element | None, *path: str) -> float | None:
        found = child(element, *path)
        if not (written := text(found)):
            return None
        try:
            value = _shared_float(written)
        except ValueError:
            self.fault(f"{local_name(found)} must be a number, not {written[:40]!r}; it is left out")
            return None
        return value if math.isfinite(value) else None

    def angles(self, azimuth: Angle, dip: Angle) -> dict[str, Any]:
        """Return the orientation as arguments of `ChannelEpoch`. One impossible angle spoils both."""
        dip_deg = self._angle("dip", dip, 90)
        is_vertical = dip_deg is not None and abs(dip_deg) == 90
        azimuth_deg = self._angle("azimuth", azimuth, 360, matters=not is_vertical)
        return {"unoriented": True} if self._unoriented else {"azimuth_deg": azimuth_deg, "dip_deg": dip_deg}

    def coordinates_in(self, element: Element, *names: str) -> Coordinates | None:
        """Read the children that hold the latitude, the longitude and the elevation."""
        return self.coordinates(*(self.number(element, name) for name in names))

    def coordinates(
        self, latitude: float | None, longitude: float | None, elevation_m: float | None
    ) -> Coordinates | None:
        if elevation_m and not _ELEVATIONS_M[0] <= elevation_m <= _ELEVATIONS_M[1]:
            self.fault(f"the elevation {elevation_m:g} m is not on the Earth; 0 m is used")
            elevation_m = None
        try:
            return _shared_coordinates(latitude, longitude, elevation_m)
        except ValueError as error:
            self.fault(f"{error}; these coordinates are left out")
            return None

    def span(self, start: str | None, end: str | None) -> tuple[float, float] | None:
        """Return when an epoch begins and ends, or None if that cannot be told."""
        times = []
        for written, default in ((start or "", -math.inf), (end or "", math.inf)):
            try:
                times.append(_seconds(written.strip()) if written.strip() else default)
            except (ValueError, OverflowError):
                cause = f"{written[:40]!r} is not a time such as 2024-01-31T12:00:00"
                self.fault(f"{cause}; this epoch is left out")
                return None
        if times[1] < times[0]:
            self.fault(f"this epoch ends at {end}, before it begins at {start}, so it covers no time")
        return times[0], times[1]

    def _angle(self, name: str, given: Angle, limit: float, matters: bool = True) -> float | None:
        if given is None or given == "":
            return None
        try:
            value = _shared_float(given)
        except ValueError:
            value = math.inf
        if math.isnan(value):
            return None
        if abs(value) <= limit:
            return value
        self._unoriented |= matters
        effect = "that channel is unoriented" if matters else "it does not matter for a vertical"
        self.fault(f"the {name} must be a number within ±{limit:g}°, not {given!s:.40}; {effect}")
        return None


@lru_cache(maxsize=256)
def _seconds(written: str) -> float:
    moment = datetime.fromisoformat(written)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
