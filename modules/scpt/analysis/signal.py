"""Follows one onset, and renews the estimate of its source at fixed times after it.

Each look reads a fixed stretch of data, or all there is where the data has ended. So it does not depend on
when it was asked for, and the modules in one process share it. Picks, alerts and origins all take their
direction and their S from a look, so this is the one place where the station's estimator and S test apply.
"""

import math
from dataclasses import replace
from functools import cached_property

from scpt.analysis.detection import onset_score
from scpt.analysis.direction import backazimuth
from scpt.analysis.direction.corrections import corrected
from scpt.analysis.features.envelopes import DELAYS_S, EDGES_S, GROUP, P_BINS, Envelopes
from scpt.analysis.fitted import fitted
from scpt.analysis.papers.detection import Detection
from scpt.analysis.papers.direction import measure
from scpt.analysis.papers.s_tests import SHEAR_TESTS, Shear, find_shear
from scpt.analysis.picks import first_arrival, later_arrival
from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.source import network, phases
from scpt.analysis.source.estimate import LONGEST_DELAY_S, agreement
from scpt.analysis.source.phases import Phase
from scpt.earth.travel_times import load_model
from scpt.model.events import Bearing, Pick, SHypothesis, SourceClassification, Stage
from scpt.polarization.directions import slowness_s_deg

UPDATES = tuple(P_BINS + GROUP * groups for groups in (0, 2, 4, 6, 8, 9, 10, 11, 12, 13, 14, 15, 16, 18, 20))
"""The bins that each look reads: 8, 11, 16, 23, 33, 39, 46, 55, 66, 79, 94, 112, 134, 190 and 270 s."""
LG_OVER_S, LG_LENGTH_S = 1.6, 3.0
"""Lg has passed at so many times the delay of the first S, and so many seconds more."""
SAME_ONSET_S = 1.5
CLEAR = 2.0
"""How far over the threshold an onset must be for its first 1.8 s to settle it."""
PICKING_UPDATES = 11
"""A faint P may be picked once its S has borne it out, at any of so many looks: up to 94 s after it."""

_SETTLED = 0.05  # following ends once the probability that Lg is still to come is under this
_NEGLIGIBLE = 0.01  # or the probability of an event, or after the P train that of a regional one
_P_TRAIN_S = 30.0
_LATEST_PG_S = 60.0  # after Pn, from 1,500 km; few ruptures last longer
_ONE_SOURCE_ODDS = 10.0  # that two onsets which share their S have one source, before their directions count


class Update:
    """The estimate from the first `bins` of a signal's envelopes."""

    def __init__(self, signal: "Signal", bins: int) -> None:
        self._signal, self.bins = signal, bins
        self._settings = signal.settings
        self.elapsed_s = round(float(EDGES_S[bins]), 1)
        self.stop = int(signal.envelopes.edges[bins])
        """The sample after the last that it reads."""
        answer = network.answer(*signal.envelopes.describe(bins), signal.onset_odds)
        if self.elapsed_s > LONGEST_DELAY_S:  # a later S, seen or still to come, is a distant earthquake's
            delays = answer.delays * (DELAYS_S[:bins] <= LONGEST_DELAY_S)
            passed = float(delays.sum()) + 1e-9
            answer = answer._replace(regional=answer.regional * min(passed, 1), delays=delays / passed)
        self._answer = answer
        self._delays = answer.delays * (DELAYS_S[:bins] <= signal.latest_delay_s)
        self._pending = round(abs(1 - float(self._delays.sum())), 4)

    @property
    def ends_search(self) -> bool:
        """Whether more data could change little. Within the P train an early S may yet prove to be Pg."""
        if self._settings.estimator != "vote" and self.elapsed_s < self._settings.window_s:
            return False
        is_past_p = self.elapsed_s >= _P_TRAIN_S
        regional = self._answer.regional if is_past_p else 1.0
        return bool(
            (is_past_p and self._has_lg_passed)
            or network.logistic(self._answer.train_odds) * regional < _NEGLIGIBLE
            or self.elapsed_s >= LG_OVER_S * self._signal.latest_delay_s + LG_LENGTH_S
        )

    @cached_property
    def shear(self) -> Shear | None:
        """What the station's S test has found so far, if it is one of the papers'."""
        if self._settings.shear_test not in SHEAR_TESTS:
            return None
        return find_shear(self._signal.buffer, self._signal.index, self.bearing, self.stop, self._settings)

    @cached_property
    def readings(self) -> tuple[SHypothesis, ...]:
        if self._settings.shear_test not in SHEAR_TESTS:
            return self._network_readings
        if self.shear is None:
            return ()
        delay_s = (self.shear.onset - self._signal.index) / self._signal.buffer.rate_hz
        return (SHypothesis("S", round(delay_s, 3), 1.0),)

    @cached_property
    def own_shares(self) -> SourceClassification:
        """What the signal says, before its S is compared with that of earlier ones."""
        return self._shares_at(self._event_odds)

    @cached_property
    def shares(self) -> SourceClassification:
        """The same, less the probability that the onset is a later phase of an earlier signal."""
        return replace(self.own_shares, regional=round(self.own_shares.regional * self._is_first, 4))

    @property
    def own_score(self) -> float:
        """On the scale of the picker's threshold."""
        return fitted().later_gain * self._event_odds + fitted().later_offset

    @property
    def score(self) -> float:
        return self.own_score + math.log(self._is_first)

    def reaches(self, threshold: float) -> bool:
        return self.own_score >= threshold and self.score >= threshold  # the first is cheaper

    @cached_property
    def votes(self) -> backazimuth.BandEstimates:
        signal, readings = self._signal, self._network_readings
        is_read = bool(readings) and readings[0].probability * self._answer.regional > self._pending
        delay_s = readings[0].delay_s if is_read else math.inf
        return backazimuth.vote(
            backazimuth.with_train(signal.onset_windows, signal.envelopes, delay_s, self.bins)
        )

    @cached_property
    def bearing(self) -> Bearing | None:
        buffer = self._signal.buffer
        if self._settings.estimator != "vote":
            return measure(buffer, self._signal.index, self.stop, self._settings)
        return bearing_of(self.votes, buffer) if buffer.sensor.oriented else None

    def applied_to(self, pick: Pick, alone: bool = False) -> Pick:
        """Return a P pick with this estimate. `alone` leaves earlier signals out of account."""
        shares = self._shares_at(self._answer.first_odds) if alone else self.shares
        event = shares.regional + shares.distant
        return replace(
            pick,
            bearing=self.bearing,
            readings=self.readings,
            shares=shares,
            confidence=round(min(event, 1.0), 3),
            distant=shares.distant > max(shares.regional, 1 - event),
            estimator=self._settings.estimator,
            shear_test=self._settings.shear_test,
        )

    def later_pick(self, first: Pick, phase: Phase, confidence: float | None = None) -> Pick:
        """Return the pick of a phase that this look has found, named after the S test."""
        signal = self._signal
        pick = later_arrival(signal.buffer, first, signal.index, phase, confidence, self._settings.shear_test)
        if self.shear is None:
            return pick
        return replace(
            pick, confidence=None, value=round(self.shear.value, 3), threshold=self.shear.threshold
        )

    @cached_property
    def _network_readings(self) -> tuple[SHypothesis, ...]:
        return phases.readings(self._delays)

    @property
    def _has_lg_passed(self) -> bool:
        """A test that takes the best window of all must read on to the end of the search."""
        latest_s = (self.elapsed_s - LG_LENGTH_S) / LG_OVER_S
        if test := SHEAR_TESTS.get(self._settings.shear_test):
            return test.takes_first and any(each.delay_s <= latest_s for each in self.readings)
        return bool(self._delays[: DELAYS_S.searchsorted(latest_s)].sum() > 1 - _SETTLED)

    @cached_property
    def _event_odds(self) -> float:
        """A later trigger stands for its P train where no earlier one was picked, as after a slow onset."""
        is_taken = any(each.is_picked_by(self.stop) for each in self._signal.earlier())
        return self._answer.first_odds if is_taken else self._answer.train_odds

    def _shares_at(self, event_odds: float) -> SourceClassification:
        answer, event = self._answer, network.logistic(event_odds + fitted().event_offset)
        regional, distant = (round(event * each, 4) for each in (answer.regional, 1 - answer.regional))
        depths = tuple(answer.depths.round(2).tolist())
        return SourceClassification(
            self.elapsed_s, regional, distant, 0.0 if self.shear else self._pending, depths
        )

    @cached_property
    def _is_first(self) -> float:
        """Return the probability that no earlier signal owns this one's S, as a Pn does that of its Pg."""
        if self.own_shares.regional < _NEGLIGIBLE:
            return 1.0
        rivals = self._signal.earlier()
        return max(1 - max((self._explained_by(each) for each in rivals), default=0.0), 1e-4)

    def _explained_by(self, earlier: "Signal") -> float:
        theirs = earlier.look_until(self.stop) if self.readings else None
        if theirs is None or theirs.own_shares.regional < 0.5 or theirs.own_score < earlier.threshold:
            return 0.0
        if theirs.bins > UPDATES[PICKING_UPDATES - 1] and not earlier.is_picked_by(self.stop):
            return 0.0  # it is borne out too late to be announced
        gap_s = (self._signal.index - earlier.index) / earlier.buffer.rate_hz
        shared = sum(
            first.probability * own.probability
            for first in theirs.readings
            for own in self.readings
            if gap_s < first.delay_s and phases.may_share_s(first.delay_s, own.delay_s, gap_s)
        ) / sum(own.probability for own in self.readings)
        if not shared:
            return 0.0
        odds = _ONE_SOURCE_ODDS * agreement(self.bearing, theirs.bearing)
        return shared * odds / (1 + odds)


class Signal:
    def __init__(self, buffer: RingBuffer, index: int) -> None:
        self.buffer, self.index, self.frame = buffer, index, buffer.frame(index)
        self.settings = buffer.settings.azi
        """A signal keeps the methods that it began with."""
        self.detection: Detection | None = None
        """If one of the papers' detectors found it."""
        self.threshold = math.inf
        self.first_score = -math.inf
        """If the tracker follows it: the picker's threshold at its time, and the score of its first 1.8 s."""
        self.is_over = False
        """Whether the last look has been made."""
        self._looks: dict[int, Update] = {}
        self._made: list[Update] = []
        self._phases: dict[tuple[float, int, bool], list[Phase]] = {}

    @cached_property
    def envelopes(self) -> Envelopes:
        return Envelopes(self.buffer, self.index)

    @cached_property
    def onset_windows(self) -> backazimuth.Windows:
        return backazimuth.onset_windows(self.buffer, self.index)

    @cached_property
    def onset_odds(self) -> float:
        """The onset network's answer at its second look. The tracker sets it, as it has it already."""
        first = onset_score.describe(self.buffer, self.index)
        return onset_score.score(onset_score.describe_again(self.buffer, self.index, first))

    @cached_property
    def latest_delay_s(self) -> float:
        settings = self.buffer.settings
        return load_model(settings.velocity_model).at(10.0).delay("S", settings.azi.max_distance_km)

    def pick(self, author: str, stage: Stage) -> Pick:
        """Return the P pick, named after the detector that found it."""
        found = self.detection
        pick = first_arrival(self.buffer, self.index, author, stage, found.method if found else "energy")
        if found is None:
            return pick
        return replace(pick, value=float(f"{found.value:.4g}"), threshold=float(f"{found.threshold:.4g}"))

    def look(self, number: int) -> Update | None:
        """Return a look by its number; None if its data is yet to come, or the search ended before it."""
        made = self._made
        while len(made) <= number and not self.is_over:
            if self.buffer.stop >= update_due(self.buffer, self.index, len(made)):
                made.append(self._look_at(UPDATES[len(made)]))
                self.is_over = made[-1].ends_search or len(made) == len(UPDATES)
            elif self.buffer.closed:
                made.append(self._look_at(min(self._bins_before(self.buffer.stop), UPDATES[len(made)])))
                self.is_over = True
            else:
                return None
        return made[number] if number < len(made) else None

    def last_look(self) -> Update | None:
        """Return the look that ends the search; None while that needs more data."""
        self.look(len(UPDATES) - 1)
        return self._made[-1] if self.is_over else None

    def is_last(self, number: int) -> bool:
        return self.is_over and number == len(self._made) - 1

    def look_until(self, stop: int) -> Update | None:
        """Return the estimate from the data before a sample, or the last one if the search ended before."""
        bins = self._bins_before(stop)
        for number in range(len(UPDATES)):
            if UPDATES[number] >= bins or (look := self.look(number)) is None:
                break
            if self.is_last(number):
                return look
        return self._look_at(bins) if bins else None

    def is_picked_by(self, stop: int) -> bool:
        """Tell whether the data before a sample lets the tracker announce this signal."""
        if self.first_score >= self.threshold + CLEAR:
            return True
        for number in range(PICKING_UPDATES):
            if update_due(self.buffer, self.index, number) > stop or (look := self.look(number)) is None:
                break
            if look.reaches(self.threshold):
                return True
        return False

    def earlier(self) -> list["Signal"]:
        """Return the signals that the tracker follows and whose P train may hold this one."""
        rate, signals = self.buffer.rate_hz, self.buffer.companion(_Signals).values()
        near = (each for each in signals if SAME_ONSET_S <= (self.index - each.index) / rate <= _LATEST_PG_S)
        return [each for each in near if each.threshold < math.inf]

    def phases(self, delay_s: float, look: Update, in_crust: bool = True) -> list[Phase]:
        if look.shear:
            return [Phase("S", delay_s, 0.0)]
        key = delay_s, self.buffer.frame(look.stop) - self.frame, in_crust
        if key not in self._phases:
            self._phases[key] = phases.later_phases(self.buffer, self.index, *key)
        return self._phases[key]

    def _bins_before(self, stop: int) -> int:
        return (int(self.envelopes.edges.searchsorted(stop, "right")) - 1) // GROUP * GROUP

    def _look_at(self, bins: int) -> Update:
        if bins not in self._looks:
            self._looks[bins] = Update(self, bins)
        return self._looks[bins]


def update_due(buffer: RingBuffer, index: int, number: int) -> int:
    """Return the sample that the data must reach for a look at an onset, whose windows need a frame more."""
    return index + round((EDGES_S[UPDATES[number]] + 0.2) * buffer.rate_hz)


def bearing_of(votes: backazimuth.BandEstimates, buffer: RingBuffer) -> Bearing:
    backazimuth_deg, sigma = corrected(votes, buffer.calibration)
    emergence, spread = votes.emergence_deg, votes.emergence_sigma_deg
    vs = buffer.settings.azi.surface_vs_km_s
    slowness = slowness_s_deg(emergence, vs)
    # The speed under the station is seldom known to better than a fifth.
    slowness_sigma = math.hypot(slowness_s_deg(90 - spread, vs), 0.2 * slowness)
    values = (sigma, emergence, spread, slowness, slowness_sigma)
    return Bearing(round(backazimuth_deg, 1) % 360, *(round(value, 1) for value in values))


class _Signals(dict[int, Signal]):
    def __init__(self, buffer: RingBuffer) -> None:
        self.first = buffer.first


def signal_at(buffer: RingBuffer, index: int) -> Signal:
    signals = buffer.companion(_Signals)
    if signals.first != buffer.first:
        signals.first = buffer.first
        for old in [each for each in signals if each < buffer.first]:
            del signals[old]
    if index not in signals:
        signals[index] = Signal(buffer, index)
    return signals[index]
