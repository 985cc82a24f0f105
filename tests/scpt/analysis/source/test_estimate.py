from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scpt.analysis.source.estimate import SourceEstimate, agreement
from scpt.model.events import Bearing, SHypothesis, SourceClassification
from support.sources import estimate_of, p_pick

DELAYS_S = np.geomspace(0.02, 2000, 4000)


@given(
    hypotheses=st.lists(st.tuples(st.floats(1, 160), st.floats(0.01, 1)), max_size=4),
    pending=st.floats(0, 1),
    elapsed_s=st.floats(0, 270),
    sigma_deg=st.floats(0, 104),
    towards_deg=st.floats(0, 360),
)
def test_any_pick_gives_one_whole_distribution(hypotheses, pending, elapsed_s, sigma_deg, towards_deg):
    estimate = estimate_of(1.0, sigma_deg, *hypotheses, pending=pending, elapsed_s=elapsed_s)
    below = estimate.log_delay_cdf(np.log(DELAYS_S))
    assert (below[0], below[-1]) == pytest.approx((0, 1), abs=0.01)
    assert np.diff(below).min() >= -1e-12
    assert np.trapezoid(estimate.delay_density(DELAYS_S), np.log(DELAYS_S)) == pytest.approx(1, abs=0.02)
    assert estimate.direction_density(towards_deg + np.arange(360)).sum() == pytest.approx(1)


def test_an_s_that_is_still_to_come_lies_beyond_the_data_that_was_read():
    estimate = estimate_of(0, 10, pending=1.0, elapsed_s=40)
    assert not estimate.has_distance
    assert estimate.log_delay_cdf(np.log([39.0, 170.0])) == pytest.approx([0, 1])


@pytest.mark.parametrize(
    ("regional", "distant", "expected"), [(0.9, 0.05, True), (0.3, 0.6, False), (0.02, 0.0, False)]
)
def test_a_distant_source_and_noise_are_not_regional(regional, distant, expected):
    assert (
        SourceEstimate(replace(p_pick(), shares=SourceClassification(60, regional, distant))).is_regional
        == expected
    )


def test_a_pick_of_an_earlier_release_has_an_estimate_too():
    pick = replace(p_pick(), readings=(SHypothesis("Lg", 41.9, 0.9),), confidence=0.8)
    estimate = SourceEstimate(pick)
    assert (estimate.classification.regional, estimate.has_distance) == (0.8, True)
    assert estimate.s_hypotheses[0].delay_s == pytest.approx(33.6, abs=0.1)
    assert not SourceEstimate(replace(pick, distant=True)).is_regional


def test_directions_speak_for_one_source_only_where_they_agree():
    north = Bearing(358, 8)
    assert agreement(north, Bearing(3, 8)) > 10
    assert agreement(north, Bearing(90, 8)) < 0.1
    assert agreement(north, None) == 1
