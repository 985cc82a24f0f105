import time

import pytest

from scpt.model.health import Health, SensorHealth
from scpt.model.sites import Site
from scptdesk import wording
from scptdesk.database import announcements, history, silences
from scptdesk.database.coverage import coverage_of
from scptdesk.database.stations import add_health, configure
from scptdesk.web.app import create_app
from support.desk import RIVNE, SENSOR, station

KANIV = Site("kaniv", "Kaniv HPP", 49.77, 31.47)
KIEV = SENSOR._replace(station="KIEV")
NOW = time.time()


@pytest.fixture(autouse=True)
def _watched(database):
    configure(database, [station(RIVNE, KANIV), station(KANIV, code="KIEV")])


def report(database, malyn=None, kyiv=None):
    sensors = SensorHealth(SENSOR, NOW - 120, 2.0, 0, malyn), SensorHealth(KIEV, NOW, 2.0, 0, kyiv)
    add_health(database, Health("scptmon", 0.0, sensors))


def news_at(database, *times_s, stale_s=1e6, **options):
    before = database.revision
    for now in (NOW + each for each in times_s):
        silences.check(database, coverage_of(database, now, stale_s), now, 30, **options)
    return list(map(wording.announcement_headline, announcements.announced_after(database, before)))


def test_a_site_that_no_station_sees_is_announced_once_and_so_is_its_recovery(database):
    report(database, malyn="no data for 2 min")
    assert news_at(database, 0, 29) == []
    assert news_at(database, 30, 31, 500) == ["No station can see Rivne NPP. An event there would be missed."]
    (lost,) = announcements.announced_after(database, 0)
    assert wording.announcement_details(lost)[1] == "XX.MALN: no data for 2 min."
    report(database)
    assert (news_at(database, 570), silences.sounding(database)) == ([], 0)
    assert news_at(database, 600, 700) == ["The watch is back for Rivne NPP, after 12 min without data."]


def test_a_feed_that_comes_and_goes_disturbs_nobody_until_it_stays_away(database):
    for turn, fault in enumerate(("down", None, "down", None)):
        report(database, malyn=fault)
        assert news_at(database, 25 * turn, 25 * turn + 20) == []
    report(database, malyn="down")
    assert len(news_at(database, 100, 130)) == 1
    for turn, fault in enumerate((None, "down", None, "down"), 6):
        report(database, malyn=fault)
        assert news_at(database, 25 * turn, 25 * turn + 20) == []


def test_a_monitor_that_died_silences_all_its_sites_in_one_announcement(database):
    report(database)
    (headline,) = news_at(database, 1000, 1030, stale_s=35)
    assert "Rivne NPP, Kaniv HPP" in headline


def test_an_archive_is_silent_with_no_alarm_but_a_desk_on_a_bus_is_not(database):
    assert news_at(database, 0, 100) == []
    assert len(news_at(database, 200, 300, is_live=True)) == 1


def test_the_desk_sounds_until_it_is_acknowledged_and_again_for_another_site(database):
    client = create_app(database.path, 1e6).test_client()
    report(database, malyn="down")
    news_at(database, 0, 30)
    shown = database.revision
    assert 'data-pitch="440"' in client.get("/pulse").text
    client.post(
        "/silence-seen", data={"raised": shown, "name": "Olena"}, headers={"Origin": "http://localhost"}
    )
    assert "data-pitch" not in client.get("/pulse").text
    (entry,) = history.latest(database, 9)
    assert (entry.author.name, entry.action, entry.subject) == ("Olena", "silence", "Rivne NPP")
    report(database, "down", "down")
    news_at(database, 40, 70)
    client.post("/silence-seen", data={"raised": shown}, headers={"Origin": "http://localhost"})
    assert silences.sounding(database) == 1
    report(database)
    news_at(database, 80, 110)
    assert "The watch is back for Rivne NPP, Kaniv HPP" in client.get("/pulse").text
