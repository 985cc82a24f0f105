import errno
import hmac
import json
import re
import time

import pytest
from flask import g

from scpt.model.errors import SettingsError
from scptdesk.database.events import add_events
from scptdesk.logins.accounts import Account, changing
from scptdesk.web import app as application
from scptdesk.web.access import User, token_for
from support.accounts import OFFICER, PASSWORD, TOKEN, VIEWER, password_hash, write_accounts
from support.desk import DAY, HOSTILE, RIVNE, event

OWN = {"Origin": "http://localhost"}
BY_TOKEN = {"token": TOKEN}
AS_OFFICER = {"name": OFFICER, "password": PASSWORD}
AS_VIEWER = {"name": VIEWER, "password": PASSWORD}
either_login = pytest.mark.parametrize("form", [BY_TOKEN, AS_OFFICER], ids=["token", "account"])


@pytest.fixture
def accounts(tmp_path):
    return write_accounts(tmp_path)


@pytest.fixture
def start(database, accounts):
    """Start the desk anew, and give a browser. Two more routes tell who the user is."""
    add_events(database, [event(site=RIVNE)])

    def started(cookie=None, token=TOKEN):
        app = application.create_app(database.path, 35, token, accounts=accounts)
        app.add_url_rule("/user", "user", lambda: repr(g.user), methods=["GET", "POST"])
        app.add_url_rule("/api/user", "api_user", lambda: repr(g.user))
        client = app.test_client()
        if cookie:
            client.set_cookie("scpt-desk", cookie)
        return client

    return started


def log_in(client, form):
    assert client.post("/enter", data=form, headers=OWN).status_code == 303
    return client.get_cookie("scpt-desk").value


def is_in(client, cookie=None):
    if cookie:
        client.set_cookie("scpt-desk", cookie)
    return client.get("/user").status_code == 200


@pytest.mark.parametrize(
    ("form", "user"),
    [
        (BY_TOKEN, User(None, True, True)),
        (AS_OFFICER | {"name": f" {OFFICER.upper()} "}, User(OFFICER, True, True)),
        (AS_VIEWER, User(VIEWER, False, True)),
    ],
)
def test_a_login_gives_its_name_and_role_and_outlasts_a_restart(start, form, user):
    assert start(log_in(start(), form)).get("/user").text == repr(user)


def test_accounts_alone_allow_any_address_and_take_no_token(start, accounts):
    assert token_for("desk.example", None, accounts) is None
    client = start(token=None)
    assert client.post("/enter", data={"token": ""}, headers=OWN).status_code == 401
    assert client.get("/", headers={"Authorization": "Bearer "}).status_code == 401
    assert "Rivne" in client.get("/", auth=(VIEWER, PASSWORD), headers={"Host": "desk.example"}).text
    with changing(accounts) as every:
        every.by_name.clear()
    assert not is_in(client)
    with pytest.raises(SettingsError, match="nobody could log in"):
        token_for("127.0.0.1", None, accounts)


@either_login
def test_a_logout_ends_that_login_for_good_and_no_other(start, form):
    client = start()
    other, own = log_in(client, form), log_in(client, form)
    second_desk = start()
    assert client.post("/logout", headers=OWN).status_code == 303
    assert client.get_cookie("scpt-desk") is None
    assert [is_in(desk, own) for desk in (client, second_desk, start())] == [False] * 3
    assert is_in(client, other)


def test_the_released_cookie_works_until_its_logout_or_a_new_token(start):
    cookie = hmac.new(TOKEN.encode(), b"scpt-desk", "sha256").hexdigest()
    assert not is_in(start(cookie, token=f"another {TOKEN}"))
    client = start(cookie)
    assert client.post("/user", headers=OWN).text == repr(User(None, True, True))
    client.post("/logout", headers=OWN)
    assert not is_in(start(cookie))
    assert is_in(client, log_in(client, BY_TOKEN))


def test_a_cookie_that_was_altered_is_refused(start):
    client = start()
    cookie = log_in(client, AS_VIEWER)
    for holder in (OFFICER.encode().hex(), "", "ff"):
        assert not is_in(client, cookie.replace(VIEWER.encode().hex(), holder))
    assert not any(is_in(client, each) for each in (cookie[:-1], cookie.replace(".0.", ".1."), "1.ї"))


def test_a_login_in_use_never_runs_out_and_an_unused_one_does(start, monkeypatch):
    client, began = start(), time.time()
    first = log_in(client, AS_OFFICER)
    for days in (20, 40, 60):
        monkeypatch.setattr(time, "time", lambda days=days: began + days * DAY)
        assert is_in(client)
    assert not is_in(client, first)


@pytest.mark.parametrize("role", ["viewer", "officer", None], ids=["role", "password", "removed"])
def test_a_change_ends_that_accounts_logins_in_a_running_desk_even_if_undone(start, accounts, role):
    client = start()
    viewer, officer = log_in(client, AS_VIEWER), log_in(client, AS_OFFICER)
    with changing(accounts) as every:
        every.remove(OFFICER)
        if role:
            every.put(Account(OFFICER, role, password_hash("a new password")))
    assert (is_in(client, officer), is_in(client, viewer)) == (False, True)
    with changing(accounts) as every:
        every.put(Account(OFFICER, "officer", password_hash()))
    assert not is_in(client, officer)


def test_a_damaged_accounts_file_logs_nobody_out_and_is_reported_once(start, accounts, caplog):
    client = start()
    log_in(client, AS_OFFICER)
    accounts.write_text(accounts.read_text()[:200])
    assert [is_in(client), is_in(client)] == [True, True]
    assert caplog.text.count("a damaged one") == 1


@either_login
def test_a_full_disk_stops_neither_login_nor_logout(start, form, monkeypatch, caplog):
    def no_room(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    client, began = start(), time.time()
    with monkeypatch.context() as patch:
        patch.setattr("os.fsync", no_room)
        patch.setattr(application.Database, "open", no_room)
        cookie = log_in(client, form)
        assert client.post("/logout", headers=OWN).status_code == 303
    assert not is_in(client, cookie)
    assert "No space left" in caplog.text
    monkeypatch.setattr(time, "time", lambda: began + 600)
    assert not is_in(client, cookie)
    assert not is_in(start(cookie))


def test_logouts_of_version_1_are_read_and_a_later_version_is_refused(start, database):
    cookie, path = log_in(start(), BY_TOKEN), database.path.with_name("desk.db.logouts")
    fields = {"format": "scpt logouts", "version": 1, "until": {cookie.split(".")[2]: 1e11}}
    path.write_text(json.dumps(fields))
    assert not is_in(start(cookie))
    path.write_text(json.dumps(fields | {"version": 2}))
    with pytest.raises(SettingsError, match="unknown version"):
        start()


def test_a_viewer_reads_but_can_post_only_where_that_is_allowed(start, database):
    client, revision = start(), database.revision
    log_in(client, AS_VIEWER)
    assert "Rivne" in client.get("/").text
    allowed = application.OPEN_ENDPOINTS | application.VIEWER_ENDPOINTS
    rules = [rule for rule in client.application.url_map.iter_rules() if rule.endpoint not in allowed]
    paths = [re.sub("<.*?>", "1", rule.rule) for rule in rules if "POST" in rule.methods]
    assert "/verdict" in paths
    form = {"alert": "1", "verdict": "dismissed", "raised": "99"}
    assert {client.post(path, data=form, headers=OWN).status_code for path in paths} == {403}
    assert database.revision == revision
    assert client.post("/logout", headers=OWN).status_code == 303


def test_an_open_endpoint_needs_no_login(start, monkeypatch):
    monkeypatch.setattr(application, "OPEN_ENDPOINTS", {"user"})
    assert start().get("/user").text == repr(User(None, False, False))


@pytest.mark.parametrize(
    ("sent", "name"),
    [({"headers": {"Authorization": f"Bearer {TOKEN}"}}, None), ({"auth": (OFFICER, PASSWORD)}, OFFICER)],
)
def test_a_program_reads_but_neither_posts_nor_gets_a_cookie(start, sent, name):
    client = start()
    answer = client.get("/api/user", **sent)
    assert (answer.text, "Set-Cookie" in answer.headers) == (repr(User(name, False, False)), False)
    assert client.post("/user", **sent).status_code == 403
    assert client.post("/user", **sent | {"headers": OWN | sent.get("headers", {})}).status_code == 401


@pytest.mark.parametrize("header", ["", "Bearer wrong", "Bearer a=b", "Basic !", "Basic /w==", "Basic Og=="])
def test_a_program_is_refused_in_its_own_format(start, header):
    client = start()
    api, metrics = (client.get(path, headers={"Authorization": header}) for path in ("/api/x", "/metrics"))
    assert (api.status_code, list(api.json)) == (401, ["error"])
    assert (metrics.status_code, metrics.mimetype) == (401, "text/plain")
    assert [each.split()[0] for each in api.headers.getlist("WWW-Authenticate")] == ["Basic", "Bearer"]
    missing = client.get("/api/x", headers={"Authorization": f"Bearer {TOKEN}"})
    assert (missing.status_code, list(missing.json)) == (404, ["error"])


def test_a_browser_is_not_asked_for_a_password_that_it_would_keep(start):
    assert "Basic" not in str(start().get("/metrics", headers={"Accept": "text/html,*/*"}).headers)


def test_failures_are_answered_with_the_time_to_wait(start, monkeypatch):
    monkeypatch.setattr(time, "monotonic", lambda: 0.0)
    client = start()
    pages = [client.post("/enter", data={"token": "wrong"}, headers=OWN) for _ in range(5)]
    programs = [client.get("/api/user", headers={"Authorization": "Bearer wrong"}) for _ in range(5)]
    for answers in (pages, programs):
        assert [answer.status_code for answer in answers] == [401, 401, 401, 401, 429]
        assert answers[-1].headers["Retry-After"] == "1"
        assert "Try again in 1 s" in answers[-1].text


def test_the_page_does_not_tell_which_names_exist_and_shows_a_name_as_text(start):
    def refusal(name):
        return start().post("/enter", data={"name": name, "password": "not this one"}, headers=OWN).text

    assert refusal(OFFICER).replace(OFFICER, "nobody") == refusal("nobody")
    assert "<script>window" not in refusal(HOSTILE)
    assert "not this one" not in refusal(OFFICER)


@pytest.mark.parametrize(
    ("target", "reached"),
    [
        ("/event?alert=1", "/event?alert=1"),
        *((each, "/") for each in ("", "//a.example", "/\\a.example", "/\t/a.example", "http://a.example")),
    ],
)
def test_a_login_leads_to_the_page_asked_for_but_never_to_another_site(start, target, reached):
    assert start().post("/enter", data=BY_TOKEN | {"next": target}, headers=OWN).location == reached
