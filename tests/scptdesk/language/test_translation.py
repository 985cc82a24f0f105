"""The Ukrainian desk and its local time. `make reference` adds new texts to the catalogue."""

import re
from dataclasses import replace
from zoneinfo import ZoneInfo

import polib
import pytest
from lxml import html

from scpt.model.events import Ellipse
from scpt.model.health import Health, SensorHealth
from scpt.model.times import parse_iso
from scptdesk.database import verdicts
from scptdesk.database.events import add_events
from scptdesk.database.stations import add_health, configure
from scptdesk.language import times
from scptdesk.language.translation import Locale, using
from scptdesk.web.app import create_app
from scptdesk.wording import stored_texts, translated
from support.desk import OFFICER, RIVNE, SENSOR, TIME, event, station
from support.generated import ROOT
from support.generated.catalogue import UKRAINIAN

KYIV = ZoneInfo("Europe/Kyiv")
PAGES = (
    *("/", "/incidents", "/events", "/map", "/log", "/site?id=rivne", "/incident?number=1"),
    *("/bulletin", "/bulletin?number=1", "/incident?number=9", "/no-such-page"),
)
MARKUP = re.compile(r"%\(\w+\)[.\d]*[sdfg]|%%?|</?\w+>")


@pytest.fixture
def client(database):
    site = replace(RIVNE, name="РАЕС")
    configure(database, [replace(station(site), name="Малин")])
    whole = event(site=site, type="undecided", type_evidence="no P/S ratio could be measured above 2 Hz")
    origin = replace(whole.origins[0], ellipse=Ellipse(30, 30, 0), doubt="the S is unclear")
    add_events(
        database, [replace(whole, origins=(origin,)), event("b", TIME + 500, site), event("c", TIME + 900)]
    )
    verdicts.judge(database, 1, "rivne", OFFICER._replace(name="Олена"))
    add_health(database, Health("scpt", 0.0, (SensorHealth(SENSOR, 1.0, 2.0, 0, "no data for 2 min"),)))
    return create_app(database.path, 1000, zone=KYIV).test_client()


def test_every_text_is_translated_with_the_same_fields_and_markup():
    for entry in polib.pofile(str(UKRAINIAN)):
        for form in entry.msgstr_plural.values() if entry.msgid_plural else [entry.msgstr]:
            assert form, entry.msgid
            assert sorted(MARKUP.findall(form)) == sorted(MARKUP.findall(entry.msgid_plural or entry.msgid))


def test_no_page_has_english_words_left(client):
    names = {"scpt", "rivne", "English"}
    for path in PAGES:
        page = html.fromstring(client.get(path, headers={"Accept-Language": "uk-UA,en;q=0.5"}).text)
        for code in page.xpath("//code"):
            code.drop_tree()
        text = " ".join(page.xpath("//text() | //@title | //@placeholder"))
        assert (page.get("lang"), set(re.findall(r"\b[A-Za-z][a-z]{2,}\b", text)) - names) == ("uk", set()), (
            path
        )


def test_a_browser_remembers_its_language_and_theme(client):
    answer = client.get("/incident?number=1&language=uk&theme=night")
    assert answer.location == "/incident?number=1"
    page = html.fromstring(client.get(answer.location).text)
    assert (page.get("data-theme"), page.findtext(".//h1")) == (
        "night",
        "Сейсмічна подія, ML 3.0, приблизно за 240 км на захід від станції Малин. "
        "Черговий підтвердив, що подія сталася в районі об’єкта «РАЕС».",
    )
    assert "2023-11-14 22:12:43 UTC (2023-11-15 00:12:43 EET)" in page.text_content()
    assert html.fromstring(client.get("/?language=xx").text).get("lang") == "uk"


@pytest.mark.parametrize(
    ("zone", "time", "text"),
    [
        ("Europe/Kyiv", "2024-10-27T00:30:00", "03:30:00 EEST"),
        ("Europe/Kyiv", "2024-10-27T01:30:00", "03:30:00 EET"),
        ("Asia/Tbilisi", "2024-01-01T00:00:00", "04:00:00 UTC+04"),
        ("UTC", "2024-01-01T00:00:00", ""),
    ],
)
def test_local_time_names_its_zone(zone, time, text):
    with using(Locale(zone=ZoneInfo(zone))):
        assert times.local(parse_iso(time)) == text


def test_counts_take_the_three_ukrainian_forms():
    with using(Locale("uk")):
        assert [times.duration(days * 86400) for days in (21, 3, 11)] == ["21 день", "3 дні", "11 днів"]


def test_a_modules_phrases_are_translated_part_by_part_and_unknown_ones_stay():
    with using(Locale("uk")):
        assert translated("the S is unclear; it may instead be 80 km away; 100% new") == (
            "вступ S нечіткий; можливо, відстань натомість 80 км; 100% new"
        )
        ratio = "P/S above 2 Hz is at least 0.7 times a usual earthquake's at that distance"
        assert not re.search("[a-z]", translated(f"too large for a blast, and {ratio} (median of 5 sensors)"))


def test_the_source_still_writes_each_stored_phrase():
    others = (path for path in (ROOT / "modules").rglob("*.py") if path.name != "stored_texts.py")
    source = "".join(path.read_text(encoding="utf-8") for path in others) + ": Connection refused"
    parts = (part.strip() for phrase in stored_texts.PHRASES for part in re.split(r"%\(\w+\)s", phrase))
    assert [part for part in parts if part.removeprefix("times ") not in source] == []
