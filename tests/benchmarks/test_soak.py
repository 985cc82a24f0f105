"""The soak's own judging must find each kind of fault."""

import runpy
from pathlib import Path
from types import SimpleNamespace

judging, results = (
    SimpleNamespace(**runpy.run_path(Path(__file__).with_name("soak") / f"{name}.py"))
    for name in ("judging", "results")
)
INCIDENTS = {"a": {"status": "open", "sites": [{"id": "rivne", "grade": "strong"}]}}
FIRST = results.Told("a.1", "a", 1, True, ("open", "rivne", "possible"), "first")
UPDATE = results.Told("a.2", "a", 2, False, ("open", "rivne", "strong"), "update")


def usages(memory_mb, open_files):
    return [SimpleNamespace(memory_mb=memory_mb(n), open_files=open_files(n), threads=5) for n in range(90)]


def test_a_steady_leak_is_a_fault_and_a_cache_that_fills_is_not():
    assert not list(judging.leaks("view", usages(lambda n: 200 + min(n, 30), lambda n: 10 + n % 3)))
    memory, files = judging.leaks("view", usages(lambda n: 200 + n / 5, lambda n: 10 + n // 10))
    assert ("memory" in memory, "open_files" in files) == (True, True)


def test_a_lost_an_added_and_a_changed_result_are_faults():
    offline, live = {"a": {"picks": [{"time": 1.0}]}, "b": {}}, {"a": {"picks": [{"time": 1.001}]}, "c": {}}
    assert list(judging.differences("event", offline, live)) == [
        "event a differs at .picks[0].time: 1.0 offline, 1.001 live",
        "event b is only in the offline run",
        "event c is only in the live run",
    ]
    assert not list(judging.differences("event", live, live))
    assert list(judging.differences("event", {}, {}))


def test_only_an_unchanged_repeat_after_a_kill_is_no_fault_of_the_messages():
    def faults(*told, kills=1):
        return len(list(judging.wrong_messages("webhook", INCIDENTS, told, kills)))

    assert faults(FIRST, UPDATE) == faults(FIRST, FIRST, UPDATE) == 0
    assert faults() == faults(FIRST) == faults(FIRST, FIRST, UPDATE, kills=0) == 1
    assert faults(FIRST, FIRST._replace(content="other"), UPDATE) == 1
    assert faults(FIRST, UPDATE._replace(is_first=True)) == 1


def test_files_that_grow_beyond_their_bounds_are_faults():
    assert not list(judging.database_growth(100, 105, 105))
    assert len(list(judging.database_growth(100, 130, 140))) == 2
    assert len(list(judging.oversized({"desk.db": 600, "desk.db-wal": 40, "scptloc.outbox": 1}))) == 1
