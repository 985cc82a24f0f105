import os
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from scptdesk.database.connection import Database, DatabaseError
from scptdesk.database.events import add_events
from support.desk import RIVNE, event, rows, stored
from support.messages import full_event

# Its cache is too small for the batch, so that half-written pages reach the disk before the kill.
WRITER = """
import sys
from pathlib import Path
from scptdesk.database.connection import Database
from scptdesk.database.events import add_events
from support.desk import RIVNE, TIME, event

database = Database.open(Path(sys.argv[1]))
database.execute("PRAGMA cache_size = 1")
add_events(database, [event("kept", site=RIVNE)])

def endless():
    yield event("kept", site=RIVNE, magnitude=9.0)
    for n in range(300):
        yield event(f"lost{n}", TIME + 100 * n + 100, RIVNE)
    print("writing", flush=True)
    sys.stdin.read()

add_events(database, endless())
"""


def test_every_field_of_an_event_comes_back(database):
    add_events(database, [full_event()])
    with Database.open(database.path, create=False) as again:
        assert stored(again) == [full_event()]


def test_sigkill_in_mid_write_leaves_the_database_whole(tmp_path):
    path, tests = tmp_path / "desk.db", Path(__file__).parents[2]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    command = [sys.executable, "-c", WRITER, path]
    with subprocess.Popen(
        command, env=os.environ | {"PYTHONPATH": f"{tests}:{tests.parent / 'modules'}"}, **pipes
    ) as writer:
        assert writer.stdout.readline() == b"writing\n"
        writer.send_signal(signal.SIGKILL)
    assert b"lost100.event" in Path(f"{path}-wal").read_bytes()
    with Database.open(path, create=False) as database:
        assert database.value("PRAGMA integrity_check") == "ok"
        assert stored(database) == [event("kept", site=RIVNE)]
        assert [row.magnitude for row in rows(database)] == [3.0]
        add_events(database, [event("next", 2e9)])
        assert len(stored(database)) == 2


def test_a_full_disk_is_one_line_and_loses_nothing(database):
    add_events(database, [event("kept")])
    database.execute(f"PRAGMA max_page_count = {database.value('PRAGMA page_count')}")
    with pytest.raises(DatabaseError, match=r"desk\.db: database or disk is full"):
        add_events(database, [event(f"e{n}", 100.0 * n) for n in range(50)])
    assert stored(database) == [event("kept")]


def test_a_reader_sees_one_moment_and_does_not_hold_up_the_writer(database):
    with Database.open(database.path) as reader, reader.reading():
        assert stored(reader) == []
        add_events(database, [event()])
        assert stored(reader) == []


def test_a_database_of_another_version_is_refused(database):
    database.execute("PRAGMA user_version = 3")
    with pytest.raises(DatabaseError, match="version 3; this scpt reads 1 to 2"):
        Database.open(database.path)


def test_other_files_are_refused_and_left_as_they_are(tmp_path):
    (tmp_path / "notes.txt").write_text("not a database\n" * 50)
    with closing(sqlite3.connect(tmp_path / "other.db")) as other:
        other.execute("CREATE TABLE things (name)")
    for path in list(tmp_path.iterdir()):
        before = path.read_bytes()
        with pytest.raises(DatabaseError, match="not a database of scpt"):
            Database.open(path)
        assert path.read_bytes() == before


def test_reading_does_not_make_a_missing_database(tmp_path):
    with pytest.raises(DatabaseError, match="no such database"):
        Database.open(tmp_path / "typo.db", create=False)
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("error")
def test_a_reader_that_stops_early_may_outlive_the_database(tmp_path):
    with Database.open(tmp_path / "desk.db") as database:
        names = database.stream("SELECT name FROM sqlite_master", ())
        assert next(names)
    names.close()
