"""Rules out the faint updates of a signal, and says when it is futile to follow the signal further.

Most signals that are followed stay far below every threshold. Half the source network shows that, and gives
the same answer as the whole update would.
"""

from functools import lru_cache

from scpt.analysis.features.envelopes import Envelopes
from scpt.analysis.fitted import fitted
from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.source import network
from scpt.analysis.update_times import ELAPSED_S, LG_LENGTH_S, LG_OVER_S, PICKING_UPDATES, UPDATE_BINS
from scpt.config.settings import AziSettings
from scpt.config.weights import Weights
from scpt.earth.travel_times import VelocityModel, load_model

P_TRAIN_S = 30.0
"""Until then an early S may yet prove to be Pg."""

_NEGLIGIBLE = 0.01  # the probability of an event, or after the P train of a regional one, that ends a search


class Screen:
    """The ceilings of one signal: for each number of time bins, a score that its update cannot pass."""

    def __init__(
        self,
        buffer: RingBuffer,
        envelopes: Envelopes,
        onset_logit: float,
        settings: AziSettings,
        trained: Weights | None,
    ) -> None:
        self._envelopes, self._onset_logit, self._trained = envelopes, onset_logit, trained
        self._fitted = fitted(trained)
        model = buffer.calibration.travel_times(load_model(buffer.settings.velocity_model))
        self.latest_delay_s = _s_delay_s(model, settings.max_distance_km)
        self.shortest_s = settings.window_s if settings.estimator != "vote" else 0.0
        """The search goes on until then, for the window of a papers' estimator."""
        self._ceilings: dict[int, float] = {}
        self._count = PICKING_UPDATES  # it falls once the search is known to end sooner

    def is_futile(self, elapsed_s: float, train_logit: float, regional: float) -> bool:
        """Tell whether an event is too unlikely to go on, or the Lg from the greatest distance is over."""
        likelihood = network.logistic(train_logit) * (regional if elapsed_s >= P_TRAIN_S else 1.0)
        return likelihood < _NEGLIGIBLE or elapsed_s >= LG_OVER_S * self.latest_delay_s + LG_LENGTH_S

    def predict(self, bins: int) -> network.Prediction:
        """Run the whole network, and keep the ceiling that it gives."""
        prediction = network.predict(self._envelopes, bins, self._onset_logit, self._trained)
        self._keep(bins, prediction.train_logit, prediction.regional)
        return prediction

    def ceiling(self, bins: int) -> float:
        if bins not in self._ceilings:
            self._keep(bins, *network.classify(self._envelopes, bins, self._onset_logit, self._trained))
        return self._ceilings[bins]

    def next_contender(self, number: int, score: float, due: int) -> int | None:
        """Return the first picking update from `number` on that may reach a score, or None if none will.

        Only the first `due` updates have their data. Any later one may reach it.
        """
        while number < self._count:
            if number >= due or self.ceiling(UPDATE_BINS[number]) >= score:
                return number
            number += 1
        return None

    def _keep(self, bins: int, train_logit: float, regional: float) -> None:
        self._ceilings[bins] = self._fitted.later_gain * train_logit + self._fitted.later_offset
        elapsed_s = ELAPSED_S[bins]
        if (
            self.is_futile(elapsed_s, train_logit, regional)
            and bins in UPDATE_BINS
            and elapsed_s >= self.shortest_s
        ):
            self._count = min(self._count, UPDATE_BINS.index(bins) + 1)


@lru_cache(maxsize=64)
def _s_delay_s(model: VelocityModel, distance_km: float) -> float:
    return model.at(10.0).delay("S", distance_km)
