"""The whole chain on one record in many guises, and on streams that were damaged."""

import gzip
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scpt.conditioning.assembly import Assembler
from scpt.config.settings import Configuration, StationSettings
from scpt.earth.geodesy import destination
from scpt.formats import quakeml
from scpt.formats.inventory import ChannelEpoch, Inventory
from scpt.formats.waveforms.mseed import packets_of
from scpt.formats.waveforms.streams import packets_from_stream
from scpt.model.collector import EventCollector
from scpt.model.run_summary import RunSummary
from scpt.model.sites import Site
from scpt.runtime.chain import Chain
from scpt.sources.files import scan
from scptazi.analyser import Analyser
from scptlearn.synthetic import MALYN, START, Source, synthesize
from scptloc.locator import Locator
from scptmon.monitor import Monitor
from scptpick.picker import Picker
from support.packets import (
    NOMINAL,
    as_recorded,
    cut,
    epochs,
    moved,
    mseed,
    obspy_stream,
    packets,
    records,
    without,
)

SITES = tuple(
    Site(f"site-{bearing}-{km}", "", *destination(MALYN, km, bearing)[:2], depth_km=5)
    for bearing in range(0, 360, 60)
    for km in (60, 150)
)
CONFIGURATION = Configuration({("XX", "STA"): StationSettings("XX", "STA", *MALYN, sites=SITES)})
ORIENTATIONS = {
    "turned": {"HHZ": (0, -90), "HHN": (238, 0), "HHE": (328, 0)},
    "Z12": {"HHZ": (0, -90), "HH1": (17, 0), "HH2": (107, 0)},
    "123": {"HH1": (301, 0), "HH2": (31, 0), "HH3": (0, -90)},
    "UVW": {"HHU": (90, -35.26), "HHV": (330, -35.26), "HHW": (210, -35.26)},
    "left-handed": {"HHZ": (0, -90), "HH1": (100, 0), "HH2": (10, 0)},
    "down": {"HHZ": (0, 90), "HHN": (0, 0), "HHE": (90, 0)},
}
FORMATS = ("MSEED", "SAC", "SACXY", "GSE2", "GCF", "SH_ASC", "SLIST", "TSPAIR", "AH", "gzip")


def events_of(stream, inventory=None, live=False):
    assembler = Assembler(inventory or Inventory(), CONFIGURATION, RunSummary(), live)
    chain, collector = (
        Chain([Picker(), Analyser(), Monitor(), Locator(CONFIGURATION)], CONFIGURATION),
        EventCollector(),
    )
    blocks = [block for packet in stream for block in assembler.push(packet)] + assembler.finish()
    for event in [event for block in blocks for event in chain.feed(block)] + chain.finish():
        collector.add(event)
    written = quakeml.dumps(collector.events()).lower()
    assert not any(word in written for word in (b">nan<", b">inf<", b">-inf<"))
    return collector.events()


def p_picks(events):
    return [pick for event in events for pick in event.picks if pick.is_first_arrival]


def alerted(events):
    return {alert.site_id for event in events for alert in event.alerts}


@cache
def example():
    """Return the earthquake that ObsPy ships, in whole counts, with its start and its pick."""
    import obspy

    stream = obspy.read()
    motion = np.array([stream.select(component=letter)[0].data for letter in "ZNE"])
    motion, start = (motion * 10).round(), stream[0].stats.starttime.timestamp
    (pick,) = p_picks(events_of(packets(motion, start=start)))
    return motion, start, pick


def assert_is_the_examples_pick(events):
    (pick,), expected = p_picks(events), example()[2]
    assert abs(pick.time - expected.time) < 0.0101
    assert abs((pick.bearing.backazimuth_deg - expected.bearing.backazimuth_deg + 180) % 360 - 180) <= 1
    assert pick.polarity == expected.polarity


def example_stream(angles):
    motion, start, _ = example()
    return obspy_stream(packets(as_recorded(motion, angles).round().astype(np.int32), list(angles), start))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize("name", ["nominal", *ORIENTATIONS])
def test_a_real_record_gives_the_same_pick_in_each_format_and_orientation(name, kind, tmp_path):
    angles = ORIENTATIONS.get(name, NOMINAL)
    for trace in example_stream(angles):
        trace.stats.station = "RJOB"  # GCF has room for four letters exactly
        path = tmp_path / trace.stats.channel
        trace.write(str(path), "MSEED" if kind == "gzip" else kind)
        if kind == "gzip":
            path.write_bytes(gzip.compress(path.read_bytes()))
    assert_is_the_examples_pick(
        events_of(scan([tmp_path], RunSummary()).packets(), Inventory(epochs(angles, "RJOB")))
    )


@pytest.mark.parametrize("angles", ORIENTATIONS.values(), ids=ORIENTATIONS)
def test_a_sac_header_gives_the_orientation_and_the_coordinates(angles, tmp_path):
    stream = example_stream(angles)
    for trace, (azimuth, dip) in zip(stream, angles.values(), strict=True):
        trace.stats.station = "RJOB"
        trace.stats.sac = {"cmpaz": azimuth, "cmpinc": dip + 90, "stla": 47.737, "stlo": 12.796, "stel": 860}
        trace.write(str(tmp_path / trace.id), "SAC")
    events = events_of(scan([tmp_path], RunSummary()).packets())
    assert_is_the_examples_pick(events)
    assert p_picks(events)[0].station == (47.737, 12.796, 860)
    assert events_of(packets_from_stream(example_stream(NOMINAL)))[0].picks[0].time == example()[2].time


@cache
def quake():
    """Five minutes at 100 Hz on an offset of a million counts, whose one P comes after 200 s."""
    record = synthesize(
        [Source.towards(120, 150, START + 180, depth_km=5, snr=30)], duration_s=300, rate_hz=100
    )
    return record.motion.astype(float) + 1e6, record.truths[0].p_time


def stream_of(motion, seconds=2):
    return cut(packets(motion, start=START), seconds)


def overwritten(seconds, value):
    def damage(motion):
        hit = motion[:, 6000 : 6000 + round(seconds * 100)]
        hit[:] = value(hit)
        return stream_of(motion)

    return damage


def stepped_back(seconds):
    def damage(motion):
        stream = stream_of(motion)
        return moved(without(stream, 60, 300, start=START), seconds) + without(stream, 0, 60, start=START)

    return damage


def rate_halved(motion):
    fast, slow = stream_of(motion), cut(packets(motion[:, ::2], start=START, rate_hz=50.0), 2)
    changed = [(p, p.start >= START + (60 if p.channel == "HHN" else 70)) for p in fast + slow]
    return sorted((p for p, late in changed if late == (p.rate_hz == 50)), key=lambda packet: packet.end)


def calibration_pulse(hit):
    time = np.arange(hit.shape[1]) / 100
    return hit + (2e5 * np.exp(-0.15 * time) * np.sin(0.2 * time)).round()


FAULTS = {
    "none": stream_of,
    "gap": lambda motion: without(stream_of(motion), 60, 120, start=START),
    "gap in one": lambda motion: without(stream_of(motion), 60, 120, "HHN", START),
    "gap in the vertical": lambda motion: without(stream_of(motion), 60, 120, "HHZ", START),
    "gap of a few samples just before P": lambda motion: without(
        stream_of(motion, 0.04), 200, 200.04, start=START
    ),
    "zeros": overwritten(60, lambda hit: 0),
    "few zeros": overwritten(0.1, lambda hit: 0),
    "constant": overwritten(30, lambda hit: hit[:, :1]),
    "short constant": overwritten(0.2, lambda hit: hit[:, :1]),
    "NaN": overwritten(0.01, lambda hit: np.nan),
    "spike": overwritten(0.01, lambda hit: hit + 5e5),
    "small spike": overwritten(0.01, lambda hit: hit + 150),
    "two-sample spike": overwritten(0.02, lambda hit: hit + np.array([5e5, -2e5])),
    "step": overwritten(240, lambda hit: hit + 1e5),
    "calibration pulse": overwritten(60, calibration_pulse),
    "clock steps back": stepped_back(2),
    "leap second": stepped_back(1),
    "rate halved": rate_halved,
}


@pytest.mark.parametrize("live", [False, True], ids=["files", "live"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_causes_no_pick_and_the_next_event_raises_its_alert(fault, live):
    motion, p_time = quake()
    events = events_of(FAULTS[fault](motion.copy()), live=live)
    assert [pick.time for pick in p_picks(events)] == [pytest.approx(p_time, abs=0.3)]
    assert alerted(events) == {"site-120-150"}


@pytest.mark.parametrize("live", [False, True], ids=["files", "live"])
@pytest.mark.parametrize("channel", [None, "HHZ", "HHE"])
@pytest.mark.parametrize("seconds", [1, 5])
def test_a_record_lost_between_p_and_s_does_not_lose_the_alert(seconds, channel, live):
    motion, p_time = quake()
    at = round(p_time - START) + 8
    events = events_of(without(stream_of(motion, 1), at, at + seconds, channel, START), live=live)
    assert [pick.time for pick in p_picks(events)] == [pytest.approx(p_time, abs=0.3)]
    assert [(a.site_id, a.grade != "p-only") for e in events for a in e.alerts] == [("site-120-150", True)]


def test_a_clipped_record_is_picked_and_gives_no_magnitude():
    record = synthesize([Source.towards(120, 60, START + 60, magnitude=4.5)], duration_s=150, rate_hz=100)
    listed = Inventory(
        ChannelEpoch("XX", "STA", "", channel, response=record.sensor.response) for channel in NOMINAL
    )
    limit = 0.3 * np.abs(record.motion).max()
    (whole,), (clipped,) = (
        events_of(stream_of(motion), listed) for motion in (record.motion, record.motion.clip(-limit, limit))
    )
    assert p_picks([clipped])[0].time == p_picks([whole])[0].time
    assert [amplitude.clipped for amplitude in clipped.amplitudes if amplitude.type == "ML"] == [True]
    assert whole.origins[0].magnitude is not None
    assert clipped.origins[0].magnitude is None


@cache
def quake_records():
    return sorted(
        records(mseed(packets(quake()[0], start=START))), key=lambda record: packets_of(record)[0].end
    )


def damaged(seed, kinds):
    random, some = np.random.default_rng(seed), list(quake_records())
    for _ in range(random.integers(1, 6)):
        at, other = random.integers(len(some) - 12), random.integers(1, 12)
        if "reorder" in kinds:
            some.insert(at + other, some.pop(at))
        if "repeat" in kinds:
            some[at + other : at + other] = some[at : at + other]
        if "cut" in kinds:
            del some[at : at + other // 3]
        if "corrupt" in kinds:
            record = bytearray(some[at])
            record[random.integers(random.choice([64, 512]))] = random.integers(256)
            some[at] = bytes(record)
    stream = [packet for record in some for packet in packets_of(record)]
    for at in random.integers(len(stream), size=5 * ("samples" in kinds)):
        samples, first = stream[at].samples.astype(float), random.integers(len(stream[at].samples))
        samples[first : first + random.choice([1, 3, 50])] = random.choice([np.nan, 0, 2e9, samples[first]])
        stream[at] = replace(stream[at], samples=samples)
    return stream


@settings(max_examples=40)
@given(
    st.integers(0, 10**6),
    st.sets(st.sampled_from(["reorder", "repeat", "cut", "corrupt", "samples"])),
    st.booleans(),
)
def test_damage_causes_no_crash_no_nan_and_no_alert_that_the_clean_stream_lacks(seed, kinds, live):
    assert alerted(events_of(damaged(seed, kinds), live=live)) <= {"site-120-150"}
