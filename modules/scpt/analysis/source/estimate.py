"""The source estimate: one probability distribution over the direction and the delay of S (S−P).

A P pick carries all of it, in its `bearing`, its S hypotheses (`readings`) and its source classification
(`shares`). Origins, ellipses and alerts are read from it. It uses the delay, as distance depends on depth.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scpt.analysis.fitted import fitted
from scpt.analysis.source import student
from scpt.earth.geodesy import angle_difference
from scpt.earth.travel_times import load_model
from scpt.model.events import Bearing, Grade, Match, Pick, SHypothesis, SourceClassification
from scpt.numerics.arrays import Floats
from scpt.numerics.lazy import cached_property

CONFIDENCE_LEVEL = 0.9
"""The probability within the confidence region that is stated for a source."""
SHORTEST_DELAY_S, LONGEST_DELAY_S = 1.0, 170.0
"""The prior of S−P is uniform in its logarithm between these, which are 8 and 1,500 km."""
LOG_RANGE = math.log(LONGEST_DELAY_S / SHORTEST_DELAY_S)
STUDENT_DEGREES = 7
"""Errors of direction and of delay follow Student's t distribution with so many degrees of freedom."""
SCALE_PER_SIGMA = 0.64
"""The scale of that distribution for a direction, as a fraction of the sigma that a pick states."""
OUTLIER_FRACTION = 0.04
"""The fraction of directions that are wrong whatever their sigma, as from a wrongly installed sensor."""
PROBABLE = 0.15
"""A site with this probability is graded `probable`. Training fits the limit of `strong`."""
MIN_REGIONAL = 0.4
"""A signal gets an origin and alerts if a regional source has at least this probability."""

ANGLES_DEG = np.linspace(-180, 180, 361)
LOG_DELAYS = np.linspace(math.log(0.1), math.log(1.3 * LONGEST_DELAY_S), 256)
"""The distribution is tabulated at these angles from its peak, and at these logarithms of the delay."""
_CHORDS = 2 * np.sin(np.radians(ANGLES_DEG) / 2)
_NINE_IN_TEN = 1.895  # 90% of that distribution lies within so many scales
_PICK_ERROR_S = 0.15  # the error that the picks of P and S add to a delay


def grade_of(probability: float) -> Grade:
    if probability < PROBABLE:
        return "possible"
    return "strong" if probability >= fitted().strong_probability else "probable"


class Findings(NamedTuple):
    """The fields of a P pick that make up its estimate. Most updates never become a pick."""

    shares: SourceClassification
    readings: tuple[SHypothesis, ...]
    bearing: Bearing | None = None
    match: Match | None = None


class SourceEstimate:
    """The distribution that a P pick carries, given a regional source. Most methods take arrays."""

    def __init__(self, pick: Pick | Findings, crust_error: float | None = None) -> None:
        """`crust_error` replaces the usual one, for a site whose delay is known from its past events."""
        self.pick, self.bearing = pick, pick.bearing
        self.peak_deg = float(pick.bearing.backazimuth_deg) if pick.bearing else 0.0
        self.sigma_deg = pick.bearing.backazimuth_sigma_deg if pick.bearing else math.inf
        self.classification = kind = pick.shares if isinstance(pick, Findings) else _classification(pick)
        self.s_hypotheses: list[SHypothesis] = []
        seen = 0.0
        for each in pick.readings:
            if each.delay_s > 0 and each.probability > 0:
                self.s_hypotheses.append(each if each.phase == "S" else _as_first_s(each))
                seen += each.probability
        self._whole = max(1.0, seen + kind.s_pending)
        self._pending = kind.s_pending / self._whole
        self.s_seen = seen / self._whole
        """The probability that one of the hypotheses is the S."""
        self.s_missed = max(1 - self.s_seen - self._pending, 0.0)
        """The probability that S has passed without showing."""
        self._crust_error = fitted().crust_error if crust_error is None else crust_error

    @property
    def is_regional(self) -> bool:
        """Whether a regional source is likely enough, and likelier than a distant one."""
        return self.classification.regional >= max(self.classification.distant, MIN_REGIONAL)

    @property
    def has_distance(self) -> bool:
        """Whether an S was more likely seen than not."""
        return self.s_seen >= 0.5

    @property
    def is_ambiguous(self) -> bool:
        """Whether no single S hypothesis is likelier than not, so that the source may be at any distance."""
        return all(each.probability < 0.5 * self._whole for each in self.s_hypotheses)

    @property
    def hypothesis_table(self) -> Floats:
        """A row for each hypothesis: its weight, its log delay, and the error that its picks give that."""
        return np.array(self._hypothesis_rows()).reshape(-1, 3)

    @property
    def uniform_parts(self) -> tuple[tuple[float, float, float], ...]:
        """The weight of a missed and of a pending S, each with the log delays that it is spread over."""
        now = math.log(min(max(self.classification.elapsed_s, 2 * SHORTEST_DELAY_S), 0.9 * LONGEST_DELAY_S))
        return (
            (self.s_missed, math.log(SHORTEST_DELAY_S), now),
            (self._pending, now, math.log(LONGEST_DELAY_S)),
        )

    @property
    def direction_table(self) -> tuple[Floats, Floats]:
        """The density and the cumulative probability of the direction, at ANGLES_DEG from its peak."""
        return direction_distribution(self.sigma_deg)

    @cached_property
    def direction_spread_deg(self) -> float:
        """Half the width of the sector around the peak that has the probability CONFIDENCE_LEVEL."""
        return float(self.direction_quantile(np.array((1 + CONFIDENCE_LEVEL) / 2)))

    def direction_density(self, backazimuth_deg: Floats) -> Floats:
        """Return the probability per degree."""
        off_deg = (backazimuth_deg - self.peak_deg + 180) % 360 - 180
        return np.interp(off_deg, ANGLES_DEG, self.direction_table[0])

    def direction_quantile(self, probabilities: Floats) -> Floats:
        """Return quantiles of the back-azimuth, in degrees from its peak."""
        return np.interp(probabilities, self.direction_table[1], ANGLES_DEG)

    def delay_density(self, delay_s: Floats) -> Floats:
        """Return the probability per unit of ln(S−P)."""
        logs = np.log(delay_s)
        density = np.zeros_like(logs)
        for weight, centre, scale in self._peaks:
            density += weight / scale * student.density((logs - centre) / scale, STUDENT_DEGREES)
        for weight, start, stop in self.uniform_parts:
            density += weight / (stop - start) * ((start <= logs) & (logs < stop))
        return density

    def log_delay_cdf(self, logs: Floats) -> Floats:
        """Return the probability that the first S comes within a delay, given as its logarithm."""
        (missed, start, now), (pending, _, stop) = self.uniform_parts
        below: Floats = np.interp(logs, (start, now, stop), (0.0, missed, missed + pending))
        for weight, centre, scale in self._peaks:
            below += weight * student.cdf((logs - centre) / scale, STUDENT_DEGREES)
        return below

    def seen_between(self, earliest_s: float, latest_s: float) -> float:
        """Return the probability that the S hypotheses, and not an unseen S, put between two delays."""
        low, high = math.log(earliest_s), math.log(latest_s)
        return sum(
            weight * student.cdf((high - centre) / scale, STUDENT_DEGREES)
            - weight * student.cdf((low - centre) / scale, STUDENT_DEGREES)
            for weight, centre, scale in self._peaks
        )

    def hypothesis_near(self, delay_s: float) -> tuple[float, float]:
        """Return the delay of the hypothesis that best supports some delay, and half of its 90% range."""
        best = 0
        if len(self._peaks) > 1:
            log = math.log(max(delay_s, 0.1))
            supports = [
                weight / scale * student.density((log - centre) / scale, STUDENT_DEGREES)
                for weight, centre, scale in self._peaks
            ]
            best = supports.index(max(supports))
        return self.s_hypotheses[best].delay_s, _NINE_IN_TEN * self._peaks[best][2] * delay_s

    def delay_quantile(self, probabilities: Floats) -> Floats:
        return np.exp(np.interp(probabilities, self.log_delay_cdf(LOG_DELAYS), LOG_DELAYS))

    def _hypothesis_rows(self) -> list[tuple[float, float, float]]:
        rows = []
        for each in self.s_hypotheses:
            error = math.hypot(each.sigma_s or 0, _PICK_ERROR_S) / each.delay_s
            rows.append((each.probability / self._whole, math.log(each.delay_s), error))
        return rows

    @cached_property
    def _peaks(self) -> list[tuple[float, float, float]]:
        """The weight, the centre and the scale of each hypothesis, in the logarithm of the delay."""
        rows = self._hypothesis_rows()
        return [(weight, centre, math.hypot(self._crust_error, error)) for weight, centre, error in rows]


def agreement(one: Bearing | None, other: Bearing | None) -> float:
    """Return how much likelier two directions are if they have one source than if they have two."""
    if one is None or other is None:
        return 1.0
    sigma_deg = round(math.hypot(one.backazimuth_sigma_deg, other.backazimuth_sigma_deg))
    apart_deg = angle_difference(one.backazimuth_deg, other.backazimuth_deg)
    return 360 * float(np.interp(apart_deg, ANGLES_DEG, direction_distribution(sigma_deg)[0]))


@lru_cache(maxsize=512)
def direction_distribution(sigma_deg: float) -> tuple[Floats, Floats]:
    """Return the density and the cumulative probability of an error of direction, at ANGLES_DEG.

    It is Student's t in the chord of the angle, which closes it on the circle.
    """
    core = student.density(_CHORDS / math.radians(SCALE_PER_SIGMA * max(sigma_deg, 2.0)), STUDENT_DEGREES)
    density = (1 - OUTLIER_FRACTION) * core / core[1:].sum() + OUTLIER_FRACTION / 360
    return density, np.append(0, np.cumsum((density[1:] + density[:-1]) / 2))


def _as_first_s(hypothesis: SHypothesis) -> SHypothesis:
    """Turn a delay of Lg into that of the first S from the same distance."""
    curves = load_model().at(10.0)
    distance_km = np.fmax(curves.distance("Lg", hypothesis.delay_s), 0)
    return SHypothesis("S", curves.delay("S", distance_km), hypothesis.probability)


def _classification(pick: Pick) -> SourceClassification:
    """A pick may state only its confidence, as from a papers' method or an earlier release."""
    if pick.shares:
        return pick.shares
    real = 1.0 if pick.confidence is None else pick.confidence
    return SourceClassification(LONGEST_DELAY_S, 0.0 if pick.distant else real, real if pick.distant else 0.0)
