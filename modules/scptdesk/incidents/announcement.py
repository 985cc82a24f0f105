"""News about the watch itself, rather than about a source. Its fields are stored."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from scpt.model.times import iso

_ENDS = {"data-back": "no-data", "disk-back": "disk-full"}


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


class Dropped(NamedTuple):
    """What there was no memory for while the disk was full."""

    waveforms: int = 0
    signals: int = 0
    incidents: int = 0


@dataclass(frozen=True, slots=True)
class Announcement:
    id: str
    kind: Literal["no-data", "data-back", "disk-full", "disk-back"]
    time: float
    sites: tuple[SilentSite, ...] = ()
    faults: tuple[StationFault, ...] = ()
    since: float | None = None
    """The disk has been full from this time on."""
    dropped: Dropped = field(default_factory=Dropped)

    @property
    def ends(self) -> str | None:
        """The kind of fault whose end this announces. It is None for a fault."""
        return _ENDS.get(self.kind)


def announcement_id(kind: str, time: float) -> str:
    stamp = iso(round(time, 3)).replace("-", "").replace(":", "").removesuffix("Z")
    return f"scpt.{stamp}.{kind}"


def disk_full(since: float) -> Announcement:
    return Announcement(announcement_id("disk-full", since), "disk-full", since, since=since)


def disk_back(since: float, now: float, dropped: Dropped) -> Announcement:
    return Announcement(announcement_id("disk-back", now), "disk-back", now, since=since, dropped=dropped)
