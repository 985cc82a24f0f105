import stat

import pytest

from scpt.model.errors import SettingsError
from scptcli.main import main
from scptdesk.database.events import add_events
from scptdesk.web.access import token_for
from scptdesk.web.app import create_app
from support.desk import RIVNE, event, rows, sounding

TOKEN = "a long and secret token"
OWN = {"Origin": "http://localhost"}
DISMISSAL = {"alert": "1", "verdict": "dismissed"}


@pytest.fixture(autouse=True)
def _one_alert(database):
    add_events(database, [event(site=RIVNE)])


@pytest.mark.parametrize(
    "headers",
    [
        {},
        {"Origin": "null"},
        {"Origin": "http://other.example"},
        {"Origin": "http://localhost:8000"},
        {"Origin": "http://localhost.other.example"},
        {"Origin": "http://localhost", "Sec-Fetch-Site": "same-site"},
        {"Origin": "http://other.example", "Host": "other.example", "Sec-Fetch-Site": "same-origin"},
    ],
)
def test_another_page_can_neither_judge_nor_silence_an_alert(database, headers):
    client = create_app(database.path, 35).test_client()
    assert client.post("/verdict", data=DISMISSAL, headers=headers).status_code == 403
    assert client.post("/seen", data={"raised": "99"}, headers=headers).status_code == 403
    assert client.get("/verdict", query_string=DISMISSAL).status_code == 405
    assert sounding(database)


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost:8470", 200),
        ("127.0.0.1:9", 200),
        ("[::1]:8470", 200),
        ("rebound.example:8470", 403),
        ("127.0.0.1.rebound.example", 403),
        ("[", 403),
    ],
)
def test_without_a_token_only_the_names_of_loopback_are_answered(database, host, status):
    answer = create_app(database.path, 35).test_client().get("/", environ_overrides={"HTTP_HOST": host})
    assert (answer.status_code, "Rivne" in answer.text) == (status, status == 200)
    assert "frame-ancestors 'none'" in answer.headers["Content-Security-Policy"]


def test_with_a_token_nothing_is_shown_or_changed_before_it_is_given(database):
    app = create_app(database.path, 35, TOKEN)
    client = app.test_client()
    assert client.post("/enter", data={"token": "хибний"}, headers=OWN).status_code == 401
    for rule in app.url_map.iter_rules():
        if rule.endpoint.startswith("pages."):
            answer = client.open(rule.rule, method="GET" if "GET" in rule.methods else "POST", headers=OWN)
            assert (answer.status_code, "Rivne" in answer.text) == (401, False)
    cookie = client.post("/enter", data={"token": TOKEN}, headers=OWN).headers["Set-Cookie"]
    assert "HttpOnly" in cookie
    assert "secret" not in cookie
    assert (
        client.post("/verdict", data=DISMISSAL, headers={"Origin": "http://other.example"}).status_code == 403
    )
    assert client.post("/verdict", data=DISMISSAL, headers=OWN).status_code == 303
    assert rows(database)[0].verdict == "dismissed"


def test_serving_beyond_loopback_without_a_token_is_refused(database, capsys, monkeypatch):
    monkeypatch.setattr("scptdesk.service.bind", lambda *_: pytest.fail("it went on to listen"))
    assert main(["view", str(database.path), "--bind", "0.0.0.0"]) == 1
    assert "needs --token-file" in capsys.readouterr().err


def test_a_missing_token_is_made_private_and_a_short_one_is_refused(tmp_path):
    path = tmp_path / "token"
    assert (
        token_for("127.0.0.1", path)
        == token_for("127.0.0.1", path)
        != token_for("127.0.0.1", tmp_path / "other")
    )
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    path.write_text("1234\n")
    with pytest.raises(SettingsError, match="16 characters"):
        token_for("127.0.0.1", path)
