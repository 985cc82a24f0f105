"""Running as a daemon the way SeisComP's modules do: the fork, the lock file and the log."""

import argparse
import fcntl
import logging
import os
import stat
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from io import TextIOWrapper
from logging.handlers import RotatingFileHandler, SysLogHandler
from pathlib import Path

from scpt.model.errors import ScptError
from scpt.system.full_disk import is_no_room

MAX_LOG_BYTES = 10 << 20
MAX_OLD_LOGS = 7

_LEVELS = (logging.CRITICAL, logging.ERROR, logging.WARNING, logging.INFO, logging.DEBUG)
_SYSLOG_SOCKET = "/dev/log"


def detach() -> Callable[[], None]:
    """Fork, and return a function in the child. The parent exits once the child calls it, or dies.

    So whoever starts a daemon sees any error at start-up, and gets its exit status.
    """
    reading, writing = os.pipe()
    if child := os.fork():
        os.close(writing)
        if os.read(reading, 1):
            os._exit(0)
        os._exit(max(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), 1))
    os.close(reading)
    os.setsid()

    def ready() -> None:
        nowhere = os.open(os.devnull, os.O_RDWR)
        for stream in (0, 1, 2):
            # SeisComP points the output at a file, which is the place for the trace of a crash.
            if not stream or not stat.S_ISREG(os.fstat(stream).st_mode):
                os.dup2(nowhere, stream)
        os.write(writing, b".")
        os.close(writing)

    return ready


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold the lock by which `seiscomp status` knows that a module runs. The kernel frees it at any exit."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a+b", buffering=0) as file:
        try:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            file.seek(0)
            pid = file.read(20).decode(errors="replace").strip()
            raise ScptError(f"already running as process {pid}, which holds {path}") from None
        file.truncate(0)
        with suppress(OSError):  # on a full disk, the lock alone must do
            file.write(f"{os.getpid()}\n".encode())
        yield


class _LogFile(RotatingFileHandler):
    """On a full disk it loses lines without a word, and says how many once there is room."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, "a", MAX_LOG_BYTES, MAX_OLD_LOGS, "utf-8", delay=True)
        self._lost = 0
        try:
            self.stream = self._open()
        except OSError as error:
            if not is_no_room(error):
                raise

    def _open(self) -> TextIOWrapper:
        Path(self.baseFilename).parent.mkdir(parents=True, exist_ok=True)
        return super()._open()

    def emit(self, record: logging.LogRecord) -> None:
        if lost := self._lost:
            text = f"the disk was full; lines lost from this log: {lost}"
            super().emit(logging.LogRecord(__name__, logging.ERROR, "", 0, text, None, None))
            self._lost = lost if self._lost > lost else 0
        super().emit(record)

    def handleError(self, record: logging.LogRecord) -> None:
        if not ((error := sys.exception()) and is_no_room(error)):
            return super().handleError(record)
        self._lost += 1
        with suppress(OSError):
            self.close()  # this empties its buffer, and the next line opens it again
        return None


def start_logging(options: argparse.Namespace, verbosity: float, log_folder: Path) -> None:
    """Send the log to standard error, a file or syslog, as the module's options say."""
    root = logging.getLogger()
    level = _LEVELS[4 if options.debug else min(int(verbosity) + options.extra_verbosity, 4)]
    root.setLevel(level)
    for library in ("numba", "websockets", "asyncio", "seedlink_client"):
        logging.getLogger(library).setLevel(max(level, logging.WARNING))  # their frames may hold passwords
    if options.ep is not None and not (options.log_file or options.syslog):
        return
    dated = logging.Formatter(f"%(asctime)sZ {options.name} %(levelname)s: %(message)s", "%Y-%m-%dT%H:%M:%S")
    dated.converter = time.gmtime
    handlers: list[logging.Handler] = []
    if options.debug or (options.console in ("1", "true") if options.console else not options.daemon):
        handlers.append(logging.StreamHandler(sys.stderr))
    to_syslog = options.syslog and Path(_SYSLOG_SOCKET).exists()
    if options.log_file or (not to_syslog and (options.daemon or options.syslog or not handlers)):
        handlers.append(_LogFile(options.log_file or log_folder / f"{options.name}.log"))
    for handler in handlers:
        handler.setFormatter(dated)
    if to_syslog:
        handlers.append(SysLogHandler(_SYSLOG_SOCKET, SysLogHandler.LOG_LOCAL0))
        handlers[-1].setFormatter(logging.Formatter(f"{options.name}[%(process)d]: %(message)s"))
    root.handlers[:] = handlers
