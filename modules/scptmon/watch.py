"""Raises, regrades and withdraws the alerts of one signal, as the estimate of its source is renewed."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from scpt.analysis.detection.thresholds import SCORE_SCALE
from scpt.analysis.fitted import fitted
from scpt.analysis.source.estimate import SourceEstimate, grade_of
from scpt.config.settings import MonSettings
from scpt.model.events import Grade
from scptmon.watchlist import Watchlist

P_ONLY = 0.6
"""The probability of a site's direction from which it gets an alert while the distance is open."""

_WITHDRAWN_BELOW = 0.4  # of what raises an alert, so that one near the limit does not come and go


@dataclass(frozen=True, slots=True)
class Limits:
    probability: float
    """Of a site's vicinity, from which the site gets an alert."""
    score: float
    """From which a regional event is taken as real."""


@dataclass(frozen=True, slots=True)
class Standing:
    """What is said of one site."""

    grade: Grade
    probability: float
    raised_s: float
    value: float
    threshold: float
    """The probability that decides, of the vicinity or for `p-only` of the direction, and its limit."""
    withdrawn: bool = False


def limits_of(settings: MonSettings) -> Limits:
    fixed = settings.threshold if settings.statistic == "onsets" else None  # else it is the statistic's
    least = fitted().least_probability if fixed is None else max(fixed, 0.01)
    more_alarms = settings.false_alarms_per_day / MonSettings().false_alarms_per_day
    return Limits(least, fitted().alert_score - SCORE_SCALE * math.log(more_alarms))


class Watch:
    def __init__(self, sites: Watchlist, limits: Limits, p_only: bool) -> None:
        self.sites, self.limits, self._p_only = sites, limits, p_only
        self.standings: dict[int, Standing] = {}
        """By the site's number in the watchlist."""

    def needs(self, score: float) -> bool:
        """Tell whether a look with some score could change anything."""
        return bool(self.standings) or score >= self.limits.score

    def renew(
        self,
        estimate: SourceEstimate,
        score: float,
        is_last: bool,
        passes: Callable[[int, Standing], bool] = lambda number, standing: True,
    ) -> bool:
        """Take the next estimate. Return whether an alert was raised, regraded or withdrawn.

        `passes` is a further test, which is put to each site that the estimate would alert.
        """
        shares, least = estimate.classification, self.limits.probability
        vicinities, directions = self.sites.vicinities(estimate)
        may_be_p_only = self._p_only and estimate.is_ambiguous
        numbers = set(self.standings)
        event = shares.regional + shares.distant
        is_real = estimate.is_regional and score + math.log(shares.regional / event) >= self.limits.score
        if is_real:
            numbers.update(
                np.flatnonzero((vicinities >= least) | may_be_p_only & (directions >= P_ONLY)).tolist()
            )
        if not numbers:
            return False
        changed, probabilities = False, self.sites.probabilities(estimate)
        for number in sorted(numbers):
            old, probability = self.standings.get(number), round(float(probabilities[number]), 3)
            stands = old is not None and not old.withdrawn
            needed = _WITHDRAWN_BELOW if stands else 1.0
            raised_s = old.raised_s if old else shares.elapsed_s
            new = Standing(
                grade_of(probability), probability, raised_s, round(float(vicinities[number]), 3), least
            )
            holds = vicinities[number] >= needed * least
            if not holds and may_be_p_only and directions[number] >= needed * P_ONLY:
                holds, value = True, round(float(directions[number]), 3)
                new = replace(new, grade="p-only", value=value, threshold=P_ONLY)
            holds = holds and (stands or (is_real and self._may_raise(estimate, number, new, is_last)))
            if not (holds and passes(number, new)):
                if old is None:
                    continue
                new = replace(new, grade="p-only" if old.grade == "p-only" else "possible", withdrawn=True)
            self.standings[number] = new
            changed |= old is None or (old.grade, old.withdrawn) != (new.grade, new.withdrawn)
        return changed

    def _may_raise(self, estimate: SourceEstimate, number: int, new: Standing, is_last: bool) -> bool:
        """Until a site's S and Lg have passed, only a probable alert goes out; after its deadline, none.

        A `p-only` alert waits as long as it may while the S of a farther source is still expected.
        """
        sites, shares = self.sites, estimate.classification
        if shares.elapsed_s > sites.deadline_s[number] and number not in self.standings:
            return False
        if new.grade == "p-only":
            due_s = sites.deadline_s if shares.s_pending > estimate.s_missed else sites.due_s
            return bool(is_last or shares.elapsed_s >= due_s[number]) and sites.half_angle_deg[number] < 180
        is_due = is_last or shares.elapsed_s >= sites.due_s[number] or new.grade != "possible"
        return bool(is_due) and sites.is_in_region(estimate, number)
