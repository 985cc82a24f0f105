"""The analyst's page in a real browser."""

import re

import pytest
from selenium.webdriver import ActionChains, Keys

from scptdesk.web.server import bind, serve
from scptlearn.synthetic import START
from support.browser import Browser
from support.desk import HOSTILE
from support.review import SENSOR, only_event

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("no_proxy", "localhost,127.0.0.1")
        with Browser(tmp_path_factory.mktemp("profile")) as opened:
            yield opened


@pytest.fixture(scope="module")
def desk(review_scene, tmp_path_factory):
    path = review_scene.copy(tmp_path_factory.mktemp("desk"))
    return serve(review_scene.app(path), bind("127.0.0.1", 0)), path


def labels(browser, svg):
    script = "return [...document.querySelectorAll(arguments[0] + ' text')].map(each => each.textContent)"
    return browser.execute_script(script, svg)


def times(browser):
    return [text for text in labels(browser, "#traces") if ":" in text]


def largest_label(browser, svg):
    numbers = (re.fullmatch(r"([\d.]+)(k?)", text) for text in labels(browser, svg))
    return max(float(match[1]) * (1000 if match[2] else 1) for match in numbers if match)


def touch(browser, *steps):
    """Each step gives the fingers' places across the traces, as shares of their width."""
    box = browser.execute_script("return document.querySelector('#traces svg').getBoundingClientRect()")
    for kind, shares in zip(("Start", *["Move"] * (len(steps) - 1), "End"), (*steps, ()), strict=True):
        points = [{"x": box["x"] + share * box["width"], "y": box["y"] + 80} for share in shares]
        browser.execute_cdp_cmd("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})


def test_the_incident_page_rescales_and_keeps_the_zoom_and_the_remark(browser, desk):
    browser.get(f"{desk[0]}incident?number=1")
    browser.until_drawn()
    browser.one("#remark").send_keys("half a thou")
    plot, svg = "#event-components .plot", browser.one("#event-components .plot > svg")
    whole = largest_label(browser, plot)
    browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", svg)
    mouse = ActionChains(browser, duration=0).move_to_element_with_offset(svg, 62 - svg.size["width"] / 2, 0)
    mouse.click_and_hold().move_by_offset(50, 0).release().perform()
    assert largest_label(browser, plot) < whole / 10
    seconds = [text for text in labels(browser, plot) if re.fullmatch(r"−[5-9]", text)]
    assert seconds
    browser.all("a[data-in-place]")[1].click()
    browser.until_text("a[data-in-place][aria-current]", "0.5–2")
    browser.one(".switches a[href*=night]").click()
    browser.one("[data-theme=night]")
    browser.until_drawn()
    assert set(seconds) <= set(labels(browser, plot))
    assert browser.one("#remark").get_property("value") == "half a thou"
    assert browser.errors() == []


def test_an_analyst_moves_s_by_the_keys_and_saves(browser, desk, review_scene):
    url, path = desk
    browser.get(f"{url}review?id={only_event(path).id}")
    browser.one(f"#review[data-drawn='{SENSOR}']")
    direction = float(re.search(r"\d+", browser.text("#axis"))[0])
    assert direction == pytest.approx(review_scene.blast.backazimuth_deg, abs=10)
    browser.one("[name=remark]").send_keys(HOSTILE)
    whole, before = largest_label(browser, "#traces"), times(browser)
    browser.one("#traces").send_keys(Keys.PAGE_UP, "+++", Keys.PAGE_UP, Keys.PAGE_UP)
    browser.until(lambda: times(browser) != before)
    assert largest_label(browser, "#traces") < whole / 10
    zoomed = times(browser)
    browser.one("[data-band='2 8']").click()
    browser.refresh()
    browser.one(f"#review[data-drawn='{SENSOR}']")
    assert (times(browser), browser.one("#low").get_property("value")) == (zoomed, "2")
    browser.one("#traces").send_keys(Keys.HOME, Keys.SHIFT, *[Keys.RIGHT] * 12, Keys.NULL, "s")
    browser.until_text("#origins", "Manual")
    browser.one("#review [name=name]").send_keys("Ірина")
    browser.one("#save").click()
    browser.until_text("#history", HOSTILE)
    manual, automatic = only_event(path).origins
    assert manual.arrivals[0].distance_km < 0.6 * automatic.arrivals[0].distance_km
    assert browser.execute_script("return window.hacked") is None
    assert browser.errors() == []


def test_a_phone_opens_a_stretch_from_the_day_plot_and_pinches_it(browser, desk):
    browser.resize(360)
    browser.get(f"{desk[0]}day?language=uk")
    browser.one("#day[data-drawn]").send_keys(*[Keys.RIGHT] * 13, Keys.ENTER)
    browser.one(f"#review[data-drawn='{SENSOR}']")
    assert browser.current_url.endswith(f"start={START + 330:.0f}&end={START + 570:.0f}")
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 360
    browser.execute_script("document.getElementById('traces').scrollIntoView({block: 'end'})")
    before, cursor = times(browser), browser.text("#cursor")
    touch(browser, (0.4, 0.5), (0.3, 0.7), (0.2, 0.9))
    browser.until(lambda: times(browser) != before)
    touch(browser, (0.3,))
    browser.until(lambda: browser.text("#cursor") != cursor)
    assert browser.errors() == []


def test_the_filter_and_the_spectrogram_do_as_their_formulas_say(browser, desk):
    browser.get(f"{desk[0]}review?id={only_event(desk[1]).id}")
    script = """
        const wave = (hz) => Array.from({length: 4000}, (_, n) => Math.sin(2 * Math.PI * hz * n / 100));
        const gain = (hz) => Math.hypot(...samples.filtered(wave(hz), 100, 2, 10).slice(3800)) / 10;
        const column = samples.spectrogram(wave(12.5), 100, 1000, 3000, 2).filter((_, n) => n % 2);
        const row = column.indexOf(Math.max(...column));
        return [[1, 2, 5, 10].map(gain), 50 * (1 - row / (column.length - 1))];
    """
    gains, peak_hz = browser.execute_script(script)
    assert gains == pytest.approx([1 / 16, 0.707, 1, 0.707], abs=0.005)
    assert peak_hz == 12.5
