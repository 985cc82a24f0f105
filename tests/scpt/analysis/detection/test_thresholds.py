import math

import numpy as np
import pytest

from scpt.analysis.detection.thresholds import (
    MEMORY_S,
    ONCE_A_DAY,
    SCORE_SCALE,
    AdaptiveThreshold,
    learn_threshold,
)

DAY_S = 86400


def noise(once_a_day, days, seed=0):
    """Return times and scores of triggers whose tail passes a score once a day."""
    rng = np.random.default_rng(seed)
    count = round(3000 * days)
    scores = once_a_day - SCORE_SCALE * math.log(3000) + rng.exponential(SCORE_SCALE, count)
    return np.sort(rng.uniform(0, days * DAY_S, count)).tolist(), scores.tolist()


def picks_a_day(times, scores, per_day):
    memory, picks = AdaptiveThreshold(), 0
    for time, score in zip(times, scores, strict=True):
        picks += score >= memory.threshold(time, ONCE_A_DAY, per_day, time)
        memory.add(time, score, ONCE_A_DAY)
    return picks / (times[-1] / DAY_S)


@pytest.mark.parametrize("per_day", [5, 20])
@pytest.mark.parametrize("noisier", [1, 4])
def test_the_rate_asked_for_comes_out_at_a_usual_and_a_noisy_station(per_day, noisier):
    times, scores = noise(ONCE_A_DAY + SCORE_SCALE * math.log(noisier), days=20)
    assert picks_a_day(times, scores, per_day) == pytest.approx(per_day, rel=0.5)


def test_the_threshold_stays_within_bounds_and_forgets_after_an_hour():
    memory = AdaptiveThreshold()
    usual = memory.threshold(0, ONCE_A_DAY, 20, 0)
    for second in range(3000):
        memory.add(second, usual, ONCE_A_DAY)
    assert usual + 1 < memory.threshold(3000, ONCE_A_DAY, 20, 3000) < usual + 3
    assert usual - 1 < memory.threshold(3001 + MEMORY_S, ONCE_A_DAY, 20, DAY_S) < usual


def test_aftershocks_do_not_raise_the_threshold():
    memory = AdaptiveThreshold()
    usual = memory.threshold(0, ONCE_A_DAY, 20, 0)
    for second in range(0, 3000, 30):
        for score in (ONCE_A_DAY + 2, usual + 1, usual - 1):
            memory.add(second, score, ONCE_A_DAY)
    assert memory.threshold(3000, ONCE_A_DAY, 20, 3000) <= usual


def test_learning_finds_the_score_passed_once_a_day():
    assert learn_threshold(noise(ONCE_A_DAY - 1, days=5)[1], 5) == pytest.approx(ONCE_A_DAY - 1, abs=0.4)
    assert learn_threshold([0.0] * 100, 0.01) is None
