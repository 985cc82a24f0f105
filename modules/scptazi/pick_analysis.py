"""Analyses one P pick in two steps: first its direction, and at the last update its S and amplitudes."""

from scpt.analysis.amplitudes import measure_amplitudes, measure_snr, p_over_s
from scpt.analysis.detection.triggers import AHEAD, onsets_between
from scpt.analysis.papers.direction import paper_bearing
from scpt.analysis.picks import first_arrival
from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.signal import signal_at
from scpt.analysis.source.estimate import SourceEstimate
from scpt.analysis.source.phases import LaterPhase
from scpt.analysis.templates.recognition import retimed, sharpened
from scpt.analysis.type_features import type_features
from scpt.analysis.update import Update
from scpt.model.copying import replace
from scpt.model.events import Amplitude, Bearing, Event, Pick, SHypothesis, Stage
from scpt.model.ids import derived_id

AUTHOR = "scptazi"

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

    def advance(self) -> list[Event]:
        """Return the messages that the data so far allows, each only once."""
        events, buffer = [], self._buffer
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
                events.append(_event((pick,), measure_snr(buffer, pick, self._signal.index)))
        if self._pick and not self.done and (update := self._signal.last_update()):
            self.done = True
            events.append(self._final_event(self._pick, update))
        return events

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

    def _final_event(self, directed: Pick, update: Update) -> Event:
        buffer, index = self._buffer, self._signal.index
        # Only for the onsets that it finds itself does scptazi know whether an earlier one was picked too.
        is_own = directed.source_id is None and (directed.method == "energy" or self._signal.detection)
        pick = sharpened(update.applied_to(directed, alone=not is_own))
        hypotheses, phases = self._time_phases(pick, update)
        s_index = index + round(hypotheses[0].delay_s * buffer.rate_hz) if phases else None
        ratios, model = p_over_s(buffer, index, s_index, update.stop), buffer.calibration.type_model
        features = type_features(buffer, index, s_index, update.stop, model.terms) if model else None
        pick = replace(pick, stage=Stage.FINAL, readings=hypotheses, p_over_s=ratios, type_features=features)
        later = [update.later_pick(pick, phase, pick.readings[0].probability) for phase in phases]
        # The amplitude `snr` keeps the time that it was first sent with, or scptloc would have two versions.
        amplitudes = measure_amplitudes(buffer, pick, index, s_index, update.stop)
        pick = retimed(pick)
        picks = pick, *(each for each in later if each.time > pick.time)
        return _event(picks, amplitudes)

    def _time_phases(self, pick: Pick, update: Update) -> tuple[tuple[SHypothesis, ...], list[LaterPhase]]:
        """Time the later phases. If the first S is visible, its time replaces the best hypothesis's delay."""
        estimate = SourceEstimate(pick)
        if not estimate.has_distance or estimate.classification.distant > estimate.classification.regional:
            return pick.readings, []
        best, *others = pick.readings
        phases = self._signal.phases(best.delay_s, update)
        delay_s = next((phase.delay_s for phase in phases if phase.name == "S"), best.delay_s)
        return (replace(best, delay_s=delay_s), *others), phases


def _own_onset(buffer: RingBuffer, index: int) -> int:
    """Prefer our own onset to another author's beside it: the picker's pick of it then has the same id."""
    frame = buffer.frame(index)
    stop = min(frame + _SAME_ONSET_FRAMES + 2 * AHEAD, buffer.stop_frame)
    onsets = onsets_between(buffer, frame - _SAME_ONSET_FRAMES, frame + _SAME_ONSET_FRAMES, stop)
    return onsets[0] if onsets else index


def _event(picks: tuple[Pick, ...], amplitudes: tuple[Amplitude, ...]) -> Event:
    return Event(derived_id(picks[0].id, "event"), AUTHOR, picks, amplitudes)
