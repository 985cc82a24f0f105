import math
from dataclasses import replace

import numpy as np
import pytest

from scpt.analysis.source.estimate import SourceEstimate
from scpt.config.calibration import Calibration
from scpt.config.settings import LocSettings
from scpt.earth.magnitude_scales import Attenuation
from scpt.earth.station_crust import Branch, Crust
from scpt.earth.travel_times import load_model
from scpt.model.events import Bearing, SHypothesis, SourceClassification
from scpt.model.sensors import Coordinates
from scpt.model.sites import Site, Zone
from support.sources import MALYN, NOON, Source, analysed, later_pick, located, source_at

VRANCEA = Source(Coordinates(45.7, 26.6), depth_km=145)


def origin_of(message, **settings):
    (event,) = located(message, **settings)
    (origin,) = event.origins
    return origin


@pytest.mark.parametrize(
    ("distance_km", "shear", "names"),
    [(40, "S", ["Pg", "Sg"]), (400, "S", ["Pn", "Sn"]), (400, "Lg", ["Pn", "Lg"]), (1500, "S", ["Pn", "Sn"])],
)
def test_exact_measurements_give_the_source(distance_km, shear, names):
    source = source_at(distance_km, 355)
    origin = origin_of(analysed(source, shear=shear))
    assert source.miss_km(origin) < 0.1
    assert (origin.time, origin.depth_km) == pytest.approx((NOON, 10), abs=0.02, rel=0)
    assert [arrival.phase for arrival in origin.arrivals] == names
    assert [arrival.time_residual_s for arrival in origin.arrivals] == pytest.approx([0, 0], abs=0.02)
    assert origin.doubt is None


def test_all_four_regional_phases_are_named():
    message = analysed(source_at(500, 90))
    p = message.picks[0]
    more = later_pick(p, "Pg", 14.0), later_pick(p, "Lg", 74.0)
    origin = origin_of(replace(message, picks=message.picks + more))
    assert [arrival.phase for arrival in origin.arrivals] == ["Pn", "Pg", "Sn", "Lg"]


def test_a_delay_too_short_for_the_usual_depth_makes_the_source_shallower():
    origin = origin_of(analysed(source_at(2, 0, depth_km=3)))
    assert math.hypot(origin.arrivals[0].distance_km, origin.depth_km) == pytest.approx(
        math.hypot(2, 3), abs=0.2
    )


def test_a_known_deep_zone_moves_the_depth_of_its_own_events_only():
    known = {"zones": (Zone(45.7, 26.6, 145, 40),)}
    assert origin_of(analysed(VRANCEA)).depth_km == 10
    deep = origin_of(analysed(VRANCEA), **known)
    assert deep.depth_km == 145
    assert VRANCEA.miss_km(deep) < 0.1
    assert origin_of(analysed(source_at(590, 100)), **known).depth_km == 10
    assert origin_of(analysed(source_at(280, 200)), **known).depth_km == 10


def test_an_origin_does_not_depend_on_the_sites_that_are_watched():
    watched = Site("v", "", 45.7, 26.6, 145, 40)
    assert origin_of(analysed(VRANCEA), sites=(watched,)) == origin_of(analysed(VRANCEA))


def test_waves_that_look_deep_move_the_depth_with_a_doubt():
    source = source_at(30, 10, depth_km=95)
    origin = origin_of(analysed(source, shares=SourceClassification(60, 1.0, 0.0, 0.0, (0.1, 0.1, 0.7, 0.1))))
    assert (origin.depth_km, origin.doubt) == (95, "the depth rests on the shape of the waves alone")
    assert source.miss_km(origin) < 0.5


def test_a_poor_estimate_gives_a_large_ellipse_and_a_doubt():
    source = source_at(300, 40)
    sharp, poor = (origin_of(analysed(source, bearing=Bearing(40, sigma_deg))) for sigma_deg in (8, 100))
    assert sharp.ellipse.major_km < 100 < 300 < poor.ellipse.major_km
    assert poor.doubt == "the direction is uncertain by 100°"
    assert origin_of(analysed(source, confidence=0.4)).doubt == "the P may be noise"


def test_two_s_hypotheses_that_agree_outweigh_a_likelier_lone_one():
    readings = SHypothesis("S", 15.0, 0.36), SHypothesis("S", 43.5, 0.32), SHypothesis("Lg", 58.0, 0.32)
    origin = origin_of(analysed(source_at(400, 90), readings=readings))
    assert origin.arrivals[0].distance_km == pytest.approx(400, abs=5)
    assert "may instead be 120 km" in origin.doubt
    assert origin.ellipse.major_km > 250


def test_the_ellipse_holds_nine_in_ten_sources_whose_errors_are_as_assumed():
    message = analysed(source_at(300, 40))
    origin, estimate = origin_of(message), SourceEstimate(message.picks[0])
    one, other = np.random.default_rng(4).random((2, 600))
    distances_km = load_model().at(10.0).distance("S", estimate.delay_quantile(one))
    sources = map(source_at, np.nan_to_num(distances_km), 40 + estimate.direction_quantile(other))
    held = [source.is_within_ellipse(origin) for source in sources]
    assert 0.85 <= np.mean(held) <= 0.95


@pytest.mark.parametrize(
    ("fields", "note"),
    [
        ({"distant": True}, "distant earthquake"),
        ({"readings": ()}, "no S was found"),
        ({"readings": (SHypothesis("S", 20.0, 0.1),)}, "no S was found"),
        ({"confidence": 0.05}, "probably noise"),
    ],
)
def test_what_is_no_regional_event_or_has_no_distance_gets_a_note(fields, note):
    (event,) = located(analysed(source_at(200, 0), **fields))
    assert event.origins == ()
    assert note in event.note
    assert len(event.picks) == 2


@pytest.mark.parametrize(("fields", "azimuth_deg"), [({"station": None}, 210), ({"bearing": None}, None)])
def test_without_coordinates_or_a_direction_there_is_still_a_distance(fields, azimuth_deg):
    (event,) = located(analysed(source_at(200, 30), **fields))
    (origin,) = event.origins
    assert origin.latitude is origin.ellipse is None
    assert origin.arrivals[0].distance_km == pytest.approx(200, abs=0.1)
    assert origin.arrivals[0].azimuth_deg == azimuth_deg
    assert origin.magnitude.value == 3
    assert event.note


def test_a_source_underfoot_needs_no_direction():
    origin = origin_of(analysed(source_at(6, 30), bearing=None))
    assert (origin.latitude, origin.longitude) == MALYN[:2]
    assert origin.ellipse.minor_km >= 6


def test_the_station_file_gives_the_coordinates_where_the_pick_has_none():
    source = source_at(200, 30)
    assert source.miss_km(origin_of(analysed(source, station=None), latitude=50.7, longitude=29.22)) < 0.1


def test_the_stations_own_model_is_used():
    origin = origin_of(analysed(source_at(400, 0)), velocity_model="platform")
    assert origin.arrivals[0].distance_km > 410


def test_learned_speeds_and_attenuation_move_the_origin():
    crust = Crust(1.0, (Branch("Pn", 200, 500, -2.0, -2.0), Branch("Sn", 200, 500, -3.0, -3.0)))
    message, attenuation = analysed(source_at(300, 0)), Attenuation(0.0, 0.001, 0.0, 100, 200)
    moved = origin_of(message, calibrations={".HH": Calibration(crust=crust)})
    assert moved.arrivals[0].distance_km == pytest.approx(330, abs=1)
    assert moved.time == pytest.approx(NOON - 30 / 8.05 + 2, abs=0.2, rel=0)
    assert (
        origin_of(message, calibrations={".HH": Calibration(attenuation=attenuation)}).magnitude.value == 3.2
    )


def test_calibration_stretches_the_distance_and_corrects_the_magnitude():
    message = analysed(source_at(100, 0))
    stretched = origin_of(message, calibrations={".HH": Calibration(distance_factor=1.1)})
    assert stretched.arrivals[0].distance_km == pytest.approx(110, abs=0.1)
    assert stretched.time == pytest.approx(NOON, abs=0.02, rel=0)
    assert (
        origin_of(message, calibrations={".HH": Calibration(magnitude_correction=-0.3)}).magnitude.value
        == 2.7
    )


def test_ml_is_richters_three_for_a_millimetre_at_a_hundred_kilometres():
    message = analysed(source_at(99.5, 0))
    millimetre = replace(message.amplitudes[0], value=1e6 / 2080, flat_response=True)
    message = replace(message, amplitudes=(millimetre,))
    magnitude = origin_of(message).magnitude
    assert (magnitude.value, magnitude.amplitude_ids, magnitude.flat_response) == (3, (millimetre.id,), True)
    assert origin_of(message, loc=LocSettings(ml_distance=0, ml_constant=-2)).magnitude.value == 2.9


@pytest.mark.parametrize("fields", [{"clipped": True}, {"type": "A", "unit": "counts"}])
def test_clipped_amplitudes_and_counts_give_no_magnitude(fields):
    message = analysed(source_at(100, 0))
    assert (
        origin_of(replace(message, amplitudes=(replace(message.amplitudes[0], **fields),))).magnitude is None
    )
