import numpy as np

from scptdesk.database.events import judge
from scptdesk.database.keeper import Keeper
from scptrun.event_waveform import EventWaveform
from scptrun.waveform_cutter import Harvest
from support.desk import DAY, RIVNE, TIME, event, stored

AGES = {"confirmed": 50, "dismissed": 40, "old": 11, "recent": 9, "newest": 0}


def fill(store):
    events = [event(name, TIME - days * DAY, RIVNE) for name, days in AGES.items()]
    motion = np.ones((3, 9), np.float32)
    cuts = {
        each.picks[0].id: EventWaveform(each.picks[0].id, each.time, each.time, 40.0, True, motion)
        for each in events
    }
    Keeper(store).add(events, Harvest(cuts, hours={("XX.MALN", int(each.time // 3600)) for each in events}))
    judge(store, 1, "confirmed", "")
    judge(store, 2, "dismissed", "")


def test_all_is_kept_by_default(store):
    fill(store)
    Keeper(store)
    assert len(stored(store)) == len(AGES)


def test_old_events_go_with_their_waveforms_but_confirmed_ones_stay(store):
    fill(store)
    Keeper(store, keep_days=10)
    kept = ["confirmed", "recent", "newest"]
    assert [each.id for each in stored(store)] == [f"{name}.event" for name in kept]
    assert [name for name in AGES if store.cut(f"{name}.P")] == kept
    assert store.value("SELECT count(*) FROM alerts") == 3
    assert store.value("SELECT count(*) FROM watched") == 2


def test_the_store_remembers_its_retention(store):
    Keeper(store, keep_days=10)
    fill(store)
    Keeper(store)
    assert len(stored(store)) == 3


def test_one_event_from_a_clock_gone_wild_does_not_erase_the_rest(store, monkeypatch):
    monkeypatch.setattr("time.time", lambda: TIME)
    Keeper(store).add([event("now"), event("future", TIME + 7000 * DAY)], Harvest())
    Keeper(store, keep_days=10)
    assert len(stored(store)) == 2
