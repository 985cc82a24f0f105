"""Shortens the first run after an installation, by compiling on a second core.

While the run compiles the kernels that it needs first, a second process compiles those that it will need
last, and leaves them in Numba's cache.
"""

import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any

from numba.core import event

from scpt.numerics.compiled import is_cached_on_disk
from scpt.runtime.late_kernels import late_kernels
from scptrun.work import station_processors
from scptrun.workers import core_count


class Precompiler(event.Listener):
    """Starts the second process when a kernel first has to be compiled. Register it for `numba:compile`."""

    def __init__(self) -> None:
        self._process: int | None = os.getpid() if core_count() > 1 else None  # forked workers start none
        self._second: subprocess.Popen[bytes] | None = None

    def on_start(self, started: Any) -> None:
        if self._process == os.getpid() and is_cached_on_disk(started.data["dispatcher"]):
            self._process, quiet = None, subprocess.DEVNULL
            command = [sys.executable, "-P", "-m", __name__]
            with suppress(OSError):  # the run then compiles everything itself
                self._second = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)

    def on_end(self, _: Any) -> None:
        pass

    def close(self) -> None:
        """Stop the second process, if a short run has not needed all its work."""
        if self._second:
            self._second.terminate()
            self._second.wait()


def _compile_late_kernels() -> None:
    stopped = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):  # a sudden end could leave half an entry in the cache
        signal.signal(number, lambda *_: stopped.set())
    own = [each for processor in station_processors() for each in processor.late_kernels()]
    for kernel, signature in (*own, *late_kernels()):
        if not stopped.is_set():
            kernel.compile(signature)


if __name__ == "__main__":
    _compile_late_kernels()
