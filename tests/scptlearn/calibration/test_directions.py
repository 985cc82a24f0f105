import numpy as np
import pytest

from scpt.analysis.direction.corrections import corrected
from scpt.config.calibration import Calibration
from scpt.earth.geodesy import angle_difference
from scptlearn.calibration.cross_validation import cross_validate
from scptlearn.calibration.directions import learn_directions
from support.measurements import estimates_at, observed_directions

ALL_ROUND = [137.5 * number % 360 for number in range(16)]
ONE_SIDE = [355 + number * 7 % 11 for number in range(16)]


def error_deg(calibration, true_deg, read_deg):
    return abs(angle_difference(corrected(estimates_at(read_deg), calibration)[0], true_deg))


def test_no_event_is_tried_on_what_it_taught():
    def attempt(learn, test):
        assert sorted([*learn, *test]) == list(range(19))
        return test

    assert cross_validate(19, attempt).tolist() == list(range(19))


@pytest.mark.parametrize(
    ("reads", "words"),
    [
        (lambda angle: angle - 25, "rotated 2"),
        (lambda angle: angle + 180, "reversed"),
        (lambda angle: -angle, "mirrored"),
        (lambda angle: 90 - angle, "mirrored about 4"),
    ],
)
def test_fault_of_the_sensor_is_named_and_undone_in_every_direction(reads, words):
    calibration, _, report = learn_directions(observed_directions(ALL_ROUND, reads))
    assert words in report[0].finding
    assert max(error_deg(calibration, angle, reads(angle)) for angle in range(0, 360, 10)) < 4


def test_reversed_sensor_shows_even_with_events_from_one_side():
    calibration, _, report = learn_directions(observed_directions(ONE_SIDE, lambda angle: angle + 180))
    assert (calibration.turn_deg, calibration.mirrored) == (180, False)
    assert "a mirror would look the same" in report[0].finding


def test_bias_seen_from_one_side_is_the_paths_and_leaves_other_directions_alone():
    calibration, _, _ = learn_directions(observed_directions(ONE_SIDE, lambda angle: angle + 20))
    assert error_deg(calibration, 0, 20) < 2
    assert max(error_deg(calibration, angle, angle) for angle in range(100, 270, 10)) < 0.1


def test_two_paths_get_their_own_corrections():
    def reads(angle):
        return angle + (15 if angle > 300 else -15)

    true_deg = [angle for pair in zip(ONE_SIDE, range(120, 136), strict=True) for angle in pair]
    calibration, _, _ = learn_directions(observed_directions(true_deg, reads))
    assert max(error_deg(calibration, angle, reads(angle)) for angle in (359, 128)) < 3
    assert error_deg(calibration, 245, 245) < 1


def test_bands_that_point_the_wrong_way_are_rotated_and_aimless_ones_lose_their_weight():
    random = np.random.default_rng(1)

    def reads(angle):
        return angle + np.array([0, 0, 0, 180, 180, 180, 180, random.uniform(0, 360)])

    calibration, validated_deg, _ = learn_directions(observed_directions(ONE_SIDE, reads))
    assert calibration.turn_deg == 0
    assert calibration.sectors[0].band_weight[-1] < 0.3
    assert np.abs(angle_difference(np.array(list(validated_deg.values())), np.array(ONE_SIDE))).max() < 12


def test_sound_station_is_seldom_given_a_correction():
    learned = [
        learn_directions(observed_directions(ONE_SIDE, noise_deg=20, seed=seed))[0] for seed in range(12)
    ]
    assert learned.count(Calibration()) >= 10


def test_learned_sigma_holds_for_new_events():
    events = observed_directions(ONE_SIDE * 8, lambda angle: angle + 20, noise_deg=30)
    calibration, _, _ = learn_directions(events[:32])
    found = np.array([corrected(one.estimates, calibration) for one in events[32:]])
    ratios = np.abs(angle_difference(found[:, 0], np.array(ONE_SIDE * 6))) / found[:, 1]
    assert np.mean(ratios <= 2) > 0.88
    assert np.mean(ratios <= 0.5) < 0.7


def test_too_few_events_teach_nothing_and_say_so():
    calibration, _, (report_row,) = learn_directions(
        observed_directions(ONE_SIDE[:4], lambda angle: angle + 90)
    )
    assert calibration is None
    assert "it takes 5 events" in report_row.finding
