import time

import pytest

from scpt.config.settings import StationSettings
from scpt.model.health import Health, SensorHealth
from scpt.model.sensors import Coordinates
from scptdesk.database.events import acknowledge, add_events, judge
from scptdesk.database.stations import add_health, configure, set_place
from scptdesk.web.watch import watch_of
from support.desk import RIVNE, SENSOR, event, station

KIEV = SENSOR._replace(station="KIEV")
STALE_S = 1000.0


@pytest.fixture(autouse=True)
def _watched(store):
    configure(store, [station(RIVNE)])


def report(store, author="scptmon", sensor=SENSOR, blind=None):
    add_health(store, Health(author, 0.0, (SensorHealth(sensor, 1.0, 2.0, 0, blind),)))


def state(store, later_s=0.0, outage=None):
    [site] = watch_of(store, time.time() + later_s, STALE_S, outage).sites
    return site.state, site.blind


def test_a_site_is_blind_until_its_monitor_says_that_it_sees(store):
    report(store, "scptpick")
    assert state(store) == ("blind", "XX.MALN: no live monitor is running")
    report(store)
    assert state(store) == ("quiet", None)


def test_a_blind_site_says_why(store):
    report(store)
    assert state(store, 3 * 3600) == ("blind", "XX.MALN: no word from scptmon for 3 h")
    assert state(store, outage="no bus") == ("blind", "XX.MALN: no bus")
    report(store, blind="no data for 2 min")
    assert state(store) == ("blind", "XX.MALN: no data for 2 min")


def test_one_sensor_that_sees_is_enough_but_only_if_it_watches_the_site(store):
    report(store, blind="dead")
    report(store, sensor=KIEV)
    assert state(store)[0] == "blind"
    configure(store, [station(RIVNE, code="KIEV")])
    assert state(store)[0] == "quiet"


def test_a_site_that_a_station_with_no_place_cannot_aim_at_is_blind(store):
    configure(store, [station(), StationSettings("XX", "KIEV", sites=(RIVNE,))])
    report(store, sensor=KIEV)
    assert state(store)[1].startswith("XX.KIEV: its place is not known")
    set_place(store, "XX.KIEV", Coordinates(50.7, 29.2))
    assert state(store) == ("quiet", None)


def test_an_alert_stays_until_it_is_seen_however_old(store):
    report(store)
    add_events(store, [event(site=RIVNE)])
    assert state(store)[0] == "alert"
    acknowledge(store, store.revision)
    assert state(store)[0] == "quiet"


def test_a_fresh_alert_stays_when_confirmed_and_goes_when_dismissed(store):
    report(store)
    add_events(store, [event(time=time.time(), site=RIVNE)])
    judge(store, 1, "confirmed", "")
    assert (state(store)[0], watch_of(store, time.time(), STALE_S).unseen) == ("alert", 0)
    judge(store, 1, "dismissed", "")
    assert state(store)[0] == "quiet"


def test_an_alert_for_a_site_that_no_station_file_lists_is_shown(store):
    configure(store, [station()])
    add_events(store, [event(site=RIVNE)])
    assert state(store) == ("alert", "no known station file lists it")
