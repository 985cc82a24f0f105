"""Applies a match to a signal's pick: its classification, its direction, its S and its time."""

import math
from bisect import bisect

import numpy as np

from scpt.analysis.source.network import DEPTH_EDGES_KM, logistic
from scpt.analysis.templates.places import is_narrow
from scpt.analysis.templates.search import OTHER_S, SAME_S
from scpt.model.copying import replace
from scpt.model.events import Bearing, Match, Pick, SHypothesis, SourceClassification
from scpt.numerics.arrays import Floats

TRUST = 0.95
"""The probability that a match puts the source where it is."""
MATCHED_SCORE = 7.0
"""A signal with a match has at least this score, and these log odds of being an event."""

_SURE = 0.9  # the probability from which a hypothesis is a sure S
_SAME_ONSET_S = 0.5
_CLEAR_SNR, _MISSED_S = 4.0, 2.0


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
    share = OTHER_S if hypothesis.probability >= _SURE else SAME_S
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
