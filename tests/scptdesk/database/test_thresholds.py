import math
import re
import time
from dataclasses import astuple, replace

import numpy as np
import pytest

from scpt.analysis.capability.magnitudes import Unknown, site_threshold
from scpt.config.settings import StationSettings
from scpt.earth.magnitude_scales import SCALES
from scpt.model.health import Capability, Health, SensorHealth
from scptdesk.database.coverage import coverage_of
from scptdesk.database.levels import KEEP_DAYS, STEP_S, add_levels
from scptdesk.database.stations import add_health, configure
from scptdesk.database.thresholds import course, present
from scptdesk.web.app import create_app
from scptdesk.web.figures.parts import packed
from scptdesk.web.figures.thresholds import threshold_course
from scptdesk.wording import threshold_text
from scptlearn.synthetic import MALYN
from support.desk import DAY, RIVNE, SENSOR, station

KIEV = SENSOR._replace(station="KIEV")
NOON = 1_700_049_600
STALE_S = 1000.0
AT_LEVEL_0 = site_threshold(Capability(0.0, astuple(SCALES["iaspei"])), 243.3, 0)


@pytest.fixture(autouse=True)
def _watched(database):
    configure(database, [station(RIVNE), station(RIVNE, code="KIEV")])


def state(level, sensor=SENSOR, blind=None, **fields):
    return SensorHealth(
        sensor, 1.0, 2.0, 0, blind, 5.0, Capability(level, astuple(SCALES["iaspei"]), **fields)
    )


def report(database, *states, author="scptmon"):
    add_health(database, Health(author, 0.0, states))


def now(database, later_s=0.0, outage=None):
    return present(database, coverage_of(database, time.time() + later_s, STALE_S, outage).sensors)


def near(level):
    return pytest.approx(AT_LEVEL_0 + level, abs=0.01)


def test_a_site_has_the_lowest_threshold_of_the_sensors_that_are_ok(database):
    report(database, state(1.0), state(0.5, KIEV), state(0.1, SENSOR._replace(station="ELSE")))
    assert now(database) == {"rivne": near(0.5)}
    report(database, state(0.5, KIEV, blind="dead"))
    assert now(database) == {"rivne": near(1.0)}


def test_a_stale_report_or_a_lost_bus_gives_no_threshold(database):
    report(database, state(1.0))
    assert now(database, later_s=2 * STALE_S) == now(database, outage="no bus") == {}


def test_a_cause_is_given_only_while_no_sensor_gives_a_number(database):
    report(database, replace(state(1.0), capability=None))
    assert now(database) == {"rivne": Unknown.NOT_REPORTED}
    report(database, state(None, unknown="no-response"))
    assert now(database) == {"rivne": Unknown.NO_RESPONSE}
    report(database, state(2.0, KIEV))
    assert now(database) == {"rivne": near(2.0)}


def test_the_stations_coordinates_come_with_the_report(database):
    configure(database, [StationSettings("XX", "ELSE", sites=(RIVNE,))])
    sensor = SENSOR._replace(station="ELSE")
    report(database, state(1.0, sensor))
    assert now(database) == {"rivne": Unknown.NO_COORDINATES}
    report(database, state(1.0, sensor, coordinates=MALYN))
    assert now(database) == {"rivne": near(1.0)}


def test_the_course_is_the_best_sensors_mean_and_is_drawn_with_its_gaps(database):
    with database.writing():
        add_levels(database, [state(1.0), state(1.4, KIEV)], NOON)
        add_levels(database, [state(2.0), state(1.4, KIEV)], NOON + 10)
        add_levels(database, [state(0.7), state(0.1, KIEV, blind="dead")], NOON + STEP_S)
        add_levels(database, [state(0.9)], NOON + 5 * STEP_S)
    found = course(database, "rivne", end := NOON + 5 * STEP_S + 30)
    assert found == ([NOON, NOON + STEP_S, NOON + 5 * STEP_S], [near(1.4), near(0.7), near(0.9)])
    [line] = threshold_course(found, end)["panels"][0]["layers"]
    assert line["y"] == packed(np.insert(np.repeat(found.magnitudes, 2), 4, math.nan))
    assert line["x"][-1] == end
    assert course(database, "unknown", end) == ([], [])


def test_the_history_is_bounded(database):
    with database.writing():
        for day in range(3 * KEEP_DAYS):
            add_levels(database, [state(1.0)], NOON + day * DAY)
    assert database.value("SELECT count(*) FROM levels") == KEEP_DAYS + 1


def test_every_cause_has_its_own_sentence():
    assert len({threshold_text(cause) for cause in Unknown}) == len(Unknown)


@pytest.mark.parametrize("page", ["/", "/site?id=rivne", "/bulletin"])
def test_the_pages_show_the_threshold_only_while_the_site_is_watched(database, page):
    client = create_app(database.path, STALE_S, None, lambda: None).test_client()
    report(database, state(1.0))
    assert re.findall(r"threshold:? ML ([\d.]{3})", client.get(page).text) == [f"{AT_LEVEL_0 + 1:.1f}"]
    report(database, state(1.0, blind="dead"))
    assert not re.search("threshold:? ML", client.get(page).text)
    assert ('id="site-threshold"' in client.get(page).text) == page.startswith("/site")
