"""Begins and ends the work on a copy in memory, and tells the log and the recipients."""

import logging
import sqlite3
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, closing, suppress
from pathlib import Path
from typing import Self, TypeVarTuple

from scpt.model.errors import ScptError
from scpt.model.limits import MIB
from scpt.system import full_disk
from scpt.system.warn_once import WarnOnce
from scptdesk.database.announcements import announce
from scptdesk.database.connection import Database, NoRoomError, connect, diverted, explained
from scptdesk.incidents.announcement import Dropped, disk_back, disk_full
from scptdesk.standby import sharing
from scptdesk.standby.copy import MemoryCopy
from scptdesk.standby.merging import merge
from scptdesk.standby.shedding import shed
from scptdesk.standby.switching import SwitchingConnection

SPARE_BYTES = MIB
"""So much must be left after the copy is written back, or the disk would be full again at once."""
HOST_WAIT_S = 15.0
"""A process that only shows the database gives its feeder this long to notice too, and to announce it."""
CUT_OFF = "the disk is full"

_Arguments = TypeVarTuple("_Arguments")
_log = logging.getLogger(__name__)


class Standby(AbstractContextManager["Standby"]):
    """Within its block, no `Database` of this process for `path` fails for lack of room.

    A process that `feeds` the database with results shares its copy. Any other uses that one if it can.
    """

    def __init__(self, path: Path, feeds: bool) -> None:
        self.path, self._feeds = path, feeds
        self.lock = threading.RLock()
        self.copy: MemoryCopy | None = None
        self._real_path = path.resolve()
        self._outage = full_disk.WriteOutage(
            path, "the watch goes on in memory. Make room, and do not restart"
        )
        self._host: sharing.Host | None = None
        self._has_foreign_host = self._is_announced = False
        self._dropped: Counter[str] = Counter()
        self._once = WarnOnce(_log)
        self._stopping = threading.Event()
        self._exits = ExitStack()

    def __enter__(self) -> Self:
        self._exits.enter_context(diverted(self.path, lambda create: SwitchingConnection(self, create)))
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        with self._exits, self.lock:
            self.tend()
            if self.copy:
                self._end()
                _log.error(
                    "%s: what was only in memory is lost, unless a journal has it fetched again", self.path
                )

    def start(self) -> None:
        """Begin to announce, and to look for room. Call it once the recipients are registered."""
        threading.Thread(target=self._run, name="standby", daemon=True).start()

    def is_stored(self) -> bool:
        """Tell whether all that this process has written is in the file."""
        return self.copy is None

    def cut_off(self) -> str | None:
        """Return why results cannot reach a process that only shows them, if that is so."""
        return CUT_OFF if not self._feeds and (self.copy or self._has_foreign_host) else None

    def visit(self) -> sharing.Guest | None:
        found = False if self._feeds else sharing.visit(self._real_path)
        self._has_foreign_host = found is True
        return None if isinstance(found, bool) else found

    def fall_back(self, cause: BaseException) -> None:
        with self.lock:
            if guest := self.visit():
                guest.close()
            elif not self.copy:
                with explained(self.path):
                    self.copy = MemoryCopy(self.path)
                self._outage.failed(str(cause).removeprefix(f"{self.path}: "))
                self._share()

    def tend(self) -> None:
        """Write the copy back if there is room. If not, announce that, and keep the copy within its limit."""
        with self.lock:
            if not (copy := self.copy):
                return
            try:
                self._write_back(copy)
            except NoRoomError as error:
                self._outage.failed(error)
            except ScptError as error:
                self._once.warn(f"the results in memory cannot be written back yet: {error}")
            else:
                self._end()
                return
            self._share()
            if not self._is_announced and (self._feeds or abs(time.time() - copy.since) >= HOST_WAIT_S):
                announce(copy.database, disk_full(copy.since))
                self._is_announced = True
            dropped = shed(copy)
            for kind in dropped.keys() - self._dropped.keys():
                _log.error(
                    "%s: the memory for results is full too; the oldest %s are dropped", self.path, kind
                )
            self._dropped += dropped

    def _run(self) -> None:
        while not self._stopping.wait(full_disk.RETRY_S):
            try:
                self.tend()
            except Exception as error:  # whatever it was, nothing else would write the copy back
                self._once.warn(f"{self.path}: an internal error while the disk is full: {error!r}")

    def _share(self) -> None:
        if self._feeds and not self._host:
            with suppress(OSError):  # another feeder has the address
                self._host = sharing.Host(self._real_path, lambda: SwitchingConnection(self, create=False))

    def _write_back(self, copy: MemoryCopy) -> None:
        if guest := self.visit():
            with Database(self.path, guest) as hosts:
                return merge(copy, hosts)
        wanted = copy.growth + (SPARE_BYTES if self._feeds else SPARE_BYTES // 16)
        # It takes room in SQLite's log, and again in the file itself.
        if (
            self._feeds
            and (free := full_disk.free_bytes(self.path)) is not None
            and free < wanted + copy.growth
        ):
            raise NoRoomError("the disk is full")
        with closing(connect(self.path, create=self._feeds)) as connection:
            file = Database(self.path, connection)
            _try_room(file, wanted)
            try:
                self._write_into(file, copy, exactly=True)
            except sqlite3.IntegrityError:
                self._write_into(file, copy, exactly=False)
        self._outage.ended()
        if self._dropped:
            counts = ", ".join(f"{kind}: {count}" for kind, count in self._dropped.items())
            _log.error("%s: dropped while the disk was full: %s", self.path, counts)
        return None

    def _write_into(self, file: Database, copy: MemoryCopy, exactly: bool) -> None:
        file.execute(f"PRAGMA foreign_keys = {not exactly}")
        with file.writing():
            if not exactly:
                merge(copy, file)
            elif file.revision == copy.revision:
                copy.write_back(file)
            else:
                raise sqlite3.IntegrityError("another process has changed the file")
            if self._is_announced:
                announce(file, disk_back(copy.since, time.time(), Dropped(**self._dropped)))

    def _end(self) -> None:
        if self._host:
            self._host.close()
        if self.copy:
            self.copy.connection.close()
        self.copy, self._host, self._is_announced, self._dropped = None, None, False, Counter()
        self._outage.forget()


def retried(write: Callable[[*_Arguments], object], *arguments: *_Arguments) -> None:
    """Do a write again if it met both a full disk and another process's change."""
    try:
        write(*arguments)
    except NoRoomError:
        write(*arguments)


def _try_room(file: Database, size: int) -> None:
    """Write so many bytes and take them back, as free space says nothing of a quota or another limit."""
    cache = file.value("PRAGMA cache_size")
    file.execute("PRAGMA cache_size = 1")  # so that they reach the disk with no commit
    file.execute("BEGIN IMMEDIATE")
    file.execute("INSERT INTO cuts VALUES ('', 0, 0, zeroblob(?))", size)
    file.execute("ROLLBACK")
    file.execute(f"PRAGMA cache_size = {cache}")
