"""Recognises a full disk, and reports it in the log: once, now and then, and when it is over."""

import errno
import logging
import math
import os
import time
from pathlib import Path

from scpt.model.times import duration

RETRY_S = 2.0
"""What could not be written is tried again this often."""
REMIND_S = 600.0

_ERRNOS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_SQLITE_ERRORS = (
    "SQLITE_FULL",
    *(f"SQLITE_IOERR_{step}" for step in ("WRITE", "FSYNC", "SHMOPEN", "SHMSIZE")),
)
"""SQLite names only ENOSPC as a full disk. A quota or a limit on the size of files gives an I/O error."""

_log = logging.getLogger(__name__)


def is_no_room(error: BaseException, path: Path | None = None) -> bool:
    """Tell whether an error means that there is no room. With a `path`, a lack of inodes counts too."""
    if isinstance(error, OSError):
        return error.errno in _ERRNOS
    name = getattr(error, "sqlite_errorname", "")
    if path and name.startswith(("SQLITE_CANTOPEN", "SQLITE_IOERR")) and free_bytes(path) == 0:
        return True
    return name in _SQLITE_ERRORS


def free_bytes(path: Path) -> int | None:
    """Return the room for new files beside a path, or None if its file system does not say."""
    path = path.resolve()
    for folder in path.parents:
        try:
            disk = os.statvfs(folder)
        except OSError:
            continue
        if disk.f_files and not disk.f_favail:
            return 0
        blocks = disk.f_bavail if os.geteuid() else disk.f_bfree
        return blocks * disk.f_frsize if disk.f_blocks else None
    return None


class WriteOutage:
    """The time in which one file cannot be written. `meanwhile` tells the log what happens instead."""

    def __init__(self, name: object, meanwhile: str) -> None:
        self._name, self._meanwhile = name, meanwhile
        self._since: float | None = None
        self._retry_at = self._logged = -math.inf

    def __bool__(self) -> bool:
        return self._since is not None

    def may_try(self) -> bool:
        return not self or time.monotonic() >= self._retry_at

    def failed(self, cause: object) -> None:
        now = time.monotonic()
        self._retry_at = now + RETRY_S
        if self._since is None:
            self._since, self._logged = now, now
            _log.error("%s: no room to write (%s); %s", self._name, cause, self._meanwhile)
        elif now >= self._logged + REMIND_S:
            self._logged, span = now, duration(now - self._since)
            _log.error("%s: still no room to write, after %s; %s", self._name, span, self._meanwhile)

    def forget(self) -> None:
        self._since = None

    def ended(self) -> None:
        if self._since is not None:
            span, self._since = duration(time.monotonic() - self._since), None
            _log.warning("%s: it is being written again, after %s without room", self._name, span)
