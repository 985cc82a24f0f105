from dataclasses import replace

from scptdesk.database.events import acknowledge, add_events, judge
from support.desk import RIVNE, SENSOR, TIME, event, joined, rows, stored

A = event("a", site=RIVNE)
B = event("b", TIME + 9, RIVNE, sensor=SENSOR._replace(station="KIEV"))


def verdicts(store):
    return {row.id: (row.event_id, row.verdict, row.remark) for row in rows(store)}


def test_the_same_event_again_changes_nothing(store):
    add_events(store, [A])
    revision = store.revision
    add_events(store, [A])
    assert (stored(store), store.revision) == ([A], revision)


def test_verdicts_and_links_follow_events_that_are_joined_and_parted_again(store):
    add_events(store, [A, B])
    judge(store, rows(store)[1].number, "confirmed", "heard it")
    add_events(store, [joined(A, B)])
    assert stored(store) == [joined(A, B)]
    assert verdicts(store)["b.site.rivne"] == ("a.event", "confirmed", "heard it")
    assert store.event("b.event") == joined(A, B)
    assert store.confirmed_alerts() == [(joined(A, B), B.alerts[0])]
    add_events(store, [A, B])
    assert stored(store) == [A, B]
    assert verdicts(store) == {
        "a.site.rivne": ("a.event", None, ""),
        "b.site.rivne": ("b.event", "confirmed", "heard it"),
    }


def test_an_alert_on_a_pick_that_was_absorbed_keeps_its_number_and_verdict(store):
    add_events(store, [A])
    judge(store, 1, "dismissed", "a lorry")
    add_events(store, [event("twin", TIME + 0.4, RIVNE, absorbed=("a.P",))])
    assert [each.id for each in stored(store)] == ["twin.event"]
    assert [(row.number, row.id, row.verdict) for row in rows(store)] == [(1, "twin.site.rivne", "dismissed")]


def test_a_later_alert_for_the_same_site_inherits_nothing(store):
    add_events(store, [A])
    judge(store, 1, "dismissed", "")
    add_events(store, [event("later", TIME + 20, RIVNE)])
    assert [(row.verdict, row.seen) for row in rows(store)] == [("dismissed", True), (None, False)]


def test_a_replay_of_the_early_state_does_not_take_an_alert_away(store):
    add_events(store, [A, replace(A, picks=A.picks[:1], origins=(), alerts=())])
    assert [(each.alerts, each.picks) for each in stored(store)] == [(A.alerts, A.picks)]


def test_the_monitors_alert_is_stored_while_the_locator_is_away(store):
    early = replace(A, picks=A.picks[:1], origins=(), alerts=())
    add_events(store, [early, replace(A, author="scptmon", origins=())])
    assert [row.id for row in rows(store)] == ["a.site.rivne"]
    add_events(store, [A, replace(early, author="scptpick")])
    assert stored(store) == [A]


def test_acknowledging_leaves_an_alert_that_came_meanwhile(store):
    add_events(store, [A])
    shown = store.revision
    add_events(store, [B])
    acknowledge(store, shown)
    assert [row.seen for row in rows(store)] == [True, False]


def test_only_a_higher_grade_calls_the_officer_again(store):
    add_events(store, [A])
    acknowledge(store, store.revision)
    add_events(store, [event("a", site=RIVNE, magnitude=3.4)])
    assert rows(store)[0].seen
    add_events(store, [event("a", site=RIVNE, grade="strong")])
    assert not rows(store)[0].seen
