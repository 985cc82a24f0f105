"""What scevent makes of our origins and requests, on its recorded answers and, where there is one, live."""

from dataclasses import replace

import pytest

from scpt.bus.scmp.frames import Delivery
from scpt.bus.seiscomp import commands, event_sync
from scpt.bus.seiscomp.bulletin import ListedEvent
from scpt.bus.seiscomp.own_events import OwnEvent
from scpt.bus.seiscomp.policy import Agencies, Policy
from scpt.bus.seiscomp.publisher import Publisher
from scpt.model.events import SiteProbability
from support.messages import SENSOR, TIME
from support.scevent import Conversation, alerted, journal_entry, located, network_magnitude, network_origin
from support.scmaster import needs_seiscomp

RIVNE = alerted("rivne")
CHORNOBYL = alerted("chornobyl", at=TIME + 20, grade="probable")
LABEL = "Alert: Рівненська АЕС <&> (strong)"


@pytest.fixture(params=["recorded", pytest.param("real", marks=needs_seiscomp)])
def bus(request, tmp_path):
    name = request.node.originalname.removeprefix("test_")[:60]
    with Conversation(name, tmp_path if request.param == "real" else None) as conversation:
        conversation.start("scptmon", "scptloc")
        yield conversation


def one_event(bus):
    bus.settle()
    (event,) = bus.events
    return event


def assert_is_the_networks(event, origin_id, magnitude_id=""):
    assert (event.preferred_id, event.magnitude_id, event.type, event.name) == (
        origin_id,
        magnitude_id,
        "",
        "",
    )
    assert "Alert" not in event.region


def test_an_alert_is_listed_with_its_site_grade_magnitude_and_type(bus):
    bus.publish(RIVNE, located(RIVNE))
    event = one_event(bus)
    assert (event.name, event.alert_comment, event.type) == (LABEL, LABEL, "explosion")
    assert event.region == f"{LABEL} | Baltics-Belarus-Northwestern Russia Region"
    assert ".origin." in event.preferred_id
    assert ".origin.ML." in event.magnitude_id
    assert sum("EvNewEvent" in line for line in bus.commands) == 1


def test_each_solution_has_its_own_id_and_the_latest_is_preferred(bus):
    bus.publish(RIVNE, located(RIVNE))
    first = one_event(bus)
    bus.publish(located(RIVNE, ml=3.4, north_deg=0.3, kind="undecided"))
    second = one_event(bus)
    assert len(second.origin_ids) == 3
    assert second.preferred_id == second.origin_ids[-1] != first.preferred_id
    assert second.magnitude_id not in ("", first.magnitude_id)
    assert (second.type, second.region) == ("", first.region)


def test_the_networks_origin_takes_over_though_it_has_no_magnitude_yet(bus):
    bus.publish(RIVNE, located(RIVNE))
    bus.send(network_origin("Origin/1", "rivne", phases=6))
    assert_is_the_networks(bus.events[0], "Origin/1")
    # Our wish for ML must not outlast our origin: scevent takes M, and only from four stations.
    bus.send(network_magnitude("Origin/1", "ML", 3.5, 2))
    assert_is_the_networks(bus.events[0], "Origin/1")
    bus.send(network_magnitude("Origin/1", "M", 3.6, 5))
    bus.publish(located(RIVNE, north_deg=0.3))
    assert_is_the_networks(one_event(bus), "Origin/1", "Origin/1/M")
    assert bus.events[0].alert_comment == LABEL


def test_an_origin_of_many_stations_never_displaces_the_networks(bus):
    bus.send(network_origin("Origin/1", "rivne", phases=10))
    whole = located(RIVNE)
    bus.publish(RIVNE, replace(whole, origins=(replace(whole.origins[0], station_count=24),)))
    event = one_event(bus)
    assert_is_the_networks(event, "Origin/1")
    assert (len(event.origin_ids), event.alert_comment) == (3, LABEL)
    assert not [line for line in bus.commands if line.startswith(("EvType", "EvPref", "EvName"))]


def test_two_sources_within_a_minute_are_two_events(bus):
    bus.publish(RIVNE, located(RIVNE), CHORNOBYL, located(CHORNOBYL, ml=2.2, kind="earthquake"))
    bus.settle()
    bus.publish(located(CHORNOBYL, ml=2.3, north_deg=0.2, kind="earthquake"))
    found = [(event.name, event.type, len(event.origin_ids)) for event in bus.events]
    assert sorted(found) == [("Alert: Chornobyl NPP (probable)", "earthquake", 3), (LABEL, "explosion", 2)]
    for event in bus.events:
        signal = event.preferred_id.partition(".P.")[0]
        assert all(name.startswith(signal) for name in (*event.origin_ids, event.magnitude_id))


def test_one_signal_that_fits_sites_far_apart_is_one_event(bus):
    signal = alerted("rivne", "zaporizhzhia", "khmelnytskyi")
    bus.publish(signal, replace(signal, author="scptloc"))
    event = one_event(bus)
    assert (len(event.origin_ids), event.preferred_id) == (3, signal.alerts[0].id)
    assert event.name.startswith(f"{LABEL}, Zaporizhzhia NPP (possible)")


def test_two_events_that_scptloc_joins_become_one(bus):
    other = alerted("zaporizhzhia", at=TIME + 2, sensor=SENSOR._replace(station="KIEV"))
    bus.publish(RIVNE, located(RIVNE), other, located(other))
    bus.settle()
    assert len(bus.events) == 2
    bus.publish(replace(located(RIVNE), picks=RIVNE.picks + other.picks, alerts=RIVNE.alerts + other.alerts))
    assert len(one_event(bus).origin_ids) == 4


def test_an_alert_leaves_an_earlier_event_of_another_source(bus):
    bus.send(network_origin("Origin/1", "chornobyl", at=TIME - 30))
    bus.publish(RIVNE, located(RIVNE))
    bus.settle()
    theirs, ours = sorted(bus.events, key=lambda event: event.preferred_id)
    assert_is_the_networks(theirs, "Origin/1")
    assert (theirs.origin_ids, theirs.alert_comment) == (("Origin/1",), None)
    assert (len(ours.origin_ids), ours.name, bool(ours.magnitude_id)) == (2, LABEL, True)


def test_an_alert_leaves_its_event_to_a_later_origin_of_another_source(bus):
    bus.publish(RIVNE, located(RIVNE))
    bus.send(network_origin("Origin/1", "chornobyl", at=TIME + 20))
    bus.settle()
    theirs, ours = sorted(bus.events, key=lambda event: event.preferred_id)
    assert_is_the_networks(theirs, "Origin/1")
    assert (theirs.origin_ids, theirs.alert_comment) == (("Origin/1",), None)
    assert (len(ours.origin_ids), ours.name, ours.type) == (2, LABEL, "explosion")


def test_a_misplaced_alert_joins_the_networks_event_of_the_same_p_wave(bus):
    bus.publish(RIVNE, located(RIVNE))
    bus.send(network_origin("Origin/1", "zaporizhzhia"))
    event = one_event(bus)
    assert_is_the_networks(event, "Origin/1")
    assert (len(event.origin_ids), event.alert_comment) == (3, LABEL)


def test_the_monitor_alone_names_its_events_and_keeps_them_apart(bus):
    del bus.publishers["scptloc"]
    bus.publish(RIVNE, CHORNOBYL)
    bus.settle()
    assert sorted(event.name for event in bus.events) == ["Alert: Chornobyl NPP (probable)", LABEL]
    assert all(event.region.startswith(event.name) for event in bus.events)


def test_the_monitor_steps_back_for_scptloc_when_that_has_died(bus):
    bus.publish(RIVNE, located(RIVNE))
    del bus.publishers["scptloc"]
    bus.send(network_origin("Origin/1", "rivne"))
    assert_is_the_networks(one_event(bus), "Origin/1")


def test_a_restarted_scptloc_still_takes_back_its_type_and_name(bus):
    bus.publish(RIVNE, located(RIVNE))
    saved = bus.publishers["scptloc"].bulletin.unsaved()
    bus.publishers.clear()
    bus.start("scptloc", saved=saved)
    bus.now += 86_400
    bus.send(network_origin("Origin/1", "rivne"))
    assert_is_the_networks(one_event(bus), "Origin/1")


def test_an_operators_type_name_and_choice_of_origin_stay(bus):
    bus.publish(RIVNE, located(RIVNE))
    name = one_event(bus).id
    choices = ("EvType", "quarry blast"), ("EvName", "Ours"), ("EvPrefOrgID", RIVNE.alerts[0].id)
    bus.send(*(journal_entry(name, *choice) for choice in choices))
    bus.publish(located(RIVNE, north_deg=0.3, kind="earthquake"))
    bus.send(network_origin("Origin/1", "rivne"))
    event = one_event(bus)
    assert (event.type, event.name, event.preferred_id) == ("quarry blast", "Ours", RIVNE.alerts[0].id)


def test_an_analysts_origin_takes_over_and_keeps_the_type_that_the_analyst_saw(bus):
    bus.publish(RIVNE, located(RIVNE))
    bus.send(network_origin("Origin/1", "khmelnytskyi", TIME + 9, 2, "manual", "confirmed", "scolv@host"))
    bus.publish(located(RIVNE, north_deg=0.3, kind="earthquake"))
    event = one_event(bus)
    assert (event.preferred_id, event.type, "Alert" in event.region) == ("Origin/1", "explosion", False)


def test_an_event_that_began_while_we_were_away_is_left_alone(bus):
    bus.send(network_origin("Origin/1", "rivne"))
    bus.send(journal_entry(bus.events[0].id, "EvPrefOrgID", "Origin/1"))
    bus.start("scptmon", "scptloc")
    bus.send(network_origin("Origin/2", "rivne", phases=20))
    bus.publish(RIVNE, located(RIVNE))
    bus.settle()
    assert [line.split()[:2] for line in bus.commands if "EvNewEvent" not in line] == [["add", "Comment"]]


def test_a_type_that_was_given_while_we_were_away_stays(bus):
    bus.publish(RIVNE, located(RIVNE))
    name, saved = one_event(bus).id, bus.publishers["scptloc"].bulletin.unsaved()
    bus.publishers.clear()
    bus.send(journal_entry(name, "EvType", "quarry blast"))
    bus.start("scptloc", saved=saved)
    bus.send(network_origin("Origin/1", "rivne"), network_magnitude("Origin/1", "M", 3.6, 5))
    assert one_event(bus).type == "quarry blast"


def test_a_region_that_we_did_not_label_is_not_touched():
    assert not list(commands.set_name(ListedEvent("E", region="12 km N of Kaniv | Ukraine"), ""))


def test_a_withdrawn_alert_says_so_in_the_list(bus):
    withdrawn = replace(RIVNE, alerts=(replace(RIVNE.alerts[0], withdrawn=True, elapsed_s=60.0),))
    bus.publish(RIVNE, located(RIVNE), withdrawn, located(withdrawn))
    assert one_event(bus).region.startswith("Alert withdrawn: Рівненська АЕС <&> | ")


def test_without_yielding_an_origin_competes_by_its_phases_under_one_id(bus):
    bus.start("scptmon", "scptloc", yields=False)
    whole = located(RIVNE)
    arrivals = tuple(replace(whole.origins[0].arrivals[0], pick_id=f"scpt.{number}") for number in range(15))
    bus.publish(RIVNE, replace(whole, origins=(replace(whole.origins[0], arrivals=arrivals),)))
    bus.send(network_origin("Origin/1", "rivne", phases=12))
    event = one_event(bus)
    assert (event.preferred_id, event.type, event.name) == (whole.origins[0].id, "explosion", "")


def test_no_event_is_handed_to_an_origin_of_a_blocked_agency(bus):
    bus.start("scptmon", "scptloc", agencies=Agencies(blocked=("TEST",)))
    bus.publish(RIVNE, located(RIVNE))
    bus.send(network_origin("Origin/1", "rivne"))
    assert ".origin." in one_event(bus).preferred_id


def test_an_origin_that_an_operator_has_confirmed_is_neither_changed_nor_rejected():
    locator, whole = Publisher("scptloc"), located(RIVNE)
    locator.publish(whole, TIME)
    name = Policy().published(whole).origins[0].id
    locator.bulletin.receive(
        Delivery("scolv", *network_origin(name, "rivne", status="confirmed", author="scolv@host"))
    )
    for later in (located(RIVNE, ml=3.5), located(RIVNE, north_deg=0.3)):
        assert not any(name.encode() in message.body for message in locator.publish(later, TIME + 9))


def test_an_unanswered_request_for_an_event_is_repeated_a_few_times():
    monitor = Publisher("scptmon")
    monitor.publish(RIVNE, TIME)
    asked = [second for second in range(0, 9000, 10) if monitor.due(TIME + second)]
    assert asked == [0, *event_sync.ASK_AGAIN_S]


def test_the_grade_from_several_stations_replaces_each_stations_own():
    signal = located(alerted("chornobyl", "khmelnytskyi"))
    sites = SiteProbability("khmelnytskyi", 0.3, "probable"), SiteProbability("chornobyl", 0.0)
    joint = replace(signal, origins=(replace(signal.origins[0], sites=sites),))
    assert OwnEvent.of(joint, True).label == "Alert: Khmelnytskyi NPP (probable), Chornobyl NPP (unlikely)"
