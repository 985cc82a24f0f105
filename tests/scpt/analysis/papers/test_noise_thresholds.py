import numpy as np
import pytest

from scpt.analysis.papers.noise_thresholds import TYPICAL, ProbabilityThreshold, RateThreshold

HOUR = 36_000


def noise(hours, typical=1.5, seed=0):
    """An sta-lta whose logarithm is exponential, so that the level for any rate is known."""
    return typical * np.exp(np.random.default_rng(seed).exponential(0.05, hours * HOUR))


def exact(per_day, typical=1.5):
    return typical * np.exp(0.05 * np.log(24 * HOUR / per_day))


def follow(values, amplitude=None, per_day=20, learned=None):
    return RateThreshold().follow(
        "sta-lta", 0, values, np.ones_like(values) if amplitude is None else amplitude, per_day, learned
    )


@pytest.mark.parametrize("per_day", [1, 20, 500])
def test_the_threshold_is_the_level_that_noise_passes_as_often_as_asked(per_day):
    assert follow(noise(6), per_day=per_day)[HOUR:].mean() == pytest.approx(exact(per_day), rel=0.04)


def test_each_minutes_threshold_is_gumbels_law_through_two_quantiles_of_the_past_hours_quiet_slots():
    values, amplitude = noise(2, 2.5), np.random.default_rng(1).uniform(1, 2, 2 * HOUR)
    amplitude[::700] = 30
    peaks, sizes = (each.reshape(-1, 100).max(axis=1) for each in (np.log(values), amplitude))
    start = np.log(TYPICAL["sta-lta"]) - 0.18 * np.log(20)
    plain = np.full(120, start)
    for minute in range(4, 120):
        past = slice(max(6 * minute - 360, 0), 6 * minute)
        quiet = np.sort(peaks[past][sizes[past] <= 2.5 * np.sort(sizes[past])[len(sizes[past]) // 5]])
        reduced = -np.log(-np.log([0.5, 0.95, np.exp(-20 / 8640)]))
        line = np.polyfit(reduced[:2], quiet[[len(quiet) // 2, len(quiet) * 19 // 20]], 1)
        departure = (np.polyval(line, reduced[2]) - start) * np.interp(len(quiet), [20, 90], [0, 1])
        plain[minute] += np.clip(departure, -0.7, 0.7)
    np.testing.assert_allclose(follow(values, amplitude), np.exp(plain).repeat(600))


def test_it_follows_a_change_from_night_to_day_within_the_hour():
    thresholds = follow(np.r_[noise(2), noise(2, 2.5), noise(2)])
    assert thresholds[[2 * HOUR - 1, 3 * HOUR, 5 * HOUR]] == pytest.approx(
        [exact(20), exact(20, 2.5), exact(20)], rel=0.1
    )


def test_it_starts_from_what_was_learned_and_stays_within_reach_of_it():
    assert follow(noise(1), per_day=1)[0] == pytest.approx(TYPICAL["sta-lta"])
    thresholds = follow(noise(2, 50), per_day=1, learned=3.0)
    assert (thresholds[0], thresholds[-1]) == pytest.approx((3.0, 3.0 * np.exp(0.7)))


def test_aftershocks_in_every_second_slot_do_not_raise_it():
    values, amplitude = noise(2), np.ones(2 * HOUR)
    values[::200], amplitude[::200] = 30, 30
    assert follow(values, amplitude)[HOUR:].mean() == pytest.approx(exact(20), rel=0.1)


def test_it_forgets_all_before_the_past_hour():
    values = np.r_[noise(1, 9), noise(2)]
    late = RateThreshold().follow("sta-lta", HOUR + 77, values[HOUR + 77 :], np.ones(2 * HOUR - 77), 20, None)
    assert np.array_equal(late[-HOUR + 600 :], follow(values)[-HOUR + 600 :])


def test_aftershocks_too_small_to_be_excluded_can_at_most_double_it():
    values = noise(2)
    values[::300] = 8
    thresholds = follow(values)
    assert thresholds[0] < thresholds[-1] < 2.02 * thresholds[0]


@pytest.mark.parametrize("probability", [0.05, 0.001])
def test_as_many_quiet_windows_pass_as_the_probability_says_and_strong_ones_do_not_count(probability):
    values, amplitude = noise(2), np.ones(2 * HOUR)
    values[::10], amplitude[::10] = 30, 30
    passed = values > ProbabilityThreshold("sta-lta", probability).follow(0, values, amplitude)
    assert passed[HOUR:][amplitude[HOUR:] == 1].mean() == pytest.approx(probability, rel=0.25)


def test_a_probability_waits_for_ten_seconds_of_noise_and_forgets_all_before_the_past_hour():
    values, ones = np.r_[noise(1, 9)[:1000], noise(1), noise(1)[:2000]], np.ones(HOUR + 3000)
    early = ProbabilityThreshold("sta-lta", 0.05).follow(0, values, ones)
    late = ProbabilityThreshold("sta-lta", 0.05).follow(1077, values[1077:], ones[1077:])
    assert early[99] == TYPICAL["sta-lta"] < 9 < early[100]
    assert np.array_equal(late[-1500:], early[-1500:])
