import math
from dataclasses import replace

import numpy as np
import pytest

from scpt.analysis.amplitudes import measure_amplitudes, measure_snr, p_over_s
from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.seismographs import _taper, peak
from scpt.config.calibration import Calibration
from scpt.config.settings import StationSettings
from scpt.model.events import Pick, Stage
from scpt.model.sensors import Response, Sensor, SensorId, Setup
from scpt.model.waveforms import Block

RATE = 100
P, S, STOP = 60 * RATE, 70 * RATE, 85 * RATE
TIME = np.arange(100 * RATE) / RATE
SENSOR = SensorId("XX", "TEST", "", "HH")
PICK = Pick("p", SENSOR, "HHZ", 60.0, "P", Stage.FINAL, "scptazi")
VELOCITY = Response("m/s", 1e9)
GEOPHONE = Response("m/s", 1e9, (-19.8 + 20.2j, -19.8 - 20.2j), (0, 0))


def burst(start_s, frequency_hz, nanometres, length_s=8.0):
    phase = np.clip((TIME - start_s) / length_s, 0, 1)
    return nanometres * np.sin(np.pi * phase) ** 2 * np.cos(2 * np.pi * frequency_hz * (TIME - start_s))


def ground(p_nm=200.0, s_nm=1000.0, frequency_hz=3.0):
    shear = burst(70, frequency_hz, s_nm)
    return np.array([burst(60, frequency_hz, p_nm), shear, shear])


def record(nanometres, response=VELOCITY):
    s = 2j * np.pi * np.fft.rfftfreq(len(TIME), 1 / RATE)
    gain = response.gain * math.prod(s - zero for zero in response.zeros)
    gain = gain / math.prod(s - pole for pole in response.poles)
    gain = gain * s ** ("m", "m/s", "m/s2").index(response.unit)
    counts = np.fft.irfft(np.fft.rfft(nanometres * 1e-9) * gain)
    return counts + np.random.default_rng(1).normal(0, 0.5, counts.shape) + 5000


def buffer_of(counts, response=VELOCITY, first=0, clipped=(), horizontal="HHN"):
    sensor = Sensor(SENSOR, RATE, "HHZ", horizontal, response=response)
    block = Block(sensor, first, counts[:, first:].astype(np.float32), clipped=clipped)
    buffer = RingBuffer(sensor, StationSettings(), first)
    buffer.append(block, first, block.stop)
    return buffer


def measured(buffer, s_index=S, stop=STOP):
    return {amplitude.type: amplitude for amplitude in measure_amplitudes(buffer, PICK, P, s_index, stop)}


def wood_anderson_gain(frequency_hz):
    """Of a pendulum with a period of 0.8 s and a damping of 0.7."""
    ratio = frequency_hz * 0.8
    return ratio**2 / math.hypot(1 - ratio**2, 2 * 0.7 * ratio)


@pytest.mark.parametrize("response", [VELOCITY, GEOPHONE, Response("m/s2", 4e7), Response("m", 1e10)])
@pytest.mark.parametrize("frequency_hz", [1.0, 5.0])
def test_ml_amplitude_is_what_a_wood_anderson_would_write(response, frequency_hz):
    amplitudes = measured(buffer_of(record(ground(frequency_hz=frequency_hz), response), response))
    ml, mb = amplitudes["ML"], amplitudes["mb"]
    assert ml.value == pytest.approx(1000 * wood_anderson_gain(frequency_hz), rel=0.03)
    assert (ml.period_s, mb.period_s) == pytest.approx((1 / frequency_hz,) * 2, rel=0.03)
    assert (ml.unit, ml.channel, ml.pick_id, ml.flat_response) == ("nm", "HHN", "p", response is not GEOPHONE)
    assert ml.time == pytest.approx(74, abs=0.6)
    assert mb.value == pytest.approx(200, rel=0.05)


def test_without_a_response_the_amplitude_is_in_counts():
    amplitudes = measured(buffer_of(record(ground()), None))
    assert {name: each.unit for name, each in amplitudes.items()} == {"snr": "", "A": "counts"}


def test_the_microseism_does_not_pass_for_a_small_event():
    microseism = 1000 * np.sin(2 * np.pi * 0.2 * TIME)
    assert measured(buffer_of(record(ground(2, 10) + microseism)))["ML"].value == pytest.approx(10, rel=0.15)


def test_a_clipped_record_is_marked_and_gives_no_ratio():
    buffer = buffer_of(record(ground()), clipped=(S + 400,))
    assert [each.type for each in measured(buffer).values() if each.clipped] == ["ML"]
    assert p_over_s(buffer, P, S, STOP) == ()


def test_a_dead_horizontal_is_ignored_and_a_vertical_alone_has_no_ml():
    counts = record(ground())
    whole = measured(buffer_of(counts))["ML"].value
    counts[2] = 0
    assert measured(buffer_of(counts))["ML"].value == pytest.approx(whole, rel=0.001)
    counts[1] = 0
    assert set(measured(buffer_of(counts, horizontal=None))) == {"snr", "mb"}


@pytest.mark.parametrize("stop", [P + 1, P + 50, S + 333, STOP])
def test_only_samples_near_the_pick_and_before_the_stop_count(stop):
    counts = record(ground())
    other = counts.copy()
    other[:, stop:] = 1e7
    first, second = buffer_of(counts), buffer_of(other, first=777)
    assert measured(first, stop=stop) == measured(second, stop=stop)
    assert p_over_s(first, P, S, stop) == p_over_s(second, P, S, stop)


def test_a_pick_at_the_very_start_of_the_data_still_has_amplitudes():
    assert measured(buffer_of(record(ground()), first=P - 10))["ML"].snr is None


def test_snr_grows_with_the_signal_and_is_the_same_early_and_late():
    weak, strong = (buffer_of(record(ground(p_nm))) for p_nm in (20, 200))
    (early,) = measure_snr(strong, PICK, P)
    assert early == measured(strong)["snr"]
    assert early.value / measured(weak)["snr"].value == pytest.approx(10, rel=0.05)


def test_p_over_s_is_the_plain_formula():
    buffer = buffer_of(record(ground(0.3, 0.4)))
    energy = buffer.frames(0, 1000)[:, :3, 2].sum(axis=1)
    noise = energy[500:597].mean()
    p, s = (np.convolve(each, np.ones(20) / 20, "valid").max() for each in (energy[600:680], energy[700:850]))
    (ratio,) = (each.log_ratio for each in p_over_s(buffer, P, S, STOP) if each.high_hz == 4.8)
    assert ratio == pytest.approx(math.log10((p - noise) / (s - noise)) / 2, abs=0.001)


def test_p_over_s_is_given_in_the_bands_that_show_p():
    buffer = buffer_of(record(ground(p_nm=0.2 * 2**0.5, s_nm=0.02)))
    *bands, whole = p_over_s(buffer, P, S, STOP)
    ratios = {ratio.low_hz: ratio.log_ratio for ratio in bands}
    assert (whole.low_hz, whole.high_hz) == (bands[0].low_hz, bands[-1].high_hz)
    assert whole.log_ratio == pytest.approx(1, abs=0.1)
    assert ratios[2.0] == pytest.approx(1, abs=0.1)
    assert 8.0 not in ratios
    assert p_over_s(buffer, P, None, STOP) == ()


@pytest.mark.parametrize(
    ("factor", "kinds", "cause"),
    [
        (1e-9, {"snr", "A"}, "quieter than any place on Earth"),
        (1e6, {"snr", "A"}, "more than any earthquake causes"),
        (2e4, {"snr", "mb", "ML"}, "which a seismometer cannot record"),
    ],
)
def test_a_ground_motion_that_cannot_be_gives_no_magnitude_and_a_doubtful_one_a_warning(factor, kinds, cause):
    buffer = buffer_of(record(ground()) * factor)
    assert set(measured(buffer)) == kinds
    (remark,) = buffer.summary.remarks()
    assert cause in remark


@pytest.mark.parametrize(("gain", "changed"), [(1e9, False), (4e9, True)])
def test_the_amplitude_tells_the_locator_that_the_magnitude_correction_is_void(gain, changed):
    buffer = buffer_of(record(ground()))
    buffer.sensor = replace(buffer.sensor, setup=Setup(gain=1e9))
    learned = Calibration(magnitude_correction=0.6, setups=(Setup(gain=gain),))
    buffer.settings = StationSettings(calibrations={".HH": learned})
    assert measured(buffer)["ML"].gain_changed == changed


def test_a_peak_has_the_period_of_the_zero_crossings_around_it():
    trace = np.random.default_rng(0).normal(size=300).cumsum() * np.sin(np.arange(300) / 5 + 1)
    top, (before,) = 50 + abs(trace[50:200]).argmax(), np.nonzero(trace[:-1] * trace[1:] < 0)
    crossings = before + trace[before] / (trace[before] - trace[before + 1])
    half_cycle = crossings[crossings > top][0] - crossings[crossings < top][-1]
    assert peak(trace, 50, 200, 20.0) == pytest.approx((top, abs(trace[top]), 2 * half_cycle / 20))
    assert peak(abs(trace), 50, 200, 20.0).period_s is None


def test_a_trace_is_faded_in_from_its_first_mean_and_out_from_its_last_sample():
    counts, tapered = np.random.default_rng(0).normal(1e6, 9, (2, 50)).astype(np.float32), np.zeros((2, 80))
    _taper(counts, 10, 20, tapered)
    rise, fall = (3 * x**2 - 2 * x**3 for x in (np.arange(10) / 10, 1 - np.arange(20) / 20))
    held = np.pad(counts - counts[:, :10].mean(1, float, keepdims=True), ((0, 0), (0, 30)), "edge")
    assert tapered == pytest.approx(held * np.r_[rise, np.ones(40), fall, np.zeros(10)])


def test_snr_is_the_plain_formula():
    buffer = buffer_of(record(ground(20)))
    vertical = buffer.frames(0, 1000)[:, 0, : buffer.bands]
    expected = np.sqrt((vertical[600:620].max(0) / vertical[500:597].mean(0)).max())
    assert measure_snr(buffer, PICK, P)[0].value == pytest.approx(expected, rel=1e-3)
