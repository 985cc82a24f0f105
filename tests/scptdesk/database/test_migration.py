"""A database of the first release opens whole, wherever its upgrade is interrupted."""

import multiprocessing
import os
import sqlite3
from contextlib import closing

import pytest

from scptdesk.database import history, incidents
from scptdesk.database.connection import Database, DatabaseError
from scptdesk.database.writer import DatabaseWriter
from scptdesk.web.app import create_app
from support import desk
from support.desk import released_database

ALERTS = "SELECT number, id, event_id, site_id, verdict, remark, judged FROM alerts"


@pytest.fixture
def path(tmp_path):
    return released_database("judged", tmp_path)


def read(path, query):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute(query).fetchall()


def upgraded(path):
    """Open it as `scpt view` does, and return what the officer would find."""
    with Database.open(path, create=False) as database:
        DatabaseWriter(database)
        found = [(each.status, each.confirmed_site_id, each.is_sounding) for each in desk.incidents(database)]
        return found, history.latest(database, 99)[::-1]


def test_every_verdict_and_remark_is_kept_with_its_time(path):
    before, events = read(path, ALERTS), read(path, "SELECT * FROM events")
    found, entries = upgraded(path)
    assert (read(path, ALERTS), read(path, "SELECT * FROM events")) == (before, events)
    assert found == [
        ("confirmed", "rivne", False),
        ("open", None, False),  # one of its two sites was dismissed
        ("dismissed", None, False),
        ("open", None, False),  # it was seen
        ("open", None, True),
    ]
    judged = [(verdict, remark, time) for *_, verdict, remark, time in before if verdict]
    assert [(entry.action, entry.remark, entry.time) for entry in entries] == judged
    assert len(judged) == 7


def test_old_links_show_the_incident_with_all_its_remarks(path):
    upgraded(path)
    client = create_app(path, 35).test_client()
    for link in ("/event?alert=2", "/event?id=mixed.event", "/event?id=mixed.event&pick=mixed2.P&band=raw"):
        page = client.get(link).text
        assert all(remark in page for remark in ("відчули у Вараші", "not this plant", "clock\nis wrong"))
    counts = [
        client.get(f"/events?show={show}").text.count('class="time"')
        for show in ("alerts", "open", "confirmed")
    ]
    assert counts == [5, 3, 1]


def upgrade_and_die(path, statements):
    """Run the upgrade in small batches, and end the process before one of its SQL statements."""
    execute, left = Database.execute, iter(range(statements))

    def counted(self, *arguments):
        if next(left, None) is None:
            os._exit(9)
        execute(self, "PRAGMA cache_size = 1")  # so that half-written pages reach the file
        return execute(self, *arguments)

    Database.execute, incidents._BATCH = counted, 2
    upgraded(path)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_kill_at_any_point_of_the_upgrade_loses_and_doubles_nothing(path, tmp_path):
    before, expected = read(path, ALERTS), upgraded(path)
    versions, statements = set(), 5
    while True:
        (folder := tmp_path / str(statements)).mkdir()
        copy = released_database("judged", folder)
        child = multiprocessing.get_context("fork").Process(target=upgrade_and_die, args=(copy, statements))
        child.start()
        child.join()
        if child.exitcode == 0:
            break
        assert child.exitcode == 9
        versions.add(read(copy, "PRAGMA user_version")[0][0])
        assert (upgraded(copy), read(copy, ALERTS)) == (expected, before)
        statements += 17
    assert versions == {1, 2}


def test_an_upgrade_on_a_full_disk_leaves_the_old_version(path):
    connection = sqlite3.connect(path, isolation_level=None)
    connection.execute(f"PRAGMA max_page_count = {read(path, 'PRAGMA page_count')[0][0] + 5}")
    before = read(path, "SELECT * FROM sqlite_master")
    with Database(path, connection) as database, pytest.raises(DatabaseError, match="disk is full"):
        database.prepare(create=False)
    assert (read(path, "SELECT * FROM sqlite_master"), read(path, "PRAGMA user_version")) == (before, [(1,)])
