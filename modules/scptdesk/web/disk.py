"""The state of the disk that holds the database, for the banners and for monitoring."""

from dataclasses import dataclass

from scpt.model.limits import MIB
from scpt.system.full_disk import free_bytes
from scptdesk.database import announcements
from scptdesk.database.connection import Database
from scptdesk.incidents.announcement import Announcement

LOW_BYTES = 256 * MIB
"""The desk warns below this much free space."""
_BACK_S = 600.0
"""The banner that there is room again stays this long."""
_SOUND_AGAIN_S = 8 * 3600.0
"""A disk that is still full a shift after it was acknowledged sounds again."""


@dataclass(frozen=True, slots=True)
class Disk:
    is_full: bool
    sounds: bool
    free_bytes: int | None
    back: Announcement | None

    @property
    def is_low(self) -> bool:
        return self.free_bytes is not None and self.free_bytes < LOW_BYTES


def disk_of(database: Database, now: float, is_cut_off: bool) -> Disk:
    """`is_cut_off` says that a full disk keeps another process's results from this one."""
    free = free_bytes(database.path)
    if not (database.in_memory or is_cut_off):
        ends = (each for each in announcements.latest(database, now - _BACK_S) if each.kind == "disk-back")
        return Disk(False, False, free, next(ends, None))
    # An acknowledgement from after the end of the last outage belongs to this one.
    ended = database.value("SELECT max(time) FROM announcements WHERE instr(body, ?)", '"kind":"disk-back"')
    since = max(ended or 0.0, now - _SOUND_AGAIN_S)
    is_seen = database.value("SELECT 1 FROM history WHERE time > ? AND action = 'disk'", since)
    return Disk(True, not is_seen, free, None)
