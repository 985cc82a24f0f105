from dataclasses import replace

import numpy as np
import pytest

from scpt.analysis.source import network
from scpt.config.settings import PickSettings
from scpt.earth.geodesy import angle_difference
from scpt.polarization import Direction
from scptlearn.synthetic import START
from scptpick.picker import Picker
from support.synthetic_runs import messages_of, p_picks_of, quake, record_of, timed_messages, with_wavelet


def times(record, **settings):
    return [pick.time for pick in p_picks_of(messages_of(record, Picker(), **settings))]


@pytest.mark.parametrize("rate_hz", [20, 31.25, 100, 500])
def test_p_is_picked_and_its_s_and_coda_are_not(rate_hz):
    record = record_of(quake(), rate_hz=rate_hz, duration_s=200)
    assert times(record) == pytest.approx([record.truths[0].p_time], abs=0.05 + 2 / rate_hz)


def test_ten_samples_a_second_are_enough():
    record = record_of(quake(), rate_hz=10, duration_s=200)
    assert times(record)[0] == pytest.approx(record.truths[0].p_time, abs=0.25)


@pytest.mark.parametrize(("polarity", "word"), [(1, "positive"), (-1, "negative")])
def test_a_pick_carries_what_its_first_second_shows(polarity, word):
    (pick,) = p_picks_of(messages_of(record_of(quake(snr=100, polarity=polarity), rate_hz=100), Picker()))
    assert pick.polarity == word
    assert pick.snr > 10
    assert pick.linearity > 0.6
    assert abs(angle_difference(pick.bearing.backazimuth_deg, 120)) < 10


@pytest.mark.parametrize("emergence_deg", [10, 35, 75])
@pytest.mark.parametrize("hz", [3, 8])
def test_a_strong_pulse_with_no_coda_is_picked(emergence_deg, hz):
    record = record_of(rate_hz=100, duration_s=100)
    square = (np.pi * hz * (np.arange(10_000) / 100 - 60 - 1 / hz)) ** 2
    pulse = np.outer(Direction(286, emergence_deg).axis, 3e5 * (1 - 2 * square) * np.exp(-square))
    strong = replace(record, motion=(record.motion + pulse).astype(np.float32))
    assert times(strong) == pytest.approx([START + 60], abs=0.15)


def test_four_seconds_before_p_are_enough():
    record = record_of(quake())
    p_time = record.truths[0].p_time
    skipped = round((p_time - 4 - START) * 40)
    short = replace(record, first=record.first + skipped, motion=record.motion[:, skipped:])
    assert times(short) == pytest.approx([p_time], abs=0.1)


def test_a_second_event_in_the_coda_is_picked():
    record = record_of(quake(snr=30), quake(300, after_s=120, snr=200))
    assert times(record) == pytest.approx([truth.p_time for truth in record.truths], abs=0.2)


def test_the_unit_of_the_samples_changes_nothing():
    record = record_of(quake())
    assert times(replace(record, motion=record.motion * np.float32(2**-32))) == times(record) != []


def test_noise_alone_gives_no_pick_and_a_fixed_threshold_rules():
    assert times(record_of(duration_s=3000)) == []
    assert times(record_of(quake()), pick=PickSettings(threshold=50)) == []


@pytest.mark.parametrize(
    ("train_logit", "first_logit", "picked_s"), [(90, 90, [60, 75]), (90, -90, [60]), (-90, -90, [])]
)
def test_a_later_onset_represents_its_p_train_unless_an_earlier_one_was_picked(
    monkeypatch, train_logit, first_logit, picked_s
):
    answer = network.predict
    odds = {"train_logit": train_logit, "first_logit": first_logit, "regional": 0.0}
    monkeypatch.setattr(network, "predict", lambda *inputs: answer(*inputs)._replace(**odds))
    monkeypatch.setattr(network, "classify", lambda *inputs: (train_logit, 0.0))
    axis = Direction(40, 50).axis
    record = with_wavelet(with_wavelet(record_of(duration_s=120), 60, axis, size=30), 75, axis, size=300)
    found = times(record, pick=PickSettings(threshold=50))  # too high for an onset to be picked at once
    assert [time - START for time in found] == pytest.approx(picked_s, abs=0.1)


@pytest.mark.parametrize("distance_km", [20, 150, 500])
def test_a_clear_p_is_announced_within_three_seconds(distance_km):
    record = record_of(quake(distance_km=distance_km), duration_s=200)
    when, event = timed_messages(record)[0]
    assert event.author == "scptpick"
    assert 0 < when - record.truths[0].p_time <= 3
