"""The processor of scptmon. It needs no other module, and gives a P pick the id that the picker does."""

from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.tracker import Tracker
from scpt.model.events import Event
from scpt.runtime.chain import Processor
from scptmon.continuous import ContinuousMonitor
from scptmon.paper_statistics import OnsetThresholds
from scptmon.signal_monitor import SignalMonitor


class Monitor(Processor):
    def on_data(self, buffer: RingBuffer) -> list[Event]:
        if not buffer.settings.sites:
            return []
        if buffer.settings.mon.is_continuous:
            return buffer.shared(ContinuousMonitor).advance()
        return buffer.shared(_OnsetMonitor).advance()


class _OnsetMonitor:
    """Monitors each signal that the tracker follows on one ring buffer."""

    def __init__(self, buffer: RingBuffer) -> None:
        self._buffer = buffer
        self._tracker = buffer.shared(Tracker)
        self._monitors: list[SignalMonitor] = []

    def advance(self) -> list[Event]:
        if self._buffer.settings.mon.false_alarm_probability is not None:
            self._buffer.shared(OnsetThresholds).advance()
        self._monitors += map(SignalMonitor, self._tracker.advance().followed)
        events = [
            (stop, monitor.writer.message(pick, candidates, stop))
            for monitor in self._monitors
            for stop, pick, candidates in monitor.advance()
        ]
        self._monitors = [monitor for monitor in self._monitors if not monitor.done]
        return [event for _, event in sorted(events, key=lambda each: each[0])]
