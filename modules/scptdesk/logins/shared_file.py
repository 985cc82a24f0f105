"""A small private JSON file with a version, which one process may change while another follows it."""

import fcntl
import json
import logging
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Generic, TypeVar

from scpt.model.errors import SettingsError
from scpt.parsing.text import read_text
from scpt.system.files import replacing

VERSION = 1

_T = TypeVar("_T")
_log = logging.getLogger(__name__)


def read(path: Path, kind: str, decode: Callable[[dict[str, Any]], _T]) -> _T:
    """Read a file of a kind. No error quotes it, since it may hold secrets."""
    text = read_text(path)
    try:
        fields = json.loads(text)
        if fields["format"] != f"scpt {kind}":
            raise ValueError
        if fields["version"] != VERSION:
            raise SettingsError(f"{path}: {kind} of an unknown version; this scpt reads version {VERSION}")
        return decode(fields)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise SettingsError(f"{path}: not a file of scpt's {kind}, or a damaged one") from None


def write(path: Path, kind: str, fields: dict[str, Any]) -> None:
    """Replace a file with one that only its owner can read."""
    text = json.dumps({"format": f"scpt {kind}", "version": VERSION, **fields}, ensure_ascii=False, indent=2)
    if old := path.stat() if path.is_file() else None:
        path.chmod(0o600)
    with replacing(path, mode=0o600) as file:
        if old and os.geteuid() == 0:  # after sudo, the desk's own user must still be able to read it
            os.fchown(file.fileno(), old.st_uid, old.st_gid)
        file.write(f"{text}\n".encode())


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Let one process at a time read, change and write a file. Its folder is locked, as it is replaced."""
    folder = os.open(path.resolve().parent, os.O_RDONLY)
    try:
        with suppress(OSError):  # NFS cannot lock a folder
            fcntl.flock(folder, fcntl.LOCK_EX)
        yield
    finally:
        os.close(folder)


class Followed(Generic[_T]):
    """A file's content, read again whenever the file changes. Only the first reading may fail."""

    def __init__(self, path: Path, load: Callable[[Path], _T]) -> None:
        self._path, self._load = path, load
        self._lock = threading.Lock()
        self._state = self._present_state()
        self._content = load(path)
        self._error = ""

    def current(self) -> _T:
        with self._lock:
            if (state := self._present_state()) != self._state:
                try:
                    self._content, self._state, self._error = self._load(self._path), state, ""
                except SettingsError as error:
                    if str(error) != self._error:
                        _log.error("%s; what was last read from it stays in force", error)
                    self._error = str(error)
            return self._content

    def _present_state(self) -> tuple[int, ...]:
        try:
            status = self._path.stat()
        except OSError:
            return ()
        return status.st_ino, status.st_size, status.st_ctime_ns
