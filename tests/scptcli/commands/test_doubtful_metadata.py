"""`scpt run` and `scpt check` warn alike of metadata that cannot be right."""

import pytest

from scptcli.main import main

pytestmark = pytest.mark.reference


@pytest.fixture(scope="module")
def tehachapi(reference_data):
    """A record whose true result is 60°, 87 km and ML 4.5, and its inventory."""
    import obspy

    folder = reference_data / "events/ridgecrest"
    inventory = obspy.read_inventory(folder / "stations.xml").select(station="TEH")
    return obspy.read(folder / "waveforms/ci38445975_CI.TEH..HH.mseed"), inventory


def lower_sensitivity(stream, channels):
    for channel in channels:
        channel.response.instrument_sensitivity.value /= 400


def in_ground_units(stream, channels):
    for trace in stream:
        trace.data = trace.data / 6.24e8
        del trace.stats.mseed


@pytest.mark.parametrize(
    ("damage", "magnitude", "cause"),
    [
        (lower_sensitivity, "≥7.0", "1.561e+06 counts per m/s, but its stages give 6.242e+08"),
        (in_ground_units, "-", "either the samples are not counts or the gain is wrong, so no magnitude"),
    ],
)
def test_both_commands_name_the_cause(tehachapi, damage, magnitude, cause, tmp_path, capsys):
    stream, inventory = (each.copy() for each in tehachapi)
    damage(stream, inventory[0][0].channels)
    stream.write(tmp_path / "record.mseed", "MSEED")
    inventory.write(tmp_path / "inventory.xml", "STATIONXML")
    arguments = [str(tmp_path / "record.mseed"), "--inventory", str(tmp_path / "inventory.xml")]
    assert main(["run", *arguments]) == 0
    table, messages = capsys.readouterr()
    assert f"10 {magnitude:>4}" in table
    assert messages.count(cause) == 1
    assert main(["check", "--strict", *arguments]) == 1
    assert capsys.readouterr().out.count(cause) == 1


def test_check_counts_a_skipped_file_and_names_an_overlap_in_the_past(tehachapi, tmp_path, capsys):
    inventory = tehachapi[1].copy()
    channels = inventory[0][0].channels
    channels.append(channels[0].copy())
    channels[-1].dip, channels[-1].start_date = 90, channels[0].start_date + 60
    channels[-1].end_date = channels[0].start_date + 120
    inventory.write(tmp_path / "good.xml", "STATIONXML")
    (tmp_path / "empty.xml").touch()
    assert main(["check", "--inventory", str(tmp_path)]) == 0
    report = capsys.readouterr().out
    assert f"warning: {tmp_path}/empty.xml: no stations in it, as it is an empty file" in report
    assert "in an epoch that does not hold now, two epochs overlap and disagree" in report
