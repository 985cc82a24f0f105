"""Rules out the faint updates of a signal, and says when it is futile to follow the signal further.

Most signals that are followed stay far below every threshold. Half the source network shows that, and gives
the same answer as the whole update would.
"""

from bisect import bisect_left, bisect_right
from functools import lru_cache
from typing import NamedTuple

from scpt.analysis.features.envelopes import DELAYS_S, Envelopes
from scpt.analysis.fitted import fitted
from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.source import network
from scpt.analysis.source.estimate import LONGEST_DELAY_S
from scpt.analysis.source.hypotheses import STiming, s_timing
from scpt.analysis.update_times import ELAPSED_S, LG_LENGTH_S, LG_OVER_S, PICKING_UPDATES, UPDATE_BINS
from scpt.config.settings import AziSettings
from scpt.config.weights import Weights
from scpt.earth.travel_times import VelocityModel, load_model

P_TRAIN_S = 30.0
"""Until then an early S may yet prove to be Pg."""

_NEGLIGIBLE = 0.01  # the probability of an event, or after the P train of a regional one, that ends a search
_SETTLED = 0.05  # a search ends once the probability that Lg is still to come is under this
_DELAYS_S: list[float] = DELAYS_S.tolist()


class Outcome(NamedTuple):
    """What the whole source network finds at one update."""

    prediction: network.Prediction
    timing: STiming
    is_futile: bool
    has_lg_passed: bool

    @property
    def ends_search(self) -> bool:
        """Whether more data could change little, unless a papers' method or a match still needs some."""
        return self.is_futile or self.has_lg_passed


def latest_passed_s(elapsed_s: float) -> float:
    """Return the longest delay of S whose Lg is over by some time after P."""
    return (elapsed_s - LG_LENGTH_S) / LG_OVER_S


class Screen:
    """For each number of a signal's time bins: a score that its update cannot pass, and its whole outcome."""

    def __init__(
        self,
        buffer: RingBuffer,
        envelopes: Envelopes,
        onset_logit: float,
        settings: AziSettings,
        trained: Weights | None,
    ) -> None:
        self.envelopes, self._onset_logit, self._trained = envelopes, onset_logit, trained
        self._fitted = fitted(trained)
        model = buffer.calibration.travel_times(load_model(buffer.settings.velocity_model))
        self._latest_delay_s = _s_delay_s(model, settings.max_distance_km)
        self.shortest_s = settings.window_s if settings.estimator != "vote" else 0.0
        """The search goes on until then, for the window of a papers' estimator."""
        self._ceilings: dict[int, float] = {}
        self._futile: set[int] = set()
        self._outcomes: dict[int, Outcome] = {}
        self._count = PICKING_UPDATES  # it falls once the search is known to end sooner

    def _is_futile(self, elapsed_s: float, train_logit: float, regional: float) -> bool:
        """Tell whether an event is too unlikely to go on, or the Lg from the greatest distance is over."""
        likelihood = network.logistic(train_logit) * (regional if elapsed_s >= P_TRAIN_S else 1.0)
        return likelihood < _NEGLIGIBLE or elapsed_s >= LG_OVER_S * self._latest_delay_s + LG_LENGTH_S

    def outcome(self, bins: int) -> Outcome:
        """Run the whole network, and keep the ceiling that it gives."""
        if bins not in self._outcomes:
            prediction = network.predict(self.envelopes, bins, self._onset_logit, self._trained)
            if bins not in self._ceilings:
                self._keep(bins, prediction.train_logit, prediction.regional)
            elapsed_s = ELAPSED_S[bins]
            if elapsed_s > LONGEST_DELAY_S:
                prediction = _without_late_s(prediction)
            delays = prediction.delays[: bisect_right(_DELAYS_S, self._latest_delay_s)]
            timing = s_timing(delays, bisect_left(_DELAYS_S, latest_passed_s(elapsed_s)))
            is_futile = self._is_futile(elapsed_s, prediction.train_logit, prediction.regional)
            has_passed = elapsed_s >= P_TRAIN_S and timing.early > 1 - _SETTLED
            self._outcomes[bins] = Outcome(prediction, timing, is_futile, has_passed)
        return self._outcomes[bins]

    def ends_search(self, bins: int) -> bool:
        """Give `Outcome.ends_search`. Within the P train, an update that was screened needs no more work."""
        if ELAPSED_S[bins] < P_TRAIN_S and bins in self._ceilings:
            return bins in self._futile
        return self.outcome(bins).ends_search

    def ceiling(self, bins: int) -> float:
        if bins not in self._ceilings:
            self._keep(bins, *network.classify(self.envelopes, bins, self._onset_logit, self._trained))
        return self._ceilings[bins]

    def next_contender(self, number: int, score: float, due: int) -> int | None:
        """Return the first picking update from `number` on that may reach a score, or None if none will.

        Only the first `due` updates have their data. Any later one may reach it.
        """
        while number < self._count:
            if number >= due:
                return number
            if self.ceiling(UPDATE_BINS[number]) >= score:
                self.outcome(UPDATE_BINS[number])  # it is half done, until another signal takes the network
                return number
            number += 1
        return None

    def _keep(self, bins: int, train_logit: float, regional: float) -> None:
        self._ceilings[bins] = self._fitted.later_gain * train_logit + self._fitted.later_offset
        elapsed_s = ELAPSED_S[bins]
        if self._is_futile(elapsed_s, train_logit, regional):
            self._futile.add(bins)
            if bins in UPDATE_BINS and elapsed_s >= self.shortest_s:
                self._count = min(self._count, UPDATE_BINS.index(bins) + 1)


def _without_late_s(prediction: network.Prediction) -> network.Prediction:
    """An S after LONGEST_DELAY_S, seen or still to come, is a distant earthquake's."""
    delays = prediction.delays * (DELAYS_S[: len(prediction.delays)] <= LONGEST_DELAY_S)
    passed = float(delays.sum()) + 1e-9
    return prediction._replace(regional=prediction.regional * min(passed, 1), delays=delays / passed)


@lru_cache(maxsize=64)
def _s_delay_s(model: VelocityModel, distance_km: float) -> float:
    return model.at(10.0).delay("S", distance_km)
