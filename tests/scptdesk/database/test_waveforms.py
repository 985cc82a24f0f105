from dataclasses import replace

import numpy as np
import pytest

from scpt.config.calibration import Calibration
from scpt.config.settings import Configuration, MonSettings
from scpt.runtime.chain import Chain, Processor
from scptdesk.database.events import add_waveforms
from scptdesk.web.figures.seismograms import components
from scptdesk.web.waveform_view import WaveformView
from scptlearn.synthetic import MALYN, START, synthesize
from scptrun.event_waveform import EventWaveform
from scptrun.waveform_cutter import WaveformBatch, WaveformCutter, cut_from_blocks
from support.desk import RIVNE, event

RECORD = synthesize(duration_s=7300)
P_S = 3590
EVENT = event(time=START + P_S, site=RIVNE)
END_S = P_S + 1.3 * (28 + 4.5) + 25
WANTED = RECORD.motion[:, (P_S - 30) * 40 : round(END_S * 40)]


class Announcer(Processor):
    """Sends the event once the data reach a time, or when they end."""

    def __init__(self, at):
        self.at = at

    def on_data(self, buffer):
        if self.at is None or not (buffer.closed or buffer.time(buffer.stop) >= self.at):
            return []
        self.at = None
        return [EVENT]


def batch_of(blocks, at=EVENT.time + 2):
    cutter = WaveformCutter()
    chain = Chain([Announcer(at), cutter], Configuration())
    for block in blocks:
        chain.feed(block)
    chain.finish()
    return cutter.take_batch()


@pytest.mark.parametrize("seconds", [None, 7])
def test_the_waveform_is_the_same_in_packets_and_in_one_long_block(seconds):
    gathered = batch_of(RECORD.blocks(seconds))
    waveform = gathered.waveforms["a.P"]
    assert waveform.start == EVENT.time - 30
    np.testing.assert_array_equal(waveform.motion, WANTED)
    assert gathered.hours == {("XX.MALN", START // 3600 + n) for n in range(3)}
    assert gathered.stations == {"XX.MALN": MALYN}


def test_a_pick_made_only_when_the_data_end_has_its_waveform():
    waveform = batch_of(RECORD.blocks(100)[:36], at=np.inf).waveforms["a.P"]
    np.testing.assert_array_equal(waveform.motion, WANTED[:, : 40 * 40])


def test_live_the_first_waveform_comes_with_the_pick():
    cutter = WaveformCutter()
    chain = Chain([Announcer(EVENT.time + 2), cutter], Configuration())
    for block in RECORD.blocks(1)[P_S - 60 : P_S + 2]:
        chain.feed(block)
    assert cutter.take_batch().waveforms["a.P"].end == EVENT.time + 2


def test_from_an_archive_only_the_unbroken_run_around_p_is_taken():
    blocks = RECORD.blocks(10)

    def waveform(*numbers):
        return cut_from_blocks(EVENT.picks[0], START + END_S, [blocks[n] for n in numbers], Calibration())

    np.testing.assert_array_equal(waveform(*range(350, 370)).motion, WANTED)
    assert (waveform(356, 358, 359, 360, 362).start, waveform(356, 358, 359, 360, 362).end) == (
        START + 3580,
        START + 3610,
    )
    assert waveform(356, 357, 361) is None
    assert waveform() is None


def test_the_longer_waveform_is_kept_in_the_database(database):
    whole = batch_of(RECORD.blocks()).waveforms["a.P"]
    short = replace(whole, motion=whole.motion[:, :50])
    add_waveforms(database, [short, whole, short])
    np.testing.assert_array_equal(database.event_waveform("a.P").motion, WANTED)


def test_a_batch_survives_a_file():
    gathered = batch_of(RECORD.blocks())
    again = WaveformBatch.from_bytes(gathered.to_bytes())
    assert (again.hours, again.stations) == (gathered.hours, gathered.stations)
    np.testing.assert_array_equal(again.waveforms["a.P"].motion, WANTED)


@pytest.mark.parametrize(
    ("turn_deg", "mirrored", "azimuth_deg"), [(0, False, 30), (50, False, 80), (50, True, 20)]
)
def test_plots_get_the_motion_as_the_calibration_turns_it(turn_deg, mirrored, azimuth_deg):
    towards_30 = np.array([[0], [np.cos(np.pi / 6)], [0.5]], np.float32)
    _, north, east = EventWaveform("p", 0, 0, 1, True, towards_30, turn_deg, mirrored).calibrated()[:, 0]
    assert np.degrees(np.arctan2(east, north)) == pytest.approx(azimuth_deg, abs=1e-3)


def test_a_filled_gap_is_kept_with_the_waveform_and_marked_in_its_plots():
    gap = EVENT.time + 10, EVENT.time + 15
    blocks = [replace(block, filled=block.first == gap[0] * 40) for block in RECORD.blocks(5)][700:740]
    waveform = EventWaveform.from_bytes(batch_of(blocks).waveforms["a.P"].to_bytes())
    assert waveform.filled == (gap,)
    assert cut_from_blocks(EVENT.picks[0], EVENT.time + 60, blocks, Calibration()).filled == (gap,)
    figure = components(WaveformView(EVENT, EVENT.picks[0], None, waveform, MonSettings()))
    layers = figure["panels"][0]["layers"]
    assert [layer["x"] for layer in layers if layer["kind"] == "span"] == [[10, 15]]
    assert any("gap filled" in layer.get("text", "") for layer in layers)
