import time
from dataclasses import replace

import pytest
from prometheus_client.parser import text_string_to_metric_families

from scpt.model.health import Health, SensorHealth
from scptdesk.database.events import add_events
from scptdesk.database.stations import add_health, configure
from scptdesk.web.app import create_app
from support.desk import RIVNE, SENSOR, event, station

TOKEN = "a-token-of-enough-letters"
ODD_ID = 'a"b\\c'


@pytest.fixture
def client(database):
    configure(database, [station(replace(RIVNE, id=ODD_ID))])
    return create_app(database.path, 1000, TOKEN).test_client()


def report(database, blind=None):
    add_health(database, Health("scpt", 0.0, (SensorHealth(SENSOR, 1.0, 2.5, 3, blind),)))


def test_health_needs_no_login_and_fails_while_an_event_would_be_missed(database, client):
    def probe():
        answer = client.get("/health")
        return answer.status_code, answer.json["problems"]

    assert probe() == (503, ["no-monitor", "sites-without-data"])
    report(database)
    assert probe() == (200, [])
    report(database, "no data for 2 min")
    assert probe() == (503, ["sites-without-data"])
    report(database)
    database.execute("INSERT INTO modules VALUES ('scptloc', ?)", time.time() - 2000)
    assert probe() == (503, ["module-silent"])
    database.path.unlink()
    assert client.get("/health").status_code == 503


def test_metrics_need_the_token_and_are_read_by_prometheus_own_parser(database, client):
    report(database)
    add_events(database, [event(site=RIVNE)])
    assert client.get("/metrics").status_code == 401
    text = client.get("/metrics", headers={"Authorization": f"Bearer {TOKEN}"}).text
    samples = (sample for family in text_string_to_metric_families(text) for sample in family.samples)
    values = {(sample.name, *sample.labels.values()): sample.value for sample in samples}
    assert (
        values.items()
        >= {
            ("scpt_site_watched", ODD_ID): 1,
            ("scpt_sensor_delay_seconds", "XX.MALN..BH"): 2.5,
            ("scpt_incidents", "open"): 1,
            ("scpt_incidents", "confirmed"): 0,
            ("scpt_incidents_unacknowledged",): 1,
        }.items()
    )
