"""Analyses one P pick in two steps: first its direction, and at the last update its S and amplitudes."""

from collections.abc import Iterable

from scpt.analysis.amplitudes import measure_snr
from scpt.analysis.detection.triggers import AHEAD, onsets_between
from scpt.analysis.papers.direction import paper_bearing
from scpt.analysis.picks import first_arrival
from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.signal import signal_at
from scpt.analysis.update import Update
from scpt.model.copying import replace
from scpt.model.events import Bearing, Event, Pick, Stage
from scptazi.final_message import AUTHOR, EndedSearch, final_messages, message

_SAME_ONSET_FRAMES = 5  # two picks that are this close are of one onset


class PickAnalysis:
    """The work on the pick `source`, which is scptpick's or another author's."""

    def __init__(self, buffer: RingBuffer, source: Pick, only_final: bool = False) -> None:
        self.source = source
        self.done = False
        self._buffer, self._only_final = buffer, only_final
        self._signal = signal_at(buffer, buffer.index(source.time))
        if source.match:  # this process may not have come to that match yet
            self._signal.found = source.match
        self._pick: Pick | None = None
        self._may_retime = source.stage == Stage.FOREIGN

    def begin(self) -> list[Event]:
        """Return the message with the first direction, if the data has now come so far."""
        buffer = self._buffer
        if self._may_retime:
            if not buffer.closed and buffer.stop_frame < self._signal.frame + _SAME_ONSET_FRAMES + 2 * AHEAD:
                return []
            self._may_retime = False
            self._signal = signal_at(buffer, _own_onset(buffer, self._signal.index))
        window_s = self._signal.evidence.settings.window_s
        if self._pick is None and self._has(window_s + 1) and (update := self._signal.update(0)):
            self._pick = self._own_pick()
            if not self._only_final:
                pick = replace(self._pick, bearing=self._first_bearing(update))
                return [message((pick,), measure_snr(buffer, pick, self._signal.index))]
        return []

    def end(self) -> EndedSearch | None:
        """Return the search for S, if it has now ended."""
        if self._pick and not self.done and (update := self._signal.last_update()):
            self.done = True
            return EndedSearch(self._signal, update, self._pick)
        return None

    def _has(self, seconds: float) -> bool:
        return self._buffer.closed or self._buffer.stop >= self._signal.index + seconds * self._buffer.rate_hz

    def _own_pick(self) -> Pick:
        pick, estimator = self.source, self._signal.evidence.settings.estimator
        if pick.stage == Stage.FOREIGN:
            own = first_arrival(self._buffer, self._signal.index, AUTHOR, Stage.DIRECTED, estimator)
            pick = replace(own, source_id=pick.id)
        return replace(pick, stage=Stage.DIRECTED, author=AUTHOR, estimator=estimator)

    def _first_bearing(self, update: Update) -> Bearing | None:
        """The window of a papers' estimator may be longer than the first update."""
        buffer, settings = self._buffer, self._signal.evidence.settings
        if settings.estimator == "vote":
            return update.bearing
        return paper_bearing(buffer, self._signal.index, buffer.stop, settings)


def advance(analyses: Iterable[PickAnalysis]) -> list[Event]:
    """Return the messages that the data so far allows, each only once."""
    events: list[Event] = []
    searches = []
    for analysis in analyses:
        events += analysis.begin()
        if search := analysis.end():
            searches.append(search)
    return [*events, *final_messages(searches)] if searches else events


def _own_onset(buffer: RingBuffer, index: int) -> int:
    """Prefer our own onset to another author's beside it: the picker's pick of it then has the same id."""
    frame = buffer.frame(index)
    stop = min(frame + _SAME_ONSET_FRAMES + 2 * AHEAD, buffer.stop_frame)
    onsets = onsets_between(buffer, frame - _SAME_ONSET_FRAMES, frame + _SAME_ONSET_FRAMES, stop)
    return onsets[0] if onsets else index
