"""The source estimate: one probability distribution over the direction and the delay of S (S−P).

A P pick carries all of it, in its `bearing`, its S hypotheses (`readings`) and its source classification
(`shares`). Origins, ellipses and alerts are read from it. It uses the delay, as distance depends on depth.
"""

import math
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from scpt.analysis.fitted import fitted
from scpt.analysis.source import student
from scpt.earth.geodesy import angle_difference
from scpt.earth.travel_times import load_model
from scpt.model.events import Bearing, Grade, Pick, SHypothesis, SourceClassification
from scpt.numerics.arrays import Floats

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
_LOG_DELAYS = np.linspace(math.log(0.1), math.log(1.3 * LONGEST_DELAY_S), 256)
_NINE_IN_TEN = 1.895  # 90% of that distribution lies within so many scales
_PICK_ERROR_S = 0.15  # the error that the picks of P and S add to a delay


def grade_of(probability: float) -> Grade:
    if probability < PROBABLE:
        return "possible"
    return "strong" if probability >= fitted().strong_probability else "probable"


class SourceEstimate:
    """The distribution that a P pick carries, given a regional source. All methods take arrays."""

    def __init__(self, pick: Pick, crust_error: float | None = None) -> None:
        """`crust_error` replaces the usual one, for a site whose delay is known from its past events."""
        self.pick, self.bearing = pick, pick.bearing
        self.classification = kind = pick.shares or _implied_classification(pick)
        usable = (each for each in pick.readings if each.delay_s > 0 and each.probability > 0)
        self.s_hypotheses = tuple(map(_as_first_s, usable))
        weights = np.array([each.probability for each in self.s_hypotheses])
        whole = max(1.0, float(weights.sum()) + kind.s_pending)
        self._weights, self._pending = weights / whole, kind.s_pending / whole
        self.s_seen = float(self._weights.sum())
        """The probability that one of the hypotheses is the S."""
        self.s_missed = max(1 - self.s_seen - self._pending, 0.0)
        """The probability that S has passed without showing."""
        error = fitted().crust_error if crust_error is None else crust_error
        self._centres = np.log([each.delay_s for each in self.s_hypotheses])
        errors = (math.hypot(each.sigma_s or 0, _PICK_ERROR_S) / each.delay_s for each in self.s_hypotheses)
        self._scales = np.array([math.hypot(error, each) for each in errors])
        self._now = math.log(min(max(kind.elapsed_s, 2 * SHORTEST_DELAY_S), 0.9 * LONGEST_DELAY_S))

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
        return bool(self._weights.max(initial=0.0) < 0.5)

    def direction_density(self, backazimuth_deg: Floats) -> Floats:
        """Return the probability per degree."""
        return np.interp(self._off_peak(backazimuth_deg), ANGLES_DEG, self._direction_table[0])

    def direction_within(self, backazimuth_deg: Floats, half_width_deg: Floats) -> Floats:
        """Return the probability of a sector."""
        middle = self._off_peak(backazimuth_deg)
        return self._direction_cdf(middle + half_width_deg) - self._direction_cdf(middle - half_width_deg)

    def direction_quantile(self, probabilities: Floats) -> Floats:
        """Return quantiles of the back-azimuth, in degrees from its peak."""
        return np.interp(probabilities, self._direction_table[1], ANGLES_DEG)

    def delay_density(self, delay_s: Floats) -> Floats:
        """Return the probability per unit of ln(S−P)."""
        logs = np.log(delay_s)
        misses = (logs[..., None] - self._centres) / self._scales
        density = student.density(misses, STUDENT_DEGREES) @ (self._weights / self._scales)
        for weight, start, stop in self._uniform_parts:
            density = density + weight / (stop - start) * ((start <= logs) & (logs < stop))
        return density

    def delay_cdf(self, delay_s: Floats) -> Floats:
        """Return the probability that the first S comes within a delay."""
        below, logs = self.hypotheses_cdf(delay_s), np.log(delay_s)
        for weight, start, stop in self._uniform_parts:
            below = below + weight * np.clip((logs - start) / (stop - start), 0, 1)
        return below

    def hypotheses_cdf(self, delay_s: Floats) -> Floats:
        """Return the part of `delay_cdf` that comes from the S hypotheses, and not from an unseen S."""
        misses = (np.log(delay_s)[..., None] - self._centres) / self._scales
        return student.cdf(misses, STUDENT_DEGREES) @ self._weights

    def hypothesis_near(self, delay_s: float) -> tuple[float, float]:
        """Return the delay of the hypothesis that best supports some delay, and half of its 90% range."""
        misses = (math.log(max(delay_s, 0.1)) - self._centres) / self._scales
        best = int((student.density(misses, STUDENT_DEGREES) * self._weights / self._scales).argmax())
        return self.s_hypotheses[best].delay_s, _NINE_IN_TEN * float(self._scales[best]) * delay_s

    def delay_quantile(self, probabilities: Floats) -> Floats:
        return np.exp(np.interp(probabilities, self._delay_table, _LOG_DELAYS))

    def is_in_region(self, density: Floats) -> NDArray[np.bool_]:
        """Tell whether points lie in the 90% region, by the product of the two densities there."""
        weights = np.diff(self._delay_table)
        densities = weights / np.diff(_LOG_DELAYS) + 1e-12
        rising, below = (each[: len(ANGLES_DEG) // 2 + 1] for each in self._direction_table)
        denser = 1 - 2 * np.interp(density[..., None] / densities, rising, below, left=0.0)
        return denser @ weights <= CONFIDENCE_LEVEL

    @cached_property
    def _delay_table(self) -> Floats:
        return self.delay_cdf(np.exp(_LOG_DELAYS))

    @property
    def _uniform_parts(self) -> tuple[tuple[float, float, float], ...]:
        """The weight of a missed and of a pending S, each with the log delays that it is spread over."""
        return (
            (self.s_missed, math.log(SHORTEST_DELAY_S), self._now),
            (self._pending, self._now, math.log(LONGEST_DELAY_S)),
        )

    @cached_property
    def _direction_table(self) -> tuple[Floats, Floats]:
        return direction_distribution(self.bearing.backazimuth_sigma_deg if self.bearing else math.inf)

    def _off_peak(self, backazimuth_deg: Floats) -> Floats:
        return (backazimuth_deg - (self.bearing.backazimuth_deg if self.bearing else 0.0) + 180) % 360 - 180

    def _direction_cdf(self, angle_deg: Floats) -> Floats:
        """Return the direction's cumulative probability, which grows by 1 with each further full circle."""
        turns, rest = np.divmod(angle_deg + 180, 360)
        return turns + np.interp(rest - 180, ANGLES_DEG, self._direction_table[1])


def agreement(one: Bearing | None, other: Bearing | None) -> float:
    """Return how much likelier two directions are if they have one source than if they have two."""
    if one is None or other is None:
        return 1.0
    sigma_deg = round(math.hypot(one.backazimuth_sigma_deg, other.backazimuth_sigma_deg))
    apart_deg = angle_difference(one.backazimuth_deg, other.backazimuth_deg)
    return 360 * float(np.interp(apart_deg, ANGLES_DEG, direction_distribution(sigma_deg)[0]))


@lru_cache(maxsize=1024)
def direction_distribution(sigma_deg: float) -> tuple[Floats, Floats]:
    """Return the density and the cumulative probability of an error of direction, at ANGLES_DEG.

    It is Student's t in the chord of the angle, which closes it on the circle.
    """
    chords = 2 * np.sin(np.radians(ANGLES_DEG) / 2)
    core = student.density(chords / math.radians(SCALE_PER_SIGMA * max(sigma_deg, 2.0)), STUDENT_DEGREES)
    density = (1 - OUTLIER_FRACTION) * core / core[1:].sum() + OUTLIER_FRACTION / 360
    return density, np.append(0, np.cumsum((density[1:] + density[:-1]) / 2))


def _as_first_s(hypothesis: SHypothesis) -> SHypothesis:
    """Turn a delay of Lg into that of the first S from the same distance."""
    if hypothesis.phase == "S":
        return hypothesis
    curves = load_model().at(10.0)
    distance_km = np.fmax(curves.distance("Lg", hypothesis.delay_s), 0)
    return SHypothesis("S", curves.delay("S", distance_km), hypothesis.probability)


def _implied_classification(pick: Pick) -> SourceClassification:
    """Classify a pick that states only its confidence, as from a papers' method or an earlier release."""
    real = 1.0 if pick.confidence is None else pick.confidence
    return SourceClassification(LONGEST_DELAY_S, 0.0 if pick.distant else real, real if pick.distant else 0.0)
