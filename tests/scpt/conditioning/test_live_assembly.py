"""How long a live assembler waits for late data, and what it tells meanwhile."""

import numpy as np
import pytest

from scpt.conditioning.assembly import Assembler
from scpt.conditioning.stages.gap_filling import MAX_FILL_S
from scpt.config.settings import Configuration
from scpt.formats.inventory import Inventory
from scpt.model.health import SensorHealth
from scpt.model.run_summary import RunSummary
from scpt.model.sensors import SensorId
from support.packets import (
    FIRST,
    RATE,
    START,
    assembled,
    cut,
    epochs,
    moved,
    noise,
    packets,
    runs_of,
    without,
)


def live_assembler():
    return Assembler(Inventory(epochs()), Configuration(), RunSummary(), live=True)


def lags_s(assembler, stream):
    """Return, after each third packet, how far the blocks are behind the packets."""
    lags, given = [], START
    for count, packet in enumerate(stream, 1):
        for block in assembler.push(packet):
            given = block.stop / RATE
        if count % 3 == 0:
            lags.append(packet.end - given)
    return np.array(lags)


def test_live_data_in_order_is_held_back_by_a_few_samples_only():
    lags = lags_s(live_assembler(), cut(packets(noise()), 1))
    assert lags[4:].max() <= 0.1


def test_live_a_component_thirty_seconds_late_is_waited_for():
    stream = cut(packets(noise(200)), 2)
    arrival = sorted(stream, key=lambda packet: packet.end + 30 * (packet.channel == "HHE"))
    assert assembled(arrival, live=True) == assembled(stream)


def test_live_a_component_minutes_late_is_counted_and_dropped():
    stream = cut(packets(noise(400)), 2)
    arrival = sorted(stream, key=lambda p: p.end + 200 * (p.channel == "HHE" and p.start >= START + 50))
    runs, remarks = assembled(arrival, live=True)
    assert [run.sensor.oriented for run in runs[:2]] == [True, False]
    assert "HHE: came too late" in remarks


def test_live_a_component_that_stops_delays_the_others_only_for_a_while_and_may_come_back():
    assembler, stream = live_assembler(), without(cut(packets(noise(300)), 1), 30, 240, "HHE")
    lags = lags_s(assembler, without(stream, 200, 300))
    assert 40 < lags.max() < 50 + MAX_FILL_S
    assert lags[-20:].max() < 1.1
    runs = runs_of([block for packet in without(stream, 0, 200) for block in assembler.push(packet)])
    assert runs[-1].sensor.oriented
    assert runs[-1].seconds[0] < 242


def test_live_a_lost_record_is_waited_for_ten_seconds():
    assert 10 <= lags_s(live_assembler(), without(cut(packets(noise()), 1), 20, 21)).max() <= 12


def test_live_a_station_five_minutes_late_holds_up_no_other():
    late = moved(cut(packets(noise(), station="LATE"), 1), -300)
    assembler, stops = live_assembler(), {}
    for pair in zip(cut(packets(noise()), 1), late, strict=True):
        stops |= {block.sensor.id.station: block.stop for packet in pair for block in assembler.push(packet)}
    assert stops["STA"] - FIRST > 5990
    assert stops["LATE"] - FIRST > 5990 - 30_000


def test_flush_gives_out_what_is_held_and_later_packets_go_on_from_there():
    assembler, stream = live_assembler(), cut(packets(noise()), 1)
    blocks = [block for packet in stream[:90] for block in assembler.push(packet)]
    blocks += assembler.flush(stream[0].sensor_id)
    assert blocks[-1].stop == FIRST + 3000
    blocks += [block for packet in stream[90:] for block in assembler.push(packet)] + assembler.finish()
    assert runs_of(blocks) == assembled(stream)[0]


def test_states_tell_the_last_sample_the_gaps_and_why_a_sensor_has_no_data():
    assembler = live_assembler()
    streams = (
        without(cut(packets(noise()), 1), 20, 22),
        cut(packets(np.zeros((3, 6000)), station="FLAT"), 1),
        cut(packets(noise(120)[:1], ["HHE"], station="LONE"), 1),
    )
    for stream in streams:
        for packet in stream:
            assembler.push(packet)
    good, flat, lone = assembler.states()
    assert good == SensorHealth(
        SensorId("XX", "STA", "", "HH"), pytest.approx(START + 59.99, abs=1e-4), None, 1
    )
    assert "flat" in flat.blind
    assert "lone horizontal" in lone.blind


@pytest.mark.parametrize("seed", range(8))
def test_live_a_backlog_gives_in_fewer_blocks_what_its_records_give_one_by_one(seed):
    random, motion = np.random.default_rng(seed), noise(400)
    motion[random.integers(3, size=5), random.integers(40_000, size=5)] = 1e5
    stream = without(cut(packets(motion), 4), 100, 100 + 4 * seed**2, "HHN")
    delays_s = random.choice([0, 9, 14, 50, 200], len(stream), p=[0.96, 0.01, 0.01, 0.01, 0.01])
    delays_s += [40 + 2 * seed if p.channel == "HHE" and p.start > START + 300 else 0 for p in stream]
    stream = [stream[k] for k in np.argsort([p.end for p in stream] + delays_s, kind="stable")]
    single, batched = live_assembler(), live_assembler()
    expected = [block for packet in stream for block in single.push(packet)] + single.finish()
    pairs = zip(stream, [*stream[1:], None], strict=True)
    blocks = [block for pair in pairs for block in batched.push(*pair)] + batched.finish()
    assert runs_of(blocks) == runs_of(expected)
    assert len(blocks) < len(expected)
