import math
from itertools import pairwise

import pytest

from scpt.config.settings import Configuration
from scpt.earth.geodesy import destination
from scptrun import joining
from scptrun.batch_locator import BatchLocator
from scptrun.joining import LULL_S, Joiner
from support.sources import MALYN, NOON, analysed, source_at

STATIONS = {"MALN": MALYN, "EAST": destination(MALYN, 150, 90), "FAR": destination(MALYN, 900, 200)}
AFTER_S = (0, 150, 1000, 2000, 2300, 5000)
SIGNALS = [
    analysed(source_at(100 + 20 * n, 70 * n, time=NOON + after_s), code, at)
    for n, after_s in enumerate(AFTER_S)
    for code, at in STATIONS.items()
]


@pytest.mark.parametrize("cuts_s", [(), (60,), (700, 800), (60, 200, 2050, 2400, 9000)])
def test_batches_and_rounds_give_the_events_of_one_locator(cuts_s, monkeypatch):
    monkeypatch.setattr(joining, "_BATCH_RESULTS", 1)
    joiner = Joiner(Configuration(), list)
    batches = [
        events
        for start, end in pairwise([-math.inf, *(NOON + cut_s for cut_s in cuts_s), math.inf])
        for events in joiner.take((signal for signal in SIGNALS if start <= signal.time < end), end)
        if events
    ]
    expected = BatchLocator(Configuration()).take(SIGNALS)
    assert [event.origins[0].station_count for event in expected] == [3] * len(AFTER_S)
    assert [event for events in batches for event in events] == expected
    assert len(batches) >= 4


def test_an_event_is_held_until_a_lull_has_passed():
    joiner, signal = Joiner(Configuration(), list), SIGNALS[0]
    assert not any(joiner.take([signal], signal.time + LULL_S - 1))
    assert sum(map(len, joiner.take([], signal.time + LULL_S + 1))) == 1
