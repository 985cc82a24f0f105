"""Analyses the picks that the live ring buffer no longer serves, on data from the archive.

scptpick's picks come late whenever it catches up after a stop. They get the whole warm-up, and so the results
that they would have had in time. As they come in runs, each goes on in the buffer of the one before.
"""

from collections.abc import Iterable, Iterator

from scpt.analysis.features.envelopes import LEAD_S
from scpt.analysis.ring_buffer import STEP_S, RingBuffer
from scpt.analysis.signal import signal_at
from scpt.analysis.tracker import Tracker
from scpt.config.settings import StationSettings
from scpt.model.events import Event, Pick, Stage
from scpt.model.run_summary import RunSummary
from scpt.model.sensors import SensorId
from scpt.model.timing import LOOK_AHEAD_S, WARM_UP_S
from scpt.model.waveforms import Block
from scpt.runtime.chain import Archive
from scptazi.pick_analysis import PickAnalysis, advance

MARGIN_S = 0.5
"""Nothing can be measured without this much data on either side of a pick."""
MAX_KEPT_BUFFERS = 32
"""A sensor beyond these reads its warm-up again, which takes about 0.1 s at 100 Hz."""

_EARLIER_S = 240.0  # before a pick, for the signals whose later phase it may be, and their past
_AFTER_PICK_STEP_S = 30.0  # short, so that the buffer has not run far past the next pick


def holds_lead(buffer: RingBuffer, pick: Pick, lead_s: float = LEAD_S) -> bool:
    """Tell whether a buffer reaches back far enough. One that has dropped nothing holds all there is."""
    return pick.time >= buffer.time(buffer.first) + (MARGIN_S if buffer.first == buffer.began else lead_s)


def lacks_earlier_signals(buffer: RingBuffer, pick: Pick) -> bool:
    """Tell whether our pick follows other signals, of which the buffer may have dropped the beginning."""
    if pick.stage == Stage.FOREIGN or holds_lead(buffer, pick, _EARLIER_S):
        return False
    return bool(signal_at(buffer, buffer.index(pick.time)).earlier())


class LatePicks:
    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._kept: dict[SensorId, RingBuffer] = {}
        """The buffers that have had the whole warm-up, the longest unused first."""
        self._summary = RunSummary(echo=True)

    def analyse(self, pick: Pick, settings: StationSettings, may_wait: bool) -> list[Event] | None:
        """Return None if the archive lacks the pick or, with `may_wait`, some of the data after it."""
        analysis, events = None, []
        for buffer in self._growing(pick, settings):
            if holds_lead(buffer, pick) and pick.time < buffer.time(buffer.stop) - MARGIN_S:
                if buffer.closed and may_wait:
                    break
                analysis = analysis or PickAnalysis(buffer, pick)
                events += advance([analysis])
                if analysis.done or buffer.closed:
                    self._keep(buffer, pick)
                    return events
        return None

    def _growing(self, pick: Pick, settings: StationSettings) -> Iterator[RingBuffer]:
        """Yield the buffer each time it has grown. The last time it is closed, at a gap or at the end."""
        # A network's picks are many, and need agree with no other run of ours.
        start = pick.time - (_EARLIER_S if pick.stage == Stage.FOREIGN else WARM_UP_S)
        if buffer := self._take_kept(pick):
            buffer.settings = settings
            yield buffer
            start = buffer.time(buffer.stop) - _EARLIER_S  # so that conditioning has settled
        for block in self._archive(pick.sensor, start, pick.time + LOOK_AHEAD_S):
            if buffer and block.stop <= buffer.stop:
                continue
            if buffer is None or block.first > buffer.stop or block.sensor != buffer.sensor:
                yield from _closed(buffer)
                if buffer and buffer.time(buffer.stop) > pick.time:
                    return
                buffer = RingBuffer(block.sensor, settings, block.first, buffer, self._summary)
            yield from _appended(buffer, block, pick)
        yield from _closed(buffer)

    def _take_kept(self, pick: Pick) -> RingBuffer | None:
        buffer = None if pick.stage == Stage.FOREIGN else self._kept.pop(pick.sensor, None)
        if buffer is None:
            return None
        is_near = pick.time <= buffer.time(buffer.stop) + WARM_UP_S
        if is_near and holds_lead(buffer, pick) and not lacks_earlier_signals(buffer, pick):
            return buffer
        _discard(buffer)
        return None

    def _keep(self, buffer: RingBuffer, pick: Pick) -> None:
        if pick.stage != Stage.FOREIGN and not buffer.closed:
            self._kept[pick.sensor] = buffer
        else:
            _discard(buffer)
        if len(self._kept) > MAX_KEPT_BUFFERS:
            _discard(self._kept.pop(next(iter(self._kept))))


def _appended(buffer: RingBuffer, block: Block, pick: Pick) -> Iterable[RingBuffer]:
    while buffer.stop < block.stop:
        step_s = min(max(pick.time - buffer.stop / buffer.rate_hz, _AFTER_PICK_STEP_S), STEP_S)
        buffer.append(block, buffer.stop, min(buffer.stop + round(step_s * buffer.rate_hz), block.stop))
        buffer.shared(Tracker).advance()
        yield buffer


def _discard(buffer: RingBuffer) -> None:
    """Free its megabytes now. It and its signals refer to each other, and a full collection is rare."""
    buffer.close()
    buffer.release()


def _closed(buffer: RingBuffer | None) -> Iterable[RingBuffer]:
    if buffer:
        buffer.close()
        buffer.shared(Tracker).advance()
        yield buffer
        buffer.release()
