"""Shortens the first run after an installation, by compiling on a second core.

While the run compiles the kernels that it needs first, a second process compiles those that it will need
last, and leaves them in Numba's cache. A kernel that is not listed here is only compiled later.
"""

import importlib
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from numba.core import event
from numba.core.sigutils import normalize_signature

from scpt.numerics.compiled import is_cached_on_disk
from scptrun.workers import core_count

_SIGNATURES = {
    "scpt.polarization.omega.projections": "f8[:,::1], i8[::1], f8[::1]",
    "scpt.analysis.seismographs._swing": "f8[::1], i8, i8",
    "scpt.analysis.seismographs._taper": "f4[:,::1], i8, i8, f8[:,::1]",
    "scpt.analysis.source.phases.strongest_rise": "f4[:,:,::1], i8, b1, i8, i8, i8",
    "scpt.analysis.amplitudes._find_max_energies": "f4[:,:,::1], i8, f8, f8[::1]",
    "scpt.analysis.source.hypotheses._gather": "f8[::1], i8, f8[:,::1]",
    "scpt.analysis.source.network._softmax": "f4[:,::1], f8, f8[::1]",
    "scpt.analysis.features.envelopes._describe": (
        "f8[:,:,::1], i8[::1], i8, f8[::1], b1, i8, i8, f4[:,::1], f4[:,::1]"
    ),
    "scpt.analysis.direction.backazimuth._pool": (
        "f4[:,::1], i8[::1], f8, f8, f4[:,::1], f4[:,::1], f4[:,::1], f8[::1]"
    ),
    "scpt.analysis.direction.backazimuth._add_agreement": "f4[:,::1], f4[:,::1], f4[:,::1]",
    "scpt.analysis.direction.windows._describe": "f8[:,:,::1], i8[::1], f8[:,:,::1], i8, f4[:,::1]",
    "scpt.analysis.features.covariances._sum_products": (
        "f4[:,::1], i8, i8[::1], i8, i8, f4[:,::1], f4[:,::1], f8[:,:,::1]"
    ),
    "scpt.analysis.picks._first_second": "f8[:,:], i8, i8",
    "scpt.analysis.detection.onset_score._describe_shapes": (
        "f4[:,::1], i8[:,::1], f8[::1], f8[:,::1], f4[:,::1]"
    ),
    "scpt.analysis.detection.onset_score._describe_energies": "f4[:,:,::1], i8[::1], i8, f4[:,::1]",
}


def late_kernels() -> Iterator[tuple[Any, tuple[Any, ...]]]:
    """Yield kernels with the types that a run calls them with, from the one that it needs last."""
    for path, signature in _SIGNATURES.items():
        module, name = path.rsplit(".", 1)
        yield getattr(importlib.import_module(module), name), normalize_signature(f"({signature})")[0]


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
    for kernel, signature in late_kernels():
        if not stopped.is_set():
            kernel.compile(signature)


if __name__ == "__main__":
    _compile_late_kernels()
