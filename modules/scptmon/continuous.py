"""Alerts from a papers' statistic that is judged in every window. They are never revised."""

from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from scpt.analysis.filter_bank import frame_start
from scpt.analysis.papers.streaming import frames_in
from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.signal import SAME_ONSET_S, Signal, signal_at
from scpt.analysis.source.estimate import SourceEstimate
from scpt.analysis.source.phases import LaterPhase
from scpt.analysis.tracker import Tracker
from scpt.analysis.update_times import update_due
from scpt.model.events import Event, Pick
from scpt.model.timing import LOOK_AHEAD_S
from scpt.polarization.detectors import DETECTORS
from scptmon.alerts import Decision, Fit, Report
from scptmon.case import Case
from scptmon.papers import Match, PaperWatch
from scptmon.watchlist import watchlist

_AMPLITUDE_S = 3.0  # after the S window, for a first amplitude


class _POnly(NamedTuple):
    """A site whose direction fits a detected P that has no S, and whose Ω_P has passed."""

    case: Case
    fit: Fit


class _Held(NamedTuple):
    due: int
    """The frame that the tape must reach before it is told."""
    site_id: str
    what: Match | _POnly


class _Told(NamedTuple):
    signal: Signal
    report: Report
    pick: Pick
    fits: list[Fit]


class ContinuousWatch:
    """Gives the matches the same evidence and ranks as other alerts have.

    Noise passes the threshold of Ω_P alone thousands of times a day, so `p-only` needs a detected P.
    """

    def __init__(self, buffer: RingBuffer) -> None:
        self._buffer = buffer
        self._watch = PaperWatch(buffer)
        self._tracker = buffer.shared(Tracker)
        self._cases: list[Case] = []
        self._reached = buffer.first
        self._onsets: list[int] = []
        self._held: list[_Held] = []
        self._told: list[_Told] = []

    def advance(self) -> list[Event]:
        buffer, followed = self._buffer, self._tracker.advance().followed
        # No match is told later than LOOK_AHEAD_S after its P.
        oldest = self._reached - round(2 * LOOK_AHEAD_S * buffer.rate_hz)
        self._onsets = sorted([*(i for i in self._onsets if i >= oldest), *(each.index for each in followed)])
        self._told = [each for each in self._told if each.signal.index >= oldest]
        self._reached = buffer.stop
        self._cases += map(Case, followed if buffer.settings.mon.p_only else ())
        held = self._held + [_Held(self._due(match), match.site.id, match) for match in self._watch.advance()]
        held += (
            self._hold(case, fit, stop)
            for case in self._cases
            for stop, _, fits in case.advance()
            for fit in fits
            if fit.standing and fit.standing.grade == "p-only" and not fit.standing.withdrawn
        )
        self._cases = [case for case in self._cases if not case.done]
        held.sort(key=lambda each: each[:2])
        self._held = [each for each in held if each.due > buffer.stop_frame and not buffer.closed]
        watched = watchlist(buffer).numbers
        ready = (each for each in held[: len(held) - len(self._held)] if each.site_id in watched)
        return list(filter(None, map(self._tell, ready)))

    def _due(self, match: Match) -> int:
        shear = self._buffer.frame(match.s_index) + frames_in(
            self._buffer.settings.mon.window_s + _AMPLITUDE_S
        )
        return max(self._detected_by(match.p_index), shear, match.decided)

    def _detected_by(self, index: int) -> int:
        """Return the frame by which the tracker knows of any onset beside a sample, and has looked at it."""
        buffer, settings = self._buffer, self._buffer.settings.pick
        detector = DETECTORS.get(settings.detector)
        wait = 3 * frames_in(settings.window_s or detector.window_s) if detector else 0
        return max(buffer.frame(update_due(buffer, index, 0)) + 1, buffer.frame(index) + wait) + frames_in(
            SAME_ONSET_S
        )

    def _hold(self, case: Case, fit: Fit, stop: int) -> _Held:
        """A `p-only` alert waits until no match for its site and its P can come any more."""
        buffer, expected = self._buffer, case.report.sites.expected[fit.number]
        latest = case.signal.index + round(SAME_ONSET_S * buffer.rate_hz)
        wait_s = expected.s_delay_s + expected.s_tolerance_s + 3 * buffer.settings.mon.window_s + _AMPLITUDE_S
        due = max(
            buffer.frame(stop) + 3, buffer.frame(latest) + frames_in(wait_s), self._detected_by(latest) + 1
        )
        return _Held(due, expected.site.id, _POnly(case, fit))

    def _tell(self, held: _Held) -> Event | None:
        buffer, what, sites = self._buffer, held.what, watchlist(self._buffer)
        stop = min(frame_start(held.due, buffer.rate_hz), buffer.stop)
        signal = what.case.signal if isinstance(what, _POnly) else signal_at(buffer, self._onset_of(what))
        told = next(
            (each for each in self._told if each.signal is signal and each.report.sites is sites), None
        )
        if told is None:
            told = self._begin(signal, what, stop)
            self._told.append(told)
        number = sites.numbers[held.site_id]
        if any(fit.number == number for fit in told.fits):
            return None
        if isinstance(what, _POnly):
            told.fits.append(what.fit._replace(number=number, standing=None))
        else:
            shear = LaterPhase("S", max(what.s_index - signal.index, 1) / buffer.rate_hz, 0.0)
            tolerance_deg = told.report.backazimuth_tolerance_deg(number, SourceEstimate(told.pick))
            tolerances = tolerance_deg, sites.expected[number].s_tolerance_s
            told.fits.append(Fit(number, None, [shear], *tolerances, _decision(what), None))
        return told.report.message(told.pick, told.fits, stop)

    def _onset_of(self, match: Match) -> int:
        """Prefer the detector's onset beside a match, or another site's, so that all measure the same P."""
        known = chain(self._onsets, (each.signal.index for each in self._told))
        reach = SAME_ONSET_S * self._buffer.rate_hz
        return next((index for index in known if abs(index - match.p_index) < reach), match.p_index)

    def _begin(self, signal: Signal, what: Match | _POnly, stop: int) -> _Told:
        report, update = Report(signal, watchlist(self._buffer)), signal.update_until(stop)
        pick = replace(
            report.pick, bearing=update.bearing if update else None, estimator=signal.settings.estimator
        )
        if isinstance(what, Match):
            decision = _decision(what)
            pick = replace(
                pick, method=decision.statistic, value=decision.value, threshold=decision.threshold
            )
        return _Told(signal, report, pick, [])


def _decision(match: Match) -> Decision:
    return Decision(
        match.statistic, round(match.value, 3), round(match.threshold, 3), match.windows, match.ray
    )
