import numpy as np

from scptdesk.database import writer
from scptdesk.database.connection import Database
from scptdesk.database.writer import DatabaseWriter
from scptrun.event_waveform import EventWaveform
from scptrun.waveform_cutter import WaveformBatch
from support.desk import DAY, RIVNE, TIME, event, judge, stored

AGES = {"confirmed": 50, "dismissed": 40, "old": 11, "recent": 9, "newest": 0}


def fill(database):
    events = [event(name, TIME - days * DAY, RIVNE) for name, days in AGES.items()]
    motion = np.ones((3, 9), np.float32)
    waveforms = {
        each.picks[0].id: EventWaveform(each.picks[0].id, each.time, each.time, 40.0, True, motion)
        for each in events
    }
    DatabaseWriter(database).add(
        events, WaveformBatch(waveforms, hours={("XX.MALN", int(each.time // 3600)) for each in events})
    )
    judge(database, 1, "confirmed", "")
    judge(database, 2, "dismissed", "")


def test_all_is_kept_by_default(database):
    fill(database)
    DatabaseWriter(database)
    assert len(stored(database)) == len(AGES)


def test_old_events_go_with_their_waveforms_but_confirmed_ones_stay(database):
    fill(database)
    DatabaseWriter(database, keep_days=10)
    kept = ["confirmed", "recent", "newest"]
    assert [each.id for each in stored(database)] == [f"{name}.event" for name in kept]
    assert [name for name in AGES if database.event_waveform(f"{name}.P")] == kept
    assert database.value("SELECT count(*) FROM alerts") == 3
    assert database.value("SELECT count(*) FROM watched") == 2


def test_the_database_remembers_its_retention(database):
    DatabaseWriter(database, keep_days=10)
    fill(database)
    DatabaseWriter(database)
    assert len(stored(database)) == 3


def test_one_event_from_a_clock_gone_wild_does_not_erase_the_rest(database, monkeypatch):
    monkeypatch.setattr("time.time", lambda: TIME)
    DatabaseWriter(database).add([event("now"), event("future", TIME + 7000 * DAY)], WaveformBatch())
    DatabaseWriter(database, keep_days=10)
    assert len(stored(database)) == 2


def test_neither_pruning_nor_a_large_change_leaves_a_large_write_ahead_log(database):
    log = database.path.with_name("desk.db-wal")
    database.execute("PRAGMA secure_delete = ON")  # as many builds of SQLite have it
    with database.writing():
        for number in range(500):
            database.execute("INSERT INTO cuts VALUES (?, ?, 1, zeroblob(40000))", number, TIME - 20 * DAY)
    assert log.stat().st_size > 20e6
    DatabaseWriter(database).add([event()], WaveformBatch())
    assert log.stat().st_size < 9e6
    sizes = []
    database._connection.set_trace_callback(lambda _: sizes.append(log.stat().st_size))
    DatabaseWriter(database, keep_days=10)
    assert max(sizes) < 10e6
    assert not database.value("SELECT count(*) FROM cuts")


def test_old_incidents_go_a_few_in_each_transaction(database, monkeypatch):
    monkeypatch.setattr(writer, "_SMALL_BATCH", 2)
    events = [event(f"e{days}", TIME - days * DAY, RIVNE) for days in (60, 50, 40, 30, 20, 0)]
    DatabaseWriter(database).add(events, WaveformBatch())
    left = set()
    with Database.open(database.path) as reader:
        query = "SELECT count(*) FROM incidents"
        database._connection.set_trace_callback(lambda _: left.add(reader.value(query)))
        DatabaseWriter(database, keep_days=10)
        assert (left, reader.value(query)) == ({6, 4, 2}, 1)
