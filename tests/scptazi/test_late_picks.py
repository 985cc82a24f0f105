from dataclasses import replace

import numpy as np
import pytest

from scpt.analysis.ring_buffer import RingBuffer
from scpt.conditioning.assembly import assemble
from scpt.config.settings import StationSettings
from scpt.model.run_summary import RunSummary
from scpt.model.times import parse_iso
from scpt.model.timing import WARM_UP_S
from scpt.sources.files import scan
from scptazi import late_picks
from scptazi.analyser import Analyser
from scptpick.picker import Picker
from support.synthetic_runs import chain_of, picks_of, quake, record_of


def cut(block, start, end):
    first, stop = (round(time * block.sensor.rate_hz) for time in (start, end))
    first, stop = max(first, block.first), min(stop, block.stop)
    return replace(block, first=first, motion=block.motion[:, first - block.first : stop - block.first])


def analysed(whole, start, late_s):
    """Return the final picks from `start` on, in time and when so late, and the spans of the archive read."""
    prompt, spans_s = chain_of(Picker(), Analyser()).feed(whole), []
    prompt = [event for event in prompt if start <= event.time < whole.stop / whole.sensor.rate_hz - 460]

    def archive(sensor, start, end):
        spans_s.append(end - start)
        return [cut(whole, start, end)]

    chain, sent, fed = chain_of(Analyser(archive)), [], whole.first / whole.sensor.rate_hz
    for event in sorted((each for each in prompt if each.author == "scptpick"), key=lambda each: each.time):
        while fed < event.time + late_s:  # in short blocks, as a buffer holds a long one whole
            sent += chain.feed(cut(whole, fed, fed := min(fed + 20, event.time + late_s)))
        sent += chain.receive(event)
    sent += chain.feed(cut(whole, fed, fed + 1e4))
    return picks_of(prompt), picks_of(sent), spans_s


def test_a_run_of_late_picks_reads_its_warm_up_only_once():
    record = record_of(*(quake(after_s=after_s) for after_s in (100, 250, 500)), duration_s=1000, rate_hz=20)
    prompt, late, (first, *others) = analysed(*record.blocks(), 0.0, late_s=450)
    assert late == prompt
    assert len(others) == 2
    assert first > WARM_UP_S > 4 * max(others)


def test_a_buffer_that_is_done_with_is_freed_without_the_garbage_collector(monkeypatch):
    (whole,), buffers = record_of(quake(), rate_hz=20).blocks(), []
    (event,) = chain_of(Picker()).feed(whole)
    monkeypatch.setattr(late_picks, "RingBuffer", lambda *a: buffers.append(RingBuffer(*a)) or buffers[-1])
    late = late_picks.LatePicks(lambda *_: [whole])
    for pick in (*event.picks, replace(event.picks[0], time=event.time + 9000)):
        late.analyse(pick, StationSettings(), may_wait=False)
    assert [buffer.stop - buffer.first for buffer in buffers] == [0, 0]


@pytest.mark.reference
@pytest.mark.parametrize("late_s", [305, 450], ids=["just within the buffer", "beyond it"])
def test_late_picks_of_aftershocks_get_the_results_that_they_would_have_had_in_time(reference_data, late_s):
    start = parse_iso("2014-05-01T06:40:00Z")
    index = scan([reference_data / "continuous/chile/waveforms"], RunSummary())
    blocks = list(assemble(index.packets(None, start - WARM_UP_S, start + 900)))
    whole = replace(blocks[0], motion=np.concatenate([block.motion for block in blocks], axis=1))
    prompt, late, spans_s = analysed(whole, start, late_s)
    assert len(prompt) > 2
    assert len(spans_s) == 2
    assert late == prompt
