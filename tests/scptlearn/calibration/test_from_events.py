from dataclasses import replace

import numpy as np
import pytest

from scpt.analysis.detection.thresholds import ONCE_A_DAY, SCORE_SCALE
from scpt.config.calibration import Calibration
from scpt.config.settings import StationSettings
from scpt.earth.geodesy import angle_difference, destination
from scpt.earth.travel_times import load_model
from scpt.model.sites import Site
from scptlearn.calibration.from_events import learn_from_events
from scptlearn.calibration.known_events import KnownEvents
from scptlearn.calibration.picker_threshold import learn_noise
from scptlearn.calibration.replay import Replay
from support.measurements import COORDINATES, estimates_at, observed

CURVES = load_model("iasp91").at(10.0)
NORTH = Site("north", "", *destination(COORDINATES, 200, 0)[:2], depth_km=10, radius_km=40)


def learn(measurements, *sites, earlier=None):
    return learn_from_events(
        measurements, StationSettings(sites=sites), COORDINATES, earlier or Calibration()
    )[0]


def test_distance_factor_is_learned_past_an_lg_that_was_taken_for_s():
    events = [
        observed(n, 0, distance_km=km, delay_s=CURVES.delay("S", km / 1.08))
        for n, km in enumerate(range(100, 500, 50))
    ]
    events.append(observed(9, 0, distance_km=400, delay_s=CURVES.delay("Lg", 400)))
    assert learn(events).distance_factor == pytest.approx(1.08, abs=0.005)


def test_magnitude_correction_is_the_catalogues_ml_less_the_stations():
    # 1,000 nm at a hypocentral 100 km give 3 + 2.22 + 0.189 − 2.09 = 3.319.
    events = [
        observed(n, 0, distance_km=99.5, ml=3.319 + miss, nm=1000)
        for n, miss in enumerate((0.3, 0.4, 0.5) * 2)
    ]
    assert learn(events).magnitude_correction == pytest.approx(0.4, abs=0.01)


def test_errors_that_only_scatter_give_no_correction():
    events = [
        observed(
            n, 0, distance_km=99.5, delay_s=CURVES.delay("S", 99.5 * (1 + miss / 5)), ml=3.319 + miss, nm=1000
        )
        for n, miss in enumerate((-0.3, 0.35, -0.1, 0.15) * 3)
    ]
    assert learn(events) == Calibration()


def test_site_learns_its_three_numbers_across_north():
    misses = (-1.0, 0.0, 1.0, 0.0)
    events = [
        observed(
            n,
            2,
            estimates_at(354 + miss, emergence_deg=60 + miss),
            delay_s=CURVES.delay("S", 200) + 2 + miss / 5,
        )
        for n, miss in enumerate(misses)
    ]
    site = learn(events, NORTH).sites["north"]
    assert (site.events, site.backazimuth_deg, site.emergence_deg) == pytest.approx((4, 352, 60), abs=0.1)
    assert site.s_minus_p_s == pytest.approx(CURVES.delay("S", 200) + 2, abs=0.02)
    assert 0.5 < site.backazimuth_sigma_deg < 2
    assert 0.1 < site.s_minus_p_sigma_s < 0.4


def test_swarm_in_one_corner_does_not_move_the_site():
    site = learn([observed(n, 7, distance_km=225) for n in range(6)], NORTH).sites["north"]
    assert abs(angle_difference(site.backazimuth_deg, 0)) < 0.2
    assert site.s_minus_p_s == pytest.approx(CURVES.delay("S", 200), abs=0.05)


def test_misprinted_delay_gives_way_to_the_events():
    site = learn([observed(n, 0) for n in range(3)], replace(NORTH, s_minus_p_s=14)).sites["north"]
    assert site.s_minus_p_s == pytest.approx(CURVES.delay("S", 200), abs=0.05)


def test_events_teach_only_the_sites_that_they_came_from():
    typed = Site("typed", backazimuth_deg=5, s_minus_p_s=23, depth_km=10)
    others = replace(typed, id="farther", s_minus_p_s=46), replace(NORTH, id="deep", depth_km=145)
    assert set(learn([observed(n, 0) for n in range(3)], NORTH, typed, *others).sites) == {"north", "typed"}


def test_what_these_events_cannot_judge_stays_and_what_they_refute_goes():
    earlier = Calibration(
        turn_deg=30, distance_factor=1.1, magnitude_correction=0.3, thresholds={"energy": 2.0}
    )
    assert learn([observed(0, 0)], earlier=earlier) == earlier
    assert learn([observed(n, 40 * n) for n in range(9)], earlier=earlier) == replace(
        earlier, turn_deg=0, distance_factor=1
    )


def noise(once_a_day, days):
    """Return triggers that thin out with their score so that one a day passes `once_a_day`."""
    random = np.random.default_rng(0)
    times, scores = random.uniform(0, days * 86400, 1000 * days), random.exponential(SCORE_SCALE, 1000 * days)
    triggers = sorted(zip(times, once_a_day - SCORE_SCALE * np.log(1000) + scores, strict=True))
    return Replay(stretches={0.0: days * 86400.0}, triggers=triggers)


@pytest.mark.parametrize("shift", [-1.0, 1.0])
def test_threshold_follows_a_quiet_or_a_noisy_station(shift):
    threshold, _ = learn_noise(noise(ONCE_A_DAY + shift, 4), KnownEvents([]))
    assert threshold == pytest.approx(ONCE_A_DAY + shift, abs=0.3)


def test_coda_of_aftershocks_does_not_raise_the_threshold():
    replay = noise(ONCE_A_DAY - 1, 4)
    for time in range(0, 4 * 86400, 1800):
        replay.triggers += [(time, ONCE_A_DAY + 5), (time + 30, ONCE_A_DAY - 1), (time + 70, ONCE_A_DAY - 1)]
    assert learn_noise(replay, KnownEvents([]))[0] == pytest.approx(ONCE_A_DAY - 1, abs=0.3)


def test_records_cut_around_events_teach_no_threshold():
    replay = replace(
        noise(ONCE_A_DAY + 1, 1), stretches={start: start + 200.0 for start in range(0, 86400, 300)}
    )
    threshold, report_row = learn_noise(replay, KnownEvents([]))
    assert threshold is None
    assert "there are 0.0 h" in report_row.finding


def sized(magnitudes):
    """Return events that the station measures as ML 3.319, with these magnitudes in the catalogue."""
    return [observed(n, 0, distance_km=99.5, ml=ml, nm=1000) for n, ml in enumerate(magnitudes)]


@pytest.mark.parametrize(
    ("magnitudes", "cause"),
    [
        ([-4.0] * 6, "-7.32, from 6 events, is beyond ±1.5"),
        ([5.3, 5.4, 5.2] * 2, "is beyond ±1.5"),
        ([1.5, 3.5, 5.5, 2.4, 4.6, 6.0, 1.0, 4.4], "differ at random"),
        ([0.0] * 6, "there are 0"),
    ],
)
def test_absurd_magnitudes_teach_nothing_and_leave_the_earlier_correction(magnitudes, cause):
    earlier = Calibration(magnitude_correction=0.3)
    learned, report = learn_from_events(sized(magnitudes), StationSettings(), COORDINATES, earlier)
    assert learned == earlier
    assert cause in next(one.finding for one in report if one.topic == "magnitude")


def test_zeros_for_no_magnitude_do_not_draw_the_correction_down():
    assert learn(sized([0.0, 3.719] * 6)).magnitude_correction == pytest.approx(0.4, abs=0.01)


def test_signals_from_other_distances_than_the_catalogues_teach_nothing():
    events = [observed(n, 0, estimates_at(100), delay_s=8, ml=4.5, nm=1000) for n in range(8)]
    learned, (report_row,) = learn_from_events(
        events, StationSettings(sites=(NORTH,)), COORDINATES, Calibration()
    )
    assert learned == Calibration()
    assert "S−P fits the known distance for only 0 of 8 events" in report_row.finding


@pytest.mark.parametrize("spread_deg", [20, 360])
def test_random_directions_teach_nothing(spread_deg):
    for seed in range(5):
        angles = np.random.default_rng(seed).uniform(0, (spread_deg, 360), (12, 2))
        assert (
            learn([observed(n, true, estimates_at(read)) for n, (true, read) in enumerate(angles)])
            == Calibration()
        )


def test_a_site_is_not_moved_to_the_other_side_of_the_station():
    site = learn([observed(n, 0, estimates_at(170)) for n in range(3)], NORTH).sites["north"]
    assert abs(angle_difference(site.backazimuth_deg, 0)) < 0.2
