"""Watches each sensor's sites. It needs no other module, and names a P wave just as the picker does."""

from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.tracker import Tracker
from scpt.model.events import Event
from scpt.runtime.chain import Processor
from scptmon.alerts import AUTHOR
from scptmon.case import Case
from scptmon.continuous import ContinuousWatch
from scptmon.papers import OnsetThresholds


class Monitor(Processor):
    name = AUTHOR

    def on_data(self, buffer: RingBuffer) -> list[Event]:
        if not buffer.settings.sites:
            return []
        if buffer.settings.mon.is_continuous:
            return buffer.shared(ContinuousWatch).advance()
        return buffer.shared(_OnsetWatch).advance()


class _OnsetWatch:
    def __init__(self, buffer: RingBuffer) -> None:
        self._buffer = buffer
        self._tracker = buffer.shared(Tracker)
        self._cases: list[Case] = []

    def advance(self) -> list[Event]:
        if self._buffer.settings.mon.false_alarm_probability is not None:
            self._buffer.shared(OnsetThresholds).advance()
        self._cases += map(Case, self._tracker.advance().followed)
        said = [
            (stop, case.report.message(pick, fits, stop))
            for case in self._cases
            for stop, pick, fits in case.advance()
        ]
        self._cases = [case for case in self._cases if not case.done]
        return [event for _, event in sorted(said, key=lambda each: each[0])]
