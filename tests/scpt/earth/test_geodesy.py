import pytest
from hypothesis import given
from hypothesis import strategies as st

from scpt.earth.geodesy import (
    angle_difference,
    circular_mean,
    destination,
    distance_and_azimuth,
    half_angle,
    wrap,
)
from scpt.model.sensors import Coordinates


def test_a_quarter_of_the_equator_leads_east():
    assert distance_and_azimuth(Coordinates(0, 170), Coordinates(0, -100)) == pytest.approx(
        (10007.54, 90), abs=0.01
    )


def test_course_from_malyn_to_rivne_is_the_papers_direction():
    distance_km, azimuth_deg = distance_and_azimuth(Coordinates(50.70, 29.22), Coordinates(51.327, 25.892))
    assert distance_km == pytest.approx(243, abs=1)
    assert azimuth_deg == pytest.approx(286.2, abs=2)


@given(st.floats(-90, 90), st.floats(-180, 180), st.floats(1, 5000), st.floats(0, 360))
def test_course_undoes_travel_anywhere(latitude, longitude, distance_km, azimuth_deg):
    start = Coordinates(latitude, longitude)
    end = destination(start, distance_km, azimuth_deg)
    found = distance_and_azimuth(start, end)
    assert -180 <= end.longitude < 180
    assert found.distance_km == pytest.approx(distance_km, abs=1e-6)
    assert angle_difference(found.azimuth_deg, azimuth_deg) == pytest.approx(0, abs=1e-6)


def test_angles_are_circular():
    assert angle_difference(1.0, 359.0) == 2
    assert angle_difference(355.0, 1.0) == -6
    assert wrap(-1e-20) == 0
    assert circular_mean([350, 20]) == pytest.approx(5)
    assert circular_mean([0, 90], [1, 3**0.5]) == pytest.approx(60)


def test_a_circle_fills_every_direction_from_inside():
    assert half_angle(50, 100) == pytest.approx(30)
    assert half_angle(50, 49) == 180
