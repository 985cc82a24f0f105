import numpy as np
import pytest

from scpt.conditioning.assembly import assemble
from scpt.conditioning.kernels.prediction import predicted
from scpt.conditioning.stages.gap_filling import FILLED
from support.packets import FIRST, RATE, assembled, cut, noise, packets, without

either_way = pytest.mark.parametrize("live", [False, True], ids=["files", "live"])


def with_gap(motion, seconds, channel=None, packet_s=1, rate_hz=RATE):
    return without(cut(packets(motion, rate_hz=rate_hz), packet_s), 30, 30 + seconds, channel)


@either_way
@pytest.mark.parametrize("channel", [None, "HHZ", "HHN"])
@pytest.mark.parametrize("seconds", [1, 5, 8])
def test_a_short_gap_is_filled_and_no_other_sample_changes(seconds, channel, live):
    motion = noise() + 1e6
    (run,), remarks = assembled(with_gap(motion, seconds, channel), live=live)
    gap = slice(3000, 3000 + 100 * seconds)
    assert np.array_equal(np.delete(run.motion, gap, 1), np.delete(motion, gap, 1))
    assert (run.motion[:, gap] - 1e6).std() == pytest.approx(20, rel=0.25)
    assert FILLED in remarks


@pytest.mark.parametrize("rate_hz", [10.0, 40.0, 500.0])
def test_the_fill_is_the_same_however_the_samples_come(rate_hz):
    motion = noise(rate_hz=rate_hz)
    runs = assembled(with_gap(motion, 5, "HHE", 5, rate_hz))[0]
    assert len(runs) == 1
    assert assembled(with_gap(motion, 5, "HHE", 0.5, rate_hz), live=True)[0] == runs


def onset_in_the_gap(motion):
    motion[:, 3200:] *= 3


def slow_onset_in_the_gap(motion):
    motion[:, 3200:] += 40 * np.sin(2 * np.pi * 2 * np.arange(2800) / RATE)


def onset_just_before(motion):
    motion[:, 2900:] *= 10


def offset_leaps(motion):
    motion[:, 3200:] += 1000


@pytest.mark.parametrize("change", [onset_in_the_gap, slow_onset_in_the_gap, onset_just_before, offset_leaps])
def test_a_gap_stays_a_reset_where_the_motion_changes(change):
    motion = noise()
    change(motion)
    runs, remarks = assembled(with_gap(motion, 4))
    assert [run.seconds for run in runs] == [(0, 30), (34, 60)]
    assert FILLED not in remarks


def test_what_the_other_components_record_in_a_gap_is_not_filled_away():
    motion = noise()
    motion[:, 3200:3300] *= 10
    runs, _ = assembled(with_gap(motion, 6, "HHE"))
    assert [run.seconds for run in runs] == [(0, 30), (30, 36), (36, 60)]


def test_a_longer_gap_stays_a_reset():
    assert [run.seconds for run in assembled(with_gap(noise(), 9))[0]] == [(0, 30), (39, 60)]


def test_what_is_held_when_the_data_ends_is_given_out():
    runs, _ = assembled(with_gap(noise(36), 6, "HHE"))
    assert [run.seconds for run in runs] == [(0, 30), (30, 36)]


def test_a_prediction_follows_the_microseism_and_keeps_the_noise_floor():
    samples = 1000 * np.sin(2 * np.pi * 0.2 * np.arange(700) / RATE) + noise(7, sigma=3)[0]
    filled = samples.copy()
    filled[300:400] = predicted(samples[:300], samples[400:], 100)
    assert np.abs(filled - samples).max() < 50
    assert np.diff(filled[295:405], 2).std() == pytest.approx(np.diff(samples, 2).std(), rel=0.3)


def test_a_missing_component_is_predicted_as_zeros():
    assert not predicted(np.zeros(300), np.zeros(300), 100).any()


def test_only_the_fill_is_marked_as_filled():
    filled = [(block.first, block.stop) for block in assemble(with_gap(noise(), 5)) if block.filled]
    assert filled == [(FIRST + 3000, FIRST + 3500)]
