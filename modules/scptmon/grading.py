"""Raises, regrades and withdraws the alerts of one signal, as its source estimate is updated."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from scpt.analysis.detection.thresholds import score_at
from scpt.analysis.fitted import fitted
from scpt.analysis.source.estimate import SourceEstimate, grade_of
from scpt.analysis.templates.places import is_at
from scpt.analysis.templates.recognition import site_probabilities
from scpt.config.settings import MonSettings
from scpt.model.events import Grade
from scptmon.site_table import SiteTable

P_ONLY = 0.6
"""While the distance is ambiguous, a site whose direction has this probability gets a `p-only` alert."""

_WITHDRAWN_BELOW = 0.4  # the fraction of its threshold under which an alert is withdrawn, lest it flicker


@dataclass(frozen=True, slots=True)
class AlertThresholds:
    """An alert needs this probability for the site's vicinity, and this score for a regional event."""

    probability: float
    score: float


@dataclass(frozen=True, slots=True)
class AlertState:
    """The present state of one site's alert."""

    grade: Grade
    probability: float
    raised_s: float
    value: float
    threshold: float
    """The deciding probability, of the vicinity or for `p-only` of the direction, and its threshold."""
    withdrawn: bool = False
    matched: bool = False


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

    def grade_sites(
        self,
        estimate: SourceEstimate,
        score: float,
        is_last: bool,
        passes: Callable[[int, AlertState], bool] = lambda number, state: True,
    ) -> bool:
        """Take the next estimate. Return whether an alert was raised, regraded or withdrawn.

        `passes` is a further test, which is put to each site that the estimate would alert. A match of the
        estimate's pick adds an alert at its own site, and sets every site's probability. It takes none away.
        """
        kind, threshold = estimate.classification, self.thresholds.probability
        vicinities, directions = self.sites.vicinities(estimate)
        match = estimate.pick.match
        by_match = kind.regional * self.sites.by_match(match) if match else np.zeros(len(vicinities))
        vicinities = np.maximum(vicinities, by_match)
        may_be_p_only = self._p_only and estimate.is_ambiguous
        numbers = set(self.states)
        event = kind.regional + kind.distant
        is_real = estimate.is_regional and score + math.log(kind.regional / event) >= self.thresholds.score
        if is_real:
            fitting = (vicinities >= threshold) | may_be_p_only & (directions >= P_ONLY)
            numbers.update(np.flatnonzero(fitting).tolist())
        if not numbers:
            return False
        changed, probabilities = False, self.sites.probabilities(estimate)
        if match:
            probabilities = site_probabilities(probabilities, by_match, match)
        for number in sorted(numbers):
            old, probability = self.states.get(number), round(float(probabilities[number]), 3)
            is_active = old is not None and not old.withdrawn
            needed = _WITHDRAWN_BELOW if is_active else 1.0
            raised_s, value = old.raised_s if old else kind.elapsed_s, round(float(vicinities[number]), 3)
            matched = match is not None and is_at(match.template, self.sites.places[number])
            new = AlertState(grade_of(probability), probability, raised_s, value, threshold, matched=matched)
            supported = vicinities[number] >= needed * threshold
            if not supported and may_be_p_only and directions[number] >= needed * P_ONLY:
                supported, value = True, round(float(directions[number]), 3)
                new = replace(new, grade="p-only", value=value, threshold=P_ONLY)
            if supported and not is_active:
                is_found = by_match[number] >= threshold
                supported = is_real and self._may_raise(estimate, number, new, is_last, is_found)
            if not (supported and passes(number, new)):
                if old is None:
                    continue
                new = replace(new, grade="p-only" if old.grade == "p-only" else "possible", withdrawn=True)
            self.states[number] = new
            changed |= old is None or _told(old) != _told(new)
        return changed

    def _may_raise(
        self, estimate: SourceEstimate, number: int, new: AlertState, is_last: bool, by_match: bool
    ) -> bool:
        """Tell whether an alert may be raised at this update. No new one is raised after the site's deadline.

        A higher grade is raised at once, but `possible` and `p-only` wait until the site's S and Lg are due.
        While the S of a farther source may still come, `p-only` waits until the deadline.
        """
        sites, kind = self.sites, estimate.classification
        if kind.elapsed_s > sites.deadline_s[number] and number not in self.states:
            return False
        if new.grade == "p-only":
            due_s = sites.deadline_s if kind.s_pending > estimate.s_missed else sites.due_s
            return bool(is_last or kind.elapsed_s >= due_s[number]) and sites.half_angle_deg[number] < 180
        is_due = is_last or kind.elapsed_s >= sites.due_s[number] or new.grade != "possible"
        return bool(is_due and (by_match or sites.is_in_region(estimate, number)))


def _told(state: AlertState) -> tuple[Grade, bool, bool]:
    return state.grade, state.withdrawn, state.matched
