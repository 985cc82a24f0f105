"""A real scmaster and scevent from SEISCOMP_ROOT, on loopback, with settings and a database of their own."""

import os
import socket
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import pytest

from scpt.bus.scmp.address import Address
from support.wire import eventually, free_port

needs_seiscomp = pytest.mark.skipif(
    not (Path(os.environ.get("SEISCOMP_ROOT", "/nonexistent")) / "bin/scmaster").exists(),
    reason="SEISCOMP_ROOT does not name a SeisComP installation",
)


class SeisComP:
    def __init__(self, folder, settings=""):
        """`settings` are further lines for scmaster.cfg."""
        self.installed = Path(os.environ["SEISCOMP_ROOT"])
        self.root = folder / "seiscomp"
        self.address = Address("127.0.0.1", free_port())
        self.database = self.root / "seiscomp.db"
        self.environment = os.environ | {
            "SEISCOMP_ROOT": str(self.root),
            "SEISCOMP_LOCAL_CONFIG": str(self.root / "local"),
            "LD_LIBRARY_PATH": str(self.installed / "lib"),
        }
        self._processes = {}
        (self.root / "etc").mkdir(parents=True)
        for part in ("share", "lib", "etc/defaults"):
            (self.root / part).symlink_to(self.installed / part)
        with closing(sqlite3.connect(self.database)) as db:
            db.executescript(f"PRAGMA synchronous = OFF;{(self.root / 'share/db/sqlite3.sql').read_text()}")
            db.execute("PRAGMA journal_mode = WAL")
        store = "queues.production.processors.messages.dbstore"
        (self.root / "etc/global.cfg").write_text("core.plugins = dbsqlite3\nagencyID = TEST\n")
        (self.root / "etc/scmaster.cfg").write_text(
            f"interface.bind = 127.0.0.1:{self.address.port}\n"
            "queues.production.groups = ${defaultGroups}, SCPT\n"
            f"{store}.driver = sqlite3\n{store}.read = {self.database}\n{store}.write = {self.database}\n"
            f"{settings}\n"
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for name in reversed(list(self._processes)):
            self.stop(name)

    def start_scmaster(self):
        self._start("scmaster")
        assert eventually(self._listens), self.log("scmaster")

    def start_scevent(self):
        self.start("scevent")

    def start(self, name, *arguments):
        before = self.log(name).count("Starting message thread")
        self._start(name, "-H", str(self.address), *arguments)
        assert eventually(lambda: self.log(name).count("Starting message thread") > before), self.log(name)

    def stop(self, name):
        process = self._processes.pop(name)
        process.kill()
        process.wait()

    def log(self, name):
        path = self.root / f"{name}.log"
        return path.read_text(errors="replace") if path.exists() else ""

    def complaints(self):
        """Return what scmaster has logged as an error or a warning."""
        return [line for line in self.log("scmaster").splitlines() if "[error" in line or "[warning" in line]

    def query(self, sql, *values):
        with closing(sqlite3.connect(self.database, timeout=30)) as db:
            db.row_factory = sqlite3.Row
            return [dict(row) for row in db.execute(sql, values)]

    def objects(self, table):
        """Return the rows of a class of public objects, by their id."""
        rows = self.query(f"SELECT publicID, t.* FROM {table} t JOIN PublicObject USING (_oid)")
        return {row["publicID"]: row for row in rows}

    def children(self, table, parent_id):
        sql = f"SELECT t.* FROM {table} t JOIN PublicObject p ON p._oid = t._parent_oid WHERE publicID = ?"
        return self.query(sql, parent_id)

    def spawn(self, name, command):
        with (self.root / f"{name}.log").open("ab") as log:
            self._processes[name] = subprocess.Popen(command, env=self.environment, stdout=log, stderr=log)

    def _start(self, name, *arguments):
        self.spawn(name, [self.installed / "bin" / name, "--console=1", "--verbosity=3", *arguments])

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex((self.address.host, self.address.port)) == 0
