import numpy as np
import pytest

from scpt.analysis.features.envelopes import DELAYS_S
from scpt.analysis.source.hypotheses import s_timing


def s_hypotheses_from(chances):
    return s_timing(chances, 0).hypotheses


def test_what_no_bin_has_is_still_to_come():
    timing = s_timing(np.array([0.1, 0.2, 0.0, 0.3]), 2)
    assert (timing.pending, timing.early) == pytest.approx((0.4, 0.3))


def test_two_peaks_become_two_s_hypotheses_and_the_rest_is_no_s():
    chances = np.zeros(len(DELAYS_S))
    near, far = np.searchsorted(DELAYS_S, (30, 45))
    chances[near], chances[far - 1 : far + 2] = 0.25, 0.2
    first, second = s_hypotheses_from(chances)
    assert (first.delay_s, first.probability) == pytest.approx((DELAYS_S[far], 0.6), rel=0.03)
    assert (second.delay_s, second.probability) == pytest.approx((DELAYS_S[near], 0.25), rel=0.01)
    assert s_hypotheses_from(chances / 100) == ()


@pytest.mark.parametrize("seed", range(4))
def test_hypotheses_are_gathered_as_stated(seed):
    chances = np.random.default_rng(seed).dirichlet(np.full(100, 0.05))
    delays_s, left, expected = DELAYS_S[:100], chances.copy(), []

    def likeliest(among, reach_s):
        groups = among * (abs(delays_s[:, None] - delays_s) <= reach_s[:, None])
        return groups[groups.sum(1).argmax()]

    while len(expected) < 4 and (own := likeliest(left, 0.4 + 0.11 * delays_s)).sum() >= 0.08:
        delay_s = np.average(delays_s, weights=likeliest(own, 0.15 + 0.04 * delays_s))
        expected.append((delay_s, own.sum(), np.sqrt(np.average((delays_s - delay_s) ** 2, weights=own))))
        left -= own
    found = [(each.delay_s, each.probability, each.sigma_s) for each in s_hypotheses_from(chances)]
    assert np.array(found) == pytest.approx(np.array(expected), abs=0.006)
