"""Raises, regrades and withdraws the alerts of one signal, as its source estimate is updated."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scpt.analysis.detection.thresholds import score_at
from scpt.analysis.fitted import fitted
from scpt.analysis.source.estimate import SourceEstimate, grade_of
from scpt.analysis.templates.places import is_at
from scpt.analysis.templates.recognition import site_probabilities
from scpt.config.settings import MonSettings
from scpt.model.events import Grade, Match
from scptmon.site_fits import SiteFit
from scptmon.site_table import SiteTable

P_ONLY = 0.6
"""While the distance is ambiguous, a site whose direction has this probability gets a `p-only` alert."""

_WITHDRAWN_BELOW = 0.4  # the fraction of its threshold under which an alert is withdrawn, lest it flicker


@dataclass(frozen=True, slots=True)
class AlertThresholds:
    """An alert needs this probability for the site's vicinity, and this score for a regional event."""

    probability: float
    score: float


class AlertState(NamedTuple):
    """The present state of one site's alert."""

    grade: Grade
    probability: float
    raised_s: float
    value: float
    threshold: float
    """The deciding probability, of the vicinity or for `p-only` of the direction, and its threshold."""
    withdrawn: bool = False
    matched: bool = False


@lru_cache(maxsize=64)
def alert_thresholds(settings: MonSettings) -> AlertThresholds:
    fixed = settings.threshold if settings.statistic == "onsets" else None  # else it is the statistic's
    threshold = fitted().least_probability if fixed is None else max(fixed, 0.01)
    more_alarms = settings.false_alarms_per_day / MonSettings().false_alarms_per_day
    return AlertThresholds(threshold, score_at(more_alarms, fitted().alert_score))


class Grader:
    """Holds the alerts of one signal."""

    def __init__(self, sites: SiteTable, thresholds: AlertThresholds, p_only: bool) -> None:
        self.sites, self.thresholds, self._p_only = sites, thresholds, p_only
        self.states: dict[int, AlertState] = {}
        """The key is the site's row in the site table."""

    def needs(self, score: float) -> bool:
        """Tell whether an update with this score could change anything."""
        return bool(self.states) or score >= self.thresholds.score

    def may_alert(self, estimate: SourceEstimate, score: float, is_last: bool) -> bool:
        """Tell whether an estimate could raise a first alert with some direction, which is costly to find."""
        sites, kind = self.sites, estimate.classification
        if not self._is_real(estimate, score) or kind.elapsed_s > sites.last_deadline_s:
            return False
        if self._p_only and estimate.is_ambiguous and kind.regional >= P_ONLY:
            due_s = sites.first_deadline_s if _awaits_s(estimate) else sites.first_due_s
            if is_last or kind.elapsed_s >= due_s:
                return True
        return bool(estimate.pick.match) or sites.discs.any_delay_fits(estimate, self.thresholds.probability)

    def grade_sites(
        self,
        estimate: SourceEstimate,
        score: float,
        is_last: bool,
        passes: Callable[[int, AlertState], bool] | None = None,
    ) -> bool:
        """Take the next estimate. Return whether an alert was raised, regraded or withdrawn.

        `passes` is a further test, which is put to each site that the estimate would alert. A match of the
        estimate's pick adds an alert at its own site, and sets every site's probability. It takes none away.
        """
        threshold, match = self.thresholds.probability, estimate.pick.match
        is_real, may_be_p_only = self._is_real(estimate, score), self._p_only and estimate.is_ambiguous
        fits, found = self._fits(estimate, is_real, may_be_p_only, is_last)
        proposed: dict[int, tuple[Grade, float, float, float]] = {}
        supported: set[int] = set()
        if_in_region: dict[int, SiteFit] = {}
        for number, fit in fits.items():
            old, probability = self.states.get(number), round(fit.probability, 3)
            is_active = old is not None and not old.withdrawn
            needed = _WITHDRAWN_BELOW if is_active else 1.0
            grade, value, limit = grade_of(probability), fit.vicinity, threshold
            if value < needed * limit and may_be_p_only and fit.direction >= needed * P_ONLY:
                grade, value, limit = "p-only", fit.direction, P_ONLY
            proposed[number] = grade, probability, value, limit
            if value < needed * limit:
                continue
            if is_active:
                supported.add(number)
            elif is_real and self._is_due(estimate, number, grade, is_last):
                if grade == "p-only" or number in found:
                    supported.add(number)
                else:
                    if_in_region[number] = fit
        if if_in_region:
            supported |= self.sites.discs.in_region(estimate, if_in_region)
        changed = False
        for number, (grade, probability, value, limit) in proposed.items():
            if (old := self.states.get(number)) is None and number not in supported:
                continue
            raised_s = old.raised_s if old else estimate.classification.elapsed_s
            matched = match is not None and is_at(match.template, self.sites.places[number])
            new = AlertState(grade, probability, raised_s, value, limit, False, matched)
            if number not in supported or (passes and not passes(number, new)):
                if old is None:
                    continue
                new = new._replace(grade="p-only" if old.grade == "p-only" else "possible", withdrawn=True)
            self.states[number] = new
            changed = changed or old is None or _told(old) != _told(new)
        return changed

    def _is_real(self, estimate: SourceEstimate, score: float) -> bool:
        if not estimate.is_regional:
            return False
        kind = estimate.classification
        return score + math.log(kind.regional / (kind.regional + kind.distant)) >= self.thresholds.score

    def _fits(
        self, estimate: SourceEstimate, is_real: bool, may_be_p_only: bool, is_last: bool
    ) -> tuple[dict[int, SiteFit], list[int]]:
        """Return the fit of each site that has an alert or may get one, and the sites that a match finds."""
        sites, kind, match = self.sites, estimate.classification, estimate.pick.match
        threshold = self.thresholds.probability if is_real else math.inf
        is_early = not is_last and _awaits_s(estimate) and kind.elapsed_s < sites.first_deadline_s
        p_only = P_ONLY if is_real and may_be_p_only and not is_early else math.inf
        if match is None:
            return sites.discs.fits(estimate, self.states, threshold, p_only), []
        by_match = kind.regional * sites.by_match(match)
        found = np.flatnonzero(by_match >= threshold).tolist()
        fits = sites.discs.fits(estimate, (*self.states, *found), threshold, p_only)
        return {number: with_match(fit, match, by_match.item(number)) for number, fit in fits.items()}, found

    def _is_due(self, estimate: SourceEstimate, number: int, grade: Grade, is_last: bool) -> bool:
        """Tell whether an alert may be raised at this update. No new one is raised after the site's deadline.

        A higher grade is raised at once, but `possible` and `p-only` wait until the site's S and Lg are due.
        While the S of a farther source may still come, `p-only` waits until the deadline.
        """
        sites, elapsed_s = self.sites, estimate.classification.elapsed_s
        if elapsed_s > sites.deadline_s.item(number) and number not in self.states:
            return False
        if grade == "p-only":
            due_s = sites.deadline_s if _awaits_s(estimate) else sites.due_s
            return (is_last or elapsed_s >= due_s.item(number)) and sites.half_angle_deg.item(number) < 180
        return is_last or grade != "possible" or elapsed_s >= sites.due_s.item(number)


def with_match(fit: SiteFit, match: Match, by_match: float) -> SiteFit:
    """Join a site's fit with the probability that a match puts the source there."""
    probability = float(site_probabilities(np.array(fit.probability), np.array(by_match), match))
    return fit._replace(probability=probability, vicinity=max(fit.vicinity, by_match))


def _awaits_s(estimate: SourceEstimate) -> bool:
    return estimate.classification.s_pending > estimate.s_missed


def _told(state: AlertState) -> tuple[Grade, bool, bool]:
    return state.grade, state.withdrawn, state.matched
