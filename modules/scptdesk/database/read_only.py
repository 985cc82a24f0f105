"""Opens a database so that nothing in its file changes, whichever version wrote it."""

import sqlite3
from contextlib import ExitStack, closing
from pathlib import Path

from scptdesk.database.connection import BUSY_TIMEOUT_S, Database, DatabaseError, explained
from scptdesk.database.incidents import catch_up
from scptdesk.database.migration import VERSION


def open_read_only(path: Path) -> Database:
    """A database of today's version is read in place. An older one is upgraded in a temporary copy."""
    if not path.is_file():
        raise DatabaseError(f"{path}: no such database; `scpt run --store` makes one")
    with ExitStack() as on_failure, explained(path):
        connection = on_failure.enter_context(closing(_connect(path)))
        database = Database(path, connection)
        database.check_version()
        is_behind = "SELECT 1 FROM alerts WHERE revision > (SELECT grouped FROM state) LIMIT 1"
        if database.value("PRAGMA user_version") != VERSION or database.value(is_behind):
            copy = on_failure.enter_context(closing(sqlite3.connect("", isolation_level=None)))
            with closing(connection):
                connection.backup(copy)
            database = Database(path, copy)
            database.prepare(create=False)
            catch_up(database)
        on_failure.pop_all()
    return database


def _connect(path: Path) -> sqlite3.Connection:
    """With `mode=ro`, SQLite would leave its log files behind, and they might bar the desk's own user."""
    address = path.absolute().as_uri()
    connection = sqlite3.connect(f"{address}?mode=rw", BUSY_TIMEOUT_S, isolation_level=None, uri=True)
    try:
        connection.execute("PRAGMA query_only = ON")
        connection.execute("SELECT count(*) FROM sqlite_master")
    except sqlite3.DatabaseError as error:
        connection.close()
        is_barred = error.sqlite_errorname.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN"))
        if not is_barred or Path(f"{path.resolve()}-wal").exists():
            raise
        # In a folder that cannot be written there is no room for a log, and none means that no one writes.
        return sqlite3.connect(f"{address}?immutable=1", isolation_level=None, uri=True)
    return connection
