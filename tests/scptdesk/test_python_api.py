from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import obspy
import pytest

from scptdesk import api
from scptdesk.database.events import add_events, add_waveforms
from scptdesk.database.incidents import catch_up
from scptrun.event_waveform import EventWaveform
from support.desk import RIVNE, TIME, event, judge, released_database


def test_a_released_database_is_read_whole_and_left_as_it_was(tmp_path):
    path = released_database("store", tmp_path)
    before = path.read_bytes()
    with api.Database(path) as database:
        assert database.events().events == (event("a", site=RIVNE), event("b", TIME + 500, RIVNE, "strong"))
        confirmed, unjudged = database.incidents()
        assert not database.waveforms(confirmed.events[0])
    assert (confirmed.status, confirmed.site_id, unjudged.status) == ("confirmed", RIVNE.id, "open")
    assert (confirmed.judged_at is None, unjudged.judged_at is None) == (False, True)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


def test_a_database_in_use_is_read_as_it_grows(database):
    with api.Database(database.path) as reader:
        assert not reader.incidents()
        add_events(database, [event("a", site=RIVNE), event("b", TIME + 500)])
        catch_up(database)
        judge(database, 1, "dismissed", "a quarry")
        (incident,) = reader.incidents(end=TIME + 100)
        assert (incident.status, incident.remark) == ("dismissed", "a quarry")
        assert not reader.incidents(TIME + 100)
        naive = datetime.fromtimestamp(TIME + 100, UTC).replace(tzinfo=None)
        for start in TIME + 100, naive, naive.isoformat(), obspy.UTCDateTime(naive):
            assert [each.time for each in reader.events(start).events] == [TIME + 500]
        with pytest.raises(api.ScptError, match="start must be a time"):
            reader.events("soon")


def test_a_stream_holds_only_what_was_recorded(database):
    found, motion = event("a"), np.arange(1200, dtype=np.float32).reshape(3, 400)
    whole = EventWaveform(found.picks[0].id, TIME, TIME - 5, 40.0, True, motion)
    add_events(database, [found])
    add_waveforms(
        database, [replace(whole, filled=((TIME, TIME + 1),), motion=motion * np.float32([[1], [1], [0]]))]
    )
    with api.Database(database.path) as reader:
        stream = reader.waveforms(found)
    assert [trace.stats.channel[-1] for trace in stream] == ["N", "N", "Z", "Z"]
    assert stream[3].stats.starttime == obspy.UTCDateTime(TIME + 1)
    assert (stream[2].data.tolist(), stream[3].data.tolist()) == (list(range(200)), list(range(240, 400)))


def test_what_is_no_database_is_named_and_none_is_made(tmp_path):
    with pytest.raises(api.ScptError, match="no such database"):
        api.Database(tmp_path / "desk.db")
    (tmp_path / "notes.txt").write_text("words " * 99)
    with pytest.raises(api.ScptError, match="not a database of scpt"):
        api.Database(tmp_path / "notes.txt")
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]
