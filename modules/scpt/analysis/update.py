"""One update of the estimate of a signal's source.

An update reads a fixed stretch of data, or all there is if the data has ended. So it does not depend on
when it was asked for, and the modules in one process share it. Picks, alerts and origins all take their
direction and their S from an update, so this is where the station's estimator and S test apply.
"""

import math
from collections.abc import Sequence
from typing import Protocol

from scpt.analysis.direction import backazimuth
from scpt.analysis.direction.corrections import bearing_of
from scpt.analysis.direction.windows import p_train
from scpt.analysis.evidence import Evidence
from scpt.analysis.fitted import fitted
from scpt.analysis.papers.direction import paper_bearing
from scpt.analysis.papers.s_tests import SHEAR_TESTS, Shear, find_shear
from scpt.analysis.picks import later_arrival
from scpt.analysis.screening import P_TRAIN_S, Outcome, latest_passed_s
from scpt.analysis.source import network
from scpt.analysis.source.estimate import agreement
from scpt.analysis.source.hypotheses import shared_s_probability
from scpt.analysis.source.phases import LaterPhase
from scpt.analysis.templates.recognition import MATCHED_SCORE, classified
from scpt.analysis.update_times import (
    ELAPSED_S,
    LG_LENGTH_S,
    PICKING_UPDATES,
    UPDATE_BINS,
    has_next_update,
    update_due,
)
from scpt.model.copying import replace
from scpt.model.events import Bearing, Match, Pick, SHypothesis, SourceClassification
from scpt.numerics.lazy import cached_property

SAME_ONSET_S = 1.5
"""Triggers that are closer than this are one onset."""
CLEAR_MARGIN = 2.0
"""An onset whose first score is this far over the threshold is picked at once."""

_NEGLIGIBLE = 0.01  # a signal that is less likely to be regional is not compared with earlier ones
_ONE_SOURCE_ODDS = 10.0  # the prior odds that two onsets which share their S have one source
_NOT_FIRST = 1e-4  # the probability that is left for a first P, once an earlier one explains it


def is_clear(first_score: float, threshold: float) -> bool:
    """Tell whether an onset is picked at the first decision, without waiting for an update."""
    return first_score >= threshold + CLEAR_MARGIN


class Followed(Protocol):
    """What an update asks of its own signal, and of earlier ones whose later phase it may be."""

    evidence: Evidence
    found: Match | None
    found_by: int
    threshold: float
    first_score: float

    def earlier(self) -> Sequence["Followed"]: ...

    def has_nearer(self, time: float, stop: int) -> bool: ...

    def is_picked_by(self, stop: int) -> bool: ...

    def match_by(self, stop: int) -> Match | None: ...

    def update_at(self, bins: int) -> "Update": ...

    def update_until(self, stop: int, score: float) -> "Update | None": ...


class Update:
    """The estimate of a signal's source from the first `bins` time bins of its envelopes."""

    def __init__(self, signal: Followed, bins: int) -> None:
        evidence = signal.evidence
        self._signal, self._evidence, self.bins = signal, evidence, bins
        self._settings, self._fitted = evidence.settings, fitted(evidence.trained)
        self.elapsed_s = ELAPSED_S[bins]
        self.stop = evidence.envelopes.edge(bins)
        """The sample after the last that it reads."""

    @cached_property
    def ends_search(self) -> bool:
        """Whether more data could change little. An S test that takes the best window needs them all."""
        found, screen, elapsed_s = self._signal.found, self._evidence.screen, self.elapsed_s
        if elapsed_s < screen.shortest_s or (found and elapsed_s < found.s_delay_s + LG_LENGTH_S):
            return False
        if (test := SHEAR_TESTS.get(self._settings.shear_test)) is None or self._outcome.is_futile:
            return screen.ends_search(self.bins)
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
        signal, evidence = self._signal, self._evidence
        if not (evidence.library and (match := evidence.search.match(self.bins, signal.update_at))):
            return None
        is_faint = self.seen_score < signal.threshold and not is_clear(signal.first_score, signal.threshold)
        return None if is_faint and signal.has_nearer(match.p_time, self.stop) else match

    @cached_property
    def shear(self) -> Shear | None:
        """The S that the station's S test has found so far, if that test is one of the papers'."""
        if self._settings.shear_test not in SHEAR_TESTS:
            return None
        return find_shear(
            self._evidence.buffer, self._evidence.index, self.bearing, self.stop, self._settings
        )

    @cached_property
    def s_hypotheses(self) -> tuple[SHypothesis, ...]:
        if self._settings.shear_test not in SHEAR_TESTS:
            return self._network_hypotheses
        if self.shear is None:
            return ()
        delay_s = (self.shear.onset - self._evidence.index) / self._evidence.buffer.rate_hz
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
        return self._evidence.band_estimates(p_train(found[0].delay_s if has_s else math.inf, self.bins))

    @cached_property
    def bearing(self) -> Bearing | None:
        buffer = self._evidence.buffer
        if self._settings.estimator != "vote":
            return paper_bearing(buffer, self._evidence.index, self.stop, self._settings)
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
        buffer, index, shear = self._evidence.buffer, self._evidence.index, self.shear
        pick = later_arrival(buffer, first, index, phase, confidence, self._settings.shear_test)
        if shear is None:
            return pick
        return replace(pick, confidence=None, value=round(shear.value, 3), threshold=shear.threshold)

    @property
    def _is_last(self) -> bool:
        return self.ends_search or not has_next_update(self.bins)

    @property
    def _next_due(self) -> int:
        return update_due(self._evidence.buffer, self._evidence.index, UPDATE_BINS.index(self.bins) + 1)

    @cached_property
    def _outcome(self) -> Outcome:
        return self._evidence.screen.outcome(self.bins)

    @property
    def _prediction(self) -> network.Prediction:
        return self._outcome.prediction

    @property
    def _pending(self) -> float:
        return self._outcome.timing.pending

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

    def _explained_by(self, earlier: Followed) -> float:
        """Return the probability that this signal is a later phase of an earlier one."""
        theirs = earlier.update_until(self.stop, earlier.threshold) if self.s_hypotheses else None
        if not theirs or theirs.own_classification.regional < 0.5 or theirs.seen_score < earlier.threshold:
            return 0.0
        if theirs.bins > UPDATE_BINS[PICKING_UPDATES - 1] and not earlier.is_picked_by(self.stop):
            return 0.0  # it passes the threshold too late to be picked
        gap_s = (self._evidence.index - earlier.evidence.index) / self._evidence.buffer.rate_hz
        shared = shared_s_probability(theirs.s_hypotheses, self.s_hypotheses, gap_s)
        if not shared:
            return 0.0
        odds = _ONE_SOURCE_ODDS * agreement(self.bearing, theirs.bearing)
        return shared * odds / (1 + odds)
