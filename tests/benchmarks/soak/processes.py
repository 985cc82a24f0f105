"""The processes of either live way, with the desk and its recipients, and what each of them holds."""

import os
import socket
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from scpt.model.times import iso
from scptcli.benchmarks.live_rig import BROKER, MODULES, Rig

DESK, RUN = "view", "run"
WAYS = {"bus": (BROKER, *MODULES, DESK), "run": (RUN, DESK)}


class Usage(NamedTuple):
    memory_mb: float
    open_files: int
    threads: int


class Processes(Rig):
    def __init__(self, way, month, feed_url, webhook_url, folder):
        folder.mkdir()
        self.names, self.database, self.cap = WAYS[way], folder / "desk.db", folder / "cap"
        self.temporary = folder / "tmp"
        self.cap.mkdir()
        self.temporary.mkdir()
        self.cpu_s = Counter()
        self.keep_days = 0
        start, stations = iso(month.start), ["--config", month.config]
        records = ["-I", feed_url, "--inventory-db", month.inventory, "--start-time", start]
        super().__init__(folder, stations, records)
        self.environment["TMPDIR"] = str(self.temporary)
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        self.desk_url = f"http://127.0.0.1:{port}"
        shared = [*stations, "--inventory", month.inventory]
        shared += ["--messages", "incident", "--webhook", webhook_url, "--cap", self.cap]
        journal = folder / "run.journal"
        self._commands = {
            RUN: [RUN, feed_url, "--start", start, "--state", journal, "--store", self.database, *shared],
            DESK: [DESK, self.database, "--port", str(port), *shared],
        }
        self._feed_url = feed_url

    def __enter__(self):
        """Unlike a Rig, it does not listen on the bus: the desk's database tells all."""
        return self

    def launch(self, name):
        if name == BROKER:
            self.start_broker()
        elif name in MODULES:
            self.start(name)
        else:
            bus = ["-H", self.address, "-I", self._feed_url] if self.address else []
            keep = ["--keep-days", str(self.keep_days)]
            self._spawn(name, ["-m", "scptcli", *self._commands[name], *bus, *keep])

    def kill(self, name):
        with suppress(FileNotFoundError):  # it has ended by itself
            self.cpu_s[name] += sum(map(int, self._status(name)[11:13])) / os.sysconf("SC_CLK_TCK")
        super().kill(name)

    def check(self):
        for name, process in self.processes.items():
            if process.poll() is not None:
                raise SystemExit(f"{name} ended with status {process.returncode}; see {self.log(name)}")

    def usage(self, name):
        status, files = self._status(name), Path(f"/proc/{self.processes[name].pid}/fd").iterdir()
        return Usage(int(status[21]) * os.sysconf("SC_PAGE_SIZE") / 1e6, len(list(files)), int(status[17]))

    def _status(self, name):
        """Return the fields of Linux's /proc/PID/stat that follow the program's name."""
        return Path(f"/proc/{self.processes[name].pid}/stat").read_text().rpartition(")")[2].split()

    def file_sizes_mb(self):
        """Return the size of each file that the processes keep, and of all temporary ones together."""
        sizes = Counter()
        for folder in (self.folder, self.folder / "var/lib/scpt", *self.temporary.iterdir()):
            with suppress(OSError):  # a temporary file may go at any moment
                for path in filter(lambda path: path.is_file(), folder.iterdir()):
                    sizes["temporary" if folder.parent == self.temporary else path.name] += (
                        path.stat().st_size / 1e6
                    )
        return sizes

    def logged_errors(self):
        lines = (line for name in self.names for line in self.log(name).read_text().splitlines())
        return [line for line in lines if "Traceback" in line or "error" in line.lower()]
