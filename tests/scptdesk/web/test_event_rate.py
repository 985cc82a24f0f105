from math import comb

import numpy as np
import pytest

from scptdesk.database.events import add_events
from scptdesk.database.stations import add_hours, configure
from scptdesk.web.event_rate import SIGNIFICANCE, History, compare_rates, history_of
from support.desk import DAY, RIVNE, SENSOR, TIME, event, joined, judge, station


def comparison(days, watched_days):
    times = np.sort(np.asarray(days, float)) * DAY
    hours = (24 * np.asarray(watched_days)[:, None] + np.arange(24)).ravel()
    return compare_rates(History(times, times * np.nan, times < 0, hours))


def test_the_chance_is_the_binomial_tail():
    found = comparison([1.5, 5.5, *[9.5] * 6], range(10))
    tail = sum(comb(8, k) * 0.1**k * 0.9 ** (8 - k) for k in range(6, 9))
    assert (found.days, found.count, found.past_count, found.changed) == (1, 6, 2, True)
    assert (found.expected, found.p_value) == pytest.approx((2 / 9, 2 * 3 * tail))


def test_a_steady_random_rate_is_flagged_no_more_often_than_promised():
    random = np.random.default_rng(1)
    flags = [comparison(random.uniform(0, 120, random.poisson(240)), range(120)).changed for _ in range(500)]
    assert np.mean(flags) <= 1.5 * SIGNIFICANCE


def test_a_lull_is_flagged_but_not_if_nobody_was_watching():
    daily = np.arange(90) + 0.5
    lull = comparison(daily, range(120))
    assert (lull.changed, lull.days, lull.count) == (True, 30, 0)
    assert not comparison(daily, [*range(90), 119]).changed


def test_too_short_a_past_gives_no_judgement():
    assert comparison([0.5] * 30, [0]) is None


def test_an_event_counts_once_and_not_if_dismissed_or_only_p(database):
    configure(database, [station(RIVNE)])
    add_hours(database, [("XX.MALN", 47), ("XX.MALN", 48), ("XX.OTHER", 49)])
    twice = joined(
        event("a", site=RIVNE), event("b", TIME + 5, RIVNE, sensor=SENSOR._replace(station="KIEV"))
    )
    grades = ("strong", "p-only", "p-only")
    add_events(
        database,
        [*(event(f"c{n}", TIME + 100 * n, RIVNE, grade) for n, grade in enumerate(grades, 1)), twice],
    )
    judge(database, 1, "dismissed", "")
    judge(database, 3, "confirmed", "")
    history = history_of(database, RIVNE.id)
    assert (history.times.tolist(), history.confirmed.tolist()) == ([TIME - 37, TIME + 263], [False, True])
    assert history.hours.tolist() == [47, 48]
