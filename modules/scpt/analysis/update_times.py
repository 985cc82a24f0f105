"""The fixed times after P at which the estimate of a signal's source is updated."""

import math
from functools import lru_cache

from scpt.analysis.features.envelopes import EDGES_S, GROUP, P_BINS
from scpt.analysis.ring_buffer import RingBuffer
from scpt.earth.expectation import SITE_REACH, SiteExpectation

UPDATE_BINS = tuple(P_BINS + GROUP * n for n in (0, 2, 4, 6, 8, 9, 10, 11, 12, 13, 14, 15, 16, 18, 20))
"""The time bins of each update: 8, 11, 16, 23, 33, 39, 46, 55, 66, 79, 94, 112, 134, 190 and 270 s."""
ELAPSED_S = [round(each, 1) for each in EDGES_S.tolist()]
"""The time after P at which each number of time bins ends."""
PICKING_UPDATES = 11
"""A faint P may be picked at any of the first so many updates, up to 94 s, once its S has confirmed it."""
LG_OVER_S, LG_LENGTH_S = 1.6, 3.0
"""Lg has passed at so many times the delay of the first S, and so many seconds more."""
PROMISED_S, PROMISED_KM = 180.0, 600.0
"""An alert for a site within this distance comes within so long of the origin, or not at all."""

_IN_TRANSIT_S = 3.0  # the delay that packets and the bus may add


def allowed_s(expected: SiteExpectation) -> float:
    """Return the seconds after P within which a site must be alerted. A far site has no such limit."""
    if expected.distance_km - expected.site.radius_km > PROMISED_KM:
        return math.inf
    # The source may lie at the far side of the site.
    farthest = 1 + min(expected.site.radius_km / max(expected.distance_km, 1.0), SITE_REACH)
    promised_s = PROMISED_S - _IN_TRANSIT_S - expected.p_travel_time_s * farthest
    return max(promised_s, expected.s_delay_s + 2 * LG_LENGTH_S)


def has_next_update(bins: int) -> bool:
    """Tell whether an update may follow the one of so many bins. None follows where the data has ended."""
    return bins in UPDATE_BINS[:-1]


def update_due(buffer: RingBuffer, index: int, number: int) -> int:
    """Return the sample that the data must reach for an update of an onset, with 0.2 s for whole frames."""
    return index + due_after(buffer.rate_hz)[number]


@lru_cache(maxsize=64)
def due_after(rate_hz: float) -> tuple[int, ...]:
    """Return the samples from an onset to each `update_due`."""
    return tuple(round((EDGES_S[bins] + 0.2) * rate_hz) for bins in UPDATE_BINS)


def update_due_frame(buffer: RingBuffer, index: int, number: int) -> int:
    """Return the `stop_frame` from which a buffer surely holds the data of an update."""
    return buffer.frame(update_due(buffer, index, number)) + 1
