import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scpt.conditioning import pipeline
from scpt.conditioning.assembly import Assembler
from scpt.config.settings import Configuration, StationSettings
from scpt.formats.inventory import Inventory
from scpt.formats.waveforms.streams import between, part
from scpt.model.run_summary import RunSummary
from support.packets import (
    RATE,
    START,
    assembled,
    cut,
    moved,
    noise,
    packets,
    without,
)

either_way = pytest.mark.parametrize("live", [False, True], ids=["files", "live"])


def troubled(seed, rate_hz, seconds=240):
    """Three channels with all kinds of trouble at random places."""
    random = np.random.default_rng(seed)
    motion = noise(seconds, rate_hz, random.choice([0.6, 3, 500]), seed) + random.choice([0, 1e6])
    for _ in range(14):
        row, first = motion[random.integers(3)], random.integers(motion.shape[1] - 1)
        hit = row[first : first + random.choice([1, 1, 2, 5, 12, 30, 70, 210, 1500])]
        wave = (3e6 * np.sin(np.arange(len(hit)) * random.uniform(0.05, 1))).round()
        hit[:] = [np.nan, 0, hit[0], hit + 1e5, wave.clip(-2e6, 2e6), hit + wave][random.integers(6)]
    whole = packets(motion, rate_hz=rate_hz)
    whole[1:2] = moved(whole[1:2], random.choice([0, 0.3 / rate_hz]))
    gap = random.integers(motion.shape[1] - 900), random.choice([2, 300, 800])
    return [piece for p in whole for piece in (part(p, 0, gap[0]), part(p, sum(gap), motion.shape[1]))]


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.sampled_from([20.0, 40.0, 75.19, 100.0]), st.booleans(), st.data())
def test_the_blocks_do_not_depend_on_how_the_samples_are_cut(seed, rate_hz, live, data):
    whole = troubled(seed, rate_hz)
    lengths = [data.draw(st.floats(0.2, 12)) for _ in whole]
    stream = [
        piece for packet, seconds in zip(whole, lengths, strict=True) for piece in cut([packet], seconds)
    ]
    assert assembled(sorted(stream, key=lambda packet: packet.end), live=live)[0] == assembled(whole)[0]


@given(st.integers(0, 10**6))
def test_full_buffers_change_nothing_if_packets_come_in_order_of_time(seed):
    whole = troubled(seed, 100.0)
    expected = assembled(whole)[0]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pipeline, "MAX_BUFFERED_SAMPLES", 2000)
        assert assembled(sorted(cut(whole, 7), key=lambda packet: packet.start))[0] == expected


def test_packets_of_one_sample_give_the_same_blocks():
    whole = troubled(5, 20.0, 100)
    assert assembled(cut(whole, 0.05), live=True)[0] == assembled(whole)[0]


@given(st.integers(0, 10**6), st.floats(0, 60))
def test_the_blocks_do_not_depend_on_where_a_run_began(seed, skipped_s):
    whole = troubled(seed, 40.0, 480)
    later = [piece for packet in whole if (piece := between(packet, START + skipped_s, np.inf))]
    settled = round((START + 400) * 40)

    def ending(stream):
        runs = [run for run in assembled(stream)[0] if run.stop > settled]
        marks = [index for run in runs for index in run.clipped if index >= settled]
        return marks, [(run.sensor, run.motion[:, max(settled - run.first, 0) :].tolist()) for run in runs]

    assert ending(later) == ending(whole)


@given(st.randoms(use_true_random=False))
def test_from_files_any_order_and_any_repeats_give_the_same_blocks(random):
    whole = packets(noise())
    stream = cut(whole, 3)
    stream += random.sample(stream + cut(whole, 7), 15)
    random.shuffle(stream)
    assert assembled(stream)[0] == assembled(whole)[0]


@either_way
def test_records_in_the_order_1_3_2_4_give_the_same_as_in_order(live):
    stream = cut(packets(noise()), 4)
    swapped = stream[:3] + stream[6:9] + stream[3:6] + stream[9:]
    assert assembled(swapped, live=live) == assembled(stream, live=live)


@either_way
def test_the_last_ten_records_sent_again_are_counted_and_change_nothing(live):
    stream = cut(packets(noise()), 2)
    runs, remarks = assembled(stream[:45] + stream[35:], live=live)
    assert runs == assembled(stream)[0]
    assert "came twice or too late were dropped (10 times" in remarks


def test_one_channel_after_another_gives_the_same_as_side_by_side():
    stream = cut(packets(noise(1800)), 60)
    assert assembled(sorted(stream, key=lambda packet: packet.channel)) == assembled(stream)


@either_way
def test_a_gap_of_a_minute_is_one_reset(live):
    motion = noise(200) + 1e6
    (before, after), remarks = assembled(without(cut(packets(motion), 2), 60, 120), live=live)
    assert (before.seconds, after.seconds) == ((0, 60), (120, 200))
    assert np.array_equal(after.motion, motion[:, 12000:])
    assert remarks.count("\n") == 0
    assert "gap" in remarks


def test_a_gap_in_one_horizontal_costs_only_the_direction():
    runs, remarks = assembled(without(cut(packets(noise()), 2), 20, 40, "HHE"))
    assert [(run.seconds, run.sensor.oriented) for run in runs] == [
        ((0, 20), True),
        ((20, 40), False),
        ((40, 60), True),
    ]
    assert not runs[1].motion[2].any()
    assert "HHE: at times missing" in remarks


@either_way
@pytest.mark.parametrize("step_s", [1, 2, 2.37], ids=["leap second", "two seconds", "off the grid"])
@pytest.mark.parametrize("packet_s", [0.5, 1, 6])
def test_a_clock_that_steps_back_is_a_reset_and_is_noted_once(step_s, packet_s, live):
    stream = cut(packets(noise()), packet_s)
    early, late = without(stream, 30, 60), without(stream, 0, 30)
    (before, after), remarks = assembled(early + moved(late, -step_s), live=live)
    assert 30 - step_s <= before.seconds[1] <= 30
    assert 0 < after.first - before.stop <= step_s * RATE + 1
    assert remarks.count("the clock stepped back") == 1


def test_live_a_clock_set_back_by_days_is_followed():
    stream = cut(packets(noise(120)), 1)
    runs, remarks = assembled(without(stream, 60, 120) + moved(without(stream, 0, 60), -1e6), live=True)
    assert [run.seconds[1] for run in runs] == [60, 120 - 1e6]
    assert "set back by over an hour" in remarks


@pytest.mark.parametrize("years", [-30, 50])
def test_live_one_record_with_a_corrupt_date_does_no_harm(years):
    stream = cut(packets(noise(200)), 2)
    runs, _ = assembled(stream[:90] + moved(stream[90:91], years * 3e7) + stream[90:], live=True)
    assert runs == assembled(stream)[0]


def test_live_a_channel_that_began_with_a_corrupt_date_recovers():
    stream = cut(packets(noise(200)), 2)
    runs, _ = assembled(moved(stream[:1], 1e8) + stream, live=True)
    assert runs[-1].sensor.oriented
    assert runs[-1].seconds[0] < 40
    assert runs[-1].seconds[1] == 200


@pytest.mark.parametrize("fraction", [0.2, -0.4, 0.5, 0.7])
def test_components_a_fraction_of_a_sample_apart_are_aligned(fraction):
    def wave(time):
        return np.array([1e4 * np.sin(2 * np.pi * hz * time) for hz in (1.1, 2.3, 3.1)])

    time, late = np.arange(1200) / 20, fraction / 20
    whole = packets(wave(time), rate_hz=20.0)
    whole[1] = replace(whole[1], start=START + late, samples=wave(time + late)[1])
    (run,), remarks = assembled(whole)
    skipped = run.first - round(START * 20)
    expected = wave(time)[:, skipped : skipped + run.motion.shape[1]]
    assert np.abs(run.motion - expected)[:, 5:-5].max() < 10
    assert remarks.count("aligned") == 1


@pytest.mark.parametrize("lag_s", [0.0, 0.0046, 0.005, 0.0099])
def test_jitter_in_the_times_of_records_neither_adds_nor_drops_a_sample(lag_s):
    motion, random = noise(), np.random.default_rng(0)
    stream = [
        replace(p, start=p.start + lag_s + random.uniform(-3e-4, 3e-4)) for p in cut(packets(motion), 1)
    ]
    (run,), remarks = assembled(stream)
    assert np.array_equal(run.motion[0][5:-5], motion[0][5:-5])
    assert all(abs(run.first / RATE + offset - START - lag_s) < 1e-3 for _, offset in run.offsets)
    assert "bridged" not in remarks


@pytest.mark.parametrize("rate_hz", [99.996, 100.004])
def test_a_drifting_clock_causes_no_reset_and_keeps_its_times(rate_hz):
    motion = noise(900)
    (run,), _ = assembled(packets(motion, rate_hz=rate_hz))
    assert run.sensor.rate_hz == 100
    assert run.motion[0, -1] == motion[0, -1]
    last_s = (run.stop - 1) / RATE + run.offsets[-1][1] - START
    assert last_s == pytest.approx((motion.shape[1] - 1) / rate_hz, abs=0.002)


@pytest.mark.parametrize("rate_hz", [10, 12.5, 100 / 3, 75.19, 500])
def test_any_rate_keeps_its_samples_and_times(rate_hz):
    motion = noise(60, rate_hz)
    (run,), _ = assembled(cut(packets(motion, rate_hz=rate_hz), 5))
    assert np.array_equal(run.motion, motion)
    assert run.first / run.sensor.rate_hz + run.offsets[0][1] == pytest.approx(START, abs=6e-4)


@either_way
@pytest.mark.parametrize("first", ["HHZ", "HHE"])
def test_a_rate_that_changes_one_channel_first_gives_one_rate_after_the_other(first, live):
    fast, slow = cut(packets(noise(300)), 2), cut(packets(noise(300, 50.0), rate_hz=50.0), 2)
    stream = without(without(fast, 110, 300), 100, 300, first)
    stream += [p for p in slow if p.start >= START + (100 if p.channel == first else 110)]
    runs, remarks = assembled(sorted(stream, key=lambda packet: packet.end), live=live)
    assert (runs[0].sensor.rate_hz, runs[0].seconds) == (100, (0, 100))
    assert (runs[-1].sensor.rate_hz, runs[-1].seconds, runs[-1].sensor.oriented) == (50, (110, 300), True)
    times = [time for run in runs for time in run.seconds]
    assert times == sorted(times)
    assert "sampling rate changed" in remarks


def test_files_at_more_rates_than_are_kept_side_by_side_are_all_used():
    rates = [20.0, 40.0, 50.0, 80.0, 100.0, 20.0]
    days = [packets(noise(30, r), start=START + 86400 * k, rate_hz=r) for k, r in enumerate(rates)]
    runs, _ = assembled([packet for day in days for packet in day])
    assert [(run.sensor.rate_hz, run.sensor.oriented) for run in runs] == [(rate, True) for rate in rates]


def test_each_usable_sensor_is_processed_and_a_line_tells_why_the_others_are_not():
    stream = packets(noise()) + packets(noise(), ["HNZ", "HNN", "HNE"])
    stream += packets(noise(60, 1.0), ["LHZ", "LHN", "LHE"], rate_hz=1.0)
    stream += packets(noise()[:2], ["HMZ", "HDF"]) + packets([np.array([b"a"])], ["LOG"], rate_hz=0.0)
    runs, remarks = assembled(stream)
    assert [run.sensor.id.band for run in runs] == ["HH", "HN"]
    for cause in (
        "LHZ: 1 Hz is too slow",
        "HMZ: its code stands for mass position",
        "pressure",
        "LOG: holds text",
    ):
        assert remarks.count(cause) == 1


@pytest.mark.parametrize("choice", ["HN", ".HN", "--.HN"])
def test_the_station_file_can_choose_one_sensor(choice):
    configuration = Configuration({("XX", "STA"): StationSettings(sensor=choice)})
    runs, remarks = assembled(packets(noise()) + packets(noise(), ["HNZ", "HNN", "HNE"]), None, configuration)
    assert [run.sensor.id.band for run in runs] == ["HN"]
    assert "HHZ: the station file chooses" in remarks


def test_data_too_short_to_pick_is_explained():
    runs, remarks = assembled(packets(noise(3)))
    assert not runs
    assert remarks.count("too short") == 1


@pytest.mark.parametrize("start", [np.nan, np.inf, 1e300])
def test_a_packet_with_an_impossible_time_is_dropped(start):
    runs, remarks = assembled(packets(noise(), start=start) + packets(noise()))
    assert [run.seconds for run in runs] == [(0, 60)]
    assert "impossible time" in remarks


@pytest.mark.parametrize("trouble", ["gaps", "lost component", "lone horizontal", "backwards"])
@either_way
def test_memory_is_flat_whatever_is_missing(trouble, live, monkeypatch):
    monkeypatch.setattr(pipeline, "MAX_BUFFERED_SAMPLES", 20_000)
    piece = packets(noise(10))
    step_s = {"gaps": 12, "backwards": -10}.get(trouble, 10)
    kept = {"lost component": piece[:2], "lone horizontal": piece[1:2]}.get(trouble, piece)
    assembler = Assembler(Inventory(), Configuration(), RunSummary(), live)

    def peak_of(numbers):
        tracemalloc.reset_peak()
        for number in numbers:
            for packet in moved(kept if number else piece, number * step_s):
                assembler.push(replace(packet, samples=packet.samples.copy()))
        return tracemalloc.get_traced_memory()[1]

    assembled(piece)
    tracemalloc.start()
    try:
        early, late = peak_of(range(60)), peak_of(range(60, 220))
    finally:
        tracemalloc.stop()
    assert late < 1.5 * early + 100_000


def test_a_packet_past_the_buffer_limit_makes_the_others_late_and_says_so(monkeypatch):
    monkeypatch.setattr(pipeline, "MAX_BUFFERED_SAMPLES", 5000)
    runs, remarks = assembled(
        sorted(cut(packets(noise(300)), 10), key=lambda packet: packet.channel != "HHZ")
    )
    assert not runs[0].sensor.oriented
    assert "came too late" in remarks
