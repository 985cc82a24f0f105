"""Raises alerts from a papers' statistic that is evaluated in every window. They are never revised."""

from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from scpt.analysis.filter_bank import frame_start
from scpt.analysis.papers.streaming import frames_in
from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.signal import Signal, signal_at
from scpt.analysis.source.estimate import SourceEstimate
from scpt.analysis.source.phases import LaterPhase
from scpt.analysis.tracker import Tracker
from scpt.analysis.update import SAME_ONSET_S
from scpt.analysis.update_times import update_due_frame
from scpt.model.events import Event, Pick
from scpt.model.timing import LOOK_AHEAD_S
from scpt.polarization.detectors import DETECTORS
from scptmon.alerts import AlertWriter
from scptmon.candidate import Candidate, Decision
from scptmon.paper_statistics import Match, SiteMatcher
from scptmon.signal_monitor import SignalMonitor
from scptmon.site_table import site_table

_AMPLITUDE_S = 3.0  # after the S window, for a first amplitude


class _POnly(NamedTuple):
    """A site whose direction fits a detected P that has no S, and whose Ω_P has passed."""

    monitor: SignalMonitor
    candidate: Candidate


class _Queued(NamedTuple):
    """An alert that is sent once the buffer has reached the frame `due`."""

    due: int
    site_id: str
    what: Match | _POnly


class _Sent(NamedTuple):
    """The alerts that were sent for one signal."""

    signal: Signal
    writer: AlertWriter
    pick: Pick
    candidates: list[Candidate]


class ContinuousMonitor:
    """Raises an alert, with its evidence, wherever a papers' statistic passes its threshold for a site.

    Noise passes the threshold of Ω_P alone thousands of times a day, so `p-only` needs a detected P.
    """

    def __init__(self, buffer: RingBuffer) -> None:
        self._buffer = buffer
        self._matcher = SiteMatcher(buffer)
        self._tracker = buffer.shared(Tracker)
        self._monitors: list[SignalMonitor] = []
        self._reached = buffer.first
        self._onsets: list[int] = []
        self._queued: list[_Queued] = []
        self._sent: list[_Sent] = []

    def advance(self) -> list[Event]:
        buffer, followed = self._buffer, self._tracker.advance().followed
        # No match is sent later than LOOK_AHEAD_S after its P.
        oldest = self._reached - round(2 * LOOK_AHEAD_S * buffer.rate_hz)
        self._onsets = sorted([*(i for i in self._onsets if i >= oldest), *(each.index for each in followed)])
        self._sent = [each for each in self._sent if each.signal.index >= oldest]
        self._reached = buffer.stop
        self._monitors += map(SignalMonitor, followed if buffer.settings.mon.p_only else ())
        matches = self._matcher.advance()
        queued = self._queued + [_Queued(self._due(match), match.site.id, match) for match in matches]
        queued += (
            self._queue(monitor, candidate, revision.update.stop)
            for monitor in self._monitors
            for revision in monitor.advance()
            for candidate in monitor.candidates(revision)[1]
            if candidate.state and candidate.state.grade == "p-only" and not candidate.state.withdrawn
        )
        self._monitors = [monitor for monitor in self._monitors if not monitor.done]
        queued.sort(key=lambda each: each[:2])
        self._queued = [each for each in queued if each.due > buffer.stop_frame and not buffer.closed]
        rows = site_table(buffer).numbers
        ready = (each for each in queued[: len(queued) - len(self._queued)] if each.site_id in rows)
        return list(filter(None, map(self._send, ready)))

    def _due(self, match: Match) -> int:
        """Return the frame by which a match has its P onset, and the data for a first amplitude."""
        wait = frames_in(self._buffer.settings.mon.window_s + _AMPLITUDE_S)
        return max(self._detected_by(match.p_index), self._buffer.frame(match.s_index) + wait, match.decided)

    def _detected_by(self, index: int) -> int:
        """Return the frame by which any onset near a sample is detected, and has its first update."""
        buffer, settings = self._buffer, self._buffer.settings.pick
        detector = DETECTORS.get(settings.detector)
        wait = 3 * frames_in(settings.window_s or detector.window_s) if detector else 0
        return max(update_due_frame(buffer, index, 0), buffer.frame(index) + wait) + frames_in(SAME_ONSET_S)

    def _queue(self, monitor: SignalMonitor, candidate: Candidate, stop: int) -> _Queued:
        """A `p-only` alert waits until no match for its site and its P can come any more."""
        buffer, expected = self._buffer, monitor.writer.sites.expected[candidate.number]
        latest = monitor.signal.index + round(SAME_ONSET_S * buffer.rate_hz)
        wait_s = expected.s_delay_s + expected.s_tolerance_s + 3 * buffer.settings.mon.window_s + _AMPLITUDE_S
        due = max(buffer.frame(stop) + 3, buffer.frame(latest) + frames_in(wait_s))
        return _Queued(max(due, self._detected_by(latest) + 1), expected.site.id, _POnly(monitor, candidate))

    def _send(self, queued: _Queued) -> Event | None:
        buffer, what, sites = self._buffer, queued.what, site_table(self._buffer)
        stop = min(frame_start(queued.due, buffer.rate_hz), buffer.stop)
        signal = what.monitor.signal if isinstance(what, _POnly) else signal_at(buffer, self._onset_of(what))
        sent = next((one for one in self._sent if one.signal is signal and one.writer.sites is sites), None)
        if sent is None:
            sent = self._begin(signal, what, stop)
            self._sent.append(sent)
        number = sites.numbers[queued.site_id]
        if any(candidate.number == number for candidate in sent.candidates):
            return None
        if isinstance(what, _POnly):
            sent.candidates.append(what.candidate._replace(number=number, state=None))
        else:
            shear = LaterPhase("S", max(what.s_index - signal.index, 1) / buffer.rate_hz, 0.0)
            tolerance_deg = sent.writer.backazimuth_tolerance_deg(number, SourceEstimate(sent.pick))
            tolerances = tolerance_deg, sites.expected[number].s_tolerance_s
            decision = Decision(what.statistic, *_rounded(what), what.windows, what.ray)
            sent.candidates.append(Candidate(number, None, [shear], *tolerances, decision, None))
        return sent.writer.message(sent.pick, sent.candidates, stop)

    def _onset_of(self, match: Match) -> int:
        """Return a known onset near a match's P, or else its own, so that one P wave gets one pick."""
        known = chain(self._onsets, (each.signal.index for each in self._sent))
        reach = SAME_ONSET_S * self._buffer.rate_hz
        return next((index for index in known if abs(index - match.p_index) < reach), match.p_index)

    def _begin(self, signal: Signal, what: Match | _POnly, stop: int) -> _Sent:
        writer, update = AlertWriter(signal, site_table(self._buffer)), signal.update_until(stop)
        bearing = update.bearing if update else None
        pick = replace(writer.pick, bearing=bearing, estimator=signal.evidence.settings.estimator)
        if isinstance(what, Match):
            value, threshold = _rounded(what)
            pick = replace(pick, method=what.statistic, value=value, threshold=threshold)
        return _Sent(signal, writer, pick, [])


def _rounded(match: Match) -> tuple[float, float]:
    return round(match.value, 3), round(match.threshold, 3)
