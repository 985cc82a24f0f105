from dataclasses import replace

import numpy as np
import pytest

from scpt.analysis.papers import direction, s_tests
from scpt.config.calibration import Calibration
from scpt.config.settings import AziSettings, StationSettings
from scpt.earth.geodesy import turn
from scpt.model.events import Bearing
from scpt.polarization import ESTIMATORS
from scptlearn.synthetic import START, Source, synthesize
from support.papers import linear_motion, tape_of

COVARIANCE = StationSettings(azi=AziSettings("covariance", "histogram"))


def measure(tape, index):
    return direction.measure(tape, index, tape.stop, tape.settings.azi)


def find_shear(tape, *rest):
    found = s_tests.find_shear(tape, *rest, tape.settings.azi)
    return found and found.onset


def quake(backazimuth_deg=205, seed=0, rate_hz=40, **rest):
    source = Source.towards(backazimuth_deg, 100, START + 20, **rest)
    return synthesize([source], duration_s=100, seed=seed, rate_hz=rate_hz)


def at_p(record, settings=COVARIANCE):
    tape = tape_of(record, settings)
    return tape, tape.index(record.truths[0].p_time)


@pytest.fixture(scope="module")
def quakes():
    return [quake(37.0 * seed, seed, snr=4 + 3 * seed, polarity=(-1) ** seed) for seed in range(24)]


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_the_angles_are_right_as_often_as_their_sigmas_say(estimator, quakes):
    errors = []
    for record in quakes:
        truth = record.truths[0]
        if found := measure(*at_p(record, StationSettings(azi=AziSettings(estimator)))):
            assert abs(found.emergence_deg - truth.emergence_deg) < 2 * found.emergence_sigma_deg
            assert abs(turn(found.backazimuth_deg, truth.backazimuth_deg)) < 2 * found.backazimuth_sigma_deg
            errors.append(abs(turn(found.backazimuth_deg, truth.backazimuth_deg)))
    assert len(errors) > 20
    assert np.median(errors) < 10


def test_it_reads_no_further_than_its_window_and_waits_for_that():
    record = quake()
    tape, index = at_p(record)
    enough, short = (
        replace(record, motion=record.motion[:, : index - record.first + count]) for count in (40, 39)
    )
    assert measure(tape_of(enough, COVARIANCE), index) == measure(tape, index) is not None
    assert measure(tape_of(short, COVARIANCE), index) is None


def test_most_noise_and_any_unoriented_sensor_get_no_bearing():
    noise = tape_of(synthesize(), COVARIANCE)
    assert np.mean([measure(noise, noise.first + 400 * k) is None for k in range(1, 50)]) > 0.6
    record = quake()
    assert measure(*at_p(replace(record, sensor=replace(record.sensor, oriented=False)))) is None


@pytest.mark.parametrize("rate_hz", [20, 40, 250])
def test_the_histogram_test_finds_s(rate_hz):
    record = quake(rate_hz=rate_hz)
    tape, index = at_p(record)
    found = find_shear(tape, index, measure(tape, index), tape.stop)
    assert tape.time(found) == pytest.approx(record.truths[0].s_time, abs=0.3)


def test_the_orthogonal_test_takes_the_next_onset_at_right_angles_even_with_no_bearing():
    record = synthesize(duration_s=80)
    onsets = {400: (205, 45, 2e3), 800: (205, 40, 1e4), 1400: (295, 0, 4e3), 2400: (295, 0, 4e4)}
    for start, (alpha, gamma, size) in onsets.items():
        record.motion[:, start : start + 40] += size * linear_motion(alpha, gamma)
    tape = tape_of(record, StationSettings(azi=AziSettings(shear_test="orthogonal")))
    for known in (Bearing(205, 10, 45), None):
        assert find_shear(tape, tape.first + 400, known, tape.stop) - tape.first == pytest.approx(1400, abs=4)
    assert find_shear(tape, tape.first + 400, None, tape.first + 1300) is None


def test_no_s_is_found_in_the_coda_of_p_or_in_noise():
    record = quake()
    tape, index = at_p(record)
    assert find_shear(tape, index, measure(tape, index), tape.index(record.truths[0].s_time - 0.2)) is None
    noise = tape_of(synthesize(duration_s=200), COVARIANCE)
    assert find_shear(noise, noise.first + 400, Bearing(205, 10, 40), noise.stop) is None


def test_a_mirrored_and_turned_sensor_is_corrected():
    record = quake()
    plain = measure(*at_p(record))
    z, n, e = record.motion
    swapped = replace(record, motion=np.array([z, e, n]))
    tape, index = at_p(swapped, replace(COVARIANCE, calibrations={".BH": Calibration(90, mirrored=True)}))
    assert measure(tape, index).backazimuth_deg == pytest.approx(plain.backazimuth_deg)
    assert (
        find_shear(tape, index, plain, tape.stop) == find_shear(*at_p(record), plain, tape.stop) is not None
    )
