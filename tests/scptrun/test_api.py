import importlib
import io
import re
from pathlib import Path

import numpy as np
import obspy
import pytest
from obspy.core.inventory import Network

from scpt.formats import quakeml
from scptcli.main import main
from scptlearn.synthetic import synthesize
from scptrun import api
from support.archives import at_the_plant, write_recording

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    return write_recording(tmp_path_factory.mktemp("api"), [at_the_plant(100)], 300, ("MALN", "EAST"))


def documented(heading):
    """Return the rows of the first table under a heading, each cell as the names that it quotes."""
    section = (DOCS / "python.md").read_text().partition(f"### {heading}\n")[2]
    rows = re.search(r"(^\|.*\n)+", section, re.MULTILINE)[0].splitlines()[2:]
    return [[re.findall(r"`(\w+)`", cell) for cell in row.split("|")[1:-1]] for row in rows]


def examples(page):
    return re.findall(r"```python\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)


@pytest.mark.parametrize("module", ["scptrun.api", "scpt.polarization"])
def test_the_manual_lists_exactly_the_public_names(module):
    names = {name for row in documented(f"`{module}`") for name in row[0]}
    assert names == set(importlib.import_module(module).__all__)


def test_the_manual_lists_all_of_a_result_and_only_fields_that_exist():
    names = {name for row in documented("`scptrun.api.Result`") for name in row[0]}
    assert names == {name for name in dir(api.Result) if not name.startswith("_")}
    for (kind,), fields in documented("Fields"):
        assert fields
        assert set(fields) <= set(dir(getattr(events, kind)))


def test_the_examples_in_the_manual_run(recording, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for example in examples("python.md"):
        exec(example, {})
    assert "BW.RJOB..EH" in capsys.readouterr().out
    api.run(recording.waveforms, recording.inventory, recording.config).write("events.xml")
    for example in examples("output.md"):
        exec(example, {})
    assert capsys.readouterr().out.count(" plant ") == 2


def test_a_stream_gives_what_its_files_and_the_command_give(recording, tmp_path, capsys):
    stream = obspy.read(recording.waveforms / "*")
    untouched = stream.copy()
    result = api.run(stream, obspy.read_inventory(recording.inventory), recording.config)
    assert stream == untouched
    assert result == api.run(list(recording.waveforms.iterdir()), recording.inventory, str(recording.config))
    assert ([alert.site_id for alert in result.alerts], len(result.origins)) == (["plant"] * 2, 1)
    assert len(result.to_obspy()[0].picks) == len(result.picks)

    main(["run", *recording.arguments, "--output", str(tmp_path / "events.xml")])
    assert (tmp_path / "events.xml").read_bytes() == quakeml.dumps(result.events)
    assert capsys.readouterr().out == result.table() + "\n"


def test_a_stream_that_cannot_be_used_raises_with_the_cause():
    with pytest.raises(api.ScptError, match="a lone horizontal"):
        api.run(synthesize(duration_s=30).stream().select(component="E"))
    with pytest.raises(api.ScptError, match="no samples"):
        api.run(obspy.Stream())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            {"waveforms": obspy.Trace()},
            "waveforms must be an ObsPy Stream.* it is an ObsPy Trace; put the three",
        ),
        ({"waveforms": [obspy.Trace()]}, "an item is an ObsPy Trace"),
        ({"waveforms": np.zeros((3, 9))}, "waveforms must be .* it is of type ndarray"),
        ({"waveforms": io.BytesIO(b"data")}, "it is of type BytesIO"),
        ({"waveforms": None}, "it is of type NoneType"),
        ({"inventory": obspy.Stream([obspy.Trace()])}, "inventory must be .* it is an ObsPy Stream"),
        ({"inventory": Network("XX")}, "inventory must be .* it is an ObsPy Network"),
        ({"config": {"sites": []}}, "config must be the path of a folder .* it is of type dict"),
        ({"jobs": "2"}, "jobs must be a whole number"),
    ],
)
def test_an_argument_of_the_wrong_type_is_told_what_is_wanted(arguments, message):
    with pytest.raises(api.ScptError, match=message):
        api.run(**{"waveforms": obspy.Stream()} | arguments)


def test_an_inventory_is_neither_read_as_results_nor_replaced_by_them(recording):
    with pytest.raises(api.ScptError, match="this is an inventory, but QuakeML is wanted"):
        api.read(recording.inventory)
    with pytest.raises(api.ScptError, match="is an inventory, which must not be overwritten"):
        api.Result(()).write(recording.inventory)
