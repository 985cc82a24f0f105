"""Lets one thread of one process send to a recipient at a time.

The system frees the lock when its process dies. So whoever holds it, and finds a message marked as being
sent, knows that the send was cut short.
"""

import errno
import fcntl
import logging
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from scpt.system.warn_once import WarnOnce

_in_this_process: dict[tuple[Path, int], threading.Lock] = {}
_log = logging.getLogger(__name__)


class SendLock:
    """One byte of the empty file `DATABASE.sending`. Unlike `flock`, a forked worker does not inherit it."""

    def __init__(self, database: Path, key: str) -> None:
        self._database, self._byte = database.resolve(), int(key[:15], 16)
        self._threads = _in_this_process.setdefault((self._database, self._byte), threading.Lock())
        self._once = WarnOnce(_log)

    @contextmanager
    def tried(self) -> Iterator[bool]:
        """Hold the lock for a block if it is free, and say whether it was."""
        if not self._threads.acquire(blocking=False):
            yield False
            return
        try:
            yield self._lock(fcntl.LOCK_EX | fcntl.LOCK_NB)
        finally:
            self._lock(fcntl.LOCK_UN)
            self._threads.release()

    def _lock(self, operation: int) -> bool:
        try:
            fcntl.lockf(_lock_file(self._database), operation, 1, self._byte)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES) and error.filename is None:
                return False
            # As on a full disk. A message that comes twice is better than none.
            self._once.warn(f"{self._database}.sending: {error.strerror}; two processes may repeat a message")
        return True


@cache
def _lock_file(database: Path) -> int:
    """Open the file for good, as closing it would free all of this process's locks."""
    file = os.open(database.with_name(f"{database.name}.sending"), os.O_RDWR | os.O_CREAT, 0o600)
    with suppress(PermissionError):  # it is another user's
        os.fchmod(file, database.stat().st_mode & 0o666)
    return file
