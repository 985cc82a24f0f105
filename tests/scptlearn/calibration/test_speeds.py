import math
from dataclasses import astuple, replace

import numpy as np
import pytest

from scpt.analysis.capability.magnitudes import path_term
from scpt.config.calibration import Calibration, without_impossible
from scpt.config.calibration_basis import without
from scpt.config.calibration_file import CalibrationFile, read_calibration_file, write_calibration_file
from scpt.config.settings import StationSettings
from scpt.earth.geodesy import destination
from scpt.earth.magnitude_scales import SCALES
from scpt.earth.profiles import Level, Profile, stack
from scpt.earth.travel_times import VelocityModel, load_model
from scpt.model.sensors import Sensor, SensorId
from scpt.model.sites import Site
from scptlearn.calibration.from_events import learn_from_events
from scptmon.site_table import SiteTable
from support.measurements import COORDINATES, observed

IASP91 = load_model()
SHIELD = VelocityModel(Profile("shield", stack([Level(0, 6.3, 3.6), Level(45, 8.35, 4.8)])))


def recorded(model=SHIELD, scale="fennoscandia", seed=0, slower=0.0):
    """Return 40 events at 220–700 km, with errors in their origin times, picks and magnitudes."""
    random, curves, events = np.random.default_rng(seed), model.at(10.0), []
    for number, km in enumerate(random.uniform(220, 700, 40).tolist()):
        s_s, lg_s = (curves.delay(phase, km) + random.normal(0, 0.4) for phase in ("S", "Lg"))
        ml = SCALES[scale].magnitude(100.0, math.hypot(km, 10)) + random.normal(0, 0.1)
        one = replace(observed(number, 0, None, km, s_s, ml, 100.0), estimates=None, lg_delay_s=lg_s)
        origin_time = one.pick.time - (1 + slower) * curves.time("P", km) + random.normal(0, 0.3)
        events.append(replace(one, known=replace(one.known, origin_time=origin_time)))
    return learn_from_events(events, StationSettings(), COORDINATES, Calibration())


@pytest.fixture(scope="module")
def learned():
    return recorded()[0]


@pytest.mark.parametrize("phase", ["P", "S", "Lg"])
def test_times_of_a_shield_are_learned(learned, phase):
    km = np.array([250.0, 450.0, 650.0])
    true_s = SHIELD.at(10.0).time(phase, km)
    assert learned.travel_times(IASP91).at(10.0).time(phase, km) == pytest.approx(true_s, abs=0.5)
    assert np.abs(IASP91.at(10.0).time(phase, km) - true_s).max() > 1.0


def test_a_watched_site_is_expected_at_the_learned_times(learned):
    site = Site("plant", "", *destination(COORDINATES, 550, 40)[:2], depth_km=10)
    sensor = Sensor(SensorId("XX", "MALN", "", "BH"), 40.0, "BHZ", coordinates=COORDINATES)
    own, plain = (
        SiteTable(StationSettings(sites=(site,), calibrations=calibrations), sensor).expected[0]
        for calibrations in ({".BH": learned}, {})
    )
    curves = SHIELD.at(10.0)
    true_s = pytest.approx((curves.time("P", 550), curves.delay("S", 550), curves.delay("Lg", 550)), abs=0.5)
    assert (own.p_travel_time_s, own.s_delay_s, own.lg_delay_s) == true_s
    assert abs(plain.s_delay_s - own.s_delay_s) > 2


def test_no_speed_is_carried_beyond_the_events_or_below_the_crust(learned):
    own, factor = learned.travel_times(IASP91), learned.crust.factor
    km = np.array([50.0, 900.0, 1400.0])
    near_s, far_s, farther_s = own.at(10.0).time("S", km) - IASP91.at(10.0).time("S", km / factor)
    assert (near_s, far_s) == pytest.approx((0, farther_s), abs=0.05)
    assert own.at(140.0).time("S", 450.0) == pytest.approx(IASP91.at(140.0).time("S", 450 / factor), abs=0.02)


def test_attenuation_is_learned_and_reaches_the_detection_threshold(learned):
    plain = astuple(SCALES["iaspei"])
    for km in (250, 650):
        added = path_term(plain + astuple(learned.attenuation), km, 10) - path_term(plain, km, 10)
        true = SCALES["fennoscandia"].magnitude(1, km) - SCALES["iaspei"].magnitude(1, km)
        assert learned.magnitude_correction + added == pytest.approx(true, abs=0.07)
    assert learned.attenuation.at(1000) == learned.attenuation.at(800)


def test_station_on_the_configured_crust_learns_nothing():
    assert recorded(IASP91, "iaspei")[0] == Calibration()


def test_speed_that_no_crust_has_is_refused():
    found, report = recorded(IASP91, slower=0.17)
    assert "no crust gives 6." in next(row.finding for row in report if row.topic == "Pn")
    assert found.crust is None or "Pn" not in [one.phase for one in found.crust.branches]


def test_both_are_stored_and_voided_by_their_own_settings(learned, tmp_path):
    path = write_calibration_file(tmp_path, CalibrationFile("XX", "MALN", {".BH": learned}))
    assert read_calibration_file(path).sensors[".BH"] == learned
    assert without({"velocity model or depth"}, learned) == replace(learned, crust=None)
    assert without({"magnitude scale"}, learned) == Calibration(crust=learned.crust)
    absurd = replace(learned, crust=replace(learned.crust, factor=3.0))
    assert without_impossible(absurd)[0] == replace(learned, crust=None)
