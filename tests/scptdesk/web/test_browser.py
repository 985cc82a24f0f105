"""The desk and the report in a real browser."""

import base64
import re
import time
from contextlib import ExitStack
from dataclasses import replace

import pytest
from selenium.webdriver import ActionChains

from scpt.model.events import Ellipse
from scpt.model.times import iso
from scptcli.benchmarks.seedlink_server import records_of
from scptcli.main import main
from scptdesk.database import verdicts
from scptdesk.database.events import add_events
from scptdesk.database.stations import configure
from support.browser import Browser
from support.desk import (
    HOSTILE,
    OFFICER,
    RIVNE,
    TIME,
    Listener,
    blast,
    event,
    incidents,
    rows,
    running,
    station,
    viewing,
    write_inputs,
)
from support.seedlink import FaultyServer

pytestmark = pytest.mark.browser

PLOTS = ("components", "ray", "shares", "p-motion", "s-motion", "scan", "map")
DRAWN = ".line[d*='L'], image"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("no_proxy", "localhost,127.0.0.1")
        with Browser(tmp_path_factory.mktemp("profile")) as opened:
            yield opened


@pytest.fixture(autouse=True)
def _blank_page(browser):
    browser.get("about:blank")
    browser.execute_cdp_cmd("Network.clearBrowserCookies", {})
    browser.resize(1400)
    browser.requests()
    browser.errors()


def assert_all_plots_drawn(browser, prefix):
    browser.until_drawn()
    for name in PLOTS:
        assert browser.all(f"#{prefix}-{name} :is({DRAWN})"), name


def assert_plots_answer_the_mouse(browser):
    def box(selector):
        return browser.execute_script("return document.querySelector(arguments[0]).getBBox()", selector)

    def pointing_at(plot):
        svg = browser.one(f"{plot} .plot > svg")
        browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", svg)
        return ActionChains(browser, duration=0).move_to_element(svg)

    def ticks():
        return browser.one("#event-1-ray .plot > svg").get_property("textContent")

    whole = ticks()
    pointing_at("#event-1-components").click_and_hold().move_by_offset(100, 0).release().perform()
    assert ticks() != whole  # the plot beside it has zoomed too
    assert browser.text("#event-1-components output").endswith(" s")
    pointing_at("#event-1-components").double_click().perform()
    assert ticks() == whole

    coast = box("#map .line")
    pointing_at("#map").click_and_hold().move_by_offset(40, 0).release().perform()
    assert box("#map .line")["x"] == pytest.approx(coast["x"] + 40, abs=1)
    browser.one("#map [title='Zoom in']").click()
    assert box("#map .line")["width"] == pytest.approx(2 * coast["width"], abs=1)
    browser.one("#map [title=Reset]").click()
    link = browser.one("#map .plot a path")
    ActionChains(browser, duration=0).move_to_element(link).click().perform()
    assert browser.current_url.endswith("#event-1")


def assert_harmless(browser, origin):
    assert browser.execute_script("return window.hacked") is None
    assert not browser.all("a[*|href*='127.0.0.1:1/']")
    requests = browser.requests()
    assert requests
    assert [url for url in requests if not url.startswith(origin)] == []
    assert browser.errors() == []


def assert_fits_a_phone(browser):
    browser.resize(360)
    browser.until(lambda: browser.execute_script("return document.documentElement.scrollWidth") <= 360, "fit")
    browser.resize(1400)


def test_a_shift_from_a_quiet_watch_through_an_alert_to_a_stopped_feed(browser, database, tmp_path):
    record = blast(start=time.time() // 1 - 300)
    _, options = write_inputs(tmp_path, record, HOSTILE)
    records = records_of(record.packets())
    before = sum(each.end < record.start + 90 for each in records)
    with ExitStack() as feeding, ExitStack() as stack:
        feed = feeding.enter_context(FaultyServer(["XX_MALN"]))
        feed.add(records[:before])
        stack.enter_context(
            running("run", feed.url, *options, "--start", iso(record.start), "--store", database.path)
        )
        view = stack.enter_context(viewing(database.path, "--silence-after", 1))
        browser.get(view.url)
        browser.execute_script("window.neverReloaded = true")
        browser.until(lambda: len(browser.all(".site.is-quiet")) == 2, "two quiet sites")
        assert not browser.all("#alarm, #blind")

        feed.add(records[before:])
        browser.until_text("#alarm", HOSTILE)
        browser.until_text("#latest", "km west of MALN")
        browser.until_text("[data-site=rivne]", "Alert")
        browser.until(lambda: "ALERT" in browser.title, "the title")
        assert browser.execute_script("return window.neverReloaded")
        assert_fits_a_phone(browser)

        browser.one("#alarm .button").click()
        browser.one("#event-s-motion")
        assert_all_plots_drawn(browser, "event")
        assert HOSTILE in browser.one("#event-map .plot").get_attribute("textContent")
        assert_fits_a_phone(browser)

        feeding.close()
        browser.until_text("#blind", "No data for 2 sites of 2")
        browser.one("#blind[data-pitch] button").click()
        browser.one("#blind:not([data-pitch])")
        for page in ("map", "site?id=rivne"):
            browser.get(view.url + page)
            browser.until_drawn()
            assert_fits_a_phone(browser)
        browser.get(view.url)
        assert "No data" in browser.text("[data-site=kaniv]")
        assert "XX.MALN: " in browser.text("[data-site=kaniv]")
        assert_harmless(browser, view.url)


def test_a_dismissal_survives_a_restart_and_the_lost_connection_shows_meanwhile(browser, database):
    add_events(database, [event(site=RIVNE)])
    with viewing(database.path) as view:
        browser.get(f"{view.url}event?alert=1")
        browser.one("#remark").send_keys("вантажівка")
        add_events(database, [event("twin", TIME + 0.5, RIVNE, magnitude=3.7, absorbed=("a.P",))])
        browser.until_text("h1", "ML 3.7")  # the update must leave what was typed
        browser.one("#verdict [name=name]").send_keys("Олена")
        browser.one("button[value=dismissed]").click()
        browser.until_text("h1", "An officer has dismissed")
        assert not browser.all("#alarm")
    browser.until(lambda: browser.one("#lost").is_displayed(), "the lost connection")
    with viewing(database.path, port=view.port):
        browser.until(lambda: not browser.one("#lost").is_displayed(), "the connection")
        browser.get(f"{view.url}event?id=a.event")
        assert "Dismissed — Олена (name as typed)\nвантажівка" in browser.text("#history")
        assert_harmless(browser, view.url)

        form = f'<form method="post" action="{view.url}verdict"><input name="alert" value="1">'
        with Listener(
            page=f'{form}<button name="verdict" value="confirmed">Win a prize</button></form>'
        ) as other:
            browser.get(other.url)
            browser.one("button").click()
            browser.until_text("main", "Only the desk's own pages")
    assert [row.verdict for row in rows(database)] == ["dismissed"]


def test_the_button_follows_the_best_site_until_the_officer_chooses_one(browser, database):
    def fitting(best):
        alerts = [
            event(site=site, grade="strong" if site == best else "possible").alerts[0] for site in sites
        ]
        return replace(event(), alerts=tuple(alerts))

    sites = RIVNE, replace(RIVNE, id="varash", name="Varash")
    add_events(database, [fitting(RIVNE)])
    with viewing(database.path) as view:
        browser.get(f"{view.url}incident?number=1")
        browser.one("#verdict [name=name]").send_keys("Taras\n")
        add_events(database, [fitting(sites[1])])
        browser.until_text(".candidates tbody tr:first-child", "Varash")
        assert incidents(database)[0].verdict is None
        browser.one("input[value=varash]:checked")
        browser.one("input[value=rivne]").click()
        sites += (replace(RIVNE, id="sarny", name="Sarny"),)
        add_events(database, [fitting(sites[2])])
        browser.until_text(".candidates tbody tr:first-child", "Sarny")
        browser.one("button[value=confirmed]").click()
        browser.until_text("h1", "came from the area of Rivne NPP")


def test_the_ukrainian_desk_fits_a_phone_at_night_and_its_bulletins_one_sheet(browser, database):
    sites = [replace(RIVNE, id=f"s{n}", name=f"Південноукраїнська атомна станція {n}") for n in range(30)]
    configure(database, [station(*sites)])
    for n in range(12):
        alerts = [event(f"e{n}", time.time() - 100 * n, site) for site in sites[:7]]
        origins = (replace(alerts[0].origins[0], ellipse=Ellipse(15, 10, 0)),)
        add_events(database, [replace(alerts[0], origins=origins, alerts=tuple(e.alerts[0] for e in alerts))])
    for _ in range(5):
        verdicts.judge(database, 1, "s0", OFFICER, "Відчули у Вараші. " * 100)
    with viewing(database.path, "--time-zone", "Kyiv") as view:
        browser.get(view.url)
        for switch in ("language=uk", "theme=night"):
            browser.one(f".switches a[href*='{switch}']").click()
        browser.one("html[lang=uk][data-theme=night]")
        assert browser.one("body").value_of_css_property("background-color") == "rgba(16, 21, 27, 1)"
        for page in ("", "incidents", "events", "log", "incident?number=2", "bulletin", "bulletin?number=1"):
            browser.get(view.url + page)
            browser.until_text("#alarm [data-since]", "тому")
            assert_fits_a_phone(browser)
            if page.startswith("bulletin"):
                printed = browser.execute_cdp_cmd(
                    "Page.printToPDF", {"paperWidth": 8.27, "paperHeight": 11.69}
                )
                assert re.findall(rb"/Count (\d+)", base64.b64decode(printed["data"]))[0] == b"1", page
        assert_harmless(browser, view.url)


def test_the_report_draws_every_plot_from_its_one_file(browser, tmp_path):
    waveforms, options = write_inputs(tmp_path, blast(), HOSTILE)
    report = tmp_path / "report.html"
    assert (
        main(["run", waveforms, *options, "--jobs", "1", "--report", str(report), "--report-note", HOSTILE])
        == 0
    )
    browser.get(report.as_uri())
    assert_all_plots_drawn(browser, "event-1")
    assert HOSTILE in browser.text("article h2")
    assert_plots_answer_the_mouse(browser)
    assert_fits_a_phone(browser)
    assert_harmless(browser, report.as_uri())
