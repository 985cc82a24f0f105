import signal
import socket
import time

import pytest
import requests
from lxml import html

from scpt.model.health import Health, SensorHealth
from scptcli.main import main
from scptdesk.database import stations
from scptdesk.database.connection import Database
from scptdesk.database.events import add_events
from scptdesk.notifications.dispatcher import Dispatcher
from scptdesk.notifications.recipients import webhook
from support.desk import (
    RIVNE,
    SENSOR,
    Listener,
    blast,
    event,
    incidents,
    running,
    station,
    stored,
    write_inputs,
)

RESULTS = {"state", "events", "signals", "former_ids", "alerts", "estimates", "cuts", "incidents"}
RESULTS |= {"incident_sites", "sqlite_sequence"}


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("drill")
    record, options = write_inputs(folder, blast())
    # The inventory's epochs end long before the drill.
    inventory = folder / "inventory.xml"
    inventory.write_text(
        inventory.read_text().replace(" startDate=", ' endDate="2024-02-01T00:00:00" startDate=')
    )
    return [record, *options]


@pytest.fixture
def database(tmp_path):
    with Database.open(tmp_path / "desk.db") as opened:
        stations.configure(opened, [station(RIVNE)])
        stations.add_health(opened, Health("scpt", 0.0, (SensorHealth(SENSOR, None, None, 0, "no data"),)))
        yield opened


def all_but_results(database):
    tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
    return {name: database.execute(f"SELECT * FROM {name}") for name in tables - RESULTS}


def test_the_demo_plays_into_a_desk_of_its_own_which_stays_open_until_ctrl_c():
    with running("drill", "--port", 0, "--speed", 0) as process, requests.Session() as session:
        session.trust_env = False
        url = process.stdout.readline().split()[-1]
        lines = []
        while "Ctrl-C" not in (line := process.stdout.readline()):
            lines.append(line)
            assert "EXERCISE" in line
        assert "of Malyn. Rivne NPP lies" in "".join(lines)
        assert "Vrancea zone" in "".join(lines)
        for path in ("", "incidents", "map", "events", "log", "bulletin", "site?id=kyiv-hpp", "nothing"):
            page = html.fromstring(session.get(url + path).text)
            assert "EXERCISE" in page.get_element_by_id("drill").text_content()
            assert not page.xpath("//*[@id='blind']")
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0


def test_each_drill_into_a_real_database_adds_an_incident_and_changes_nothing_else(inputs, database):
    before = all_but_results(database)
    for _ in range(2):
        assert main(["drill", *inputs, "--speed", "0", "--store", str(database.path)]) == 0
    assert all_but_results(database) == before
    assert [(each.is_exercise, each.site.id) for each in incidents(database)] == [(True, "rivne")] * 2
    for incident in incidents(database):
        assert 30 < time.time() - incident.assessment.time < 600
        assert incident.assessment.magnitude == pytest.approx(3.5, abs=0.4)
    for each in stored(database):
        assert database.event_waveform(each.picks[0].id).time == each.time


def test_a_drills_recipient_and_the_real_desks_each_get_only_their_own(inputs, database):
    with Listener() as trainee, Listener() as ministry:
        real = Dispatcher(database, [webhook(ministry.url, "possible", 5.0)], 0)
        add_events(database, [event("real", time.time() - 60, RIVNE)])
        options = ["--speed", "0", "--store", str(database.path), "--webhook", trainee.url]
        assert main(["drill", *inputs, *options]) == 0
        real.drain(5.0)
    assert [post["exercise"] for post in ministry.posts] == [False]
    assert {post["exercise"] for post in trainee.posts} == {True}


def test_a_signal_before_the_start_is_not_played(inputs, database):
    options = ["--speed", "0", "--store", str(database.path), "--start", "2024-01-01T00:04"]
    assert main(["drill", *inputs, *options]) == 0
    assert stored(database) == []


def test_a_span_without_records_is_refused(inputs, database, capsys):
    assert main(["drill", *inputs, "--store", str(database.path), "--start", "2025-01-01"]) == 1
    assert "between --start and --end" in capsys.readouterr().err


def test_a_port_that_is_taken_is_explained(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["drill", "--port", str(taken.getsockname()[1])]) == 1
    assert "another --port" in capsys.readouterr().err


def test_a_misspelt_database_is_not_created(tmp_path, capsys):
    assert main(["drill", "--store", str(tmp_path / "none.db")]) == 1
    assert "no such database" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "line",
    [
        "--speed -1",
        "--speed nan",
        "--messages alert",
        "--store a.db",
        "--inventory a.xml",
        "--start 2024-02-01 --end 2024-01-01",
    ],
)
def test_a_wrong_call_is_refused(line):
    with pytest.raises(SystemExit, match="2"):
        main(["drill", "--port", "0", *line.split()])
