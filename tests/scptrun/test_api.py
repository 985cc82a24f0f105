import io

import numpy as np
import obspy
import pytest
from obspy.core.inventory import Network

from scpt.formats import quakeml
from scptcli.main import main
from scptdesk import api
from scptlearn.synthetic import synthesize
from support.archives import at_the_plant, write_recording


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    return write_recording(tmp_path_factory.mktemp("api"), [at_the_plant(100)], 300, ("MALN", "EAST"))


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
