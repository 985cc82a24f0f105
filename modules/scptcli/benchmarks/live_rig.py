"""The four executables and the broker as processes on loopback, and a listener for their messages."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from subprocess import DEVNULL
from typing import Self

from scpt.model.errors import ScptError
from scpt.model.events import Event
from scpt.model.health import Health
from scpt.runtime.messaging.listener import listen

MODULES = ("scptpick", "scptazi", "scptmon", "scptloc")
BROKER = "bus"


class Rig:
    """All files go into `folder`, and no setting of this machine's SeisComP is read.

    `arguments` go to every module, and `record_arguments` to the three that read records.
    """

    def __init__(
        self,
        folder: Path,
        arguments: Sequence[str | Path],
        record_arguments: Sequence[str | Path],
        bus_address: str | None = None,
    ) -> None:
        self.folder, self.address = folder, bus_address or ""
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        self.heard: list[tuple[float, Event]] = []
        """Each event, with its arrival time by the monotonic clock."""
        self.health: dict[str, Health] = {}
        self._arguments, self._record_arguments = arguments, record_arguments
        self._stopping = threading.Event()
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self.environment = os.environ | dict.fromkeys(("SEISCOMP_ROOT", "SEISCOMP_LOCAL_CONFIG"), str(folder))
        (folder / "global.cfg").write_text("scpt.healthInterval = 1\n")

    def __enter__(self) -> Self:
        try:
            if not self.address:
                self.start_broker()
        except BaseException:
            self.__exit__()
            raise
        self._listener.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        if self._listener.is_alive():
            self._listener.join()
        for name in sorted(self.processes, key=BROKER.__eq__):
            self.kill(name)

    def start_broker(self) -> None:
        """Start it on a free port or, after `kill(BROKER)`, on the one it had."""
        port = self.address.partition(":")[2].partition("/")[0] or "0"
        self.log(BROKER).unlink(missing_ok=True)
        self._spawn(BROKER, ["-m", "scptcli", "bus", "--port", port])
        self.wait(lambda: self.log(BROKER).read_text().endswith("\n"), "the broker to listen")
        self.address = self.log(BROKER).read_text().splitlines()[0].split()[-1]

    def start(self, module: str, *more: str | Path, name: str | None = None) -> None:
        records = self._record_arguments if module != "scptloc" else ()
        arguments = ["-m", f"{module}.cli", "-H", self.address, *self._arguments, *records, *more]
        self._spawn(name or module, arguments)

    def kill(self, name: str) -> None:
        process = self.processes.pop(name)
        process.kill()
        process.wait()

    def log(self, name: str) -> Path:
        return self.folder / f"{name}.out"

    def wait(self, condition: Callable[[], object], what: str, timeout_s: float = 300.0) -> None:
        deadline = time.monotonic() + timeout_s
        while not condition():
            for name, process in self.processes.items():
                if process.poll() is not None:
                    tail = self.log(name).read_text()[-2000:]
                    raise ScptError(f"{name} ended with status {process.returncode}: {tail}")
            if time.monotonic() > deadline:
                raise ScptError(f"waited {timeout_s:g} s in vain for {what}")
            time.sleep(0.05)

    def _spawn(self, name: str, arguments: Sequence[str | Path]) -> None:
        with self.log(name).open("ab") as log:
            self.processes[name] = subprocess.Popen(
                [sys.executable, *arguments], stdin=DEVNULL, stdout=log, stderr=log, env=self.environment
            )

    def _listen(self) -> None:
        for item in listen(self.address, f"scpt-rig-{os.getpid()}", stopping=self._stopping):
            if isinstance(item, Event):
                self.heard.append((time.monotonic(), item))
            elif isinstance(item, Health):
                self.health[item.author] = item
