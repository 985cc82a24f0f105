import pytest

from scpt.earth.expectation import can_expect, expect
from scpt.earth.geodesy import distance_and_azimuth
from scpt.earth.travel_times import load_model
from scpt.model.errors import SettingsError
from scpt.model.sensors import Coordinates
from scpt.model.sites import Site

MALYN = Coordinates(50.70, 29.22)
IASP91 = load_model()


def test_vrancea_is_deep_and_has_no_lg():
    seen = expect(Site(latitude=45.7, longitude=26.6, depth_km=145, radius_km=40), MALYN, IASP91)
    assert (seen.backazimuth_deg, seen.s_delay_s) == pytest.approx((200, 61), abs=1)
    assert seen.half_angle_deg == pytest.approx(3.9, abs=0.1)
    assert seen.s_half_range_s == pytest.approx(4, abs=0.3)
    assert seen.lg_delay_s is None


def test_typed_numbers_win_over_coordinates():
    site = Site(latitude=47.511, longitude=34.586, backazimuth_deg=130.4, emergence_deg=-44, s_minus_p_s=47)
    seen = expect(site, MALYN, IASP91)
    assert (seen.backazimuth_deg, seen.emergence_deg, seen.s_delay_s) == (130.4, 44, 47)
    assert (seen.latitude, seen.distance_km) == pytest.approx((47.511, 528), abs=1)
    assert seen.lg_delay_s == pytest.approx(528 / 3.5 - 73, abs=1.5)


def test_a_site_given_by_numbers_gets_coordinates_only_if_the_station_has_them():
    site = Site(backazimuth_deg=286.2, s_minus_p_s=28)
    placed, adrift = expect(site, MALYN, IASP91), expect(site, None, IASP91)
    assert (
        distance_and_azimuth(
            Coordinates(placed.latitude, placed.longitude), Coordinates(51.327, 25.892)
        ).distance_km
        < 15
    )
    assert (adrift.latitude, adrift.distance_km) == (None, placed.distance_km)


def test_a_site_reaches_as_far_as_its_radius_or_15_percent_of_its_distance():
    near, far = (expect(Site(backazimuth_deg=0, s_minus_p_s=delay), None, IASP91) for delay in (13, 62))
    assert near.lg_delay_s is None
    assert near.s_tolerance_s < far.s_tolerance_s / 2
    assert [near.reach.half_angle_deg, far.reach.half_angle_deg] == pytest.approx([8.6, 8.6], abs=0.1)
    assert far.reach.after_s == pytest.approx(0.15 * 62, rel=0.1)
    wide = expect(Site(backazimuth_deg=0, s_minus_p_s=13, radius_km=50), None, IASP91)
    assert wide.reach.half_angle_deg == wide.half_angle_deg > 25


def test_a_station_inside_the_site_accepts_every_direction():
    seen = expect(Site(latitude=50.70, longitude=29.22, radius_km=20), MALYN, IASP91)
    assert seen.reach.half_angle_deg == 180
    assert seen.s_half_range_s == pytest.approx(20 / 3.36 - 20 / 5.8, abs=0.01)


def test_coordinates_alone_are_no_use_to_a_station_that_has_none():
    site = Site(id="dam", latitude=50, longitude=30)
    assert can_expect(site, MALYN)
    assert not can_expect(site, None)
    with pytest.raises(SettingsError, match="site dam cannot be watched"):
        expect(site, None, IASP91)
