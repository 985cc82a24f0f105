import time

import pytest

from scpt.config.settings import StationSettings
from scpt.model.health import Health, SensorHealth
from scpt.model.sensors import Coordinates
from scptdesk.database.events import add_events
from scptdesk.database.stations import add_health, configure, set_coordinates
from scptdesk.web.watch import watch_of
from scptdesk.wording import why_no_data
from support.desk import RIVNE, SENSOR, acknowledge, event, judge, station

KIEV = SENSOR._replace(station="KIEV")
STALE_S = 1000.0


@pytest.fixture(autouse=True)
def _watched(database):
    configure(database, [station(RIVNE)])


def report(database, author="scptmon", sensor=SENSOR, blind=None):
    add_health(database, Health(author, 0.0, (SensorHealth(sensor, 1.0, 2.0, 0, blind),)))


def state(database, later_s=0.0, outage=None):
    [site] = watch_of(database, time.time() + later_s, STALE_S, outage).sites
    return site.state, None if site.coverage.is_watched else why_no_data(site.coverage.reasons)


def test_a_site_has_no_data_until_its_monitor_reports_ok(database):
    report(database, "scptpick")
    assert state(database) == ("blind", "XX.MALN: no live monitor is running")
    report(database)
    assert state(database) == ("quiet", None)


def test_a_station_that_was_reported_before_its_first_data_is_listed_once(database):
    report(database, sensor=SENSOR._replace(band=""), blind="no data has come")
    report(database)
    assert [each.name for each in watch_of(database, time.time(), STALE_S).coverage.sensors] == [str(SENSOR)]


def test_a_site_without_data_says_why(database):
    report(database)
    assert state(database, 3 * 3600) == ("blind", "XX.MALN: no report from scptmon for 3 h")
    assert state(database, outage="no bus") == ("blind", "XX.MALN: no bus")
    report(database, blind="no data for 2 min")
    assert state(database) == ("blind", "XX.MALN: no data for 2 min")


def test_one_sensor_that_is_ok_is_enough_but_only_if_it_watches_the_site(database):
    report(database, blind="dead")
    report(database, sensor=KIEV)
    assert state(database)[0] == "blind"
    configure(database, [station(RIVNE, code="KIEV")])
    assert state(database)[0] == "quiet"


def test_a_site_that_a_station_with_no_coordinates_cannot_aim_at_has_no_data(database):
    configure(database, [station(), StationSettings("XX", "KIEV", sites=(RIVNE,))])
    report(database, sensor=KIEV)
    assert state(database)[1].startswith("XX.KIEV: its coordinates are not known")
    set_coordinates(database, "XX.KIEV", Coordinates(50.7, 29.2))
    assert state(database) == ("quiet", None)


def test_an_alert_stays_until_it_is_seen_however_old(database):
    report(database)
    add_events(database, [event(site=RIVNE)])
    assert state(database)[0] == "alert"
    acknowledge(database, database.revision)
    assert state(database)[0] == "quiet"


def test_a_fresh_alert_stays_when_confirmed_and_goes_when_dismissed(database):
    report(database)
    add_events(database, [event(time=time.time(), site=RIVNE)])
    judge(database, 1, "confirmed", "")
    assert (state(database)[0], watch_of(database, time.time(), STALE_S).sounding) == ("alert", 0)
    judge(database, 1, "dismissed", "")
    assert state(database)[0] == "quiet"


def test_an_alert_for_a_site_that_no_station_file_lists_is_shown(database):
    configure(database, [station()])
    add_events(database, [event(site=RIVNE)])
    assert state(database) == ("alert", "no known station file lists it")
