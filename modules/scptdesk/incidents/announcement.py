"""News about the watch itself, rather than about a source. Its fields are stored."""

from dataclasses import dataclass
from typing import Literal

_ENDS = {"data-back": "no-data"}


@dataclass(frozen=True, slots=True)
class SilentSite:
    id: str
    name: str
    since: float
    """It has had no data from this time on. A recovery repeats the time, which links the two."""


@dataclass(frozen=True, slots=True)
class StationFault:
    station: str
    reason: str


@dataclass(frozen=True, slots=True)
class Announcement:
    id: str
    kind: Literal["no-data", "data-back"]
    time: float
    sites: tuple[SilentSite, ...] = ()
    faults: tuple[StationFault, ...] = ()

    @property
    def ends(self) -> str | None:
        """The kind of fault whose end this announces. It is None for a fault."""
        return _ENDS.get(self.kind)
