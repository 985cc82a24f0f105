from dataclasses import replace

import numpy as np
import pytest

from scpt.analysis.papers import direction, s_tests
from scpt.config.calibration import Calibration
from scpt.config.settings import AziSettings, StationSettings
from scpt.earth.geodesy import angle_difference
from scpt.model.events import Bearing
from scpt.polarization import ESTIMATORS
from scptlearn.synthetic import START, Source, synthesize
from support.papers import buffer_of, linear_motion

COVARIANCE = StationSettings(azi=AziSettings("covariance", "histogram"))


def measure(buffer, index):
    return direction.paper_bearing(buffer, index, buffer.stop, buffer.settings.azi)


def find_shear(buffer, *rest):
    found = s_tests.find_shear(buffer, *rest, buffer.settings.azi)
    return found and found.onset


def quake(backazimuth_deg=205, seed=0, rate_hz=40, **rest):
    source = Source.towards(backazimuth_deg, 100, START + 20, **rest)
    return synthesize([source], duration_s=100, seed=seed, rate_hz=rate_hz)


def at_p(record, settings=COVARIANCE):
    buffer = buffer_of(record, settings)
    return buffer, buffer.index(record.truths[0].p_time)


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
            assert (
                abs(angle_difference(found.backazimuth_deg, truth.backazimuth_deg))
                < 2 * found.backazimuth_sigma_deg
            )
            errors.append(abs(angle_difference(found.backazimuth_deg, truth.backazimuth_deg)))
    assert len(errors) > 20
    assert np.median(errors) < 10


def test_it_reads_no_further_than_its_window_and_waits_for_that():
    record = quake()
    buffer, index = at_p(record)
    enough, short = (
        replace(record, motion=record.motion[:, : index - record.first + count]) for count in (40, 39)
    )
    assert measure(buffer_of(enough, COVARIANCE), index) == measure(buffer, index) is not None
    assert measure(buffer_of(short, COVARIANCE), index) is None


def test_most_noise_and_any_unoriented_sensor_get_no_bearing():
    noise = buffer_of(synthesize(), COVARIANCE)
    assert np.mean([measure(noise, noise.first + 400 * k) is None for k in range(1, 50)]) > 0.6
    record = quake()
    assert measure(*at_p(replace(record, sensor=replace(record.sensor, oriented=False)))) is None


@pytest.mark.parametrize("rate_hz", [20, 40, 250])
def test_the_histogram_test_finds_s(rate_hz):
    record = quake(rate_hz=rate_hz)
    buffer, index = at_p(record)
    found = find_shear(buffer, index, measure(buffer, index), buffer.stop)
    assert buffer.time(found) == pytest.approx(record.truths[0].s_time, abs=0.3)


def test_the_orthogonal_test_takes_the_next_onset_at_right_angles_even_with_no_bearing():
    record = synthesize(duration_s=80)
    onsets = {400: (205, 45, 2e3), 800: (205, 40, 1e4), 1400: (295, 0, 4e3), 2400: (295, 0, 4e4)}
    for start, (alpha, gamma, size) in onsets.items():
        record.motion[:, start : start + 40] += size * linear_motion(alpha, gamma)
    buffer = buffer_of(record, StationSettings(azi=AziSettings(shear_test="orthogonal")))
    for known in (Bearing(205, 10, 45), None):
        assert find_shear(buffer, buffer.first + 400, known, buffer.stop) - buffer.first == pytest.approx(
            1400, abs=4
        )
    assert find_shear(buffer, buffer.first + 400, None, buffer.first + 1300) is None


def test_no_s_is_found_in_the_coda_of_p_or_in_noise():
    record = quake()
    buffer, index = at_p(record)
    assert (
        find_shear(buffer, index, measure(buffer, index), buffer.index(record.truths[0].s_time - 0.2)) is None
    )
    noise = buffer_of(synthesize(duration_s=200), COVARIANCE)
    assert find_shear(noise, noise.first + 400, Bearing(205, 10, 40), noise.stop) is None


def test_a_mirrored_and_rotated_sensor_is_corrected():
    record = quake()
    plain = measure(*at_p(record))
    z, n, e = record.motion
    swapped = replace(record, motion=np.array([z, e, n]))
    buffer, index = at_p(swapped, replace(COVARIANCE, calibrations={".BH": Calibration(90, mirrored=True)}))
    assert measure(buffer, index).backazimuth_deg == pytest.approx(plain.backazimuth_deg)
    assert (
        find_shear(buffer, index, plain, buffer.stop)
        == find_shear(*at_p(record), plain, buffer.stop)
        is not None
    )
