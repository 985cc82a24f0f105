"""Writes files so that a failure leaves the old one as it was."""

import logging
import os
import shutil
from collections import deque
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import BinaryIO

from scpt.model.limits import MIB
from scpt.system.full_disk import WriteOutage, is_no_room

MAX_WAITING_BYTES = 32 * MIB

_log = logging.getLogger(__name__)


@contextmanager
def replacing(path: Path, mode: int = 0o666) -> Iterator[BinaryIO]:
    """Open a file that takes the place of `path` once the block has ended well and all is on disk.

    A file that exists keeps its permissions, and a new one gets `mode` less the umask.
    """
    if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
        with path.open("wb") as file:
            yield file
        return
    target = path.resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        with open(draft, "wb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        if error.filename in (None, str(draft)):
            error.filename = str(path)
        raise
    finally:
        draft.unlink(missing_ok=True)


def replace_file(path: Path, data: bytes) -> None:
    with replacing(path) as file:
        file.write(data)


class PatientFile(AbstractContextManager["PatientFile"]):
    """Appends to a file, and keeps in memory what a full disk refuses. Only its end raises that error.

    Past the limit whole writes are dropped, so the file stays well formed if each is a complete part.
    """

    def __init__(self, file: BinaryIO, name: Path) -> None:
        self._descriptor, self._name = file.fileno(), name
        self._waiting: deque[bytes] = deque()
        self._size = self._dropped = 0
        self._outage = WriteOutage(name, "it waits in memory")

    def write(self, data: bytes) -> None:
        self._waiting.append(data)
        self._size += len(data)
        try:
            self._flush()
        except OSError as error:
            if not is_no_room(error):
                raise
            self._outage.failed(error.strerror)
        while self._size > MAX_WAITING_BYTES and len(self._waiting) > 2:
            self._size -= len(self._waiting[1])  # the first may be half written
            del self._waiting[1]
            self._dropped += 1

    def __exit__(self, *_: object) -> None:
        self._flush()

    def _flush(self) -> None:
        while self._waiting:
            written = os.write(self._descriptor, self._waiting[0])
            self._size -= written
            if rest := self._waiting.popleft()[written:]:
                self._waiting.appendleft(rest)
        self._outage.ended()
        if self._dropped:
            _log.error("%s: entries dropped while the disk was full: %d", self._name, self._dropped)
            self._dropped = 0
