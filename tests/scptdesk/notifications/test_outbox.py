"""Nothing is lost, repeated or piled up: across outages, restarts, replays and changes of mode."""

import pytest

from scptdesk.database import verdicts
from scptdesk.database.announcements import announce
from scptdesk.database.events import add_events
from scptdesk.database.writer import DatabaseWriter
from scptdesk.incidents.announcement import Announcement, SilentSite
from scptdesk.web.app import create_app
from support.desk import DAY, HOSTILE, OFFICER, RIVNE, TIME, event
from support.inbox import Inbox

pytestmark = pytest.mark.usefixtures("wait")

A, B = event("a", site=RIVNE), event("b", TIME + 500, RIVNE)
STRONG = event("a", site=RIVNE, grade="strong", magnitude=4.0)


def test_a_recipient_that_was_down_gets_the_present_state_under_an_id_of_its_own(database, wait):
    inbox = Inbox(database)
    add_events(database, [A])
    refused = inbox.refuse()
    add_events(database, [STRONG])
    inbox.refuse()
    verdicts.judge(database, 1, "rivne", OFFICER)
    wait(300)
    assert (inbox.take(), inbox.last["incident"]["status"]) == (["first"], "confirmed")
    assert (inbox.last["message_id"] != refused["message_id"], inbox.last["references"]) == (True, [])


def test_what_was_dismissed_before_it_could_be_sent_is_neither_sent_nor_cancelled(database, wait):
    inbox = Inbox(database)
    add_events(database, [A])
    inbox.refuse()
    verdicts.judge(database, 1, None, OFFICER)
    wait(300)
    assert inbox.take_all() == []


def test_a_message_that_may_have_arrived_is_sent_again_as_it_was_and_then_cancelled(database):
    inbox = Inbox(database)
    add_events(database, [A])
    unsure = inbox.refuse(may_have_arrived=True)
    add_events(database, [STRONG])
    assert inbox.refuse() == unsure
    verdicts.judge(database, 1, None, OFFICER)
    assert (inbox.take(), inbox.messages[0]) == (["first", "cancellation dismissed"], unsure)


def test_a_message_that_was_given_up_is_tried_again_only_with_news(database):
    inbox = Inbox(database)
    add_events(database, [A])
    inbox.refuse(retries=0)
    assert inbox.take_all() == []
    add_events(database, [STRONG])
    assert inbox.take() == ["first"]


def test_a_new_recipient_gets_no_earlier_incident_and_a_known_one_what_it_missed(database):
    add_events(database, [A])
    Inbox(database)
    verdicts.judge(database, 1, "rivne", OFFICER)
    add_events(database, [B])
    restarted = Inbox(database)
    assert (restarted.take_all(), restarted.last["incident"]["number"]) == (["first"], 2)
    add_events(database, [A, B])
    assert Inbox(database).take_all() == []


@pytest.mark.parametrize("is_judged", [False, True])
def test_a_pruned_incident_does_not_come_back_on_a_replay(database, wait, is_judged):
    inbox = Inbox(database)
    add_events(database, [A, event("z", TIME + 30 * DAY)])
    assert inbox.take() == ["first"]
    if is_judged:
        verdicts.judge(database, 1, None, OFFICER)
        assert inbox.take() == ["cancellation dismissed"]
    wait(30 * DAY)
    DatabaseWriter(database, keep_days=1)
    assert database.value("SELECT count(*) FROM messages") == (2 if is_judged else 0)
    add_events(database, [A])
    assert inbox.take_all() == []


def test_a_change_of_mode_sends_what_was_waiting_and_nothing_else_from_before(database):
    by_alert = Inbox(database, by_incident=False)
    add_events(database, [A])
    by_alert.outbox.collect()
    by_incident = Inbox(database)
    assert by_incident.take_all() == ["alert"]
    add_events(database, [B])
    assert (by_alert.take(), by_incident.take()) == (["first"], [])
    assert Inbox(database, by_incident=False).take_all() == []


@pytest.mark.parametrize("by_incident", [False, True])
def test_exercises_are_marked_and_go_only_where_they_were_asked_for(database, by_incident):
    inboxes = [
        Inbox(database, prefix=each, by_incident=by_incident) for each in ("", "exercise.x", "exercise.y")
    ]
    add_events(database, [event("exercise.x.a", site=RIVNE), B])
    assert [len(inbox.take()) for inbox in inboxes] == [1, 1, 0]
    real, exercise = (inbox.last for inbox in inboxes[:2])
    assert (real["exercise"], exercise["exercise"], "EXERCISE" in real["text"]) == (False, True, False)
    assert all(
        exercise[name].startswith("EXERCISE. ") for name in {"title", "headline", "text"} & exercise.keys()
    )


def say(database, kind, *site_ids):
    sites = tuple(SilentSite(name, name.title(), TIME) for name in site_ids)
    announce(database, Announcement(f"scpt.{database.revision}.{kind}", kind, TIME + 600, sites))


def test_silence_is_routed_by_site_and_its_end_goes_to_those_who_were_told(database):
    everyone, kaniv = Inbox(database, "all"), Inbox(database, "kaniv", sites=frozenset({"kaniv"}))
    deaf, by_alert = Inbox(database, "deaf", silence=False), Inbox(database, "old", by_incident=False)
    say(database, "no-data", "rivne", "kaniv")
    late = Inbox(database, "late")
    inboxes = everyone, kaniv, deaf, by_alert, late
    assert [inbox.take() for inbox in inboxes] == [["no-data"], ["no-data"], [], [], []]
    assert kaniv.last["headline"] == "No station can see Kaniv. An event there would be missed."
    say(database, "data-back", "rivne")
    assert [inbox.take() for inbox in inboxes] == [["data-back"], [], [], [], []]
    say(database, "data-back", "kaniv")
    assert [inbox.take() for inbox in inboxes] == [["data-back"], ["data-back"], [], [], []]


@pytest.mark.parametrize(("may_have_arrived", "expected"), [(False, []), (True, ["no-data", "data-back"])])
def test_a_silence_that_ends_while_the_recipient_is_down_is_sent_only_if_it_may_know_of_it(
    database, wait, may_have_arrived, expected
):
    inbox = Inbox(database)
    say(database, "no-data", "rivne")
    inbox.refuse(may_have_arrived=may_have_arrived)
    say(database, "data-back", "rivne")
    assert inbox.take() == []
    wait(1)
    assert inbox.take() == expected


def test_the_desk_shows_who_was_told_what_and_what_could_not_be_sent(database):
    inbox, client = Inbox(database, label=HOSTILE), create_app(database.path, 35).test_client()
    drill = Inbox(database, label="trainee", prefix="exercise.")
    add_events(database, [A, event("exercise.a", site=RIVNE)])
    inbox.take()
    verdicts.judge(database, 1, None, OFFICER)
    inbox.refuse()
    drill.refuse()
    page, watch = (" ".join(client.get(path).text.split()) for path in ("/incident?number=1", "/"))
    assert "<b>First message</b> ✓ Sent to &lt;script&gt;" in page
    assert "<b>Cancellation</b> ✕ Not sent to &lt;script&gt;" in page
    assert "Alarm cancelled for seismic incident 1<br>" in page
    assert "1 message: it cannot be reached. Trying again." in watch
    assert "trainee" not in watch


def test_a_recipient_that_is_down_stays_on_the_watch_when_its_message_is_dropped(database):
    inbox, client = Inbox(database), create_app(database.path, 35).test_client()
    add_events(database, [A])
    inbox.refuse()
    verdicts.judge(database, 1, None, OFFICER)
    assert inbox.take() == []
    assert "It is out of date, and was dropped." in client.get("/incident?number=1").text
    assert "it cannot be reached. Given up." in client.get("/").text
    add_events(database, [B])
    assert inbox.take() == ["first"]
    assert "it cannot be reached" not in client.get("/").text


def test_a_fault_that_names_no_sites_passes_any_routing_and_so_does_its_end(database, monkeypatch):
    monkeypatch.setattr("scptdesk.wording.announcement_headline", lambda announcement: announcement.kind)
    monkeypatch.setattr("scptdesk.wording.announcement_details", lambda _: [])
    inbox = Inbox(database, sites=frozenset({"kaniv"}))
    for kind in ("no-data", "data-back"):
        say(database, kind)
        assert inbox.take() == [kind]
