import io
from dataclasses import replace

import numpy as np
import obspy
import pytest
from obspy.core.inventory import Network

from scpt.config.stations import read_configuration
from scpt.formats import quakeml
from scptcli.main import main
from scptdesk import api
from scptlearn.synthetic import synthesize
from support.archives import at_the_plant, write_recording
from support.desk import RIVNE, TIME, event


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
        ({"sites": [{"id": "a"}]}, "sites must be a list of Site objects, but an item is of type dict"),
        ({"sites": [api.Site("a", latitude=95, longitude=0)]}, r"sites\[0\]: latitude"),
        ({"sites": [api.Site("a", "", 50.0)]}, "needs both latitude and longitude"),
        ({"sites": [api.Site("a", "", 50, 30)] * 2}, r"sites\[1\]: the site id .* is already used"),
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


def test_sites_as_objects_alert_as_a_station_files_do(recording):
    by_file = api.run(recording.waveforms, recording.inventory, recording.config)
    sites = read_configuration(recording.config).station("XX", "MALN").sites
    assert by_file.alerts
    for waveforms in recording.waveforms, obspy.read(recording.waveforms / "*"):
        assert api.run(waveforms, recording.inventory, sites=sites).events == by_file.events
    moved = api.Site("plant", backazimuth_deg=np.float64(10), s_minus_p_s=90)
    assert not api.run(recording.waveforms, recording.inventory, recording.config, sites=[moved]).alerts


def test_a_result_prints_its_counts_and_only_its_first_rows():
    assert repr(api.Result(())) == "Result: 0 events, 0 origins, 0 alerts"
    lines = str(api.Result(tuple(event(f"e{n}", TIME + 60 * n, RIVNE) for n in range(500)))).splitlines()
    assert lines[0].startswith("Result: 500 events, 500 origins, 500 alerts; 20")
    assert (len(lines), lines[-1]) == (11, "... table() gives the rest")


def test_a_plot_has_each_sensors_traces_and_picks_and_leaves_the_stream_alone(recording):
    stream = obspy.read(recording.waveforms / "*")
    untouched, site = stream.copy(), read_configuration(recording.config).station("XX", "MALN").sites[0]
    (found,) = api.run(stream, recording.inventory, sites=[replace(site, name=r"$\bad$")]).events
    *rows, plan = (figure := api.plot(found, stream)).axes
    figure.savefig(io.BytesIO(), dpi=30)
    assert stream == untouched
    assert sum(len(row.lines) for row in rows) == len(stream) + len(found.picks)
    assert {"epicentre", "alerted site", "90% ellipse"} <= set(plan.get_legend_handles_labels()[1])
    assert "no waveform" in [text.get_text() for text in api.plot(found).axes[0].texts]
    with pytest.raises(api.ScptError, match="event must be one of a Result's events"):
        api.plot(api.Result((found,)))
