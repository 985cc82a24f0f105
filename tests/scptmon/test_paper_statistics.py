from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from scpt.config.calibration import Calibration, LearnedSite
from scpt.config.settings import MonSettings, StationSettings
from scpt.model.sites import Site
from scpt.model.timing import WARM_UP_S
from scpt.polarization import SITE_STATISTICS, Direction, site_statistic
from scptlearn.synthetic import START, synthesize
from scptmon.paper_statistics import SiteMatcher
from support.papers import buffer_of, linear_motion, play

CHERNIVTSI = Site("chernivtsi", backazimuth_deg=210, emergence_deg=34, s_minus_p_s=30)
RIVNE = Site("rivne", backazimuth_deg=286.2, emergence_deg=32, s_minus_p_s=28)


def watching(name, sites=(CHERNIVTSI, RIVNE), **rest):
    return StationSettings(sites=sites, mon=MonSettings(name, **rest))


def textbook(delay_s=30.0, backazimuth_deg=210):
    """The papers' picture of an event: a P along the ray at 100 s, and an S across it, with no coda."""
    record = synthesize(duration_s=200)
    record.motion[:, 4000:4040] += 2000 * linear_motion(backazimuth_deg, 34)
    record.motion[:, 4000 + round(40 * delay_s) :][:, :40] += 4000 * linear_motion(backazimuth_deg + 90, 0)
    return record


def seconds(found):
    return [
        (each.site.id, round(each.p_index / 40 - START), round(each.s_index / 40 - START)) for each in found
    ]


@pytest.mark.parametrize("name", SITE_STATISTICS)
def test_the_site_that_fits_is_matched_once_with_both_onsets(name):
    found = play(SiteMatcher, textbook(31.0), watching(name, false_alarms_per_day=1))
    assert seconds(found) == [("chernivtsi", 100, 131)]
    assert (found[0].p_index / 40 - START, found[0].s_index / 40 - START) == pytest.approx(
        (100, 131), abs=0.1
    )


@pytest.mark.parametrize(("delay_s", "expected"), [(30, [("chernivtsi", 100, 130)]), (33, []), (66, [])])
def test_with_the_printed_threshold_s_must_come_at_tau(delay_s, expected):
    assert seconds(play(SiteMatcher, textbook(delay_s), watching("complement", threshold=0.9))) == expected


def test_with_a_fixed_threshold_the_values_are_the_papers():
    record = synthesize(duration_s=900)
    found = play(SiteMatcher, record, watching("ratio", (CHERNIVTSI,), threshold=0.6))
    buffer = buffer_of(record)
    curve = site_statistic(
        buffer.band(buffer.first, buffer.stop, 1, 8), "ratio", Direction(210, 34), 30, rate_hz=40
    )
    assert len(found) > 3
    assert all(np.abs(curve.value - each.value).min() < 1e-6 for each in found)


@settings(max_examples=8)
@example("ratio", 1.0)
@given(st.sampled_from(list(SITE_STATISTICS)), st.floats(0.3, 90))
def test_the_size_of_the_packets_changes_nothing(name, length_s):
    record, chosen = textbook(), watching(name, false_alarms_per_day=3000)
    whole = play(SiteMatcher, record, chosen)
    assert whole
    assert play(SiteMatcher, record, chosen, length_s) == whole


def test_where_a_run_began_changes_nothing_after_the_warm_up():
    record, chosen = synthesize(duration_s=7200), watching("ellipsoid", false_alarms_per_day=500)
    early, late = (
        [
            each
            for each in play(SiteMatcher, record, chosen, skip_s=skip_s)
            if each.p_index > (START + 333.3 + WARM_UP_S) * 40
        ]
        for skip_s in (0, 333.3)
    )
    assert len(early) > 3
    assert early == late


def test_a_learned_site_and_a_rotated_sensor_are_allowed_for():
    record, chosen = textbook(40, 150), watching("complement", threshold=0.9)
    learned = Calibration(turn_deg=40, sites={"chernivtsi": LearnedSite(9, 190, 3, 34, 3, 40, 1)})
    assert play(SiteMatcher, record, chosen) == []
    assert seconds(play(SiteMatcher, record, replace(chosen, calibrations={".BH": learned}))) == [
        ("chernivtsi", 100, 140)
    ]


def test_an_unoriented_sensor_and_a_site_without_coordinates_match_nothing():
    record = textbook()
    unoriented = replace(record, sensor=replace(record.sensor, oriented=False))
    assert play(SiteMatcher, unoriented, watching("ratio", threshold=0.64)) == []
    assert (
        play(SiteMatcher, record, watching("ratio", (Site("vague", backazimuth_deg=210),), threshold=0.64))
        == []
    )
