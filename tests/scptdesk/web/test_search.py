from dataclasses import replace

import pytest
from lxml import html

from scpt.earth.geodesy import destination
from scptdesk.database import queries, verdicts
from scptdesk.database.connection import Database
from scptdesk.database.events import add_events
from scptdesk.database.writer import DatabaseWriter
from scptdesk.web import search
from scptdesk.web.app import create_app
from scptlearn.synthetic import MALYN
from support.desk import DAY, OFFICER, RIVNE, SENSOR, TIME, event, released_database


def placed(made, distance_km, backazimuth_deg):
    at = destination(MALYN, distance_km, backazimuth_deg)
    return replace(made, origins=(replace(made.origins[0], latitude=at.latitude, longitude=at.longitude),))


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with Database.open(tmp_path_factory.mktemp("search") / "desk.db") as database:
        north = placed(event("b", TIME + DAY, magnitude=1.5, type="explosion"), 50, 355)
        east = placed(
            event("c", TIME + 2 * DAY, magnitude=4, sensor=SENSOR._replace(station="KIEV")), 600, 80
        )
        add_events(database, [event(site=RIVNE), north, east])
        verdicts.judge(database, 1, None, OFFICER, "Вибух у кар’єрі [100%*]")
    return create_app(database.path, 35).test_client()


@pytest.mark.parametrize(
    ("query", "found"),
    [
        ("", "cba"),
        ("start=2023-11-15&end=2023-11-16 00:00", "b"),
        ("min_magnitude=2&max_magnitude=3,5", "a"),
        ("min_distance=100", "ca"),
        ("max_distance=100", "b"),
        ("from_direction=350&to_direction=90", "cb"),
        ("from_direction=200&to_direction=300", "a"),
        ("station=XX.MALN&min_distance=300", ""),
        ("site=rivne", "a"),
        ("type=explosion", "b"),
        ("reviewed=no", "cba"),
        ("reviewed=yes", ""),
        ("remark=вибух У КАР", "a"),
        ("remark=[100%25*]", "a"),
        ("remark=В*у", ""),
        ("remark=' OR 1 --", ""),
    ],
)
def test_each_field_narrows_the_search(client, query, found):
    links = html.fromstring(client.get(f"/search?{query}").text).xpath("//td/a/@href")
    assert links == [f"/review?id={name}.event" for name in found]


def test_a_bad_field_and_too_large_an_export_say_what_is_wrong(client, monkeypatch):
    assert "Magnitude must be a number" in client.get("/search?min_magnitude=big").text
    monkeypatch.setattr(search, "MAX_QUAKEML_EVENTS", 2)
    assert "Narrow the search" in client.get("/export/quakeml").text
    assert client.get("/export/quakeml?min_distance=100").text.count("<event ") == 2


def test_the_events_of_the_release_are_found_by_distance_once_the_desk_has_started(tmp_path):
    with Database.open(released_database("store", tmp_path)) as database:
        DatabaseWriter(database)
        located = queries.count(database, queries.Filter(notable=True))
        assert (
            queries.count(database, queries.Filter(min_distance_km=200, max_distance_km=300)) == located > 0
        )
