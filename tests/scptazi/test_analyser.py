import logging
from dataclasses import replace

import pytest

from scpt.earth.geodesy import angle_difference
from scpt.model.events import Event, Pick, Stage
from scpt.polarization import Direction
from scptazi.analyser import Analyser
from scptlearn.synthetic import START
from scptpick.picker import Picker
from support.synthetic_runs import chain_of, messages_of, p_picks_of, picks_of, quake, record_of, with_wavelet


def foreign(record, time):
    pick = Pick("smi:other/Pick/1", record.sensor.id, "BHZ", time, "P", Stage.FOREIGN, "scautopick")
    return Event("theirs", "scautopick", (pick,))


@pytest.mark.parametrize("backazimuth", [30, 120, 210, 300, 359.9])
@pytest.mark.parametrize("sign", [1, -1])
def test_direction_within_a_degree_for_either_first_motion(backazimuth, sign):
    axis = sign * Direction(backazimuth, 50).axis
    (pick,) = p_picks_of(messages_of(with_wavelet(record_of(duration_s=100), 60, axis, size=2000)))
    assert 0 <= pick.bearing.backazimuth_deg < 360
    assert abs(angle_difference(pick.bearing.backazimuth_deg, backazimuth)) < 1
    assert pick.bearing.emergence_deg == pytest.approx(50, abs=1)
    # sin(20°) / 3 km/s, in s/degree
    assert pick.bearing.slowness_s_deg == pytest.approx(12.7, abs=0.4)


@pytest.mark.parametrize(("distance_km", "depth_km"), [(15, 5), (90, 10), (300, 10), (590, 145), (1200, 10)])
def test_s_is_found_from_near_to_far(distance_km, depth_km):
    record = record_of(quake(distance_km=distance_km, depth_km=depth_km, snr=60), duration_s=560)
    (truth,), sent = record.truths, messages_of(record)
    (pick,) = p_picks_of(sent)
    assert pick.stage == Stage.FINAL
    assert pick.readings[0].delay_s == pytest.approx(truth.s_time - truth.p_time, rel=0.08, abs=0.3)
    assert {each.phase for each in picks_of(sent)} & {"S", "Lg"}
    assert {amplitude.type for amplitude in sent[-1].amplitudes} == {"snr", "mb", "ML"}


@pytest.mark.parametrize("delay_s", [5, 28, 61])
@pytest.mark.parametrize("across", [Direction(130, 0), Direction(220, 58)], ids=["SH", "SV"])
def test_motion_at_right_angles_to_p_is_its_s_timed_to_the_sample(across, delay_s):
    record = with_wavelet(record_of(rate_hz=100), 60, Direction(40, 32).axis)
    picks = picks_of(messages_of(with_wavelet(record, 60 + delay_s, across.axis, size=150, hz=3)))
    first, (shear,) = picks[0], [each for each in picks if each.parent_id == picks[0].id]
    assert (shear.phase, shear.time - first.time) == (
        "S",
        pytest.approx(delay_s, abs=0.06 if delay_s > 10 else 0.25),
    )
    assert first.readings[0].delay_s == pytest.approx(delay_s, abs=0.06 if delay_s > 10 else 0.25)


def test_the_next_p_is_not_taken_for_an_s():
    record = with_wavelet(record_of(), 60, Direction(40, 50).axis, size=30)
    record = with_wavelet(record, 85, Direction(130, 55).axis, size=100)
    assert [pick.phase for pick in picks_of(messages_of(record))] == ["P", "P"]


def test_a_sensor_without_orientation_gets_an_s_but_no_direction():
    record = record_of(quake())
    first, second = picks_of(messages_of(replace(record, sensor=replace(record.sensor, oriented=False))))
    assert (first.bearing, second.phase) == (None, "S")


def test_another_authors_pick_gets_one_of_ours_whenever_it_comes():
    record = record_of(quake())
    theirs = foreign(record, record.truths[0].p_time + 0.3)
    results = []
    for late in (False, True):
        chain = chain_of(Analyser())
        sent = [] if late else chain.receive(theirs)
        sent += chain.feed(*record.blocks())
        results.append(sent + (chain.receive(theirs) if late else []))
    assert results[0] == results[1]
    ours, shear = picks_of(results[0])
    assert (ours.source_id, shear.parent_id) == ("smi:other/Pick/1", ours.id)
    assert ours.id == p_picks_of(messages_of(record, Picker()))[0].id
    assert abs(angle_difference(ours.bearing.backazimuth_deg, 120)) < 10


def test_a_pick_older_than_the_buffer_is_fetched_from_the_archive():
    record = record_of(quake(), duration_s=1200)
    first = messages_of(record, Picker())[0]
    chain = chain_of(Analyser(lambda sensor, start, end: record.blocks()))
    for block in record.blocks(30):
        chain.feed(block)
    assert picks_of(chain.receive(first)) == picks_of(messages_of(record))[:2]


def test_picks_with_no_data_get_one_warning(caplog):
    record = record_of()
    chain = chain_of(Analyser())
    chain.feed(*record.blocks())
    with caplog.at_level(logging.WARNING):
        assert [chain.receive(foreign(record, START - early)) for early in (900, 800)] == [[], []]
    (warning,) = caplog.messages
    assert "XX.MALN" in warning
    assert "no archive" in warning
