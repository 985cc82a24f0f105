"""The estimate of a source: one probability distribution over its direction and the delay of its S.

A P pick carries all of it, in its bearing, readings and shares. Origins, ellipses, alerts and joint origins
are read from it. It is kept in terms of the delay because the distance also depends on the depth.
"""

import math
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from scpt.analysis.fitted import fitted
from scpt.analysis.source import student
from scpt.earth.geodesy import Floats, angle_difference
from scpt.earth.travel_times import load_model
from scpt.model.events import Bearing, Grade, Pick, SHypothesis, SourceClassification

REGION_HOLDS = 0.9
"""The probability within the region that is stated for a source."""
SHORTEST_DELAY_S, LONGEST_DELAY_S = 1.0, 170.0
"""With nothing known, the delay of S is equally likely in each e-fold between these: 8 to 1,500 km."""
LOG_RANGE = math.log(LONGEST_DELAY_S / SHORTEST_DELAY_S)
DEGREES = 7
"""Errors of direction and of delay follow Student's law with so many degrees of freedom."""
SCALE_PER_SIGMA = 0.64
"""The scale of a direction's error, as a share of the sigma that a pick states."""
STRAY_DIRECTIONS = 0.04
"""The share of directions that are wrong however sure they look, as from a sensor that was set up wrongly."""
PROBABLE = 0.15
"""The probability at which that grade begins. Training finds where `strong` does."""
LEAST_REGIONAL = 0.4
"""The probability from which a signal gets an origin and alerts."""

ANGLES_DEG = np.linspace(-180, 180, 361)
_LOG_DELAYS = np.linspace(math.log(0.1), math.log(1.3 * LONGEST_DELAY_S), 256)
_NINE_IN_TEN = 1.895  # of such errors stay within so many scales
_PICK_ERROR_S = 0.15  # that the picks of P and S add to a delay


def grade_of(probability: float) -> Grade:
    if probability < PROBABLE:
        return "possible"
    return "strong" if probability >= fitted().strong_probability else "probable"


class SourceEstimate:
    """Densities and cumulative probabilities are those given a regional source. All methods take arrays."""

    def __init__(self, pick: Pick, crust_error: float | None = None) -> None:
        """`crust_error` replaces the usual one, for a site whose delay is known from its past events."""
        self.pick, self.bearing = pick, pick.bearing
        self.shares = shares = pick.shares or _implied_shares(pick)
        self.readings = tuple(
            _as_first_s(each) for each in pick.readings if each.delay_s > 0 and each.probability > 0
        )
        weights = np.array([each.probability for each in self.readings])
        whole = max(1.0, float(weights.sum()) + shares.s_pending)
        self._weights, self._pending = weights / whole, shares.s_pending / whole
        self.measured = float(self._weights.sum())
        """The probability that one of the readings is the S."""
        self.unseen = max(1 - self.measured - self._pending, 0.0)
        """The probability that S has passed without showing."""
        error = fitted().crust_error if crust_error is None else crust_error
        self._centres = np.log([each.delay_s for each in self.readings])
        self._scales = np.array(
            [math.hypot(error, math.hypot(r.sigma_s or 0, _PICK_ERROR_S) / r.delay_s) for r in self.readings]
        )
        self._now = math.log(min(max(shares.elapsed_s, 2 * SHORTEST_DELAY_S), 0.9 * LONGEST_DELAY_S))

    @property
    def is_regional(self) -> bool:
        """Whether a regional source is likely enough, and likelier than a distant one."""
        return self.shares.regional >= max(self.shares.distant, LEAST_REGIONAL)

    @property
    def has_distance(self) -> bool:
        """Whether an S was more likely read than not."""
        return self.measured >= 0.5

    @property
    def is_open(self) -> bool:
        """Whether no single reading is likelier than not, so that the source may be at any distance."""
        return bool(self._weights.max(initial=0.0) < 0.5)

    def direction_density(self, backazimuth_deg: Floats) -> Floats:
        """Return the probability per degree."""
        return np.interp(self._off_peak(backazimuth_deg), ANGLES_DEG, self._direction_law[0])

    def direction_within(self, backazimuth_deg: Floats, half_width_deg: Floats) -> Floats:
        """Return the probability of a sector."""
        middle = self._off_peak(backazimuth_deg)
        return self._turned_through(middle + half_width_deg) - self._turned_through(middle - half_width_deg)

    def direction_quantile(self, shares: Floats) -> Floats:
        """Return the angles from the peak below which these shares of the probability lie."""
        return np.interp(shares, self._direction_law[1], ANGLES_DEG)

    def delay_density(self, delay_s: Floats) -> Floats:
        """Return the probability per e-fold of the delay of the first S."""
        logs = np.log(delay_s)
        misses = (logs[..., None] - self._centres) / self._scales
        density = student.density(misses, DEGREES) @ (self._weights / self._scales)
        for weight, start, stop in self._open_spans:
            density = density + weight / (stop - start) * ((start <= logs) & (logs < stop))
        return density

    def delay_below(self, delay_s: Floats) -> Floats:
        """Return the probability that the first S comes within a delay."""
        below, logs = self.reading_below(delay_s), np.log(delay_s)
        for weight, start, stop in self._open_spans:
            below = below + weight * np.clip((logs - start) / (stop - start), 0, 1)
        return below

    def reading_below(self, delay_s: Floats) -> Floats:
        """Return the part of `delay_below` that rests on an S that was read."""
        misses = (np.log(delay_s)[..., None] - self._centres) / self._scales
        return student.below(misses, DEGREES) @ self._weights

    def reading_near(self, delay_s: float) -> tuple[float, float]:
        """Return the delay of the reading that speaks most for some delay, and half of its 90% range."""
        misses = (math.log(max(delay_s, 0.1)) - self._centres) / self._scales
        best = int((student.density(misses, DEGREES) * self._weights / self._scales).argmax())
        return self.readings[best].delay_s, _NINE_IN_TEN * float(self._scales[best]) * delay_s

    def delay_quantile(self, shares: Floats) -> Floats:
        """Return the delays below which these shares of the probability lie."""
        return np.exp(np.interp(shares, self._delay_law, _LOG_DELAYS))

    def is_in_region(self, density: Floats) -> NDArray[np.bool_]:
        """Tell whether points lie in the 90% region, by the product of the two densities there."""
        weights = np.diff(self._delay_law)
        densities = weights / np.diff(_LOG_DELAYS) + 1e-12
        rising, below = (each[: len(ANGLES_DEG) // 2 + 1] for each in self._direction_law)
        denser = 1 - 2 * np.interp(density[..., None] / densities, rising, below, left=0.0)
        return denser @ weights <= REGION_HOLDS

    @cached_property
    def _delay_law(self) -> Floats:
        return self.delay_below(np.exp(_LOG_DELAYS))

    @property
    def _open_spans(self) -> tuple[tuple[float, float, float], ...]:
        """The weight of an unseen and of a pending S, each with the log delays that it is spread over."""
        return (
            (self.unseen, math.log(SHORTEST_DELAY_S), self._now),
            (self._pending, self._now, math.log(LONGEST_DELAY_S)),
        )

    @cached_property
    def _direction_law(self) -> tuple[Floats, Floats]:
        return direction_law(self.bearing.backazimuth_sigma_deg if self.bearing else math.inf)

    def _off_peak(self, backazimuth_deg: Floats) -> Floats:
        return (backazimuth_deg - (self.bearing.backazimuth_deg if self.bearing else 0.0) + 180) % 360 - 180

    def _turned_through(self, angle_deg: Floats) -> Floats:
        """Return the cumulative probability, which goes on growing by 1 with each further turn."""
        turns, rest = np.divmod(angle_deg + 180, 360)
        return turns + np.interp(rest - 180, ANGLES_DEG, self._direction_law[1])


def agreement(one: Bearing | None, other: Bearing | None) -> float:
    """Return how much likelier two directions are if they have one source than if they have two."""
    if one is None or other is None:
        return 1.0
    sigma_deg = round(math.hypot(one.backazimuth_sigma_deg, other.backazimuth_sigma_deg))
    apart_deg = angle_difference(one.backazimuth_deg, other.backazimuth_deg)
    return 360 * float(np.interp(apart_deg, ANGLES_DEG, direction_law(sigma_deg)[0]))


@lru_cache(maxsize=1024)
def direction_law(sigma_deg: float) -> tuple[Floats, Floats]:
    """Return the density and the cumulative probability of an error of direction, at ANGLES_DEG.

    It is Student's law in the chord of the angle, which closes it on the circle.
    """
    chords = 2 * np.sin(np.radians(ANGLES_DEG) / 2)
    core = student.density(chords / math.radians(SCALE_PER_SIGMA * max(sigma_deg, 2.0)), DEGREES)
    density = (1 - STRAY_DIRECTIONS) * core / core[1:].sum() + STRAY_DIRECTIONS / 360
    return density, np.append(0, np.cumsum((density[1:] + density[:-1]) / 2))


def _as_first_s(reading: SHypothesis) -> SHypothesis:
    if reading.phase == "S":
        return reading
    curves = load_model().at(10.0)
    return SHypothesis(
        "S", curves.delay("S", np.fmax(curves.distance("Lg", reading.delay_s), 0)), reading.probability
    )


def _implied_shares(pick: Pick) -> SourceClassification:
    """A pick from one of the papers' methods, or from an earlier release, states only its confidence."""
    real = 1.0 if pick.confidence is None else pick.confidence
    return SourceClassification(LONGEST_DELAY_S, 0.0 if pick.distant else real, real if pick.distant else 0.0)
