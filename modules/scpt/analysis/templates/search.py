"""Decides which templates a signal is tried against at each update, and keeps the best match so far."""

import math
from bisect import bisect_left
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.screening import Screen
from scpt.analysis.source.estimate import direction_distribution
from scpt.analysis.templates.library import Library
from scpt.analysis.templates.matching import REACH_S, SAME_EVENT_S, best_match, threshold_for, try_around
from scpt.analysis.templates.places import is_narrow
from scpt.analysis.update_times import ELAPSED_S, LG_OVER_S, PICKING_UPDATES, UPDATE_BINS, has_next_update
from scpt.model.events import Bearing, Match
from scpt.numerics.arrays import Floats, Indices
from scpt.numerics.compiled import kernel

MAX_TRIED = 32
"""At one update, a signal is tried against so many templates at most."""
OTHER_S = 0.25
"""A template is tried within this fraction of a hypothesis, which may be its Lg."""
SAME_S = 0.08
"""Two delays within this fraction of each other are of the same S."""

_CLEAR_SCORE = 0.0  # from here on a signal may raise an alert, so its templates are tried once S has come
_SEEN = 0.5  # the probability from which a hypothesis is an S that showed
_EARLY_S = 2.0  # after S, when a clear event is first tried, so that its alert need not wait
_ANY_DIRECTION = np.ones(360)


class Estimate(Protocol):
    """What the search asks of an update, and only of one that may be clear."""

    @property
    def seen_score(self) -> float: ...

    @property
    def bearing(self) -> Bearing | None: ...


class _Progress(NamedTuple):
    """The best match up to some update, and the delays of S whose templates have been tried."""

    match: Match | None = None
    tried_early_s: tuple[float, ...] = ()
    tried_s: tuple[float, ...] = ()
    swept_s: float = 0.0
    """Up to this delay all templates have been tried, as no S showed."""


def trial_times_s(delay_s: float) -> tuple[float, float]:
    """Return the seconds after P from which the templates near a delay are tried in part, and whole."""
    return delay_s + _EARLY_S, 1.4 * delay_s + 5


class TemplateSearch:
    """Each update builds on the one before, so its match is the same whenever it is asked for."""

    def __init__(self, buffer: RingBuffer, index: int, library: Library, screen: Screen) -> None:
        self._buffer, self._index, self._library, self._screen = buffer, index, library, screen
        self._by_bins: dict[int, _Progress] = {}

    def match(self, bins: int, update_at: Callable[[int], Estimate]) -> Match | None:
        return self._progress(bins, update_at).match

    def next_contender(
        self, number: int, score: float, due: int, update_at: Callable[[int], Estimate]
    ) -> int | None:
        """Do what `Screen.next_contender` does, given that a match raises any update's score."""
        for each in range(PICKING_UPDATES):
            if each >= due:
                return max(each, number) if number < PICKING_UPDATES else None
            bins = UPDATE_BINS[each]
            is_last = self._screen.outcome(bins).ends_search
            may_be_clear = self._screen.ceiling(bins) >= min(score, _CLEAR_SCORE)
            if each >= number and (may_be_clear or self._progress(bins, update_at).match):
                return each
            if is_last:
                break
        return None

    def _progress(self, bins: int, update_at: Callable[[int], Estimate]) -> _Progress:
        if bins not in self._by_bins:
            number = bisect_left(UPDATE_BINS, bins)
            so_far = self._progress(UPDATE_BINS[number - 1], update_at) if number else _Progress()
            may_be_clear = self._screen.ceiling(bins) >= _CLEAR_SCORE
            is_clear = may_be_clear and update_at(bins).seen_score >= _CLEAR_SCORE
            self._by_bins[bins] = self._advance(so_far, bins, update_at(bins) if is_clear else None)
        return self._by_bins[bins]

    def _advance(self, so_far: _Progress, bins: int, clear: Estimate | None) -> _Progress:
        """Try the templates near each S hypothesis once its Lg has passed, and for a clear event at its S.

        A clear event that shows no S, as an explosion may not, is tried against those of every distance.
        """
        match, early_s, whole_s, swept_s = so_far
        outcome, elapsed_s, due_s = self._screen.outcome(bins), ELAPSED_S[bins], []
        is_last = outcome.ends_search or not has_next_update(bins)
        for delay_s, _, _ in outcome.timing.peaks:
            in_part_from_s, whole_from_s = trial_times_s(delay_s)
            if is_last or elapsed_s >= whole_from_s:
                if not _is_among(delay_s, whole_s):
                    whole_s += (delay_s,)
                    due_s.append(delay_s)
            elif clear and elapsed_s >= in_part_from_s and not _is_among(delay_s, early_s + whole_s):
                early_s += (delay_s,)
                due_s.append(delay_s)
        if clear and all(probability < _SEEN for _, probability, _ in outcome.timing.peaks):
            passed_s, delays_s = math.inf if is_last else elapsed_s / LG_OVER_S, self._library.delays_s
            due_s += delays_s[(delays_s > swept_s) & (delays_s <= passed_s)].tolist()
            swept_s = passed_s
        if due_s and (new := self._try(self._candidates(due_s, clear), bins)):
            match = max(match, new, key=_merit) if match else new
        return _Progress(match, early_s, whole_s, swept_s)

    def _try(self, chosen: Indices, bins: int) -> Match | None:
        if not len(chosen):
            return None
        buffer, stop = self._buffer, self._screen.envelopes.edge(bins)
        trial = try_around(buffer, self._library, chosen, buffer.frame(self._index), stop)
        return best_match(buffer, trial, threshold_for(len(chosen)))

    def _candidates(self, due_s: list[float], clear: Estimate | None) -> Indices:
        """Return the templates that the signal could be from. Of too many, take those that fit it best."""
        library, costs = self._library, np.empty(len(self._library.times))
        own = library.times, library.delays_s, library.backazimuths_deg
        signal = self._buffer.time(self._index), np.array(due_s)
        count = misfits(*own, *signal, 0.0, _ANY_DIRECTION, costs)
        if count > MAX_TRIED and clear and (bearing := clear.bearing):
            densities = direction_distribution(bearing.backazimuth_sigma_deg)[0]
            misfits(*own, *signal, bearing.backazimuth_deg, densities, costs)
        return costs.argsort(kind="stable")[: min(count, MAX_TRIED)]


def _merit(match: Match) -> tuple[bool, float]:
    return is_narrow(match.template.spread_km, match.template.distance_km), match.significance


def _is_among(delay_s: float, others_s: tuple[float, ...]) -> bool:
    return any(abs(delay_s - other_s) <= 1 + SAME_S * other_s for other_s in others_s)


@kernel
def misfits(
    times: Floats,
    delays_s: Floats,
    backazimuths_deg: Floats,
    time: float,
    due_s: Floats,
    peak_deg: float,
    densities: Floats,
    out: Floats,
) -> int:
    """Write how badly each template fits the nearest of some delays and a direction.

    Return how many are within reach. The others get infinity, and so does that of the signal's own event.
    """
    count = 0
    for k in range(len(times)):
        miss = math.inf
        for each in range(len(due_s)):
            miss = min(miss, abs(delays_s[k] - due_s[each]))
        miss /= REACH_S + OTHER_S * delays_s[k]
        out[k] = math.inf
        if miss <= 1 and abs(times[k] - time) > SAME_EVENT_S:
            off_deg = math.floor(backazimuths_deg[k] - peak_deg + 180) % 360
            out[k], count = 2 * miss * miss - math.log(densities[off_deg]), count + 1
    return count
