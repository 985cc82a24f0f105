"""Routine sites on the desk and in messages."""

from dataclasses import replace

import pytest

from scpt.model.events import SiteProbability
from scpt.model.health import Health, SensorHealth
from scptdesk.database import history, silences, verdicts
from scptdesk.database.coverage import coverage_of
from scptdesk.database.events import add_events
from scptdesk.database.stations import add_health, configure
from scptdesk.notifications.cap import cap_message
from scptdesk.web.app import create_app
from scptdesk.web.watch import watch_of
from scptdesk.wording import incident_headline
from support.desk import OFFICER, RIVNE, SENSOR, TIME, acknowledge, event, incidents, sounding, station
from support.inbox import Inbox
from support.routine import QUARRY, USUAL, at_quarry

BOTH, PLAYED_DOWN = at_quarry(with_plant=True), at_quarry(with_plant=True, matched=True)
LARGE = at_quarry(magnitude=2.8)


@pytest.fixture
def inboxes(database):
    """Give recipients by incident and by alert."""
    configure(database, [station(QUARRY, RIVNE)])
    add_health(database, Health("scpt", 0.0, (SensorHealth(SENSOR, 1.0, 2.0, 0),)))
    return Inbox(database), Inbox(database, "alerts", by_incident=False)


def add(database, inboxes, *events):
    add_events(database, events)
    return [inbox.take_all() for inbox in inboxes]


def alerted(database):
    return [site.coverage.id for site in watch_of(database, TIME, 1e12).sites if site.state == "alert"]


def outcome(database):
    return incident_headline(incidents(database)[0]).partition("MALN. ")[2]


def test_a_usual_event_is_listed_everywhere_and_raises_nothing(database, inboxes):
    assert add(database, inboxes, at_quarry(routine=replace(USUAL, in_hours=False))) == [[], []]
    assert (sounding(database), alerted(database)) == ([], [])
    assert (
        outcome(database) == "Probably routine: Granite quarry. It came outside that source's working hours."
    )
    client = create_app(database.path, 1e12).test_client()
    for page in ("/incidents", "/incidents?show=routine", "/site?id=quarry"):
        assert "/incident?number=1" in client.get(page).text
    assert "/incident?number=1" not in client.get("/incidents?show=open").text
    assert 'id="alarm"' not in client.get("/incident?number=1").text
    (listed,) = client.get("/api/v1/incidents?status=routine").json["incidents"]
    assert (listed["site_id"], listed["routine"]["alarm"]) == ("quarry", False)
    verdicts.judge(database, 1, "quarry", OFFICER)
    assert (add(database, inboxes), alerted(database)) == ([[], []], [])


@pytest.mark.parametrize("verdict", ["none", "quarry", None])
def test_it_raises_the_alarm_once_it_grows_whatever_the_verdict(database, inboxes, verdict):
    add(database, inboxes, at_quarry())
    if verdict != "none":
        verdicts.judge(database, 1, verdict, OFFICER)
    assert add(database, inboxes, at_quarry(magnitude=2.8)) == [["first"], ["alert"]]
    assert (sounding(database), alerted(database)) == ([1], ["quarry"])
    assert "unusually large for Granite quarry" in outcome(database)


def test_with_no_match_the_watched_site_alone_raises_the_alarm(database, inboxes):
    of_quarry, of_good_fits = Inbox(database, "q", sites={"quarry"}), Inbox(database, "g", min_grade="strong")
    assert add(database, [*inboxes, of_quarry, of_good_fits], BOTH) == [["first"], ["alert"], [], []]
    assert inboxes[0].last["incident"]["site_id"] == inboxes[1].last["site_id"] == "rivne"
    assert (sounding(database), alerted(database)) == ([1], ["rivne"])
    assert (
        outcome(database) == "Rivne NPP could fit the signal. It also fits Granite quarry, a routine source."
    )


def test_a_late_match_ends_the_alarm_and_its_loss_raises_it_again(database, inboxes):
    add(database, inboxes, BOTH)
    acknowledge(database)
    assert add(database, inboxes, PLAYED_DOWN) == [["cancellation routine"], []]
    assert "The signal also fits Rivne NPP, but the match places it elsewhere." in inboxes[0].last["text"]
    assert (alerted(database), history.of_incident(database, 1)[-1].action) == ([], "routine")
    assert add(database, inboxes, BOTH) == [["update unusual site"], []]
    assert sounding(database) == [1]


def test_a_large_event_is_not_played_down_and_names_both(database, inboxes):
    add(database, inboxes, at_quarry(magnitude=3.0, with_plant=True, matched=True))
    assert sorted(alerted(database)) == ["quarry", "rivne"]
    assert outcome(database).startswith("Rivne NPP could fit the signal. It is unusually large for Granite")


def test_an_officer_can_overrule_the_match(database, inboxes):
    assert add(database, inboxes, PLAYED_DOWN) == [[], []]
    verdicts.judge(database, 1, "rivne", OFFICER)
    assert (add(database, inboxes), alerted(database)) == ([["first"], ["alert"]], ["rivne"])


def test_an_event_that_merges_into_a_routine_incident_is_judged_with_it(database, inboxes):
    add(database, inboxes, at_quarry())
    other = event("b", TIME + 2, RIVNE, magnitude=2.0, sensor=SENSOR._replace(station="KIEV"))
    assert add(database, inboxes, other) == [["first"], ["alert"]]
    assert [each.is_sounding for each in incidents(database)] == [True]


def test_a_routine_site_that_only_the_joint_origin_names_raises_no_alarm(database, inboxes):
    whole, sites = (
        event(site=RIVNE, magnitude=2.0),
        (SiteProbability("quarry", 0.9, "strong"), SiteProbability("rivne", 0)),
    )
    whole = replace(whole, origins=(replace(whole.origins[0], station_count=3, sites=sites),))
    assert add(database, inboxes, whole) == [[], []]
    assert incidents(database)[0].status == "routine"


def test_a_recipient_can_ask_for_routine_events(database):
    inbox = Inbox(database, routine=True, remind_after_s=1e-6)
    add_events(database, [at_quarry()])
    assert (inbox.take(), inbox.take_all(), inbox.take_all()) == ([], ["first"], [])
    assert inbox.last["title"] == "Routine seismic event 1, no alarm"
    assert b"<urgency>Past" in cap_message(
        inbox.last | {"created": inbox.last["incident"]["time"]}, "s", "Actual"
    )
    add_events(database, [at_quarry(magnitude=3.0)])
    assert inbox.take()[0] == "update unusual magnitude"


@pytest.mark.parametrize(("sites", "count"), [((QUARRY,), 0), ((QUARRY, RIVNE), 1)])
def test_a_routine_site_without_data_is_shown_but_does_not_sound(database, sites, count):
    configure(database, [station(*sites)])
    for now in (TIME, TIME + 100):
        silences.check(database, coverage_of(database, now, 35), now, 30, is_live=True)
    watch = watch_of(database, TIME, 35)
    assert (silences.sounding(database), watch.sites_without_data) == (count, count)
    assert watch.site("quarry").state == "blind"


@pytest.mark.parametrize("verdict", ["quarry", None])
@pytest.mark.parametrize(
    ("before", "quiet", "after"),
    [(LARGE, at_quarry(), LARGE), (BOTH, PLAYED_DOWN, BOTH)],
)
def test_an_alarm_that_stopped_as_routine_returns_after_a_verdict(
    database, inboxes, verdict, before, quiet, after
):
    add(database, inboxes, before)
    assert sounding(database) == [1]
    acknowledge(database)
    add(database, inboxes, quiet)
    verdicts.judge(database, 1, verdict, OFFICER)
    add(database, inboxes)
    assert add(database, inboxes, after)[0] != []
    assert sounding(database) == [1]
