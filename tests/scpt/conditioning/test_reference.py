"""The readers and the cleaning, held to real files."""

import csv
import re
from collections import Counter

import numpy as np
import pytest

from scpt.conditioning.assembly import assemble
from scpt.conditioning.stages import cleaning, ordering
from scpt.formats.inventory import read_inventory
from scpt.formats.inventory.responses import shape_at
from scpt.formats.waveforms.mseed import tidy_code
from scpt.model.errors import DataError
from scpt.model.run_summary import RunSummary
from scpt.sources.files import scan

pytestmark = [pytest.mark.reference, pytest.mark.filterwarnings("ignore::UserWarning")]

INVENTORIES = ("stationxml", "dataless", "scxml_inventory")
CATALOGUES = ("quakeml", "scxml_event")


@pytest.fixture(scope="module")
def samples(reference_data):
    with (reference_data / "formats" / "index.csv").open() as file:
        return [(reference_data / "formats" / row["file"], row) for row in csv.DictReader(file)]


def waveform_files(samples):
    return [(path, row) for path, row in samples if row["kind"] not in INVENTORIES + CATALOGUES]


def label(station, channel, rate_hz):
    """Location codes are left out: libmseed drops one that holds a byte beyond ASCII."""
    return tidy_code(station), tidy_code(channel), round(float(rate_hz), 2)


def listed(path, row):
    """Return the samples of each channel that the index lists; where it cuts its list short, ObsPy's."""
    found = Counter()
    if row["pymseed_reads"]:
        pattern = r"FDSN:\w*?_(\w*?)_\w*?_(\w_\w_\w) ([\d.]+)Hz n=(\d+)"
        traces = [(s, c.replace("_", ""), *more) for s, c, *more in re.findall(pattern, row["pymseed_reads"])]
    elif "..." in row["obspy_reads"][4:]:
        import obspy

        traces = [(t.stats.station, t.stats.channel, t.stats.sampling_rate, len(t)) for t in obspy.read(path)]
    else:
        traces = re.findall(r"\w*\.(\w*)\.\w*\.([\w ]*) ([\d.]+)Hz n=(\d+)", row["obspy_reads"])
    for *names, count in traces:
        found[label(*names)] += int(count) if float(names[2]) else 0
    return +found


def test_each_file_is_read_with_the_channels_and_samples_that_its_index_lists(samples):
    for path, row in waveform_files(samples):
        found = Counter()
        if expected := listed(path, row):
            for packet in scan([path], RunSummary()).packets():
                found[label(packet.station, packet.channel, packet.rate_hz)] += len(packet.samples)
            assert found == expected, path
        else:
            with pytest.raises(DataError, match="holds text or no samples"):
                scan([path], RunSummary())


def test_miniseed_2_has_the_times_and_values_that_obspy_finds(samples):
    import obspy

    for path, row in samples:
        if row["kind"] in ("mseed2", "fullseed") and listed(path, row):
            ours, theirs = list(scan([path], RunSummary()).packets()), obspy.read(path)
            assert ours[0].start == pytest.approx(min(t.stats.starttime for t in theirs).timestamp, abs=1e-6)
            values = [
                np.sort(np.hstack(each)) for each in ([p.samples for p in ours], [t.data for t in theirs])
            ]
            assert np.array_equal(*values), path


def test_each_file_is_processed_or_one_line_names_the_reason(samples):
    reasons = "lone horizontal|not known to be vertical|too slow|too short|holds text"
    used = 0
    for path, _ in waveform_files(samples):
        summary = RunSummary()
        try:
            blocks = list(assemble(scan([path], summary).packets(), summary=summary))
        except DataError:
            blocks = []
        used += bool(blocks)
        assert blocks or re.search(reasons, summary.why_nothing()), path
    assert used >= 15


def test_inventories_agree_with_obspy_on_epochs_angles_and_responses(samples):
    import obspy

    compared = 0
    for path, row in samples:
        if row["kind"] not in INVENTORIES:
            continue
        ours = read_inventory([path])
        assert len(ours.channels()) == int(row["obspy_reads"].split()[0])
        for network in obspy.read_inventory(path):
            for station, channel in [(each, channel) for each in network for channel in each]:
                codes = network.code, station.code, channel.location_code, channel.code
                epoch = ours.epoch(*codes, channel.start_date.timestamp + 1)
                assert (epoch.azimuth_deg, epoch.dip_deg) == (channel.azimuth, channel.dip)
                placed = channel if channel.latitude else station
                assert epoch.coordinates[:2] == (placed.latitude, placed.longitude)
                if epoch.response and epoch.response.poles and channel.sample_rate >= 20:
                    # Where an inventory's stages and its stated sensitivity disagree, we go by the latter.
                    stated = channel.response.instrument_sensitivity
                    at = channel.response.get_evalresp_response_for_frequencies(
                        [2.0, stated.frequency], "VEL"
                    )
                    theirs = stated.value * abs(at[0] / at[1])
                    gain = epoch.response.gain * shape_at(epoch.response.poles, epoch.response.zeros, 2.0)
                    assert gain == pytest.approx(theirs, rel=0.05), (path, codes)
                    compared += 1
    assert compared > 70


def test_no_sample_of_a_real_event_or_quiet_day_is_repaired_and_few_are_marked(reference_data):
    summary = RunSummary()
    for folder in [*reference_data.glob("events/*"), *reference_data.glob("quiet/*")]:
        index, inventory = scan([folder / "waveforms"], summary), read_inventory(list(folder.glob("*.xml")))
        for station in index.stations:
            for _ in assemble(index.packets(station), inventory, summary=summary):
                pass

    def stations_with(*causes):
        return {subject.split(".")[1] for subject, cause in summary.notes if cause.startswith(causes)}

    assert len(summary.used) > 150
    assert not stations_with(
        cleaning.SPIKE, cleaning.BRIDGED, cleaning.FLAT, ordering.CLOCK_STEP, "these record the same"
    )
    assert stations_with(cleaning.CLIPPED) == {"GARC", "URMC"}
    assert stations_with("all but dead") == {"FUR", "KAKN"}
