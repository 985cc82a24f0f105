"""An exercise in a real desk's database: it is marked everywhere, and does the real watch no harm."""

import csv
import json
import time
from dataclasses import replace
from io import StringIO

import pytest
from lxml import html

from scpt.formats import quakeml
from scpt.model.health import Health, SensorHealth
from scpt.model.sensors import Coordinates
from scpt.model.sites import Site
from scptcli.main import main
from scptdesk.database import stations, verdicts
from scptdesk.database.events import add_events
from scptdesk.database.writer import DatabaseWriter
from scptdesk.drill import store
from scptdesk.web.app import create_app
from scptdesk.web.event_rate import history_of
from scptdesk.web.watch import watch_of
from scptrun.drill.marking import Marking
from scptrun.drill.records import Step
from support.desk import DAY, OFFICER, RIVNE, SENSOR, TIME, event, incidents, rows, station, stored


def drill(database, *events, name="x-1"):
    marked = [Marking(name, 0.0).event(each) for each in events]
    store(database, Step(0.0, marked, []))
    return marked


@pytest.fixture
def watched(database):
    stations.configure(database, [station(RIVNE)])
    stations.add_health(database, Health("scpt", time.time(), (SensorHealth(SENSOR, time.time(), 1.0, 0),)))
    return database


def page(database, url):
    answer = create_app(database.path, 35).test_client().get(url)
    assert answer.status_code == 200
    return html.fromstring(answer.text)


def test_the_same_source_is_an_incident_for_real_and_one_in_each_drill(database):
    drill(database, event(site=RIVNE))
    add_events(database, [event(site=RIVNE)])
    drill(database, event(site=RIVNE), name="y-1")
    assert [(each.is_exercise, each.status) for each in incidents(database)] == [
        (True, "open"),
        (False, "open"),
        (True, "open"),
    ]


def test_a_stronger_exercise_at_another_sensor_does_not_suppress_a_real_alert(database):
    drill(database, event("a", site=RIVNE, grade="strong", sensor=SENSOR._replace(band="HH")))
    add_events(database, [event("b", site=RIVNE, grade="possible", author="scptmon")])
    assert "b.site.rivne" in [row.id for row in rows(database)]


def test_a_real_alert_does_not_take_over_the_verdict_on_an_exercise(database):
    drill(database, event(site=RIVNE))
    verdicts.judge(database, 1, None, OFFICER)
    database.execute("DELETE FROM events")
    add_events(database, [event(site=RIVNE)])
    assert [(row.number, row.verdict) for row in rows(database)] == [(2, None)]


def test_a_station_is_neither_moved_nor_added(watched):
    before = stations.coordinates_by_station(watched)
    for sensor in (SENSOR, SENSOR._replace(station="NEW")):
        one = event(sensor.station, site=RIVNE, sensor=sensor)
        drill(watched, replace(one, picks=tuple(replace(p, station=Coordinates(50, 29)) for p in one.picks)))
    assert stations.coordinates_by_station(watched) == before


def test_a_confirmed_exercise_is_neither_calibrated_on_nor_counted(watched):
    drill(watched, event(site=RIVNE))
    verdicts.judge(watched, 1, RIVNE.id, OFFICER)
    assert rows(watched)[0].verdict == "confirmed"
    assert watched.confirmed_alerts() == []
    assert len(history_of(watched, RIVNE.id).times) == 0
    assert watch_of(watched, time.time(), 35).site(RIVNE.id).last_time is None


def test_an_exercise_shows_in_no_metric(watched):
    drill(watched, event(site=RIVNE))
    metrics = create_app(watched.path, 35).test_client().get("/metrics").text.splitlines()
    assert {line.split()[-1] for line in metrics if line.startswith("scpt_incidents")} == {"0.0"}


def test_an_exercise_does_not_age_real_events_out(database):
    add_events(database, [event("real")])
    drill(database, event(time=TIME + 100 * DAY))
    DatabaseWriter(database, keep_days=10)
    assert len(stored(database)) == 2


def test_a_real_incident_and_a_silence_come_before_an_exercise_on_the_card(watched):
    now = time.time()
    drill(watched, event(time=now, site=RIVNE))
    assert watch_of(watched, now, 35).site(RIVNE.id).is_exercise
    assert watch_of(watched, now + 100, 35).site(RIVNE.id).state == "blind"
    add_events(watched, [event("real", now - 600, RIVNE)])
    site = watch_of(watched, now, 35).site(RIVNE.id)
    assert (site.state, site.is_exercise, site.sounding) == ("alert", False, 1)


def test_a_site_that_only_the_drill_has_gets_no_card(watched):
    drill(watched, event(site=Site("other", "Other", 51.0, 26.0), sensor=SENSOR._replace(station="NEW")))
    watch = watch_of(watched, time.time(), 35)
    assert ([site.coverage.id for site in watch.sites], watch.sounding) == ([RIVNE.id], 1)
    assert page(watched, "/incident?number=1").xpath("//*[@data-figure]")


def test_an_event_without_an_incident_is_marked_in_lists_on_its_page_and_on_the_map(watched):
    (plain,) = drill(watched, event(time=time.time() - 60))
    for url in ("/", "/events", f"/event?id={plain.id}"):
        assert "EXERCISE" in page(watched, url).find(".//main").text_content(), url
    figure = json.loads(page(watched, "/map").xpath("//@data-figure")[0])
    (tip,) = (tip for layer in figure["panels"][0]["layers"] for tip in layer.get("tips", ()))
    assert tip.startswith("EXERCISE")


def test_an_incident_is_marked_on_the_card_in_the_log_and_in_both_bulletins(watched):
    drill(watched, event(time=time.time() - 60, site=RIVNE))
    verdicts.judge(watched, 1, RIVNE.id, OFFICER)
    for url, part in (
        ("/", "//*[@data-site='rivne']"),
        ("/site?id=rivne", "//h1"),
        ("/log", "//*[@id='history']"),
        ("/bulletin", "//article//ol"),
        ("/bulletin?number=1", "//h1"),
    ):
        assert "EXERCISE" in page(watched, url).xpath(part)[0].text_content(), url
    assert page(watched, "/bulletin").xpath("//h1")[0].text.startswith("0 incidents")


def test_exports_leave_exercises_out_unless_asked_and_then_mark_them(database, capfd):
    def export(*options):
        assert main(["events", str(database.path), *options]) == 0
        return capfd.readouterr()

    (marked,) = drill(database, event(time=TIME + 60, site=RIVNE, type="earthquake"))
    assert "1 from drills, which --exercises includes" in export().err
    add_events(database, [event("real")])
    assert "EXERCISE" not in export().out
    assert ["EXERCISE" in line for line in export("--exercises").out.splitlines()] == [False, False, True]
    table = csv.DictReader(StringIO(export("--exercises", "--format", "csv").out))
    assert [row["exercise"] for row in table] == ["False", "True"]
    features = json.loads(export("--exercises", "--format", "geojson").out)["features"]
    assert [each["properties"]["exercise"] for each in features] == [False, True]
    document = export("--exercises", "--format", "quakeml").out
    assert document.count("<text>EXERCISE</text>") == document.count("<type>not existing</type>") == 1
    assert quakeml.loads(document.encode())[1] == marked
