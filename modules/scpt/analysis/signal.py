"""A signal, which is one P wave with what follows it at one sensor, and the updates of its estimate.

Each update reads a fixed stretch of data, or all there is if the data has ended. So it does not depend on
when it was asked for, and the modules in one process share it. Picks, alerts and origins all take their
direction and their S from an update, so this is where the station's estimator and S test apply.
"""

import math
from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterator

from scpt.analysis.detection import onset_score
from scpt.analysis.direction import backazimuth
from scpt.analysis.direction.corrections import bearing_of
from scpt.analysis.direction.windows import Train, WindowEstimates, onset_windows, p_train, with_p_train
from scpt.analysis.features.envelopes import Envelopes
from scpt.analysis.fitted import fitted
from scpt.analysis.papers.detection import Detection
from scpt.analysis.papers.direction import paper_bearing
from scpt.analysis.papers.s_tests import SHEAR_TESTS, Shear, find_shear
from scpt.analysis.picks import first_arrival, later_arrival
from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.screening import P_TRAIN_S, Screen, latest_passed_s
from scpt.analysis.source import network, phases
from scpt.analysis.source.estimate import agreement
from scpt.analysis.source.hypotheses import shared_s_probability
from scpt.analysis.source.phases import LaterPhase
from scpt.analysis.templates.library import library_of
from scpt.analysis.templates.recognition import MATCHED_SCORE, classified
from scpt.analysis.templates.search import TemplateSearch
from scpt.analysis.update_times import (
    ELAPSED_S,
    LG_LENGTH_S,
    PICKING_UPDATES,
    UPDATE_BINS,
    due_after,
    update_due,
)
from scpt.model.copying import replace
from scpt.model.events import Bearing, Match, Pick, SHypothesis, SourceClassification, Stage
from scpt.numerics.lazy import cached_property

SAME_ONSET_S = 1.5
"""Triggers that are closer than this are one onset."""
CLEAR_MARGIN = 2.0
"""An onset whose first score is this far over the threshold is picked at once."""

_NEGLIGIBLE = 0.01  # a signal that is less likely to be regional is not compared with earlier ones
_LATEST_PG_S = 60.0  # Pg from 1,500 km comes so long after Pn, and few ruptures last longer
_ONE_SOURCE_ODDS = 10.0  # the prior odds that two onsets which share their S have one source
_NOT_FIRST = 1e-4  # the probability that is left for a first P, once an earlier one explains it


class Update:
    """The estimate of a signal's source from the first `bins` time bins of its envelopes."""

    def __init__(self, signal: "Signal", bins: int) -> None:
        self._signal, self.bins = signal, bins
        self._settings, self._fitted = signal.settings, fitted(signal.trained)
        self.elapsed_s = ELAPSED_S[bins]
        self.stop = signal.envelopes.edge(bins)
        """The sample after the last that it reads."""
        self._outcome = signal.screen.outcome(bins)
        self._prediction, self._pending = self._outcome.prediction, self._outcome.timing.pending

    @cached_property
    def ends_search(self) -> bool:
        """Whether more data could change little. An S test that takes the best window needs them all."""
        found, screen, elapsed_s = self._signal.found, self._signal.screen, self.elapsed_s
        if elapsed_s < screen.shortest_s or (found and elapsed_s < found.s_delay_s + LG_LENGTH_S):
            return False
        if (test := SHEAR_TESTS.get(self._settings.shear_test)) is None or self._outcome.is_futile:
            return self._outcome.ends_search
        may_end, latest_s = test.takes_first and elapsed_s >= P_TRAIN_S, latest_passed_s(elapsed_s)
        return may_end and any(each.delay_s <= latest_s for each in self.s_hypotheses)

    @cached_property
    def match(self) -> Match | None:
        """The best match of a template so far. A faint trigger leaves it to one that lies nearer to its P."""
        if found := self._signal.found:
            if self._is_last:
                return found
            is_due = self.elapsed_s >= found.s_delay_s and self._next_due > self._signal.found_by
            return found if is_due else None
        signal = self._signal
        if not (signal.library and (match := signal.search.match(self.bins, signal.update_at))):
            return None
        is_faint = self.seen_score < signal.threshold and not is_clear(signal.first_score, signal.threshold)
        return None if is_faint and signal.has_nearer(match.p_time, self.stop) else match

    @cached_property
    def shear(self) -> Shear | None:
        """The S that the station's S test has found so far, if that test is one of the papers'."""
        if self._settings.shear_test not in SHEAR_TESTS:
            return None
        return find_shear(self._signal.buffer, self._signal.index, self.bearing, self.stop, self._settings)

    @cached_property
    def s_hypotheses(self) -> tuple[SHypothesis, ...]:
        if self._settings.shear_test not in SHEAR_TESTS:
            return self._network_hypotheses
        if self.shear is None:
            return ()
        delay_s = (self.shear.onset - self._signal.index) / self._signal.buffer.rate_hz
        return (SHypothesis("S", round(delay_s, 3), 1.0),)

    @cached_property
    def own_classification(self) -> SourceClassification:
        """The classification before this signal's S is compared with that of earlier signals."""
        return self._classify(self._event_logit)

    @cached_property
    def classification(self) -> SourceClassification:
        """The classification, allowing that the onset may be a later phase of an earlier signal."""
        own = classified(self.match, self.elapsed_s, self._pending) if self.match else self.own_classification
        if self._first_probability == 1:
            return own
        return replace(own, regional=round(own.regional * self._first_probability, 4))

    @property
    def seen_score(self) -> float:
        """The score that the network gives, with no template."""
        return self._fitted.later_gain * self._event_logit + self._fitted.later_offset

    @cached_property
    def own_score(self) -> float:
        """The score on the picker's scale, before S is compared. It is cheaper than `score`, and no lower."""
        return max(self.seen_score, MATCHED_SCORE) if self.match else self.seen_score

    @property
    def score(self) -> float:
        return self.own_score + math.log(self._first_probability)

    def reaches(self, threshold: float) -> bool:
        """Tell whether this update picks the signal."""
        return self.own_score >= threshold and self.score >= threshold

    @property
    def band_estimates(self) -> backazimuth.BandEstimates:
        found = self._network_hypotheses
        has_s = bool(found) and found[0].probability * self._prediction.regional > self._pending
        return self._signal.band_estimates(p_train(found[0].delay_s if has_s else math.inf, self.bins))

    @cached_property
    def bearing(self) -> Bearing | None:
        buffer = self._signal.buffer
        if self._settings.estimator != "vote":
            return paper_bearing(buffer, self._signal.index, self.stop, self._settings)
        return bearing_of(self.band_estimates, buffer) if buffer.sensor.oriented else None

    def applied_to(self, pick: Pick, alone: bool = False) -> Pick:
        """Return a P pick that carries this estimate. With `alone`, earlier signals are ignored."""
        is_alone = alone and not self.match
        kind = self._classify(self._prediction.first_logit) if is_alone else self.classification
        event = kind.regional + kind.distant
        return replace(
            pick,
            bearing=self.bearing,
            readings=self.s_hypotheses,
            shares=kind,
            confidence=round(min(event, 1.0), 3),
            distant=kind.distant > max(kind.regional, 1 - event),
            estimator=self._settings.estimator,
            shear_test=self._settings.shear_test,
            match=self.match,
        )

    def later_pick(self, first: Pick, phase: LaterPhase, confidence: float | None = None) -> Pick:
        """Return the pick of a later phase that this update has found, named after the S test."""
        signal, shear = self._signal, self.shear
        pick = later_arrival(signal.buffer, first, signal.index, phase, confidence, self._settings.shear_test)
        if shear is None:
            return pick
        return replace(pick, confidence=None, value=round(shear.value, 3), threshold=shear.threshold)

    @property
    def _is_last(self) -> bool:
        return self.ends_search or self.bins not in UPDATE_BINS[:-1]

    @property
    def _next_due(self) -> int:
        return update_due(self._signal.buffer, self._signal.index, UPDATE_BINS.index(self.bins) + 1)

    @cached_property
    def _network_hypotheses(self) -> tuple[SHypothesis, ...]:
        return self._outcome.timing.hypotheses

    @cached_property
    def _event_logit(self) -> float:
        """The log odds of an event. As P may be emergent, any trigger of its train counts until a pick."""
        for earlier in self._signal.earlier():
            if earlier.is_picked_by(self.stop):
                return self._prediction.first_logit
        return self._prediction.train_logit

    def _classify(self, event_logit: float) -> SourceClassification:
        prediction, event = self._prediction, network.logistic(event_logit + self._fitted.event_offset)
        regional, distant = round(event * prediction.regional, 4), round(event * (1 - prediction.regional), 4)
        depths = tuple([round(100 * each) / 100 for each in prediction.depths])
        pending = 0.0 if self.shear else self._pending
        return SourceClassification(self.elapsed_s, regional, distant, pending, depths)

    @cached_property
    def _first_probability(self) -> float:
        """The probability that this signal's S is not an earlier one's, as Pg shares the S of Pn."""
        if match := self.match:
            theirs = filter(None, (each.match_by(self.stop) for each in self._signal.earlier()))
            return _NOT_FIRST if any(abs(one.p_time - match.p_time) < SAME_ONSET_S for one in theirs) else 1.0
        if self.own_classification.regional < _NEGLIGIBLE:
            return 1.0
        return max(1 - max(map(self._explained_by, self._signal.earlier()), default=0.0), _NOT_FIRST)

    def _explained_by(self, earlier: "Signal") -> float:
        """Return the probability that this signal is a later phase of an earlier one."""
        theirs = earlier.update_until(self.stop, earlier.threshold) if self.s_hypotheses else None
        if not theirs or theirs.own_classification.regional < 0.5 or theirs.seen_score < earlier.threshold:
            return 0.0
        if theirs.bins > UPDATE_BINS[PICKING_UPDATES - 1] and not earlier.is_picked_by(self.stop):
            return 0.0  # it passes the threshold too late to be picked
        gap_s = (self._signal.index - earlier.index) / earlier.buffer.rate_hz
        shared = shared_s_probability(theirs.s_hypotheses, self.s_hypotheses, gap_s)
        if not shared:
            return 0.0
        odds = _ONE_SOURCE_ODDS * agreement(self.bearing, theirs.bearing)
        return shared * odds / (1 + odds)


class Signal:
    """The onset at sample `index` of a buffer. Get it from `signal_at`, so that its updates are shared."""

    def __init__(self, buffer: RingBuffer, index: int) -> None:
        self.buffer, self.index, self.frame = buffer, index, buffer.frame(index)
        self.settings, self.trained = buffer.settings.azi, buffer.settings.trained
        """A signal keeps the methods and weights that it began with, even after a reload."""
        self.detection: Detection | None = None
        """Set if one of the papers' detectors found the onset."""
        self.library = library_of(buffer)
        self.found: Match | None = None
        self.found_by = 0
        """Set if continuous matching found the onset. It counts from the last update before that sample."""
        self.threshold = math.inf
        self.first_score = -math.inf
        """The tracker sets both for a signal that it follows: the picker's threshold, and the first score."""
        self.is_over = False
        """Whether the last update has been made."""
        self._due_after = due_after(buffer.rate_hz)
        self._by_train: dict[Train, backazimuth.BandEstimates] = {}
        self._by_bins: dict[int, Update] = {}
        self._made: list[Update] = []
        self._phases: dict[tuple[float, int, bool], list[LaterPhase]] = {}

    @cached_property
    def envelopes(self) -> Envelopes:
        return Envelopes(self.buffer, self.index)

    @cached_property
    def _onset_windows(self) -> WindowEstimates:
        return onset_windows(self.buffer, self.index)

    def band_estimates(self, train: Train) -> backazimuth.BandEstimates:
        """Return the direction from the onset and a P train. Updates often share their train."""
        if train not in self._by_train:
            windows = with_p_train(self._onset_windows, self.envelopes, train)
            self._by_train[train] = backazimuth.combine(windows, self.trained)
        return self._by_train[train]

    @cached_property
    def onset_logit(self) -> float:
        """The onset network's log odds at the delayed decision. The tracker sets it, if it has it already."""
        return onset_score.score(onset_score.describe_delayed(self.buffer, self.index), self.trained)

    @cached_property
    def screen(self) -> Screen:
        return Screen(self.buffer, self.envelopes, self.onset_logit, self.settings, self.trained)

    @cached_property
    def search(self) -> TemplateSearch:
        assert self.library
        return TemplateSearch(self.buffer, self.index, self.library, self.screen)

    def pick(self, author: str, stage: Stage) -> Pick:
        """Return the P pick, named after the detector that found it."""
        found = self.detection
        if self.found:
            return replace(
                first_arrival(self.buffer, self.index, author, stage, "template"), match=self.found
            )
        pick = first_arrival(self.buffer, self.index, author, stage, found.method if found else "energy")
        if found is None:
            return pick
        return replace(pick, value=float(f"{found.value:.4g}"), threshold=float(f"{found.threshold:.4g}"))

    def update(self, number: int) -> Update | None:
        """Return an update by its number; None if its data is yet to come, or the search ended before it."""
        made = self._made
        while len(made) <= number and not self.is_over:
            if self.buffer.stop >= self.index + self._due_after[len(made)]:
                made.append(self.update_at(UPDATE_BINS[len(made)]))
                self.is_over = made[-1].ends_search or len(made) == len(UPDATE_BINS)
            elif self.buffer.closed:
                bins = min(self.envelopes.bins_before(self.buffer.stop), UPDATE_BINS[len(made)])
                made.append(self.update_at(bins))
                self.is_over = True
            else:
                return None
        return made[number] if number < len(made) else None

    def next_contender(self, number: int, score: float) -> int | None:
        """Return the first picking update from `number` on that may reach a score, or None if none will.

        One whose data is yet to come is a contender.
        """
        if self.found:
            return number if number < PICKING_UPDATES else None
        if self.is_over and number >= len(self._made):
            return None
        due = bisect_right(self._due_after, self.buffer.stop - self.index)
        if not due:  # the screen needs the onset's score, which needs the same data
            return number if number < PICKING_UPDATES else None
        due = min(due, len(self._made)) if self.is_over else due
        if self.library:
            return self.search.next_contender(number, score, due, self.update_at)
        return self.screen.next_contender(number, score, due)

    def last_update(self) -> Update | None:
        """Return the update that ends the search; None while that needs more data."""
        self.update(len(UPDATE_BINS) - 1)
        return self._made[-1] if self.is_over else None

    def is_last(self, number: int) -> bool:
        return self.is_over and number == len(self._made) - 1

    def update_until(self, stop: int, score: float = -math.inf) -> Update | None:
        """Return the estimate from the data before a sample, or the last one if the search ended before.

        It may be None instead if the network's score is below `score`.
        """
        bins = self.envelopes.bins_before(stop)
        is_faint = 0 < bins <= UPDATE_BINS[PICKING_UPDATES - 1] and self.next_contender(0, score) is None
        if is_faint and self.screen.ceiling(bins) < score:
            return None
        for number in range(len(UPDATE_BINS)):
            if UPDATE_BINS[number] >= bins or (update := self.update(number)) is None:
                break
            if self.is_last(number):
                return update
        return self.update_at(bins) if bins else None

    def match_by(self, stop: int) -> Match | None:
        """Return the match that the updates before a sample have found."""
        updates = list(self.picking_updates(stop)) if self.library else []
        return updates[-1].match if updates else None

    def picking_updates(self, stop: float = math.inf) -> Iterator[Update]:
        """Yield the updates that may pick this signal, as far as the data before a sample allows."""
        for number in range(PICKING_UPDATES):
            if self.index + self._due_after[number] > stop or (update := self.update(number)) is None:
                return
            yield update

    def is_picked_by(self, stop: int) -> bool:
        """Tell whether the data before a sample lets the tracker pick this signal."""
        if is_clear(self.first_score, self.threshold):
            return True
        number = self.next_contender(0, self.threshold)
        while number is not None and self.index + self._due_after[number] <= stop:
            if (update := self.update(number)) is None or update.reaches(self.threshold):
                return update is not None
            number = self.next_contender(number + 1, self.threshold)
        return False

    def pick_score(self) -> float | None:
        """Return the highest threshold at which this signal is picked; None while that needs more data."""
        if self.update(PICKING_UPDATES - 1) is None and not self.is_over:
            return None
        return max(self.first_score - CLEAR_MARGIN, *(update.score for update in self.picking_updates()))

    def earlier(self) -> list["Signal"]:
        """Return the signals that the tracker follows and whose P train may include this one."""
        rate, signals = self.buffer.rate_hz, self.buffer.shared(_Signals)
        first = bisect_left(signals.onsets, self.index - _LATEST_PG_S * rate)
        near = signals.onsets[first : bisect_right(signals.onsets, self.index - SAME_ONSET_S * rate)]
        return [signals[onset] for onset in near if signals[onset].threshold < math.inf]

    def has_nearer(self, time: float, stop: int) -> bool:
        """Tell whether the tracker, by the sample `stop`, follows an onset that is nearer to a time."""
        buffer, index = self.buffer, self.buffer.index(time)
        last = buffer.frame(stop) - onset_score.DELAYED_FRAMES
        followed = (each for each in buffer.shared(_Signals).values() if each.threshold < math.inf)
        return any(
            each.frame <= last and abs(each.index - index) < abs(self.index - index) for each in followed
        )

    def phases(self, delay_s: float, update: Update, in_crust: bool = True) -> list[LaterPhase]:
        """Return the later phases that an update's data shows, if the first S has this delay."""
        if update.shear:
            return [LaterPhase("S", delay_s, 0.0)]
        key = delay_s, self.buffer.frame(update.stop) - self.frame, in_crust
        if key not in self._phases:
            self._phases[key] = phases.later_phases(self.buffer, self.index, *key)
        return self._phases[key]

    def forget_updates(self) -> None:
        """They refer back to the signal, so their arrays would else wait for the garbage collector."""
        self._by_bins, self._made, self.is_over = {}, [], False

    def update_at(self, bins: int) -> Update:
        if bins not in self._by_bins:
            self._by_bins[bins] = Update(self, bins)
        return self._by_bins[bins]


def is_clear(first_score: float, threshold: float) -> bool:
    """Tell whether an onset is picked at the first decision, without waiting for an update."""
    return first_score >= threshold + CLEAR_MARGIN


class _Signals(dict[int, Signal]):
    def __init__(self, buffer: RingBuffer) -> None:
        self.onsets: list[int] = []
        """The keys, in order."""


def signal_at(buffer: RingBuffer, index: int) -> Signal:
    """Return the one Signal of an onset sample, and forget those that have left the buffer."""
    signals = buffer.shared(_Signals)
    while signals.onsets and signals.onsets[0] < buffer.first:
        signals.pop(signals.onsets.pop(0)).forget_updates()
    if index not in signals:
        insort(signals.onsets, index)
        signals[index] = Signal(buffer, index)
    return signals[index]
