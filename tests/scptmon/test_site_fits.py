import numpy as np
import pytest

from scpt.analysis.source.estimate import ANGLES_DEG, LOG_DELAYS, SourceEstimate
from scptmon.site_fits import VICINITY_DEG, VICINITY_STRETCH, SiteDiscs, SiteFit
from support.sources import estimate_of

COUNT = 40
_rng = np.random.default_rng(0)
TOWARDS_DEG, HALF_DEG = _rng.uniform(0, 360, COUNT), _rng.choice([9.0, 40.0, 180.0], COUNT)
EARLIEST_S, ERRORS = _rng.uniform(0.5, 70, COUNT), _rng.uniform(0.02, 0.05, COUNT)
LATEST_S = 1.4 * EARLIEST_S
DISCS = SiteDiscs(TOWARDS_DEG, HALF_DEG, EARLIEST_S, LATEST_S, ERRORS)
ESTIMATES = [
    estimate_of(355, 12, (30, 0.6), (12, 0.2), regional=0.9, pending=0.1, elapsed_s=40),
    estimate_of(181, 60, (5, 1.0)),
    estimate_of(20, 5, pending=0.7, elapsed_s=16),
]


def in_sector(estimate, off_deg, half_deg):
    turns, rest_deg = np.divmod(off_deg + np.array([-half_deg, half_deg]) + 180, 360)
    low, high = turns + np.interp(rest_deg - 180, ANGLES_DEG, estimate.direction_table[1])
    return estimate.classification.regional * (high - low)


def fit_in_numpy(estimate, number):
    estimate = SourceEstimate(estimate.pick, ERRORS[number])
    off_deg, half_deg = (TOWARDS_DEG[number] - estimate.peak_deg + 180) % 360 - 180, HALF_DEG[number]
    edges_s = np.linspace(EARLIEST_S[number], LATEST_S[number], 7)
    widths_deg = half_deg * np.where(half_deg < 180, np.sqrt(1 - (np.arange(-5, 6, 2) / 6) ** 2), 1)
    probability = np.diff(estimate.log_delay_cdf(np.log(edges_s))) @ in_sector(estimate, off_deg, widths_deg)
    direction = in_sector(estimate, off_deg, max(half_deg, VICINITY_DEG))
    in_delay = estimate.seen_between(edges_s[0] / VICINITY_STRETCH, edges_s[-1] * VICINITY_STRETCH)
    densities = estimate.direction_density(estimate.peak_deg + np.maximum(abs(off_deg) - widths_deg, 0))
    densities *= estimate.delay_density((edges_s[1:] + edges_s[:-1]) / 2)
    return probability, direction * in_delay, direction, densities.max()


@pytest.mark.parametrize("estimate", ESTIMATES)
def test_the_compiled_sums_are_those_of_the_estimate(estimate):
    expected = np.array([fit_in_numpy(estimate, number) for number in range(COUNT)])
    assert np.array(list(DISCS.fits(estimate, range(COUNT)).values())) == pytest.approx(expected, abs=1e-12)


def is_in_region_in_numpy(estimate, number, density):
    weights = np.diff(SourceEstimate(estimate.pick, ERRORS[number]).log_delay_cdf(LOG_DELAYS))
    rising, below = (each[:181] for each in estimate.direction_table)
    denser = 1 - 2 * np.interp(density / (weights / np.diff(LOG_DELAYS) + 1e-12), rising, below, left=0.0)
    return denser @ weights <= 0.9


@pytest.mark.parametrize("estimate", ESTIMATES)
def test_the_compiled_region_is_that_of_the_estimate(estimate):
    found = []
    for density in np.geomspace(1e-7, 1, 150):
        found.append(DISCS.in_region(estimate, dict.fromkeys(range(COUNT), SiteFit(0, 0, 0, density))))
        assert found[-1] == {n for n in range(COUNT) if is_in_region_in_numpy(estimate, n, density)}
    assert (len(found[0]), len(found[-1])) == (0, COUNT)


def test_the_region_holds_nine_in_ten_draws_of_the_estimate():
    estimate = SourceEstimate(estimate_of(350, 15, (30, 0.7), (45, 0.25)).pick, ERRORS[0])
    one, other = np.random.default_rng(0).random((2, 4000))
    directions, delays_s = 350 + estimate.direction_quantile(one), estimate.delay_quantile(other)
    densities = estimate.direction_density(directions) * estimate.delay_density(delays_s)
    inside = [len(DISCS.in_region(estimate, {0: SiteFit(0, 0, 0, each)})) for each in densities]
    assert np.mean(inside) == pytest.approx(0.9, abs=0.02)


def test_only_the_sites_that_are_asked_for_or_reach_a_limit_are_returned():
    every = DISCS.fits(ESTIMATES[0], range(COUNT))
    wanted = {n: fit for n, fit in every.items() if n == 1 or fit.vicinity >= 0.1 or fit.direction >= 0.85}
    assert DISCS.fits(ESTIMATES[0], [1], min_vicinity=0.1, min_direction=0.85) == wanted
    assert 3 < len(wanted) < COUNT


@pytest.mark.parametrize("estimate", ESTIMATES[:2])
def test_the_delay_alone_bounds_the_best_vicinity(estimate):
    fits = DISCS.fits(estimate, range(COUNT)).values()
    best = estimate.classification.regional * max(fit.vicinity / fit.direction for fit in fits)
    assert DISCS.any_delay_fits(estimate, 0.999 * best)
    assert not DISCS.any_delay_fits(estimate, 1.001 * best)
