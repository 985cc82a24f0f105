import pytest

from scpt.model.sites import Site
from scpt.model.times import iso
from scptdesk.database import verdicts
from scptdesk.database.events import add_events
from scptdesk.web.app import create_app
from support.desk import OFFICER, RIVNE, SENSOR, TIME, event
from support.inbox import Inbox

KANIV = Site("kaniv", "Kaniv HPP", 49.77, 31.47)


@pytest.fixture
def client(database):
    """Incidents 1 to 4 are at Rivne, 1000 s apart. Incident 5 is at Kaniv, at the same time as 4."""
    add_events(database, [event(f"e{n}", TIME + 1000 * n + 37, RIVNE) for n in range(1, 5)])
    add_events(database, [event("k", TIME + 4037, KANIV, sensor=SENSOR._replace(station="KIEV"))])
    verdicts.judge(database, 2, None, OFFICER, "a lorry")
    return create_app(database.path, 35).test_client()


@pytest.mark.parametrize(
    ("query", "numbers"),
    [
        ("", [5, 4, 3, 2, 1]),
        ("site=rivne", [4, 3, 2, 1]),
        ("site=nowhere", []),
        ("status=dismissed,confirmed", [2]),
        (f"site=rivne&status=open&start={iso(TIME + 1000)}&end={iso(TIME + 4000)}", [3, 1]),
    ],
)
def test_pages_hold_each_chosen_incident_once_the_newest_first(client, query, numbers):
    found, link = [], f"/api/v1/incidents?limit=1&{query}"
    while link:
        page = client.get(link).json
        found, link = found + [each["number"] for each in page["incidents"]], page["next"]
    assert found == numbers


def test_an_incident_by_number_or_id_has_its_history(client):
    found = client.get("/api/v1/incidents/2").json
    assert found == client.get(f"/api/v1/incidents/{found['id']}").json
    assert [(each["name"], each["action"], each["remark"]) for each in found["history"]] == [
        ("Olena", "dismissed", "a lorry")
    ]


def test_an_incident_is_the_same_as_in_its_message(client, database):
    inbox = Inbox(database, desk_url="http://localhost/")
    add_events(database, [event("new", TIME + 9000, RIVNE)])
    inbox.take()
    assert client.get("/api/v1/incidents").json["incidents"][0] == inbox.last["incident"]


@pytest.mark.parametrize(
    ("path", "status"),
    [
        *((f"?{each}", 400) for each in ("limit=0", "status=new", "start=soon", "cursor=x", "sort=time")),
        *((f"/{each}", 404) for each in ("6", "9" * 30, "none")),
    ],
)
def test_a_wrong_request_is_refused_in_json(client, path, status):
    answer = client.get(f"/api/v1/incidents{path}")
    assert (answer.status_code, list(answer.json)) == (status, ["error"])
