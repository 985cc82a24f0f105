import doctest
import importlib
import re

import pytest

from scpt.model import events
from scptdesk import api
from support.archives import at_the_plant, write_recording
from support.manual import DOCS, code_blocks


def documented(heading):
    """Return the rows of the first table under a heading, each cell as the names that it quotes."""
    section = (DOCS / "reference/python.md").read_text("utf-8").partition(f"## {heading}\n")[2]
    rows = re.search(r"(^\|.*\n)+", section, re.MULTILINE)[0].splitlines()[2:]
    return [[re.findall(r"`(\w+)`", cell) for cell in row.split("|")[1:-1]] for row in rows]


@pytest.mark.parametrize("module", ["scptdesk.api", "scpt.polarization"])
def test_the_manual_lists_exactly_the_public_names(module):
    names = {name for row in documented(f"`{module}`") for name in row[0]}
    assert names == set(importlib.import_module(module).__all__)


def test_the_manual_lists_all_of_a_result_and_only_fields_that_exist():
    names = {name for row in documented("`Result`") for name in row[0]}
    assert names == {name for name in dir(api.Result) if not name.startswith("_")}
    names = {name for row in documented("`Database`") for name in row[0]}
    assert names == {name for name in dir(api.Database) if not name.startswith("_")}
    described = {row[0][0]: set(row[1]) for row in documented("`scptdesk.api`")}
    assert described["Incident"] == set(api.Incident.__slots__)
    assert described["Site"] <= set(api.Site.__slots__)
    for (kind,), fields in documented("Fields"):
        assert fields
        assert set(fields) <= set(dir(getattr(events, kind)))


def test_the_examples_in_the_manual_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for example in code_blocks("reference/python.md", "python"):
        exec(example, {})
    assert "BW.RJOB..EH" in capsys.readouterr().out
    recording = write_recording(tmp_path, [at_the_plant(100)], 300, ("MALN", "EAST"))
    api.run(recording.waveforms, recording.inventory, recording.config).write("events.xml")
    for example in code_blocks("reference/output.md", "python"):
        exec(example, {})
    assert capsys.readouterr().out.count(" plant ") == 2


def test_the_example_of_travel_times_gives_what_it_shows():
    assert doctest.testfile(str(DOCS / "development/location.md"), False, encoding="utf-8") == (0, 4)
