"""Compares each update of one signal with the sites that were watched when the signal began."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from scpt.analysis.signal import Signal
from scpt.analysis.source.estimate import MIN_REGIONAL, Findings, SourceEstimate
from scpt.analysis.templates.recognition import retimed, sharpened
from scpt.analysis.update import Update
from scpt.analysis.update_times import ELAPSED_S, PICKING_UPDATES, UPDATE_BINS, update_due
from scpt.model.events import Event, Pick
from scpt.model.routine import routine_fit_of
from scptmon.alerts import AlertWriter
from scptmon.candidate import Candidate
from scptmon.grading import AlertState, Grader, alert_thresholds
from scptmon.site_table import site_table

MAX_HOLD_S = 25.0
"""An alert waits no longer for a match, even at a far site, which has no deadline."""


class Revision(NamedTuple):
    """The state of each site's alert after an update."""

    update: Update
    states: dict[int, AlertState]


class SignalMonitor:
    def __init__(self, signal: Signal) -> None:
        self.signal, self.done = signal, False
        self._settings, self._number = signal.buffer.settings.mon, 0
        sites, thresholds = site_table(signal.buffer), alert_thresholds(self._settings)
        self._grader = Grader(sites, thresholds, self._settings.p_only)
        self.writer = AlertWriter(signal, sites)
        self._told: set[int] = set()
        self._is_held = False
        self._may_hold = signal.evidence.library is not None and not self._settings.is_continuous

    def advance(self) -> Iterator[Revision]:
        """Yield a revision for each update that changes an alert, and for the last update.

        While a routine site fits, each update gives one, since its magnitude may pass the limit at any.
        """
        signal, grader = self.signal, self._grader
        while not self.done and (update := self._next_update()):
            self.done = is_last = signal.is_last(self._number)
            self._number += 1
            if not grader.needs(update.own_score):
                is_faint = update.own_score < signal.threshold and not signal.found
                self.done |= self._number >= PICKING_UPDATES and is_faint
                continue
            if not (grader.states or self._may_alert(update, is_last)):
                continue
            findings = Findings(update.classification, update.s_hypotheses, update.bearing, update.match)
            estimate = SourceEstimate(findings)
            passes = None if self._settings.statistic == "onsets" else partial(self._passes, update, estimate)
            changed = grader.grade_sites(estimate, update.score, is_last, passes)
            if self._is_held:
                self._release(update)
                changed = True
            is_routine = grader.sites.has_routine and self._standing(routine=True)
            if grader.states and (changed or is_last or is_routine):
                revision = Revision(update, grader.states.copy())
                self._is_held = self._may_hold and not is_last and self._awaits_match(revision)
                if not self._is_held:
                    self._told.update(grader.states)
                    yield revision

    def _may_alert(self, update: Update, is_last: bool) -> bool:
        """Tell whether an update could raise a first alert, asking for its costlier parts only as needed.

        Comparing its S with earlier signals can only lower its probabilities, and the direction comes last.
        """
        own = update.classification if update.match else update.own_classification
        if own.regional < MIN_REGIONAL:
            return False
        findings = Findings(own, update.s_hypotheses, None, update.match)
        if not self._grader.may_alert(SourceEstimate(findings), update.own_score, is_last):
            return False
        if update.classification is own and update.score == update.own_score:
            return True
        estimate = SourceEstimate(findings._replace(shares=update.classification))
        return self._grader.may_alert(estimate, update.score, is_last)

    def _next_update(self) -> Update | None:
        """Pass over the faint updates of a signal without alerts. None if the next one is yet to come."""
        signal, number = self.signal, self._number
        if not self._grader.states and number < PICKING_UPDATES:
            contender = signal.next_contender(number, min(self._grader.thresholds.score, signal.threshold))
            if contender is None:
                self.done = True
                return None
            self._number = number = contender
            if (
                signal.buffer.stop < update_due(signal.buffer, signal.index, number)
                and not signal.buffer.closed
            ):
                return None
        update = signal.update(number)
        self.done = update is None and signal.is_over
        return update

    def candidates(self, revision: Revision) -> tuple[Pick, list[Candidate]]:
        """Return the P pick of a revision, and its sites with the S that supports each."""
        update, writer = revision.update, self.writer
        pick = sharpened(update.applied_to(writer.pick))
        estimate = SourceEstimate(pick)
        return retimed(pick), [writer.candidate(*each, update, estimate) for each in revision.states.items()]

    def message(self, revision: Revision, with_amplitudes: bool = True) -> Event:
        return self.writer.message(*self.candidates(revision), revision.update.stop, with_amplitudes)

    def _standing(self, routine: bool) -> list[int]:
        """Return the routine sites that fit, or the watched ones."""
        expected, states = self._grader.sites.expected, self._grader.states.items()
        return [n for n, state in states if not state.withdrawn and expected[n].site.routine == routine]

    def _awaits_match(self, revision: Revision) -> bool:
        """Tell whether the first alerts of watched sites wait one update, for a match to play them down.

        They do so once, and only if the event is otherwise as usual and every deadline is kept.
        """
        update, sites, watched = revision.update, self._grader.sites, self._standing(routine=False)
        if update.match or not (watched and self._standing(routine=True)):
            return False
        next_s = ELAPSED_S[UPDATE_BINS[self._number]]
        latest_s = min(sites.deadline_s[watched].min(), update.elapsed_s + MAX_HOLD_S)
        if self._told.intersection(watched) or next_s > latest_s:
            return False
        fit = routine_fit_of(self.message(revision))
        if fit is None or fit.size != "usual" or fit.in_hours is False:
            return False
        return self.writer.routine.may_rule_out(sites.numbers[fit.site_id], watched, update.elapsed_s, next_s)

    def _release(self, update: Update) -> None:
        """The alerts that were held back are raised now, unless they have been withdrawn meanwhile."""
        self._is_held = self._may_hold = False
        self._grader.states = {
            number: state if number in self._told else state._replace(raised_s=update.elapsed_s)
            for number, state in self._grader.states.items()
            if number in self._told or not state.withdrawn
        }

    def _passes(self, update: Update, estimate: SourceEstimate, number: int, state: AlertState) -> bool:
        """Tell whether a papers' statistic confirms a site that the estimate fits."""
        if not self.signal.buffer.sensor.oriented:
            return False
        decision = self.writer.candidate(number, state, update, estimate).decision
        return decision.value >= decision.threshold
