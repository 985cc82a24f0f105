import numpy as np
import obspy
import pytest

from scpt.earth.geodesy import angle_difference
from scpt.polarization import Direction, estimate, omega_s
from scptlearn.synthetic import MALYN, START, Source, synthesize, write_inventory
from support.papers import buffer_of


def one(distance_km, backazimuth_deg=120, rate_hz=40, **rest):
    record = synthesize(
        [Source.towards(backazimuth_deg, distance_km, START + 60, **rest)], duration_s=330, rate_hz=rate_hz
    )
    return record, record.truths[0]


def band(record, start, seconds, low_hz=1, high_hz=8):
    buffer = buffer_of(record)
    return buffer.band(buffer.index(start), buffer.index(start + seconds), low_hz, high_hz)


def test_a_seed_fixes_the_record_and_a_source_changes_nothing_before_its_p():
    record, truth = one(200)
    noise = synthesize(duration_s=330)
    changed = np.flatnonzero((record.motion != noise.motion).any(axis=0))
    assert changed[0] == round((truth.p_time - START) * 40)
    assert not np.array_equal(noise.motion, synthesize(duration_s=330, seed=1).motion)


@pytest.mark.parametrize("rate_hz", [10, 40, 500])
@pytest.mark.parametrize("polarity", [1, -1])
def test_p_starts_along_its_ray_with_the_first_motion_asked_for(rate_hz, polarity):
    record, truth = one(150, 300, rate_hz, polarity=polarity, magnitude=4)
    onset = band(record, truth.p_time, 0.2)
    assert angle_difference(estimate(onset, "max-sample").backazimuth_deg, 300) == pytest.approx(0, abs=12)
    assert np.sign(onset[0, np.abs(onset[0]) > 0.2 * np.abs(onset[0]).max()][0]) == polarity


def test_s_is_stronger_than_p_and_across_the_ray():
    record, truth = one(60)
    shear = band(record, truth.s_time, 0.5)
    assert shear.std() > 2 * band(record, truth.p_time, 0.5).std()
    assert omega_s(shear, Direction(truth.backazimuth_deg, truth.emergence_deg)) > 0.85


def test_only_a_far_source_in_the_crust_has_pg_and_lg():
    _, far = one(400)
    assert far.p_time < far.pg_time < far.s_time < far.lg_time
    assert far.lg_time - far.source.time == pytest.approx(400 / 3.5, rel=0.02)
    for _, other in (one(40), one(400, depth_km=145)):
        assert (other.pg_time, other.lg_time) == (None, None)


def test_a_blast_has_less_s_for_its_p():
    def s_over_p(record, truth):
        return band(record, truth.s_time, 20, 4, 9).std() / band(record, truth.p_time, 10, 4, 9).std()

    assert s_over_p(*one(250, blast=True)) < 0.4 * s_over_p(*one(250))


def test_snr_sets_the_peak_of_p_against_the_noise():
    record, truth = one(250, snr=40)
    assert np.abs(band(record, truth.p_time, 1)[0]).max() / band(synthesize(), START + 5, 590)[
        0
    ].std() == pytest.approx(40, rel=0.15)


def test_the_microseism_is_far_above_the_noise_of_the_short_periods():
    record = synthesize()
    assert band(record, START + 60, 500, 0.1, 0.4).std() > 20 * band(record, START + 60, 500, 2, 8).std()


def test_obspy_reads_the_files_and_finds_the_magnitude(tmp_path):
    record, truth = one(200, magnitude=4)
    record.write_mseed(tmp_path / "data.mseed")
    write_inventory(tmp_path / "stations.xml", [record])
    stream, inventory = obspy.read(tmp_path / "data.mseed"), obspy.read_inventory(tmp_path / "stations.xml")
    assert np.array_equal([trace.data for trace in stream], record.motion)
    assert inventory[0][0].latitude == MALYN.latitude
    stream.remove_response(inventory, output="DISP", pre_filt=(0.05, 0.1, 19, 20))
    stream.simulate(
        paz_simulate={
            "poles": [-5.49779 + 5.60886j, -5.49779 - 5.60886j],
            "zeros": [0, 0],
            "gain": 1,
            "sensitivity": 1,
        }
    )
    amplitude_nm = 1e9 * np.sqrt(np.prod([np.abs(trace.data).max() for trace in stream[1:]]))
    assert np.log10(amplitude_nm) + 1.11 * np.log10(
        truth.distance_km
    ) + 0.00189 * 200 - 2.09 == pytest.approx(4, abs=0.05)


def test_pieces_join_up_and_a_source_may_lie_outside_the_record():
    sources = [Source.towards(0, 100, START + late) for late in (-1000, -30, 20, 1000)]
    record = synthesize(sources, duration_s=50)
    assert np.array_equal(np.hstack([block.motion for block in record.blocks(7)]), record.motion)
    vertical = [packet for packet in record.packets(7) if packet.channel == "BHZ"]
    assert [packet.start for packet in vertical[1:]] == pytest.approx(
        [packet.end for packet in vertical[:-1]], abs=1e-4
    )
