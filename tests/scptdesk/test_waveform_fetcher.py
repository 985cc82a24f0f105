import numpy as np

from scptdesk.database.events import add_events, add_waveforms
from scptdesk.waveform_fetcher import WaveformFetcher
from scptrun.event_waveform import EventWaveform
from scptrun.waveform_cutter import wanted_end
from support.desk import TIME, event


def waveform_of(stored, short_by=0):
    pick = stored.picks[0]
    motion = np.ones((3, round((wanted_end(stored, pick) - pick.time) * 40) - short_by), np.float32)
    return EventWaveform(pick.id, pick.time, pick.time, 40.0, True, motion)


def test_a_start_asks_for_the_missing_and_the_short_waveforms_however_many_whole_ones_follow(database):
    events = [event(f"e{n}", TIME + 200 * n) for n in range(250)]
    add_events(database, events)
    add_waveforms(database, [waveform_of(events[1], short_by=10), *map(waveform_of, events[2:])])
    fetcher, asked = WaveformFetcher(database.path, None), []
    fetcher.request = asked.append
    fetcher.request_missing()
    assert asked == [events[1], events[0]]
