import os
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from scptdesk.database.connection import Database, StoreError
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

store = Database.open(Path(sys.argv[1]))
store.execute("PRAGMA cache_size = 1")
add_events(store, [event("kept", site=RIVNE)])

def endless():
    yield event("kept", site=RIVNE, magnitude=9.0)
    for n in range(300):
        yield event(f"lost{n}", TIME + 100 * n + 100, RIVNE)
    print("writing", flush=True)
    sys.stdin.read()

add_events(store, endless())
"""


def test_every_field_of_an_event_comes_back(store):
    add_events(store, [full_event()])
    with Database.open(store.path, create=False) as again:
        assert stored(again) == [full_event()]


def test_sigkill_in_mid_write_leaves_the_store_whole(tmp_path):
    path, tests = tmp_path / "desk.db", Path(__file__).parents[2]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    command = [sys.executable, "-c", WRITER, path]
    with subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(tests)}, **pipes) as writer:
        assert writer.stdout.readline() == b"writing\n"
        writer.send_signal(signal.SIGKILL)
    assert b"lost100.event" in Path(f"{path}-wal").read_bytes()
    with Database.open(path, create=False) as store:
        assert store.value("PRAGMA integrity_check") == "ok"
        assert stored(store) == [event("kept", site=RIVNE)]
        assert [row.magnitude for row in rows(store)] == [3.0]
        add_events(store, [event("next", 2e9)])
        assert len(stored(store)) == 2


def test_a_full_disk_is_one_line_and_loses_nothing(store):
    add_events(store, [event("kept")])
    store.execute(f"PRAGMA max_page_count = {store.value('PRAGMA page_count')}")
    with pytest.raises(StoreError, match=r"desk\.db: database or disk is full"):
        add_events(store, [event(f"e{n}", 100.0 * n) for n in range(50)])
    assert stored(store) == [event("kept")]


def test_a_reader_sees_one_moment_and_does_not_hold_up_the_writer(store):
    with Database.open(store.path) as reader, reader.reading():
        assert stored(reader) == []
        add_events(store, [event()])
        assert stored(reader) == []


def test_a_store_of_another_version_is_refused(store):
    store.execute("PRAGMA user_version = 2")
    with pytest.raises(StoreError, match="version 2; this scpt reads version 1"):
        Database.open(store.path)


def test_other_files_are_refused_and_left_as_they_are(tmp_path):
    (tmp_path / "notes.txt").write_text("not a database\n" * 50)
    with closing(sqlite3.connect(tmp_path / "other.db")) as other:
        other.execute("CREATE TABLE things (name)")
    for path in list(tmp_path.iterdir()):
        before = path.read_bytes()
        with pytest.raises(StoreError, match="not a store of scpt"):
            Database.open(path)
        assert path.read_bytes() == before


def test_reading_does_not_make_a_missing_store(tmp_path):
    with pytest.raises(StoreError, match="no such store"):
        Database.open(tmp_path / "typo.db", create=False)
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("error")
def test_a_reader_that_stops_early_may_outlive_the_store(tmp_path):
    with Database.open(tmp_path / "desk.db") as store:
        names = store.stream("SELECT name FROM sqlite_master", ())
        assert next(names)
    names.close()
