"""The copy in memory. It remembers the rows that it began with, so it can write back just what changed."""

import hashlib
import marshal
import sqlite3
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from scptdesk.database.connection import Database
from scptdesk.database.migration import VERSION, statements_from
from scptdesk.standby.seed import Seed, reading_file

_BY_ROWID = ("state", "sites", "deliveries")
"""These have no key, an order that matters, or a send under way that knows its row by that number."""

Row = tuple[Any, ...]


class Table(NamedTuple):
    name: str
    columns: list[str]
    key: list[str]

    @property
    def listed(self) -> str:
        return ", ".join(self.columns)

    @property
    def insertion(self) -> str:
        return f"INTO {self.name} ({self.listed}) VALUES ({', '.join('?' * len(self.columns))})"


class MemoryCopy:
    """Any thread may use it, but only one at a time."""

    def __init__(self, path: Path) -> None:
        self.since = time.time()
        self.connection = sqlite3.connect(":memory:", isolation_level=None, check_same_thread=False)
        self.database = Database(path, self.connection)
        run = self.connection.execute
        run("PRAGMA temp_store = MEMORY")
        for statement in statements_from(0):
            run(statement)
        names = run("SELECT name FROM sqlite_master WHERE type = 'table' AND name != 'sqlite_sequence'")
        self.tables = {name: self._table(name) for (name,) in names.fetchall()}
        self.revision: int | None = 0
        """The revision at which the file was read. It is None if the file has yet to be upgraded."""
        with reading_file(path) as file:
            if file and file.execute("PRAGMA user_version").fetchone()[0] == VERSION:
                self._fill(Seed(file))
            elif file:
                self._fill_with_stations(file)
        run("CREATE TEMP TABLE seeded AS SELECT id FROM events UNION SELECT id FROM incidents")
        run("PRAGMA foreign_keys = ON")
        self._digests = {
            name: {key: _digest(row) for key, row in self._rows(table)} for name, table in self.tables.items()
        }
        self._first_size = self.size

    @property
    def size(self) -> int:
        """The bytes in use."""
        used, free, page = (
            self.database.value(f"PRAGMA {name}") for name in ("page_count", "freelist_count", "page_size")
        )
        return (used - free) * page

    @property
    def growth(self) -> int:
        return max(self.size - self._first_size, 0)

    def changed(self, table: str, only_new: bool = False) -> Iterator[dict[str, Any]]:
        """Yield the rows that are new or have changed, by column."""
        known, columns = self._digests[table], self.tables[table].columns
        for key, row in self._rows(self.tables[table]):
            if key not in known or not (only_new or known[key] == _digest(row)):
                yield dict(zip(columns, row, strict=True))

    def write_back(self, file: Database) -> None:
        """Make the same changes in the file. Call it in a transaction, with foreign keys off."""
        for name, table in self.tables.items():
            if name != "cuts":
                known = self._digests[name]
                same = {key for key, row in self._rows(table) if known.get(key) == _digest(row)}
                chosen = " AND ".join(f"{column} = ?" for column in table.key)
                for key in known.keys() - same:
                    file.execute(f"DELETE FROM {name} WHERE {chosen}", *key)
                for row in self.changed(name):
                    file.execute(f"INSERT {table.insertion}", *row.values())
        self.write_waveforms(file)

    def write_waveforms(self, file: Database) -> None:
        """The copy holds few of the file's waveforms and may drop any, so only longer ones are written."""
        for row in self.changed("cuts"):
            stored = file.value("SELECT samples FROM cuts WHERE pick_id = ?", row["pick_id"])
            if row["samples"] > (stored or 0):
                file.execute(f"REPLACE {self.tables['cuts'].insertion}", *row.values())

    def _table(self, name: str) -> Table:
        described = self.connection.execute(f"PRAGMA table_info({name})").fetchall()
        columns = [column[1] for column in described]
        if name in _BY_ROWID:
            return Table(name, ["rowid", *columns], ["rowid"])
        return Table(name, columns, [column[1] for column in described if column[5]])

    def _rows(self, table: Table) -> Iterator[tuple[Row, Row]]:
        count = len(table.key)
        for row in self.connection.execute(
            f"SELECT {', '.join(table.key)}, {table.listed} FROM {table.name}"
        ):
            yield row[:count], row[count:]

    def _fill(self, seed: Seed) -> None:
        with self.database.writing():
            for name, table in self.tables.items():
                self.connection.executemany(f"REPLACE {table.insertion}", seed.rows(name, table.listed))
            # So that new incidents get the numbers that they would have got in the file.
            self.connection.execute("DELETE FROM sqlite_sequence")
            counters = seed.rows("sqlite_sequence", "name, seq")
            self.connection.executemany("INSERT INTO sqlite_sequence VALUES (?, ?)", counters)
        self.revision = self.database.revision

    def _fill_with_stations(self, file: sqlite3.Connection) -> None:
        self.revision = None
        for table in ("stations", "sites"):
            rows = file.execute(f"SELECT * FROM {table}")
            old = Table(table, [column[0] for column in rows.description], [])
            self.connection.executemany(f"INSERT {old.insertion}", rows)


def _digest(row: Row) -> bytes:
    return hashlib.blake2b(marshal.dumps(row, 2), digest_size=16).digest()  # version 2 has no references
