import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scpt.analysis.direction.corrections import corrected, true_direction_deg
from scpt.config.calibration import Calibration, Sector
from scpt.earth.geodesy import angle_difference
from support.measurements import estimates_at

EVEN = (1.0,) * 8
HIGH_BANDS_FLIPPED = np.array([0, 0, 0, 180, 180, 180, 180, 180.0])
FLIPPING = Calibration(sectors=(Sector(40, 45, tuple(HIGH_BANDS_FLIPPED), EVEN),))


def test_nothing_learned_changes_nothing():
    assert corrected(estimates_at(123), Calibration()) == pytest.approx((123, 12))


def test_mirror_comes_before_the_turn_with_or_without_sectors():
    calibration = Calibration(90, True)
    assert true_direction_deg(30, calibration) == 60
    assert corrected(estimates_at(30), calibration)[0] == pytest.approx(60)
    far = Sector(240, 45, (10.0,) * 8, EVEN)
    assert corrected(estimates_at(30), Calibration(90, True, (far,)))[0] == pytest.approx(60)


@pytest.mark.parametrize("middle", [0, 1, 200, 359])
@pytest.mark.parametrize(("away", "share"), [(0, 1), (-45, 0.5), (45, 0.5), (90, 0), (180, 0)])
def test_correction_is_whole_at_the_middle_half_at_the_width_and_gone_beyond(middle, away, share):
    calibration = Calibration(sectors=(Sector(middle, 45, (12.0,) * 8, EVEN),))
    backazimuth, _ = corrected(estimates_at(middle + away + 12 * share), calibration)
    assert abs(angle_difference(backazimuth, middle + away)) < 0.1


def test_bands_that_flip_for_one_direction_are_set_right():
    estimates = estimates_at(40 + HIGH_BANDS_FLIPPED)
    assert corrected(estimates, Calibration())[0] == pytest.approx(220)
    assert corrected(estimates, FLIPPING)[0] == pytest.approx(40, abs=0.1)


def test_event_from_the_opposite_side_is_not_drawn_to_the_learned_direction():
    assert corrected(estimates_at(220), FLIPPING) == pytest.approx((220, 12))


def test_learned_sigma_falls_with_the_root_of_the_estimates_strength():
    calibration = Calibration(sectors=(Sector(40, 45, (0.0,) * 8, EVEN, unit_sigma_deg=40),))
    sigmas = [corrected(estimates_at(40, strength), calibration)[1] for strength in (0.5, 2)]
    assert sigmas == pytest.approx([20, 10], rel=0.01)


@given(
    st.lists(st.floats(-180, 180), min_size=16, max_size=16),
    st.floats(0, 360),
    st.sampled_from([0, 1e-9, 1, 1e6]),
)
def test_any_band_estimates_give_a_direction_in_range_and_a_finite_sigma(angles, middle, strength):
    calibration = Calibration(sectors=(Sector(middle, 45, tuple(angles[:8]), EVEN), *FLIPPING.sectors))
    backazimuth, sigma = corrected(estimates_at(np.array(angles[8:]), strength), calibration)
    assert 0 <= backazimuth < 360
    assert 0 < sigma <= 95
