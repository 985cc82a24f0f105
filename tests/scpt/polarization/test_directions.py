import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scpt.earth.geodesy import angle_difference
from scpt.polarization import Direction, angle_between, omega_p, slowness_s_deg, to_ray
from support.papers import linear_motion


def test_p_from_the_north_moves_the_ground_up_and_to_the_south():
    assert Direction(0, 30).axis == pytest.approx([0.5, -np.sqrt(3) / 2, 0])


def test_p_from_the_east_moves_the_ground_up_and_to_the_west():
    assert Direction(90, 60).axis == pytest.approx([np.sqrt(3) / 2, 0, -0.5])


@given(st.floats(0, 360), st.floats(0.01, 89.9), st.sampled_from([-3.0, 0.5]))
def test_a_vector_of_either_sign_gives_its_direction_back(alpha, gamma, length):
    found = Direction.of(length * Direction(alpha, gamma).axis)
    assert 0 <= found.backazimuth_deg < 360
    assert angle_difference(found.backazimuth_deg, alpha) == pytest.approx(0, abs=1e-6)
    assert found.emergence_deg == pytest.approx(gamma)


def test_the_negative_emergence_of_the_2010_paper_means_the_same_ray_as_in_a_station_file():
    printed, motion = Direction(205, -45.5), linear_motion(205, 45.5)
    assert printed == Direction(205, 45.5)
    assert omega_p(motion, printed) == pytest.approx(1)
    assert to_ray(motion, printed)[1:] == pytest.approx(0)


def test_a_hair_west_of_north_is_not_360():
    assert Direction.of([1, -1, 1e-20]).backazimuth_deg == 0


@pytest.mark.parametrize(("p", "s", "printed"), [((217, 37), (293, 4), 76.4), ((210, 34), (313, 14), 92.6)])
def test_angles_between_p_and_s_are_those_of_the_2023_paper(p, s, printed):
    assert angle_between(Direction(*p), Direction(*s)) == pytest.approx(printed, abs=0.05)


def test_slowness_is_that_of_pn_where_pn_emerges():
    # 8 km/s is 13.9 s/°, and over Vs = 3 km/s it arrives at 2 · asin(3/8) = 44.05° from the vertical.
    assert slowness_s_deg(90 - 44.05, 3.0) == pytest.approx(13.9, abs=0.01)
    assert slowness_s_deg(90, 3.0) == 0
