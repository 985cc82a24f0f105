import numpy as np
import pytest

from scpt.analysis.features.envelopes import DELAYS_S
from scpt.analysis.source.hypotheses import s_hypotheses_from


def test_two_peaks_become_two_s_hypotheses_and_the_rest_is_no_s():
    chances = np.zeros(len(DELAYS_S))
    near, far = np.searchsorted(DELAYS_S, (30, 45))
    chances[near], chances[far - 1 : far + 2] = 0.25, 0.2
    first, second = s_hypotheses_from(chances)
    assert (first.delay_s, first.probability) == pytest.approx((DELAYS_S[far], 0.6), rel=0.03)
    assert (second.delay_s, second.probability) == pytest.approx((DELAYS_S[near], 0.25), rel=0.01)
    assert s_hypotheses_from(chances / 100) == ()
