from dataclasses import replace

import pytest

from scpt.config.stations import read_configuration
from scpt.config.templates import read_template
from scpt.model.timing import LOOK_AHEAD_S
from scptcli.main import main
from scptdesk import api
from scptdesk.database import verdicts
from scptdesk.database.connection import Database
from scptdesk.database.events import add_events
from scptdesk.incidents.history import Author
from scptdesk.teacher import Teacher
from scptdesk.web.app import create_app
from scptlearn.calibration.confirmed import lessons_of
from scptlearn.calibration.templates import from_desk
from scptlearn.synthetic import START, synthesize
from support.desk import blast, write_inputs
from support.inbox import Inbox

OFFICER = Author("Olena", "desk")


class Desk:
    """A database with one incident at Rivne, and its teacher."""

    def __init__(self, folder):
        self.folder, self.path = folder, folder / "desk.db"
        waveforms, self.options = write_inputs(folder, blast())
        assert main(["run", waveforms, *self.options, "--store", str(self.path)]) == 0
        configuration = read_configuration(folder / "config")
        self.teacher = Teacher(self.path, lambda: configuration)

    def judge(self, site_id):
        with Database.open(self.path) as database:
            verdicts.judge(database, 1, site_id, OFFICER)

    def templates(self, now=None):
        if now is not None:
            self.teacher.look(now)
        return [read_template(path) for path in self.folder.glob("config/templates/*/*.npz")]


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


def test_a_confirmation_teaches_the_next_run_until_it_is_taken_back(desk):
    assert desk.templates(0) == []
    desk.judge("rivne")
    (template,) = desk.templates(5)
    assert (template.event.site_id, template.event.by_person) == ("rivne", True)
    source = replace(blast().truths[0].source, time=START + 86_475, magnitude=3.0)
    again = synthesize([source], start=START + 86_400, duration_s=300)
    result = api.run(again.stream(), desk.folder / "inventory.xml", desk.folder / "config")
    assert [(alert.site_id, alert.matched) for alert in result.alerts] == [("rivne", True)]
    assert result.picks[0].match.magnitude == pytest.approx(3.0, abs=0.25)
    with Database.open(desk.path) as database:
        inbox = Inbox(database)
        add_events(database, result.events)
        inbox.take_all()
    client, caveat = create_app(desk.path, 35).test_client(), "location draws on a waveform match"
    pages = "/incident?number=2", "/bulletin?number=2", f"/review?id={result.events[0].id}"
    assert all(caveat in text for text in (inbox.last["text"], *(client.get(page).text for page in pages)))
    assert caveat not in client.get("/bulletin?number=1").text
    assert "± 1°" in client.get(pages[0]).text  # and never 0°
    desk.judge(None)
    assert desk.templates(10) == []


def test_a_folder_that_cannot_be_written_is_reported_until_it_can(desk):
    blocker = desk.folder / "config" / "templates"
    blocker.touch()
    desk.judge("rivne")
    assert desk.templates(0) == []
    assert "templates" in desk.teacher.fault
    blocker.unlink()
    assert len(desk.templates(LOOK_AHEAD_S)) == 1
    assert desk.teacher.fault is None


def test_a_database_that_does_not_know_an_event_leaves_its_template(desk):
    desk.judge("rivne")
    assert len(desk.templates(0)) == 1
    with Database.open(desk.path) as database, database.writing():
        database.execute("DELETE FROM events")
        database.execute("DELETE FROM cuts")
    assert len(desk.templates(LOOK_AHEAD_S)) == 1


def test_calibration_keeps_the_templates_of_a_database(desk, capsys):
    desk.judge("rivne")
    assert main(["calibrate", "--store", str(desk.path), *desk.options]) == 0
    assert len(desk.templates()) == 1
    assert "1 from the desk" in capsys.readouterr().out


@pytest.mark.parametrize(("spread_km", "count"), [(20.0, 1), (150.0, 0)])
def test_a_review_whose_place_is_a_guess_gives_no_template(desk, monkeypatch, spread_km, count):
    def as_reviews(*arguments):
        return [
            each._replace(known=replace(each.known, site_id=None, spread_km=spread_km))
            for each in lessons_of(*arguments)
        ]

    monkeypatch.setattr(from_desk, "lessons_of", as_reviews)
    desk.judge("rivne")
    assert len(desk.templates(0)) == count
