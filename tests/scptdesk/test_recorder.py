"""`scpt run` with a database, a report and recipients."""

import subprocess
import sys

import pytest
from lxml import html

from scpt.formats import quakeml
from scptcli.main import main
from scptdesk.database.connection import Database
from scptdesk.database.events import add_events
from scptlearn.synthetic import synthesize
from support.desk import RIVNE, Listener, blast, event, stored, write_inputs


@pytest.fixture(scope="module")
def call(tmp_path_factory):
    waveforms, options = write_inputs(tmp_path_factory.mktemp("inputs"), blast())
    return ["run", waveforms, *options, "--jobs", "1"]


def run(call, *more):
    return main([*call, *map(str, more)])


def test_the_database_holds_what_the_output_does_and_a_second_run_sends_nothing(
    call, tmp_path, monkeypatch, capsys
):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    path, output = tmp_path / "desk.db", tmp_path / "out.xml"
    with Listener([500]) as server:
        for _ in range(2):
            assert run(call, "--store", path, "--output", output, "--webhook", server.url) == 0
    assert [post["site_id"] for post in server.posts] == ["rivne", "rivne"]  # the refused try, and its retry
    assert capsys.readouterr().err.count("desk.db has 1 new or changed incident\n") == 1
    assert b"secret-path" not in path.read_bytes()
    with Database.open(path, create=False) as database:
        assert stored(database) == quakeml.read(output)
        assert all(database.event_waveform(each.picks[0].id) for each in stored(database))


def test_the_report_is_of_this_run_whatever_the_database_holds(call, tmp_path):
    with Database.open(tmp_path / "desk.db") as database:
        add_events(database, [event(site=RIVNE)])
    assert run(call, "--store", database.path, "--report", tmp_path / "report.html") == 0
    page = html.parse(tmp_path / "report.html").getroot()
    assert " ".join(page.findtext(".//h1").split()) == "1 event, 1 incident: XX.MALN"
    assert "No incident for Kaniv HPP." in page.find(".//main").text_content()


def test_a_run_that_finds_nothing_has_a_report_that_says_so(tmp_path):
    waveforms, _ = write_inputs(tmp_path, synthesize(duration_s=60))
    assert run(["run", waveforms], "--report", tmp_path / "report.html") == 0
    assert "Nothing was picked." in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_run_that_fails_leaves_the_old_report(tmp_path):
    (tmp_path / "report.html").write_text("old")
    assert run(["run", str(tmp_path / "missing.mseed")], "--report", tmp_path / "report.html") == 1
    assert (tmp_path / "report.html").read_text() == "old"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--report no/such/folder.html", "folder that exists"),
        ("--store desk.db --on-alert no-such-program-here", "not a program"),
    ],
)
def test_options_that_cannot_work_are_refused_before_any_work(
    call, tmp_path, monkeypatch, capsys, options, cause
):
    monkeypatch.chdir(tmp_path)
    assert run(call, *options.split()) == 1
    assert cause in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_the_options_import_nothing_slow():
    script = "import sys, scptcli.commands.view, scptcli.commands.events; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "flask", "jinja2", "sqlite3", "requests"} & set(modules)
