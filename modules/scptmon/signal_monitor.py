"""Compares each update of one signal with the sites that were watched when the signal began."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from scpt.analysis.features.envelopes import EDGES_S
from scpt.analysis.signal import Signal, Update
from scpt.analysis.source.estimate import SourceEstimate
from scpt.analysis.templates.recognition import retimed, sharpened
from scpt.analysis.update_times import PICKING_UPDATES, UPDATE_BINS
from scpt.model.events import Pick
from scpt.model.routine import routine_fit_of
from scptmon.alerts import AlertWriter, Candidate
from scptmon.grading import AlertState, Grader, alert_thresholds
from scptmon.site_table import site_table

MAX_HOLD_S = 25.0
"""An alert waits no longer for a match, even at a far site, which has no deadline."""


class Revision(NamedTuple):
    """The candidate sites according to the data before the sample `stop`."""

    stop: int
    pick: Pick
    candidates: list[Candidate]


class SignalMonitor:
    def __init__(self, signal: Signal) -> None:
        self.signal, self.done = signal, False
        self._settings, self._number = signal.buffer.settings.mon, 0
        sites, thresholds = site_table(signal.buffer), alert_thresholds(self._settings)
        self._grader = Grader(sites, thresholds, self._settings.p_only)
        self.writer = AlertWriter(signal, sites)
        self._told: set[int] = set()
        self._is_held, self._may_hold = False, signal.library is not None and not self._settings.is_continuous

    def advance(self) -> Iterator[Revision]:
        """Yield a revision for each update that changes an alert, and for the last update.

        While a routine site fits, each update gives one, since its magnitude may pass the limit at any.
        """
        signal, grader = self.signal, self._grader
        while not self.done and (update := signal.update(self._number)):
            self.done = is_last = signal.is_last(self._number)
            self._number += 1
            if not grader.needs(update.own_score):
                is_faint = update.own_score < signal.threshold and not signal.found
                self.done |= self._number >= PICKING_UPDATES and is_faint
                continue
            pick = update.applied_to(self.writer.pick)
            estimate = SourceEstimate(pick)
            passes = partial(self._passes, update, estimate)
            changed = grader.grade_sites(estimate, update.score, is_last, passes)
            if self._is_held:
                self._release(update)
                changed = True
            if grader.states and (changed or is_last or self._standing(routine=True)):
                if pick.match:
                    pick = sharpened(pick)
                    estimate = SourceEstimate(pick)
                found = [self.writer.candidate(*each, update, estimate) for each in grader.states.items()]
                revision = Revision(update.stop, retimed(pick), found)
                self._is_held = self._may_hold and not is_last and self._awaits_match(update, revision)
                if not self._is_held:
                    self._told.update(grader.states)
                    yield revision

    def _standing(self, routine: bool) -> list[int]:
        """Return the routine sites that fit, or the watched ones."""
        expected, states = self._grader.sites.expected, self._grader.states.items()
        return [n for n, state in states if not state.withdrawn and expected[n].site.routine == routine]

    def _awaits_match(self, update: Update, revision: Revision) -> bool:
        """Tell whether the first alerts of watched sites wait one update, for a match to play them down.

        They do so once, and only if the event is otherwise as usual and every deadline is kept.
        """
        sites, watched = self._grader.sites, self._standing(routine=False)
        if revision.pick.match or not (watched and self._standing(routine=True)):
            return False
        next_s = round(float(EDGES_S[UPDATE_BINS[self._number]]), 1)
        latest_s = min(sites.deadline_s[watched].min(), update.elapsed_s + MAX_HOLD_S)
        if self._told.intersection(watched) or next_s > latest_s:
            return False
        fit = routine_fit_of(self.writer.message(revision.pick, revision.candidates, revision.stop))
        if fit is None or fit.size != "usual" or fit.in_hours is False:
            return False
        return self.writer.routine.may_rule_out(sites.numbers[fit.site_id], watched, update.elapsed_s, next_s)

    def _release(self, update: Update) -> None:
        """The alerts that were held back are raised now, unless they have been withdrawn meanwhile."""
        self._is_held = self._may_hold = False
        self._grader.states = {
            number: state if number in self._told else replace(state, raised_s=update.elapsed_s)
            for number, state in self._grader.states.items()
            if number in self._told or not state.withdrawn
        }

    def _passes(self, update: Update, estimate: SourceEstimate, number: int, state: AlertState) -> bool:
        """Tell whether a papers' statistic, if one was chosen, confirms a site that the estimate fits."""
        if self._settings.statistic == "onsets":
            return True
        if not self.signal.buffer.sensor.oriented:
            return False
        decision = self.writer.candidate(number, state, update, estimate).decision
        return decision.value >= decision.threshold
