"""Watches each sensor's sites. It needs no other module, and names a P wave just as the picker does."""

from collections import deque
from dataclasses import replace

from scpt.analysis.estimate import SourceEstimate
from scpt.analysis.phases import Phase
from scpt.analysis.signal import PICKING_LOOKS, Signal, look_due, signal_at
from scpt.analysis.tracker import Tracker
from scpt.chain import Processor
from scpt.messaging.objects import Event
from scpt.signals.bands import FRAME_HZ, frame_start
from scpt.signals.tape import Tape
from scptmon.alerts import AUTHOR, Fit, Report
from scptmon.papers import Match, PaperWatch
from scptmon.watch import Watch, limits_of
from scptmon.watchlist import watchlist


class Monitor(Processor):
    name = AUTHOR

    def on_data(self, tape: Tape) -> list[Event]:
        if not tape.settings.sites:
            return []
        by_onsets = tape.settings.mon.statistic == "onsets"
        return (tape.companion(_OnsetWatch) if by_onsets else tape.companion(_StatisticWatch)).advance()


class _Case:
    """One signal against the sites that were watched when it began."""

    def __init__(self, signal: Signal) -> None:
        settings = signal.tape.settings.mon
        self.done = False
        self._signal, self._number = signal, 0
        self._watch = Watch(watchlist(signal.tape), limits_of(settings), settings.p_only)
        self._report = Report(signal, self._watch.sites)

    def advance(self) -> list[tuple[int, Event]]:
        """Return a message, with its sample, for each look that changes an alert and for the last look."""
        signal, watch, said = self._signal, self._watch, []
        while not self.done and (look := signal.look(self._number)):
            self.done = is_last = signal.is_last(self._number)
            self._number += 1
            if not watch.needs(look.own_score):
                self.done |= self._number >= PICKING_LOOKS and look.own_score < signal.threshold
                continue
            pick = look.applied_to(self._report.pick)
            estimate = SourceEstimate(pick)
            if watch.renew(estimate, look.score, is_last) or (is_last and watch.standings):
                fits = [self._report.fit(*each, look, estimate) for each in watch.standings.items()]
                said.append((look.stop, self._report.message(pick, fits, look.stop)))
        return said


class _OnsetWatch:
    def __init__(self, tape: Tape) -> None:
        self._tracker = tape.companion(Tracker)
        self._cases: list[_Case] = []

    def advance(self) -> list[Event]:
        self._cases += map(_Case, self._tracker.advance().followed)
        said = [each for case in self._cases for each in case.advance()]
        self._cases = [case for case in self._cases if not case.done]
        return [event for _, event in sorted(said, key=lambda each: each[0])]


class _StatisticWatch:
    """Gives the matches of a papers' statistic the same evidence and ranks."""

    def __init__(self, tape: Tape) -> None:
        self._tape = tape
        self._watch = PaperWatch(tape)
        self._held: list[Match] = []
        self._reports: deque[tuple[int, Report, list[Fit]]] = deque(maxlen=1024)

    def advance(self) -> list[Event]:
        tape = self._tape
        held = sorted(self._held + self._watch.advance(), key=lambda match: (self._due(match), match.site.id))
        self._held = [match for match in held if self._due(match) > tape.stop_frame and not tape.closed]
        watched = watchlist(tape).numbers
        return [
            self._tell(match) for match in held[: len(held) - len(self._held)] if match.site.id in watched
        ]

    def _due(self, match: Match) -> int:
        tape = self._tape
        shear = tape.frame(match.s_index) + round((tape.settings.mon.window_s + 3) * FRAME_HZ)
        return max(tape.frame(look_due(tape, match.p_index, 0)) + 1, shear, match.decided)

    def _tell(self, match: Match) -> Event:
        tape, sites, index = self._tape, watchlist(self._tape), match.p_index
        signal = signal_at(tape, index)
        known = next((each for each in self._reports if each[0] == index and each[1].sites is sites), None)
        if known is None:
            known = index, Report(signal, sites), []
            self._reports.append(known)
        _, report, fits = known
        number, delay_s = sites.numbers[match.site.id], (match.s_index - index) / tape.rate_hz
        look = signal.look(0)
        pick = replace(report.pick, bearing=look.bearing if look else None)
        tolerance_deg = report.backazimuth_tolerance_deg(number, SourceEstimate(pick))
        tolerances = tolerance_deg, sites.expected[number].s_tolerance_s
        values = round(match.value, 3), round(match.threshold, 3)
        fits.append(Fit(number, None, [Phase("S", delay_s, 0.0)], *tolerances, *values))
        return report.message(pick, fits, min(frame_start(self._due(match), tape.rate_hz), tape.stop))
