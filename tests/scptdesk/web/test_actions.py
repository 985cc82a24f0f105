"""What officers do at the desk, and the history that it leaves."""

import sqlite3

import pytest
from lxml import html

from scptdesk.database import history
from scptdesk.database.events import add_events
from scptdesk.web.app import create_app
from support.desk import HOSTILE, RIVNE, TIME, event, incidents, sounding


@pytest.fixture
def client(database):
    add_events(database, [event(site=RIVNE), event("b", TIME + 500, RIVNE)])
    return create_app(database.path, 35).test_client()


def post(client, path, **form):
    return client.post(path, data=form, headers={"Origin": "http://localhost"}).status_code


def done(database):
    entries = history.latest(database, 99)[::-1]
    return [(entry.author.name, entry.action, entry.incident, entry.remark) for entry in entries]


def test_a_second_verdict_is_added_to_the_first_each_with_its_name(database, client):
    post(client, "/seen", incident=1, raised=database.revision, name="Олена")
    assert sounding(database) == [2]
    post(client, "/verdict", incident=1, verdict="confirmed", site="rivne", remark="felt")
    post(client, "/verdict", incident=1, verdict="dismissed", remark="a quarry", name=" Taras\n")
    post(client, "/remark", incident=1, remark="told the ministry")
    assert done(database) == [
        ("Олена", "acknowledged", 1, ""),
        ("Олена", "confirmed", 1, "felt"),
        ("Taras", "dismissed", 1, "a quarry"),
        ("Taras", "remark", 1, "told the ministry"),
    ]
    assert incidents(database)[0].status == "dismissed"
    shown = html.fromstring(client.get("/incident?number=1").text).get_element_by_id("history").text_content()
    assert "Confirmed for Rivne NPP — Олена (name as typed)" in shown


def test_the_released_routes_leave_a_history_too(database, client):
    assert post(client, "/verdict", alert=1, verdict="confirmed", remark="felt") == 303
    assert post(client, "/seen", raised=database.revision) == 303
    assert done(database) == [("", "confirmed", 1, "felt"), ("", "acknowledged", 2, "")]


@pytest.mark.parametrize("change", ["UPDATE history SET name = 'nobody'", "DELETE FROM history"])
def test_the_database_refuses_to_change_the_history(database, client, change):
    post(client, "/remark", remark="the generator is out of fuel")
    with pytest.raises(sqlite3.IntegrityError, match="append-only"):
        database.execute(change)


@pytest.mark.parametrize(
    ("path", "form", "status"),
    [
        ("/verdict", {"incident": 1, "verdict": "confirmed", "site": "kaniv"}, 400),
        ("/verdict", {"incident": 9, "verdict": "dismissed"}, 404),
        ("/remark", {"incident": 1, "remark": " "}, 400),
        ("/remark", {"incident": "x", "remark": "lost"}, 404),
        ("/handover", {"remark": "x" * 2001}, 400),
    ],
)
def test_a_bad_form_changes_nothing(database, client, path, form, status):
    assert (post(client, path, **form), done(database)) == (status, [])


def test_an_error_page_still_sounds_the_alarm(client):
    refused = client.post("/remark", headers={"Origin": "http://localhost"})
    for answer in (refused, client.get("/incident?number=9")):
        page = html.fromstring(answer.text)
        assert page.xpath("//*[@id='alarm']")
        assert page.xpath("//script[contains(@src, 'live.js')]")


def test_the_shift_log_says_who_is_on_duty_and_what_is_open(client):
    post(client, "/handover", name=HOSTILE[:60], remark=HOSTILE)
    post(client, "/verdict", incident=1, verdict="dismissed", remark=HOSTILE)
    pages = {path: html.fromstring(client.get(path).text) for path in ("/log", "/bulletin?number=1")}
    for page in pages.values():
        assert HOSTILE in page.text_content()
        assert not page.xpath("//script[not(@src)] | //a[contains(@href, '127.0.0.1:1')]")
    text = pages["/log"].text_content()
    assert f": {HOSTILE[:60]} (name as typed)." in text
    assert "1 incident is not judged." in text
