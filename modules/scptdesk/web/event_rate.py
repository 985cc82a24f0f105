"""Tests whether a site's rate of events has changed by more than chance, counting only hours with data."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtr, bdtrc

from scptdesk.database.connection import Database

WINDOWS_DAYS = (1, 7, 30)
PAST_DAYS = 365
SIGNIFICANCE = 0.01
"""The probability that one test flags a site whose events come at random at a steady rate."""


@dataclass(frozen=True, slots=True)
class History:
    """A site's incidents: those confirmed for it, and open ones that it fits in direction and distance."""

    times: NDArray[np.float64]
    magnitudes: NDArray[np.float64]
    """NaN marks an event without one."""
    confirmed: NDArray[np.bool_]
    hours: NDArray[np.int64]
    """The hours, counted from 1970 and in order, in which any of its stations had data."""


@dataclass(frozen=True, slots=True)
class RateComparison:
    """The recent window whose count differs most from the rate before it."""

    days: int
    count: int
    expected: float
    past_count: int
    past_days: float
    p_value: float
    """The two-sided p-value, multiplied by the number of windows tried."""

    @property
    def changed(self) -> bool:
        return self.p_value < SIGNIFICANCE


def history_of(database: Database, site_id: str) -> History:
    query = (
        "SELECT time, magnitude, confirmed FROM incident_sites WHERE site_id = ? AND counted ORDER BY time"
    )
    times, magnitudes, confirmed = np.array(database.execute(query, site_id), float).reshape(-1, 3).T
    days = database.execute(
        "SELECT day, hours FROM watched WHERE station IN (SELECT station FROM sites WHERE id = ?)", site_id
    )
    day, mask = np.array(days, np.int64).reshape(-1, 2).T
    row_index, hour = np.nonzero(mask[:, None] >> np.arange(24) & 1)
    return History(times, magnitudes, confirmed > 0, np.unique(day[row_index] * 24 + hour))


def compare_rates(history: History) -> RateComparison | None:
    """Compare recent windows with the past; None while there is less past than present.

    Of n events at a steady rate, the number in a window is binomial, with the window's fraction of the hours
    with data as its probability. That is exact, and allows for the past rate being itself uncertain.
    """
    hours = history.hours
    if not len(hours):
        return None
    event_hours = history.times // 3600
    event_hours = event_hours[np.isin(event_hours, hours)]
    found = []
    for days in WINDOWS_DAYS:
        split = hours[-1] + 1 - 24 * days
        edges = [split - 24 * PAST_DAYS, split, hours[-1] + 2]
        past_hours, recent_hours = np.histogram(hours, edges)[0].tolist()
        past, recent = np.histogram(event_hours, edges)[0].tolist()
        if past_hours >= max(recent_hours, 24):
            fraction, total = recent_hours / (recent_hours + past_hours), recent + past
            tail = min(bdtr(recent, total, fraction), bdtrc(recent - 1, total, fraction))
            p_value = min(2 * len(WINDOWS_DAYS) * float(tail), 1.0)
            expected = past * recent_hours / past_hours
            found.append(RateComparison(days, recent, expected, past, past_hours / 24, p_value))
    return min(found, key=lambda comparison: comparison.p_value, default=None)
