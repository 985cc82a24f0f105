"""From repeated blasts at an unknown place to a routine site with templates."""

import shutil
from dataclasses import replace

import pytest
from lxml import html

from scpt.config.settings import Configuration
from scpt.config.stations import read_configuration
from scpt.earth.geodesy import distance_and_azimuth
from scpt.model.routine import routine_fit_of
from scpt.model.sensors import Coordinates
from scptdesk.database import history
from scptdesk.database.connection import Database, NoRoomError
from scptdesk.database.events import add_events, add_waveforms
from scptdesk.database.stations import configure
from scptdesk.web.app import create_app
from scptlearn.calibration.templates.from_desk import keep_taught
from scptloc.locator import Locator
from scptmon.monitor import Monitor
from scptrun.waveform_cutter import WaveformCutter
from scptrun.work import station_processors
from support.desk import HOSTILE, station
from support.routine import repeat
from support.synthetic_runs import messages_of, site_at

PLACE = 120, 60
STATION = '<station xmlns="urn:scpt:station:1" network="XX" code="MALN">{}</station>'


def record(database, days, waves=0):
    for day in days:
        cutter, processors = WaveformCutter(), (*station_processors(), Locator(Configuration()))
        add_events(database, messages_of(repeat(day, 1 + day / 9, waves, PLACE), *processors, cutter))
        add_waveforms(database, cutter.take_batch().waveforms.values())


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    """Three repeats of one blast, and two other events from the same place."""
    path = tmp_path_factory.mktemp("archive") / "desk.db"
    with Database.open(path) as database:
        record(database, (0, 1, 2))
        for day in (3, 4):
            record(database, [day], waves=day)
    return path


@pytest.fixture
def database(archive, tmp_path):
    with Database.open(shutil.copy(archive, tmp_path / "desk.db")) as opened:
        yield opened


@pytest.fixture
def client(database):
    return create_app(database.path, 1e12).test_client()


def page(client):
    client.get("/sources")
    client.application.extensions["proposals"].wait()
    return html.fromstring(client.get("/sources").text)


def decide(client, decision, **fields):
    (group,) = page(client).xpath("//input[@name='group']/@value") or [""]
    fields = {"decision": decision, "group": group, "name": "Olena"} | fields
    return client.post("/sources", data=fields, headers={"Origin": "http://localhost"})


def test_kept_repeats_and_the_pasted_line_make_the_next_blast_routine(database, client, tmp_path):
    (section,) = page(client).xpath("//section[@class='proposal']")
    assert section.findtext(".//h3").startswith("3 similar signals")
    assert not section.xpath(".//p[contains(@class, 'caution')]")
    assert decide(client, "keep").status_code == 303
    assert not page(client).xpath("//section[@class='proposal']")
    (tmp_path / "station_XX_MALN.xml").write_text(STATION.format(section.findtext(".//code")))
    assert list(keep_taught(database, read_configuration(tmp_path)).values()) == [3]

    settings, blast = read_configuration(tmp_path).station("XX", "MALN"), repeat(9, place=PLACE)
    ((site,), source) = settings.sites, blast.truths[0].source
    apart = distance_and_azimuth(*(Coordinates(each.latitude, each.longitude) for each in (site, source)))
    assert apart.distance_km < 10
    fit = routine_fit_of(messages_of(blast, Monitor(), sites=(site,), templates=settings.templates)[-1])
    assert (fit.is_quiet, fit.matched) == (True, True)

    assert decide(client, "undo", site=site.id).status_code == 303
    assert list(keep_taught(database, read_configuration(tmp_path)).values()) == [0]
    assert [entry.action for entry in history.latest(database, 9)] == ["undecided", "kept"]
    assert len(page(client).xpath("//section[@class='proposal']")) == 1


def test_the_page_says_why_chosen_templates_are_not_written(database):
    client = create_app(database.path, 1e12, teaching_fault=lambda: "Read-only file system").test_client()
    decide(client, "keep")
    assert "Read-only file system" in page(client).get_element_by_id("decided").text_content()


def test_a_rejected_source_is_not_proposed_again_by_its_later_events(database, client):
    decide(client, "reject", remark="a swarm")
    assert "Not a routine source: maln-20240101" in client.get("/log").text
    record(database, (5, 6, 7))
    assert "5 signals since" in (shown := page(client)).text_content()
    assert not shown.xpath("//section[@class='proposal']")
    assert database.kept_signals() == []


def test_a_watched_site_nearby_is_warned_of(database, client):
    near, far = site_at("a", 125, 62), site_at("b", 200, 60)
    configure(database, [station(replace(near, name=HOSTILE), far)])
    (warning,) = page(client).xpath("//p[contains(@class, 'near')]")
    assert f"The watched site {HOSTILE} is only about" in warning.text


def test_a_decision_on_what_was_not_shown_is_refused(database, client):
    answers = decide(client, "keep", group="other"), decide(client, "undo", site="x"), decide(client, "maybe")
    assert [each.status_code for each in answers] == [409, 404, 400]
    assert history.latest(database, 9) == []


def test_a_remark_on_a_decision_that_is_not_stored_is_handed_back(client, monkeypatch):
    def refuse(database):
        raise NoRoomError("no room")

    answers = [decide(client, "keep", group="changed", remark=HOSTILE)]
    monkeypatch.setattr(Database, "insist_on_disk", refuse)
    answers.append(decide(client, "keep", remark=HOSTILE))
    assert [each.status_code for each in answers] == [409, 503]
    assert {html.fromstring(each.text).findtext(".//main//textarea").strip() for each in answers} == {HOSTILE}
