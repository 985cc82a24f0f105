import numpy as np
import pytest

from scpt.conditioning.stages.gap_filling import FILLED, MAX_FILL_S
from support.packets import FIRST, RATE, assembled, cut, noise, packets, without

UNITS = (1e-9, 1.0, 1e9)


def swaying(seconds=60, rate_hz=RATE):
    """Noise on a microseism, on an offset of a million counts."""
    time = np.arange(round(seconds * rate_hz)) / rate_hz
    return noise(seconds, rate_hz, sigma=5) + (3000 * np.sin(1.3 * time) + 1e6).round()


def with_wave(motion, amplitude, frequency_hz=3.0, at_s=30, rate_hz=RATE):
    time = np.arange(motion.shape[1]) / rate_hz - at_s
    phases = np.array([[0.0], [0.4], [0.9]])
    wave = np.sin(2 * np.pi * frequency_hz * time + phases) * np.exp(-np.abs(time) / 3) * (time >= 0)
    return motion + (amplitude * wave).round()


def test_good_samples_on_an_offset_of_a_million_pass_unchanged():
    motion = swaying()
    (run,), remarks = assembled(packets(motion))
    assert run.first == FIRST
    assert np.array_equal(run.motion, motion)
    assert not remarks


@pytest.mark.parametrize("sigma", [0.25, 0.4, 0.7, 1.5, 3])
@pytest.mark.parametrize("unit", UNITS)
def test_noise_of_about_one_count_is_neither_dead_nor_clipped(sigma, unit):
    motion = (noise(600, sigma=sigma) * unit).astype(np.float32)
    (run,), remarks = assembled(packets(motion))
    assert np.array_equal(run.motion, motion)
    assert not run.clipped
    assert not remarks


@pytest.mark.parametrize("frequency_hz", [0.5, 3, 12, 25, 40])
@pytest.mark.parametrize("amplitude", [1e2, 1e4, 5e6])
def test_an_onset_from_one_sample_to_the_next_is_left_alone(frequency_hz, amplitude):
    motion = with_wave(noise(), amplitude, frequency_hz)
    (run,), remarks = assembled(packets(motion))
    assert np.array_equal(run.motion, motion)
    assert not remarks


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("size", [300, -1e6, 5e8])
def test_a_spike_is_removed_whatever_the_unit(size, unit):
    clean = swaying()
    motion = clean.copy()
    motion[1, 2417] += size
    (run,), remarks = assembled(packets(motion * unit))
    assert np.abs(run.motion / unit - clean).max() < 25
    assert "HHN: one-sample spike removed (once" in remarks


@pytest.mark.parametrize("value", [np.nan, np.inf, -1e30, 0.0])
@pytest.mark.parametrize("length", [1, 3, 20])
def test_a_few_samples_that_are_not_numbers_or_are_zeros_are_bridged(value, length):
    clean = swaying()
    motion = clean.copy()
    motion[:, 3000 : 3000 + length] = value
    (run,), _ = assembled(packets(motion))
    assert np.abs(run.motion - clean).max() < 60


def test_a_gap_of_a_few_samples_is_bridged():
    motion = swaying()
    (run,), remarks = assembled(without(cut(packets(motion), 0.04), 30, 30.04))
    assert run.seconds == (0, 60)
    assert np.abs(run.motion - motion).max() < 30
    assert "bridged" in remarks


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("fill", ["zeros", "last", "constant", "nan"])
@pytest.mark.parametrize("seconds", [0.6, 1.5, 20])
def test_a_filled_gap_is_a_gap(fill, seconds, unit):
    motion, stop = swaying(), 2000 + round(seconds * RATE)
    values = {"zeros": 0.0, "last": motion[:, 1999:2000], "constant": 1e6 + 1234, "nan": np.nan}
    motion[:, 2000:stop] = values[fill]
    runs, remarks = assembled(packets(motion * unit))
    if seconds > MAX_FILL_S:
        assert 1998 <= runs[0].stop - FIRST <= 2000
        assert runs[1].first - FIRST == stop
    else:
        assert FILLED in remarks
        assert np.abs(runs[0].motion / unit - swaying()).max() < 3 * swaying().std()
    assert not any(run.clipped for run in runs)
    assert remarks


def test_zeros_amid_noise_without_an_offset_are_a_gap_too():
    motion = noise(seed=1)
    motion[:, 2000:2100] = 0
    (run,), remarks = assembled(packets(motion))
    assert FILLED in remarks
    assert run.motion[:, 2000:2100].std() == pytest.approx(20, rel=0.3)


def test_a_channel_below_one_count_of_noise_is_given_up_after_ten_still_seconds():
    motion = noise(sigma=0.4)
    motion[0, 2000:] = 0
    (run,), remarks = assembled(packets(motion[:1], ["HHZ"]))
    assert 29.5 < run.seconds[1] <= 30
    assert "dead" in remarks


def test_a_step_is_left_for_the_detector_to_judge():
    motion = noise()
    motion[0, 3000:] += 50_000
    (run,), _ = assembled(packets(motion))
    assert np.array_equal(run.motion, motion)


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize(("rate_hz", "frequency_hz"), [(100, 0.7), (100, 3), (100, 9), (20, 3), (500, 3)])
@pytest.mark.parametrize("overdrive", [1.6, 30])
def test_clipping_is_marked_and_the_samples_are_kept(rate_hz, frequency_hz, overdrive, unit):
    limit = 2**21
    wave = with_wave(noise(rate_hz=rate_hz), overdrive * limit, frequency_hz, rate_hz=rate_hz)
    motion = (wave.clip(-limit, limit) * unit).astype(np.float32)
    (run,), remarks = assembled(packets(motion, rate_hz=rate_hz))
    assert np.array_equal(run.motion, motion)
    marks_s = (np.array(run.clipped) - run.first) / rate_hz
    last_s = np.flatnonzero((np.abs(wave) >= limit).any(axis=0))[-1] / rate_hz
    assert 30 <= marks_s[0] < 31
    assert last_s - 1.5 < marks_s[-1] < last_s + 2
    assert "clipped" in remarks


def test_clipping_that_the_recorders_filter_has_rounded_is_marked():
    fast = with_wave(noise(rate_hz=400), 2e7, 1.7, rate_hz=400).clip(-8e6, 8e6) + noise(rate_hz=400, seed=1)
    taps = np.sinc(np.arange(-40, 41) / 5) * np.hanning(81) / 5
    motion = np.array([np.convolve(row, taps, "same")[::4] for row in fast]).round()
    (run,), _ = assembled(packets(motion))
    assert 3000 <= run.clipped[0] - FIRST < 3200
