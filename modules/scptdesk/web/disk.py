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
    ends = (each for each in announcements.latest(database, 0.0) if each.kind == "disk-back")
    back = next(ends, None)
    is_full = database.in_memory or is_cut_off
    # Nobody can acknowledge a full disk between its end and the next.
    query = "SELECT 1 FROM history WHERE time > ? AND action = 'disk'"
    sounds = is_full and not database.value(query, back.time if back else now - 86400)
    is_fresh = back and not is_full and now - back.time < _BACK_S
    return Disk(is_full, sounds, free_bytes(database.path), back if is_fresh else None)
