import numpy as np
import pytest

from scpt.earth.geodesy import angle_difference
from scpt.model.errors import DataError
from scpt.polarization import ESTIMATORS, estimate
from support.papers import isotropic_noise, linear_motion


def angles(motion, method):
    found = estimate(motion, method)
    return found.backazimuth_deg, found.emergence_deg


@pytest.mark.parametrize("method", ESTIMATORS)
def test_every_side_and_either_first_motion_within_a_degree(method):
    for truth in (0, 30, 90, 120, 180, 210, 270, 300, 359.5):
        for polarity in (1, -1):
            alpha, gamma = angles(linear_motion(truth, 40, 41, polarity) + 1e-3 * isotropic_noise(41), method)
            assert 0 <= alpha < 360
            assert (angle_difference(alpha, truth), gamma) == pytest.approx((0, 40), abs=1)


@pytest.mark.parametrize("method", ESTIMATORS)
def test_a_ray_from_straight_below_has_finite_angles(method):
    alpha, gamma = angles([[1, -2, 1], [0, 0, 0], [0, 0, 0]], method)
    assert 0 <= alpha < 360
    assert gamma == pytest.approx(90)


def test_max_sample_looks_at_the_largest_sample_alone():
    # Down 5 and towards (north 3, east 4): from atan(4/3), at 45°.
    assert angles([[1, -5, 2], [0, 3, 1], [1, 4, -2]], "max-sample") == pytest.approx((53.130, 45), abs=1e-3)


def test_mean_angle_ignores_size_and_averages_across_north():
    motion = np.hstack([linear_motion(350, 20, 1), 100 * linear_motion(20, 50, 1, -1)])
    assert angles(motion, "mean-angle") == pytest.approx((5, 35))


def test_least_squares_is_two_plain_regressions():
    motion = z, n, e = linear_motion(205, 46) + 0.2 * isotropic_noise(40)
    azimuth = np.arctan(np.polyfit(n, e, 1)[0])
    slope = np.polyfit(n * np.cos(azimuth) + e * np.sin(azimuth), z, 1)[0]
    assert angles(motion, "least-squares") == pytest.approx(
        (np.degrees(azimuth) + 180, np.degrees(np.arctan(slope)))
    )


def test_stillness_has_no_direction():
    with pytest.raises(DataError, match="no motion"):
        estimate(np.zeros((3, 10)))
