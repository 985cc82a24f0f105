"""However the same data is cut into packets, the whole chain gives the same results and the same ids."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from scpt.conditioning.assembly import Assembler
from scpt.config.settings import Configuration, PickSettings
from scpt.formats.inventory import read_inventory
from scpt.model.collector import EventCollector
from scpt.model.run_summary import RunSummary
from scpt.runtime.chain import Chain
from scptdesk import api
from scptlearn.synthetic import START, Source
from scptloc.locator import Locator
from scptrun.work import station_processors
from support.archives import at_the_plant, watching, write_recording

STATIONS = ("MALN", "EAST")


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    sources = [at_the_plant(100), Source.towards(140, 350, START + 230, snr=12), at_the_plant(520)]
    return write_recording(tmp_path_factory.mktemp("packets"), sources, 600, STATIONS)


@cache
def from_files(waveforms, inventory):
    events = list(api.run(waveforms, inventory, watching(*STATIONS)).events)
    assert sum(bool(event.alerts) for event in events) >= 2
    assert sum(bool(event.origins) for event in events) >= 3
    return events


def cut(packet, chance, usual_s):
    start = 0
    while start < len(packet.samples):
        stop = start + math.ceil(chance.exponential(usual_s * packet.rate_hz))
        yield replace(packet, start=packet.start + start / packet.rate_hz, samples=packet.samples[start:stop])
        start = stop


def through_the_chain(packets, inventory, live):
    configuration, collector = watching(*STATIONS), EventCollector()
    assembler = Assembler(read_inventory([str(inventory)]), configuration, RunSummary(), live)
    chain = Chain([*station_processors(), Locator(configuration)], configuration)
    chain.max_plain_buffers = 0 if live else math.inf
    blocks = [block for packet in packets for block in assembler.push(packet)] + assembler.finish()
    for event in [event for block in blocks for event in chain.feed(block)] + chain.finish():
        collector.add(event)
    return collector.events()


@pytest.mark.parametrize(("usual_s", "live"), [(0.5, True), (4, True), (90, False)])
@settings(max_examples=3, phases=[Phase.generate])
@given(seed=st.integers(0, 2**32))
def test_packets_of_any_size_give_the_events_that_whole_files_give(recording, usual_s, live, seed):
    chance = np.random.default_rng(seed)
    channels = [packet for record in recording.records for packet in record.packets()]
    packets = sorted(
        (part for whole in channels for part in cut(whole, chance, usual_s)), key=lambda p: p.start
    )
    expected = from_files(recording.waveforms, recording.inventory)
    assert through_the_chain(packets, recording.inventory, live) == expected


def test_a_papers_detector_gives_the_same_events_in_small_packets_as_in_one(recording):
    """It hands a signal to the monitor before the data of the onset's score has come."""
    plain = watching("MALN").station("XX", "MALN")
    configuration = Configuration({("XX", "MALN"): replace(plain, pick=PickSettings(detector="sta-lta"))})
    (whole,) = recording.records[0].blocks()

    def events(size):
        chain = Chain([*station_processors(), Locator(configuration)], configuration)
        collector = EventCollector()
        for start in range(0, whole.motion.shape[1], size):
            block = replace(whole, first=whole.first + start, motion=whole.motion[:, start : start + size])
            for event in chain.feed(block):
                collector.add(event)
        for event in chain.finish():
            collector.add(event)
        return collector.events()

    in_one = events(whole.motion.shape[1])
    assert any(event.alerts for event in in_one)
    assert events(round(3 * whole.sensor.rate_hz)) == in_one
