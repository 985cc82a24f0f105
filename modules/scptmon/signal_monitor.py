"""Compares each update of one signal with the sites that were watched when the signal began."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from scpt.analysis.signal import Signal, Update
from scpt.analysis.source.estimate import SourceEstimate
from scpt.analysis.templates.recognition import retimed, sharpened
from scpt.analysis.update_times import PICKING_UPDATES
from scpt.model.events import Pick
from scptmon.alerts import AlertWriter, Candidate
from scptmon.grading import AlertState, Grader, alert_thresholds
from scptmon.site_table import site_table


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

    def advance(self) -> Iterator[Revision]:
        """Yield a revision for each update that changes an alert, and for the last update."""
        signal, grader = self.signal, self._grader
        while not self.done and (update := signal.update(self._number)):
            self.done = is_last = signal.is_last(self._number)
            self._number += 1
            if not grader.needs(update.own_score):
                self.done |= self._number >= PICKING_UPDATES and update.own_score < signal.threshold
                continue
            pick = update.applied_to(self.writer.pick)
            estimate = SourceEstimate(pick)
            passes = partial(self._passes, update, estimate)
            changed = grader.grade_sites(estimate, update.score, is_last, passes)
            if changed or (is_last and grader.states):
                if pick.match:
                    pick = sharpened(pick)
                    estimate = SourceEstimate(pick)
                found = [self.writer.candidate(*each, update, estimate) for each in grader.states.items()]
                yield Revision(update.stop, retimed(pick), found)

    def _passes(self, update: Update, estimate: SourceEstimate, number: int, state: AlertState) -> bool:
        """Tell whether a papers' statistic, if one was chosen, confirms a site that the estimate fits."""
        if self._settings.statistic == "onsets":
            return True
        if not self.signal.buffer.sensor.oriented:
            return False
        decision = self.writer.candidate(number, state, update, estimate).decision
        return decision.value >= decision.threshold
