"""What one recipient is told of an incident, and when."""

from dataclasses import replace
from zoneinfo import ZoneInfo

import pytest

from scpt.model.sites import Site
from scptdesk.database import verdicts
from scptdesk.database.events import add_events
from scptdesk.language.translation import Locale
from scptdesk.notifications.mailbox import remember_desk_url
from support.desk import DAY, OFFICER, RIVNE, SENSOR, TIME, acknowledge, event, joined
from support.inbox import Inbox

pytestmark = pytest.mark.usefixtures("wait")

KIEV = SENSOR._replace(station="KIEV")
VARASH = Site("varash", "Varash", 51.36, 25.85)
A = event("a", site=RIVNE)
B = event("b", TIME + 30, RIVNE, sensor=KIEV)
"""Only scptloc can tell that this is the same source."""


def version(**fields):
    return event("a", site=RIVNE, **fields)


WITHDRAWN = replace(A, alerts=(replace(A.alerts[0], withdrawn=True),))
UNSIZED = replace(
    A,
    origins=(replace(A.origins[0], magnitude=None),),
    alerts=(replace(A.alerts[0], origin=replace(A.alerts[0].origin, magnitude=None)),),
)


def told(database, *events, **fields):
    inbox = Inbox(database, **fields)
    add_events(database, events or [A])
    assert set(inbox.take()) == {"first"}
    return inbox


def test_two_stations_and_two_sites_give_one_first_message_that_says_it_all(database):
    remember_desk_url(database, "http://desk/")
    inbox = told(database, A, event("c", TIME + 2, VARASH, "strong", sensor=KIEV))
    assert [each["message_id"] for each in inbox.messages] == ["a.P.incident.1"]
    assert inbox.last["text"].splitlines() == [
        "Seismic incident 1",
        "Seismic event, ML 3.0, about 240 km west of MALN. Varash could fit the signal.",
        "Origin time 2023-11-14 22:12:43 UTC.",
        "How the signal fits the sites: Varash (good fit); Rivne NPP (fair fit).",
        "This result is automatic. No person has reviewed it.",
        "http://desk/incident?number=1",
    ]


def test_a_recipient_has_its_own_language_and_local_time(database):
    inbox = told(database, locale=Locale("uk", ZoneInfo("Europe/Kyiv")))
    assert (inbox.last["language"], inbox.last["title"]) == ("uk", "Сейсмічний інцидент 1")
    assert "22:12:43 UTC (2023-11-15 00:12:43 EET)" in inbox.last["text"]


@pytest.mark.parametrize(
    ("change", "expected", "words"),
    [
        (version(grade="possible"), "update grade", "“loose fit”; it was “fair fit”"),
        (version(type="earthquake"), "update type", "“earthquake”; it was “undecided”"),
        (version(magnitude=3.5), "update magnitude", "now 3.5; it was 3.0"),
        (WITHDRAWN, "cancellation withdrawn", "It says nothing of the state of any site"),
    ],
)
def test_a_change_that_matters_is_sent_once_it_has_lasted(database, wait, change, expected, words):
    inbox = told(database)
    add_events(database, [change])
    assert inbox.take() == []
    wait(15)
    assert (inbox.take(), inbox.take_all()) == ([expected], [])
    assert words in inbox.last["text"]
    assert [each["message_id"] for each in inbox.last["references"]] == ["a.P.incident.1"]


def test_a_suspected_explosion_is_told_at_once(database):
    inbox = told(database)
    add_events(database, [version(type="explosion")])
    assert inbox.take() == ["update type"]


def test_small_changes_add_up_against_what_this_recipient_was_told(database):
    early, late = Inbox(database, "early"), Inbox(database, "late")
    sent = []
    for magnitude, inboxes in ((3.0, [early]), (3.3, [early, late]), (3.6, [early, late])):
        add_events(database, [version(magnitude=magnitude)])
        acknowledge(database)
        sent.append([inbox.take_all() for inbox in inboxes])
    assert sent == [[["first"]], [[], ["first"]], [["update magnitude"], []]]


def test_a_first_magnitude_and_another_best_site_matter(database):
    inbox = told(database, UNSIZED)
    add_events(database, [A])
    assert inbox.take_all() == ["update magnitude"]
    add_events(database, [event("c", TIME + 2, VARASH, "strong", sensor=KIEV)])
    assert inbox.take() == ["update site grade"]


@pytest.mark.parametrize("other", [version(grade="possible"), WITHDRAWN])
def test_a_grade_that_wavers_sends_nothing_but_a_new_highest_goes_at_once(database, wait, other):
    inbox = told(database)
    for change in (other, A) * 6:
        add_events(database, [change])
        assert inbox.take() == []
        wait(10)
    add_events(database, [version(grade="strong")])
    assert inbox.take() == ["update grade"]


def test_each_held_update_waits_twice_as_long_as_the_last(database, wait):
    inbox, times = told(database), []
    for second in range(0, 120, 5):
        add_events(database, [version(magnitude=3.5 + len(times))])
        times += [second for _ in inbox.take()]
        wait(5)
    assert times == [15, 50, 115]


def test_verdicts_and_a_reinstatement_go_at_once(database):
    inbox, sent = told(database), []
    for site_id in ("rivne", None, None, "rivne"):
        verdicts.judge(database, 1, site_id, OFFICER)
        sent += inbox.take()
    assert sent == ["update confirmed", "cancellation dismissed", "update reinstated confirmed"]
    assert [each["sequence"] for each in inbox.messages] == [1, 2, 3, 4]
    assert "An officer has reviewed this incident." in inbox.last["text"]


def test_only_a_recipient_that_was_told_hears_of_a_fall_and_a_withdrawal(database):
    never = Inbox(database, "never", min_grade="strong")
    inbox = told(database, min_grade="probable")
    for change, expected in (
        (version(grade="p-only"), "update grade"),
        (WITHDRAWN, "cancellation withdrawn"),
    ):
        add_events(database, [change])
        assert (inbox.take_all(), never.take_all()) == ([expected], [])
    add_events(database, [A])
    assert (inbox.take(), never.take_all()) == (["update reinstated"], [])


def test_routing_by_site_follows_the_grade_of_that_site_and_a_confirmation(database):
    varash = Inbox(database, "varash", sites=frozenset({"varash"}), min_grade="probable")
    strict = Inbox(database, "strict", sites=frozenset({"varash"}), min_grade="strong")
    add_events(database, [version(grade="strong"), event("c", TIME + 2, VARASH, "possible", sensor=KIEV)])
    assert varash.take_all() == []
    add_events(database, [event("c", TIME + 2, VARASH, sensor=KIEV)])
    assert (varash.take(), strict.take_all()) == (["first"], [])
    add_events(database, [event("c", TIME + 2, VARASH, "possible", sensor=KIEV)])
    assert varash.take_all() == ["update grade"]
    verdicts.judge(database, 1, "varash", OFFICER)
    assert strict.take() == ["first"]


def test_routing_by_magnitude_waits_only_a_minute_for_an_unknown_one(database, wait):
    inbox = Inbox(database, min_magnitude=4.0)
    add_events(database, [UNSIZED, event("small", TIME + 500, RIVNE, magnitude=3.9)])
    assert inbox.take() == []
    add_events(database, [event("large", TIME + 900, RIVNE, magnitude=3.97)])
    assert inbox.take() == ["first"]
    wait(60)
    assert inbox.take() == ["first"]
    assert [each["incident"]["magnitude"] for each in inbox.messages] == [3.97, None]


def test_a_recipient_told_of_the_merged_number_alone_gets_no_second_first_message(database):
    inbox = told(database, version(grade="p-only"), B)
    add_events(database, [joined(A, B)])
    assert inbox.take_all() == []
    verdicts.judge(database, 1, None, OFFICER)
    assert inbox.take() == ["cancellation dismissed"]
    assert (inbox.last["merged"], inbox.last["references"][0]["message_id"]) == ([2], "b.P.incident.1")
    assert "Incident 2 is this same event." in inbox.last["text"]


def test_a_merger_is_an_update_and_never_a_cancellation_and_so_is_a_parting(database):
    inbox = told(database, A, B)
    add_events(database, [joined(A, B)])
    assert (inbox.take_all(), inbox.take_all()) == (["update merged"], [])
    assert len(inbox.last["references"]) == 2
    add_events(database, [A, B])
    assert (inbox.take_all(), inbox.last["message_id"]) == (["update parted"], "b.P.incident.2")
    add_events(database, [joined(A, B)])
    assert inbox.take_all() == ["update merged"]


def test_a_merger_that_does_not_last_is_not_told(database, wait):
    inbox = told(database, A, B)
    for events in ([joined(A, B)], [A, B], []):
        add_events(database, events)
        assert inbox.take() == []
        wait(10)
    assert inbox.take_all() == []


def test_a_replay_that_goes_through_the_early_stages_again_sends_nothing(database, wait):
    whole = joined(version(type="earthquake"), B)
    inbox = told(database, whole)
    for stage in (version(grade="strong"), whole):
        add_events(database, [stage])
        assert inbox.take() == []
        wait(100)
    assert inbox.take_all() == []


def test_a_parting_whose_halves_come_apart_holds_no_new_highest_grade_back(database, wait):
    inbox = told(database, joined(A, B))
    add_events(database, [version(grade="strong")])
    inbox.take()
    add_events(database, [B])
    wait(1)
    assert sorted(inbox.take()) == ["first", "update grade"]


def test_reminders_are_bounded_and_an_escalation_hears_only_then(database, wait):
    chief = Inbox(database, "chief", remind_after_s=600, reminders=1, only_reminders=True)
    inbox, sent = told(database, remind_after_s=300, reminders=2), []
    for _ in range(4):
        wait(300)
        sent.append((inbox.take(), chief.take()))
    assert sent == [(["reminder"], []), (["reminder"], ["reminder"]), ([], []), ([], [])]
    assert chief.last["title"] == "Nobody has acknowledged seismic incident 1"
    verdicts.judge(database, 1, None, OFFICER)
    assert chief.take() == ["cancellation dismissed"]


def test_an_acknowledgement_stops_reminders_even_one_that_could_not_be_sent(database, wait):
    chief = Inbox(database, "chief", remind_after_s=600, only_reminders=True)
    inbox = told(database, remind_after_s=300)
    assert chief.take() == []
    wait(300)
    assert inbox.refuse()["kind"] == "reminder"
    assert inbox.take() == []
    acknowledge(database)
    wait(300)
    assert (inbox.take(), chief.take(), inbox.outbox.unsent()) == ([], [], 0)


def test_nobody_is_reminded_of_an_event_from_an_archive(database, wait):
    wait(DAY)
    inbox = told(database, remind_after_s=300)
    wait(300)
    assert inbox.take() == []
