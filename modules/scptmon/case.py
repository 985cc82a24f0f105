"""One signal, held at each look against the sites that were watched when it began."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from scpt.analysis.signal import Signal, Update
from scpt.analysis.source.estimate import SourceEstimate
from scpt.analysis.update_times import PICKING_UPDATES
from scpt.model.events import Pick
from scptmon.alerts import Fit, Report
from scptmon.watch import Standing, Watch, limits_of
from scptmon.watchlist import watchlist


class Revision(NamedTuple):
    stop: int
    """The sample after the last that was read."""
    pick: Pick
    fits: list[Fit]


class Case:
    def __init__(self, signal: Signal) -> None:
        self.signal, self.done = signal, False
        self._settings, self._number = signal.buffer.settings.mon, 0
        self._watch = Watch(watchlist(signal.buffer), limits_of(self._settings), self._settings.p_only)
        self.report = Report(signal, self._watch.sites)

    def advance(self) -> Iterator[Revision]:
        """Yield each look that changes an alert, and the last look."""
        signal, watch = self.signal, self._watch
        while not self.done and (update := signal.update(self._number)):
            self.done = is_last = signal.is_last(self._number)
            self._number += 1
            if not watch.needs(update.own_score):
                self.done |= self._number >= PICKING_UPDATES and update.own_score < signal.threshold
                continue
            pick = update.applied_to(self.report.pick)
            estimate = SourceEstimate(pick)
            changed = watch.renew(estimate, update.score, is_last, partial(self._passes, update, estimate))
            if changed or (is_last and watch.standings):
                fits = [self.report.fit(*each, update, estimate) for each in watch.standings.items()]
                yield Revision(update.stop, pick, fits)

    def _passes(self, update: Update, estimate: SourceEstimate, number: int, standing: Standing) -> bool:
        """Tell whether a papers' statistic, if one was chosen, bears out a site that the onsets fit."""
        if self._settings.statistic == "onsets":
            return True
        if not self.signal.buffer.sensor.oriented:
            return False
        decision = self.report.fit(number, standing, update, estimate).decision
        return decision.value >= decision.threshold
