from itertools import product

import pytest

from scpt.config.settings import MonSettings
from scpt.model.sites import Site
from scptmon.grading import Grader, alert_thresholds
from support.sources import estimate_of, watching

CLEAR_SCORE = 20.0
AT_THE_DAM, ELSEWHERE = (30, 1.0), (70, 1.0)


def grader_of(*others, **settings):
    sites = watching(Site("dam", backazimuth_deg=120, s_minus_p_s=30), *others)
    return Grader(sites, alert_thresholds(MonSettings(**settings)), settings.get("p_only", True))


def grades_of(grader, *updates):
    """Return the dam's grade after each update: the seconds after P, the sigma and any S hypotheses."""
    grades = []
    for elapsed_s, sigma_deg, *hypotheses in updates:
        grader.grade_sites(estimate_of(120, sigma_deg, *hypotheses, elapsed_s=elapsed_s), CLEAR_SCORE, False)
        state = grader.states.get(0)
        grades.append(state and ("withdrawn" if state.withdrawn else state.grade))
    return grades


def test_later_data_raises_lowers_withdraws_and_reinstates_an_alert():
    grader = grader_of()
    updates = (33, 28, AT_THE_DAM), (39, 8, AT_THE_DAM), (79, 8, ELSEWHERE), (94, 8, AT_THE_DAM)
    assert grades_of(grader, *updates) == ["probable", "strong", "withdrawn", "strong"]
    assert grader.states[0].raised_s == 33


def test_a_weak_fit_waits_until_the_sites_own_lg_has_passed():
    weak = (30, 0.35), (12, 0.65)
    assert grades_of(grader_of(threshold=0.2), (33, 22, *weak), (46.5, 22, *weak)) == [None, "possible"]


def test_a_p_only_alert_waits_while_an_s_is_expected_and_becomes_a_full_one_if_it_comes():
    grader = grader_of()
    for elapsed_s, grades in ((46.5, []), (grader.sites.deadline_s[0], ["p-only"])):
        grader.grade_sites(estimate_of(120, 8, pending=1.0, elapsed_s=elapsed_s), CLEAR_SCORE, False)
        assert [each.grade for each in grader.states.values()] == grades
    assert grades_of(grader, (190, 8, AT_THE_DAM)) == ["strong"]
    assert grades_of(grader_of(), (46.5, 8)) == ["p-only"]
    assert grades_of(grader_of(p_only=False), (46.5, 8)) == [None]


def test_no_alert_is_raised_after_the_three_minutes():
    assert grades_of(grader_of(), (190, 8, AT_THE_DAM)) == [None]


def test_an_update_is_skipped_only_if_no_direction_would_raise_an_alert():
    skipped = 0
    for hypotheses, pending, elapsed_s, is_last in product(
        ([], [AT_THE_DAM], [ELSEWHERE], [(30, 0.35)]), (0.0, 0.6), (16, 46.5, 134, 190), (False, True)
    ):
        estimate, grader = estimate_of(120, 2, *hypotheses, pending=pending, elapsed_s=elapsed_s), grader_of()
        if not grader.may_alert(estimate, CLEAR_SCORE, is_last):
            skipped += 1
            assert not grader.grade_sites(estimate, CLEAR_SCORE, is_last)
    assert skipped > 30


def test_an_event_that_is_probably_noise_raises_nothing():
    grader = grader_of()
    assert not grader.grade_sites(estimate_of(120, 8, AT_THE_DAM), -CLEAR_SCORE, True)
    assert grader.states == {}


@pytest.mark.parametrize("beside", [(140, 30), (100, 30), (120, 23.5), (120, 37)])
@pytest.mark.parametrize("sigma_deg", [4, 10, 20])
def test_a_site_20_degrees_or_a_quarter_of_the_distance_from_the_peak_is_not_strong(beside, sigma_deg):
    grader = grader_of(Site("beside", backazimuth_deg=beside[0], s_minus_p_s=beside[1]))
    grader.grade_sites(estimate_of(120, sigma_deg, AT_THE_DAM), CLEAR_SCORE, True)
    assert [number for number, each in grader.states.items() if each.grade == "strong"] == [0]


def test_the_released_settings_make_alerts_rarer_or_commoner_as_they_did():
    assert grades_of(grader_of(threshold=0.25), (46.5, 20, AT_THE_DAM)) != [None]
    assert grades_of(grader_of(threshold=0.9), (46.5, 20, AT_THE_DAM)) == [None]
    assert (
        alert_thresholds(MonSettings(false_alarms_per_day=0.005)).score
        > alert_thresholds(MonSettings()).score
    )
