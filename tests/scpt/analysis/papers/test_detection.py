from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scpt.analysis.papers.detection import PaperDetector
from scpt.analysis.ring_buffer import RingBuffer
from scpt.config.calibration import Calibration
from scpt.config.settings import PickSettings, StationSettings
from scpt.model.timing import WARM_UP_S
from scpt.polarization import DETECTORS, detector
from scptlearn.synthetic import START, Source, synthesize
from support.papers import buffer_of, linear_motion, play


def choosing(name, **rest):
    return StationSettings(pick=PickSettings(name, **rest))


def quake(rate_hz=40):
    return synthesize([Source.towards(205, 300, START + 300, magnitude=4)], duration_s=420, rate_hz=rate_hz)


def near_p(found, record):
    onset = record.truths[0].p_time * record.sensor.rate_hz
    return [
        (each.index - onset) / record.sensor.rate_hz
        for each in found
        if abs(each.index - onset) < 4 * record.sensor.rate_hz
    ]


@pytest.mark.parametrize("rate_hz", [25, 100])
@pytest.mark.parametrize("name", DETECTORS)
def test_a_clear_p_is_detected_once_at_its_onset(name, rate_hz):
    record = quake(rate_hz)
    assert near_p(play(PaperDetector, record, choosing(name)), record) == pytest.approx([0], abs=0.1)


@pytest.mark.parametrize("rate_hz", [10, 12.5, 500])
def test_the_lowest_and_highest_rates_work(rate_hz):
    record = quake(rate_hz)
    assert near_p(play(PaperDetector, record, choosing("sta-lta"), 7), record) == pytest.approx([0], abs=0.2)


def test_a_fixed_threshold_is_held_against_the_papers_statistic():
    record = quake()
    found = play(PaperDetector, record, choosing("max-direction", threshold=0.78))
    buffer = buffer_of(record)
    values = detector(buffer.band(buffer.first, buffer.stop, 1.5, 10), "max-direction", rate_hz=40).value
    assert len(found) > 5
    for each in found:
        assert each.threshold == 0.78 < each.value
        assert np.abs(values - each.value).min() < 1e-6


@settings(max_examples=8)
@given(st.sampled_from(list(DETECTORS)), st.floats(0.3, 90), st.sampled_from([25, 40]))
def test_the_size_of_the_packets_changes_nothing(name, seconds, rate_hz):
    record, chosen = quake(rate_hz), choosing(name, false_alarms_per_day=2000)
    whole = play(PaperDetector, record, chosen)
    assert whole
    assert play(PaperDetector, record, chosen, seconds) == whole


@pytest.mark.parametrize("name", ["sta-lta", "covariance"])
def test_where_a_run_began_changes_nothing_after_the_warm_up(name):
    record, chosen = synthesize(duration_s=7200), choosing(name, false_alarms_per_day=500)
    early, late = (
        [
            each
            for each in play(PaperDetector, record, chosen, skip_s=skip_s)
            if each.index > (START + 777.7 + WARM_UP_S) * 40
        ]
        for skip_s in (0, 777.7)
    )
    assert len(early) > 3
    assert early == late


@pytest.mark.parametrize("name", ["sta-lta", "max-direction", "covariance"])
def test_noise_causes_about_the_false_alarms_asked_for(name):
    found = play(
        PaperDetector, synthesize(duration_s=6 * 3600, rate_hz=25), choosing(name, false_alarms_per_day=200)
    )
    assert 25 <= len(found) <= 75


def test_a_learned_threshold_is_where_a_run_starts():
    chosen = replace(
        choosing("sta-lta", false_alarms_per_day=1),
        calibrations={".BH": Calibration(thresholds={"sta-lta": 7.0})},
    )
    record = synthesize([Source.towards(0, 100, START + 30)], duration_s=60)
    assert play(PaperDetector, record, chosen)[0].threshold == pytest.approx(7.0)


def test_a_vertical_alone_is_picked_by_amplitude_with_one_warning(caplog):
    record = quake()
    record.motion[1:] = 0
    record = replace(record, sensor=replace(record.sensor, oriented=False, horizontal_channel=None))
    assert near_p(play(PaperDetector, record, choosing("covariance"), 30), record) == pytest.approx(
        [0], abs=0.1
    )
    assert caplog.text.count("sta-lta stands in") == 1


def test_new_settings_take_effect_and_repeat_nothing():
    record = synthesize([Source.towards(0, 300, START + late) for late in (20, 220)], duration_s=280)
    buffer = RingBuffer(record.sensor, choosing("sta-lta", threshold=6), record.first)
    method, found = PaperDetector(buffer), []
    for block in record.blocks(140):
        buffer.append(block, block.first, block.stop)
        found += method.advance()
        buffer.settings = choosing("sta-lta", threshold=5)
    assert [each.threshold for each in found] == [6, 5]


@pytest.mark.parametrize("lead_s", [2.5, 4, 5.5])
def test_a_p_is_picked_though_polarized_noise_passed_the_threshold_just_before(lead_s):
    record = synthesize(duration_s=100)
    noise = buffer_of(record).band(record.first + 400, record.first + 4000, 1.5, 10).std()
    hum = slice(2400 - round(40 * lead_s), 2400)
    record.motion[:, hum] += 4 * noise * np.tile(linear_motion(10, 5), 6)[:, : hum.stop - hum.start]
    record.motion[:, 2400:2440] += 100 * noise * linear_motion(205, 45)
    found = play(PaperDetector, record, choosing("max-direction", threshold=0.78), 1)
    assert sum(abs(each.index - record.first - 2400) <= 4 for each in found) == 1


def test_a_false_alarm_probability_gives_the_quantile_of_the_noise():
    record = synthesize(duration_s=1500)
    buffer, chosen = buffer_of(record), choosing("max-direction", false_alarm_probability=0.05)
    values = detector(buffer.band(buffer.first, buffer.stop, 1.5, 10), "max-direction", rate_hz=40).value
    found = play(PaperDetector, record, chosen)
    assert np.mean(values > found[-1].threshold) == pytest.approx(0.05, abs=0.01)
    assert play(PaperDetector, record, chosen, 7.3) == found


def test_an_s_wave_is_no_new_signal_but_a_second_p_in_its_coda_is():
    sources = [Source.towards(60, 90, START + late, magnitude=size) for late, size in ((20, 3), (70, 4))]
    record = synthesize(sources, duration_s=150)
    found = play(PaperDetector, record, choosing("sta-lta", threshold=2.34))
    assert [each.index / 40 - START for each in found] == pytest.approx(
        [truth.p_time - START for truth in record.truths], abs=0.1
    )
