from dataclasses import replace
from itertools import permutations

from scpt.model.collector import EventCollector
from scpt.model.events import Event, Stage
from support.messages import TIME, full_event, p_pick

A, B, C = p_pick("a"), p_pick("b", TIME + 5), p_pick("c", TIME + 900)


def ledger_of(*events):
    collector = EventCollector()
    for event in events:
        collector.add(event)
    return collector


def part(pick):
    return Event(f"{pick.id}.event", "scptazi", (pick,))


def whole(*picks):
    return Event(f"{picks[0].id}.event", "scptloc", picks)


def test_parts_of_one_signal_merge_alike_in_any_order():
    full = full_event()
    parts = [
        Event("e", "scptpick", (p_pick(stage=Stage.PRELIMINARY),)),
        Event("e", "scptazi", full.picks, full.amplitudes),
        Event("e", "scptmon", (p_pick(stage=Stage.MONITORED),), alerts=full.alerts),
    ]
    for order in permutations(parts):
        (event,) = ledger_of(*order).events()
        assert (event.picks, event.amplitudes, event.alerts) == (full.picks, full.amplitudes, full.alerts)


def test_a_whole_hides_its_parts_and_supersedes_each_earlier_whole_that_shares_a_pick():
    collector = ledger_of(part(C), part(B), whole(B), part(A), whole(A), whole(A, B))
    assert collector.events() == [whole(A, B), part(C)]


def test_a_signal_that_a_new_whole_leaves_out_is_not_lost():
    assert ledger_of(part(A), part(B), whole(A, B), whole(A)).events() == [whole(A), part(B)]


def test_picks_that_arrivals_name_are_added_from_the_parts():
    full = full_event()
    collector = ledger_of(Event("e", "scptazi", full.picks), replace(full, picks=full.picks[:1]))
    assert collector.events() == [full]


def test_a_pick_that_came_under_two_event_ids_is_there_once():
    foreign = p_pick("a", stage=Stage.FOREIGN)
    collector = ledger_of(Event("theirs", "scautopick", (foreign, B)), Event("ours", "scptazi", (foreign, C)))
    assert sorted(pick.id for event in collector.events() for pick in event.picks) == ["a", "b", "c"]


def test_release_gives_each_event_once_and_only_when_all_its_picks_are_past():
    collector = ledger_of(part(A), part(B), whole(A, B), part(C))
    assert collector.release(TIME + 1) == []
    assert collector.release(TIME + 6) == [whole(A, B)]
    assert collector.events() == [part(C)]
    assert collector.release(float("inf")) == [part(C)]
    assert collector.events() == []


def test_a_pick_that_the_locator_took_for_a_repeat_does_not_come_back():
    joined = replace(whole(A), absorbed=("b",))
    collector = ledger_of(part(B), whole(B), part(A), joined)
    assert collector.release(TIME + 6) == [joined]
    assert collector.events() == []
