"""Decides which templates a signal is tried against at each update, and applies a match to its pick."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scpt.analysis.features.envelopes import DELAYS_S
from scpt.analysis.filter_bank import FRAME_HZ
from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.source.estimate import direction_distribution
from scpt.analysis.templates.library import Library
from scpt.analysis.templates.matching import SAME_EVENT_S, best_match, try_templates
from scpt.earth.expectation import SITE_REACH
from scpt.model.events import Bearing, Match, Pick, SHypothesis
from scpt.numerics.arrays import Floats

REACH_S = 4.0
"""A template is tried with its P this far from the onset, which may be a weak event's Pg."""
MAX_TRIED = 32
"""At one update, a signal is tried against so many templates at most."""
TRUST = 0.95
"""The probability that a match puts the source where it is."""

_THRESHOLD_OF_ONE, _PER_LOG_COUNT = 10.0, 1.65  # a chance fit is as rare with any number of templates
_MIN_PROBABILITY = 0.01  # of an S near a template's, for that template to be tried
_EARLY_S = 2.0  # after S, when a clear event is first tried, so that its alert need not wait
_SAME_ONSET_S = 0.5
_SAME_S = 0.08  # a hypothesis within this fraction of the template's delay is the same S
_SHARP_KM = 5.0
_LARGER = (
    0.3  # in magnitude; at a like size the template's P is better, as a catalogue or a person checked it
)


class Look(NamedTuple):
    """What an update knows when the templates are tried."""

    before_s: float
    elapsed_s: float
    """The seconds of data after P at the previous update, and at this one."""
    stop: int
    is_last: bool
    is_clear: bool
    delays: Floats
    """The probability of S in each time bin."""
    bearing: Callable[[], Bearing | None]


def threshold_for(count: int) -> float:
    return _THRESHOLD_OF_ONE + _PER_LOG_COUNT * math.log(count)


def trial_times_s(delays_s: Floats) -> tuple[Floats, Floats]:
    """Return the seconds after P from which templates are tried whole, and on a clear event in part."""
    return 1.4 * delays_s + 5, delays_s + _EARLY_S


def recognise(buffer: RingBuffer, index: int, library: Library, look: Look) -> Match | None:
    """Try the templates whose S, or whose Lg, has passed since the previous update."""
    delays_s = library.delays_s
    whole_s, early_s = trial_times_s(delays_s)
    due = (whole_s > look.before_s) & ((early_s if look.is_last else whole_s) <= look.elapsed_s)
    if look.is_clear:
        due |= (early_s > look.before_s) & (early_s <= look.elapsed_s)
    if not due.any():
        return None
    cumulative, reach_s = look.delays.cumsum(), REACH_S + 0.1 * delays_s
    below, above = (
        np.interp(delays_s + each, DELAYS_S[: len(cumulative)], cumulative) for each in (-reach_s, reach_s)
    )
    likelihoods = above - below
    others = abs(library.times - buffer.time(index)) > SAME_EVENT_S
    chosen = np.flatnonzero(due & others & (likelihoods >= _MIN_PROBABILITY))
    if len(chosen) > MAX_TRIED:
        if bearing := look.bearing():
            off_deg = (library.backazimuths_deg - bearing.backazimuth_deg + 180) % 360
            likelihoods *= direction_distribution(bearing.backazimuth_sigma_deg)[0][off_deg.astype(int)]
        chosen = chosen[np.argsort(-likelihoods[chosen], kind="stable")[:MAX_TRIED]]
    if not len(chosen):
        return None
    frame, reach = buffer.frame(index), round(REACH_S * FRAME_HZ)
    trial = try_templates(buffer, library, chosen, frame - reach, frame + reach, look.stop)
    return best_match(buffer, trial, threshold_for(len(chosen)))


def is_sharp(match: Match) -> bool:
    """Tell whether a match places the source better than one station can. A wide zone's template does not."""
    return match.spread_km <= _SHARP_KM + SITE_REACH * match.template.distance_km


def sharpened(pick: Pick) -> Pick:
    """Return a P pick with the direction and the S of its match. The delays still count from its own time."""
    match, bearing = pick.match, pick.bearing
    if match is None:
        return pick
    delay_s = max(round(match.p_time + match.s_delay_s - pick.time, 2), 0.1)
    same = (
        each for each in pick.readings if abs(each.delay_s - delay_s) <= _SAME_ONSET_S + _SAME_S * delay_s
    )
    shear = next(same, SHypothesis("S", delay_s, 0.0, _SAME_ONSET_S))
    sigma_deg = round(math.degrees(math.atan2(match.spread_km, match.template.distance_km)), 1)
    if bearing is None or is_sharp(match) or sigma_deg < bearing.backazimuth_sigma_deg:
        angles = {
            "backazimuth_deg": round(match.template.backazimuth_deg, 1) % 360,
            "backazimuth_sigma_deg": sigma_deg,
        }
        bearing = replace(bearing, **angles) if bearing else Bearing(**angles)
    shares = pick.shares and replace(pick.shares, s_pending=0.0)
    return replace(pick, bearing=bearing, shares=shares, readings=(replace(shear, probability=TRUST),))


def retimed(pick: Pick) -> Pick:
    """Move a P pick to where its template's P fits, unless the signal is larger and has the better pick."""
    match = pick.match
    if match is None or match.magnitude_difference is None or match.magnitude_difference > _LARGER:
        return pick
    shift_s = match.p_time - pick.time
    if abs(shift_s) <= _SAME_ONSET_S or any(each.delay_s <= shift_s for each in pick.readings):
        return pick
    readings = tuple(replace(each, delay_s=round(each.delay_s - shift_s, 2)) for each in pick.readings)
    return replace(pick, time=match.p_time, time_sigma_s=_SAME_ONSET_S / 2, polarity=None, readings=readings)
