"""Decides which templates a signal is tried against at each update, and applies a match to its pick."""

import math
from bisect import bisect
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scpt.analysis.filter_bank import FRAME_HZ
from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.source.estimate import direction_distribution
from scpt.analysis.source.network import DEPTH_EDGES_KM, logistic
from scpt.analysis.templates.library import Library
from scpt.analysis.templates.matching import SAME_EVENT_S, best_match, try_templates
from scpt.analysis.templates.places import is_narrow
from scpt.analysis.update_times import LG_OVER_S
from scpt.model.events import Bearing, Match, Pick, SHypothesis, SourceClassification
from scpt.numerics.arrays import Floats, Indices

REACH_S = 4.0
"""A template is tried with its P this far from the onset, which may be a weak event's Pg."""
MAX_TRIED = 32
"""At one update, a signal is tried against so many templates at most."""
TRUST = 0.95
"""The probability that a match puts the source where it is."""
MATCHED_SCORE = 7.0
"""A signal with a match has at least this score, and these log odds of being an event."""

_THRESHOLD_OF_ONE, _PER_LOG_COUNT = 10.0, 1.65  # a chance fit is as rare with any number of templates
_SEEN, _SURE = 0.5, 0.9  # the probabilities from which a hypothesis is an S that showed, and a sure one
_OTHER_S = 0.25  # a template is tried within this fraction of a hypothesis, which may be its Lg
_EARLY_S = 2.0  # after S, when a clear event is first tried, so that its alert need not wait
_SAME_ONSET_S = 0.5
_SAME_S = 0.08  # a hypothesis within this fraction of the template's delay is the same S
_CLEAR_SNR, _MISSED_S = 4.0, 2.0


class Look(NamedTuple):
    """What an update knows when the templates are tried."""

    elapsed_s: float
    stop: int
    is_last: bool
    is_clear: bool
    s_hypotheses: tuple[SHypothesis, ...]
    bearing: Callable[[], Bearing | None]


class Recognition(NamedTuple):
    """The best match up to some update, and the delays of S whose templates have been tried."""

    match: Match | None = None
    tried_early_s: tuple[float, ...] = ()
    tried_s: tuple[float, ...] = ()
    swept_s: float = 0.0
    """Up to this delay all templates have been tried, as no S showed."""


def threshold_for(count: int) -> float:
    return _THRESHOLD_OF_ONE + _PER_LOG_COUNT * math.log(count)


def trial_times_s(delay_s: float) -> tuple[float, float]:
    """Return the seconds after P from which the templates near a delay are tried in part, and whole."""
    return delay_s + _EARLY_S, 1.4 * delay_s + 5


def recognise(
    buffer: RingBuffer, index: int, library: Library, look: Look, so_far: Recognition
) -> Recognition:
    """Try the templates near each S hypothesis once its Lg has passed, and for a clear event at its S.

    A clear event that shows no S, as an explosion may not, is tried against the templates of every distance.
    """
    match, early_s, whole_s, swept_s = so_far
    due_s = []
    for delay_s in (each.delay_s for each in look.s_hypotheses if not _is_among(each.delay_s, whole_s)):
        in_part, whole = (look.elapsed_s >= each for each in trial_times_s(delay_s))
        if look.is_last or whole:
            whole_s += (delay_s,)
            due_s.append(delay_s)
        elif look.is_clear and in_part and not _is_among(delay_s, early_s):
            early_s += (delay_s,)
            due_s.append(delay_s)
    if look.is_clear and all(each.probability < _SEEN for each in look.s_hypotheses):
        passed_s = math.inf if look.is_last else look.elapsed_s / LG_OVER_S
        due_s += library.delays_s[(library.delays_s > swept_s) & (library.delays_s <= passed_s)].tolist()
        swept_s = passed_s
    if due_s and len(chosen := _candidates(library, due_s, buffer.time(index), look)):
        frame, reach = buffer.frame(index), round(REACH_S * FRAME_HZ)
        trial = try_templates(buffer, library, chosen, frame - reach, frame + reach, look.stop)
        new = best_match(buffer, trial, threshold_for(len(chosen)))
        match = max(filter(None, (match, new)), key=_merit, default=None)
    return Recognition(match, early_s, whole_s, swept_s)


def _merit(match: Match) -> tuple[bool, float]:
    return is_narrow(match.template.spread_km, match.template.distance_km), match.significance


def _is_among(delay_s: float, others_s: tuple[float, ...]) -> bool:
    return any(abs(delay_s - other_s) <= 1 + _SAME_S * other_s for other_s in others_s)


def _candidates(library: Library, delays_s: list[float], time: float, look: Look) -> Indices:
    """Return the templates that the signal could be from. Of too many, take those that fit it best."""
    reaches_s = REACH_S + _OTHER_S * library.delays_s
    misses = abs(library.delays_s - np.array(delays_s)[:, None]).min(0) / reaches_s
    chosen = np.flatnonzero((misses <= 1) & (abs(library.times - time) > SAME_EVENT_S))
    if len(chosen) <= MAX_TRIED:
        return chosen
    costs = 2 * misses[chosen] ** 2
    if look.is_clear and (bearing := look.bearing()):
        off_deg = (library.backazimuths_deg[chosen] - bearing.backazimuth_deg + 180) % 360
        costs -= np.log(direction_distribution(bearing.backazimuth_sigma_deg)[0][off_deg.astype(int)])
    return chosen[np.argsort(costs, kind="stable")[:MAX_TRIED]]


def classified(match: Match, elapsed_s: float, s_pending: float) -> SourceClassification:
    """Return a regional event at the template's depth."""
    depths = [0.0] * (len(DEPTH_EDGES_KM) + 1)
    depths[bisect(DEPTH_EDGES_KM, match.template.depth_km)] = 1.0
    return SourceClassification(elapsed_s, round(logistic(MATCHED_SCORE), 4), 0.0, s_pending, tuple(depths))


def is_sharp(match: Match) -> bool:
    """Tell whether a match places the source better than one station can. A wide zone's template does not."""
    return is_narrow(match.spread_km, match.template.distance_km)


def site_probabilities(own: Floats, by_match: Floats, match: Match) -> Floats:
    """Join the sites' probabilities by the signal alone and by its match. A vague match lowers none."""
    return by_match + (1 - TRUST) * own if is_sharp(match) else np.maximum(own, by_match)


def sharpened(pick: Pick) -> Pick:
    """Return a P pick with the direction and the S of its match. The delays still count from its own time."""
    match, bearing = pick.match, pick.bearing
    if match is None:
        return pick
    delay_s = max(round(match.p_time + match.s_delay_s - pick.time, 2), 0.1)
    same = (each for each in pick.readings if _is_same_s(each, delay_s))
    shear = next(same, SHypothesis("S", delay_s, 0.0, _SAME_ONSET_S))
    sigma_deg = max(round(math.degrees(math.atan2(match.spread_km, match.template.distance_km)), 1), 1.0)
    if bearing is None or is_sharp(match) or sigma_deg < bearing.backazimuth_sigma_deg:
        angles = {
            "backazimuth_deg": round(match.template.backazimuth_deg, 1) % 360,
            "backazimuth_sigma_deg": sigma_deg,
        }
        bearing = replace(bearing, **angles) if bearing else Bearing(**angles)
    shares = pick.shares and replace(pick.shares, s_pending=0.0)
    return replace(pick, bearing=bearing, shares=shares, readings=(replace(shear, probability=TRUST),))


def _is_same_s(hypothesis: SHypothesis, delay_s: float) -> bool:
    """A sure S gets more room, as the template's own may be a poor pick."""
    share = _OTHER_S if hypothesis.probability >= _SURE else _SAME_S
    return abs(hypothesis.delay_s - delay_s) <= _SAME_ONSET_S + share * delay_s


def retimed(pick: Pick) -> Pick:
    """Move a P pick to where its template's P fits, if the onset is faint or a weak Pn was missed.

    A clear onset is timed better than a correlation can, as the template's own P may be a second off.
    """
    if (match := pick.match) is None:
        return pick
    shift_s = match.p_time - pick.time
    is_smaller = match.magnitude_difference is not None and match.magnitude_difference < 0
    is_better = (pick.snr or 0.0) < _CLEAR_SNR or (is_smaller and shift_s < -_MISSED_S)
    if (
        not is_better
        or abs(shift_s) <= _SAME_ONSET_S
        or any(each.delay_s <= shift_s for each in pick.readings)
    ):
        return pick
    readings = tuple(replace(each, delay_s=round(each.delay_s - shift_s, 2)) for each in pick.readings)
    return replace(pick, time=match.p_time, time_sigma_s=_SAME_ONSET_S / 2, polarity=None, readings=readings)
