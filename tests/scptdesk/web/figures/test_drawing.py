"""What chart.js, labels.js and plots.js make of the figures, in a real browser."""

import gettext
import itertools
import re

import numpy as np
import pytest

from scpt.polarization import Direction
from scptdesk.language import translation
from scptdesk.web.figures import maps, polarization
from scptdesk.web.figures.parts import BLUE
from support.browser import Browser
from support.maps import HARD_SCENES, write_page

pytestmark = pytest.mark.browser

BOXES = """return [...document.querySelectorAll(arguments[0])].map((each) => {
    const { left, top, right, bottom } = each.getBoundingClientRect();
    return [each.textContent, left, top, right, bottom];
})"""
TEXTS_ON_THE_OUTLINE = """
return [...document.querySelectorAll("[fill='var(--map-area)'].line")].flatMap((area) => {
    const step = area.getTotalLength() / 300;
    const points = Array.from({ length: 300 }, (_, n) => area.getPointAtLength(n * step));
    return [...area.parentNode.querySelectorAll("text")].filter((text) => {
        const { x, y, width, height } = text.getBBox();
        return points.some((at) => at.x > x && at.x < x + width && at.y > y && at.y < y + height);
    }).map((text) => text.textContent);
})"""
COLOURS = """return [".place[font-weight='700']", "[fill='var(--map-land)']"].map(
    (selector) => getComputedStyle(document.querySelector(selector)).fill)"""


class Wordy(gettext.NullTranslations):
    """Makes each text half as long again, and marks it."""

    def gettext(self, message):
        return f"{message}{'ж' * (len(message) // 2 + 1)}"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("no_proxy", "localhost,127.0.0.1")
        with Browser(tmp_path_factory.mktemp("profile")) as opened:
            yield opened


def show(browser, folder, figures, width):
    browser.resize(width)
    browser.get(write_page(folder / "figures.html", figures))
    browser.until_drawn()


def overlap(one, other):
    return one[1] < other[3] and other[1] < one[3] and one[2] < other[4] and other[2] < one[4]


def assert_nothing_is_hidden(browser):
    texts = browser.execute_script(BOXES, ".place")
    assert len(texts) > 20
    assert [
        (one[0], other[0]) for one, other in itertools.combinations(texts, 2) if overlap(one, other)
    ] == []
    assert browser.execute_script(TEXTS_ON_THE_OUTLINE) == []


@pytest.mark.parametrize("width", [390, 900])
def test_names_keep_off_each_other_the_marks_and_the_area(browser, tmp_path, width):
    show(browser, tmp_path, {name: maps.draw(scene) for name, scene in HARD_SCENES.items()}, width)
    assert_nothing_is_hidden(browser)
    for name, scene in HARD_SCENES.items():
        texts = browser.execute_script(BOXES, f"#{name} .place")
        town = {"wide": "Lutsk", "sector": "Warsaw"}.get(name, "Varash")
        assert {"XX.MALN", town, *(site.name for site in scene.sites)} <= {text[0] for text in texts}, name
        marks = browser.execute_script(BOXES, f"#{name} :is(path:has(> title), .town, button)")
        assert [(text[0], mark[0]) for text in texts for mark in marks if overlap(text, mark)] == []
        *_, (_, left, top, right, bottom) = browser.execute_script(BOXES, f"#{name} .line")
        assert max(right - left, bottom - top) > 60
    for _ in range(2):
        browser.execute_script(
            "document.querySelectorAll('[title=\"Zoom in\"]').forEach((each) => each.click())"
        )
        assert_nothing_is_hidden(browser)
    assert browser.errors() == []


def test_the_scale_bar_is_true(browser, tmp_path):
    show(browser, tmp_path, {"wide": maps.draw(HARD_SCENES["wide"])}, 900)
    [(_, left, _, right, _)] = browser.execute_script(BOXES, ".scale")
    [(text, *_)] = browser.execute_script(BOXES, ".scale + text")
    _, ring_left, _, ring_right, _ = browser.execute_script(BOXES, ".ring")[0]
    ring_km = next(each for each in maps.draw(HARD_SCENES["wide"])["panels"][0]["layers"] if "radii" in each)[
        "radii"
    ][0]
    assert (right - left) / float(text.removesuffix(" km")) == pytest.approx(
        (ring_right - ring_left) / 2 / ring_km, rel=0.01
    )


def test_the_night_theme_needs_no_reload_and_is_not_printed(browser, tmp_path):
    def brightness():
        return [np.mean(list(map(int, re.findall(r"\d+", each)))) for each in browser.execute_script(COLOURS)]

    show(browser, tmp_path, {"small": maps.draw(HARD_SCENES["small"])}, 900)
    text, land = day = brightness()
    assert text < 60 < 220 < land
    browser.execute_script("document.documentElement.dataset.theme = 'night'")
    text, land = brightness()
    assert land < 60 < 220 < text
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    try:
        assert brightness() == day
        assert not browser.one(".zoom").is_displayed()
    finally:
        browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})


def test_every_word_is_translated_and_longer_ones_stay_on_the_plot(browser, tmp_path, monkeypatch):
    monkeypatch.setattr(translation, "catalogue", Wordy)
    window, ray = np.random.default_rng(0).normal(size=(3, 80)), Direction(288, 40)
    figures = {
        "map": maps.draw(HARD_SCENES["small"]),
        "motion": polarization.particle_motion(window, ray, "ж", BLUE),
        "scan": polarization.direction_scan(window, ray, ray, "scan"),
    }
    show(browser, tmp_path, figures, 390)
    words = browser.execute_script(BOXES, ".legend > *, :is(#motion, #scan) text, .scale + text")
    tips = [button.get_attribute("title") for button in browser.all("button")]
    assert [
        text for text in (*(word[0] for word in words), *tips) if re.search("[A-z]", text) and "ж" not in text
    ] == []
    [(_, left, _, right, _), *_] = browser.execute_script(BOXES, ".plot")
    assert [word[0] for word in words if word[0] and (word[1] < left - 1 or word[3] > right + 1)] == []
