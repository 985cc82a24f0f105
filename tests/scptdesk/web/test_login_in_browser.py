"""Logging in and out in a real browser."""

import pytest

from scptcli.main import main
from scptdesk.database.events import add_events
from support.accounts import OFFICER, PASSWORD, write_accounts
from support.browser import Browser
from support.desk import event, viewing

pytestmark = pytest.mark.browser

COUNT_BEEPS = "window.beeps = 0; OscillatorNode.prototype.stop = () => { window.beeps += 1; }"


def test_a_link_leads_through_the_login_and_the_page_calls_when_the_login_ends(
    database, tmp_path, monkeypatch
):
    monkeypatch.setenv("no_proxy", "localhost,127.0.0.1")
    add_events(database, [event()])
    accounts = write_accounts(tmp_path)
    with Browser(tmp_path / "profile") as browser, viewing(database.path, "--accounts", accounts) as desk:
        browser.get(f"{desk.url}events?show=all")
        browser.one("#name").send_keys(OFFICER)
        browser.one("#password").send_keys("mistyped\n")
        browser.until_text("#problem", "The name or the password is wrong.")
        browser.one("#password").send_keys(f"{PASSWORD}\n")
        browser.until_text("#connection", "Connected")
        assert browser.current_url == f"{desk.url}events?show=all"

        browser.execute_script(COUNT_BEEPS)
        browser.one("#connection").click()  # which allows sound
        assert main(["account", "role", str(accounts), OFFICER, "--role", "viewer"]) == 0
        browser.until_text("body", "YOUR LOGIN HAS ENDED")
        assert "CONNECTION LOST" not in browser.text("body")
        browser.until(lambda: browser.execute_script("return window.beeps"), "a beep")
        browser.one("#logged-out a").click()
        assert browser.one("#password")
        assert not browser.errors()
