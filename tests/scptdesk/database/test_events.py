from dataclasses import replace

from scptdesk.database.events import add_events
from support.desk import RIVNE, SENSOR, TIME, acknowledge, event, joined, judge, rows, sounding, stored

A = event("a", site=RIVNE)
B = event("b", TIME + 19, RIVNE, sensor=SENSOR._replace(station="KIEV"))


def verdicts(database):
    return {row.id: (row.event_id, row.verdict, row.remark) for row in rows(database)}


def test_the_same_event_again_changes_nothing(database):
    add_events(database, [A])
    revision = database.revision
    add_events(database, [A])
    assert (stored(database), database.revision) == ([A], revision)


def test_verdicts_and_links_follow_events_that_are_joined_and_parted_again(database):
    add_events(database, [A, B])
    judge(database, rows(database)[1].number, "confirmed", "heard it")
    add_events(database, [joined(A, B)])
    assert stored(database) == [joined(A, B)]
    assert verdicts(database)["b.site.rivne"] == ("a.event", "confirmed", "heard it")
    assert database.event("b.event") == joined(A, B)
    assert database.confirmed_alerts() == [(joined(A, B), B.alerts[0])]
    add_events(database, [A, B])
    assert stored(database) == [A, B]
    assert verdicts(database) == {
        "a.site.rivne": ("a.event", None, ""),
        "b.site.rivne": ("b.event", "confirmed", "heard it"),
    }


def test_an_alert_on_a_pick_that_was_absorbed_keeps_its_number_and_verdict(database):
    add_events(database, [A])
    judge(database, 1, "dismissed", "a lorry")
    add_events(database, [event("twin", TIME + 0.4, RIVNE, absorbed=("a.P",))])
    assert [each.id for each in stored(database)] == ["twin.event"]
    assert [(row.number, row.id, row.verdict) for row in rows(database)] == [
        (1, "twin.site.rivne", "dismissed")
    ]


def test_a_later_alert_for_the_same_site_inherits_nothing(database):
    add_events(database, [A])
    judge(database, 1, "dismissed", "")
    add_events(database, [event("later", TIME + 20, RIVNE)])
    assert ([row.verdict for row in rows(database)], sounding(database)) == (["dismissed", None], [2])


def test_a_replay_of_the_early_state_does_not_take_an_alert_away(database):
    add_events(database, [A, replace(A, picks=A.picks[:1], origins=(), alerts=())])
    assert [(each.alerts, each.picks) for each in stored(database)] == [(A.alerts, A.picks)]


def test_the_monitors_alert_is_stored_while_the_locator_is_away(database):
    early = replace(A, picks=A.picks[:1], origins=(), alerts=())
    add_events(database, [early, replace(A, author="scptmon", origins=())])
    assert [row.id for row in rows(database)] == ["a.site.rivne"]
    add_events(database, [A, replace(early, author="scptpick")])
    assert stored(database) == [A]


def test_acknowledging_leaves_an_alert_that_came_meanwhile(database):
    add_events(database, [A])
    shown = database.revision
    add_events(database, [event("later", TIME + 100, RIVNE)])
    acknowledge(database, shown)
    assert sounding(database) == [2]


def test_only_a_higher_grade_calls_the_officer_again(database):
    add_events(database, [A])
    acknowledge(database, database.revision)
    add_events(database, [event("a", site=RIVNE, magnitude=3.4)])
    assert not sounding(database)
    add_events(database, [event("a", site=RIVNE, grade="strong")])
    assert sounding(database)
