import pytest

from scpt.config.settings import MonSettings
from scpt.model.sites import Site
from scptmon.watch import Watch, limits_of
from support.sources import estimate_of, watching

SURE = 20.0
AT_THE_DAM, ELSEWHERE = (30, 1.0), (70, 1.0)


def watch_of(*others, **settings):
    sites = watching(Site("dam", backazimuth_deg=120, s_minus_p_s=30), *others)
    return Watch(sites, limits_of(MonSettings(**settings)), settings.get("p_only", True))


def said(watch, *updates):
    """Return the dam's grade after each look, which is the seconds after P with the sigma and a reading."""
    grades = []
    for elapsed_s, sigma_deg, *readings in updates:
        watch.renew(estimate_of(120, sigma_deg, *readings, elapsed_s=elapsed_s), SURE, False)
        standing = watch.standings.get(0)
        grades.append(standing and ("withdrawn" if standing.withdrawn else standing.grade))
    return grades


def test_later_data_raises_lowers_withdraws_and_reinstates_an_alert():
    watch = watch_of()
    updates = (33, 28, AT_THE_DAM), (39, 8, AT_THE_DAM), (79, 8, ELSEWHERE), (94, 8, AT_THE_DAM)
    assert said(watch, *updates) == ["probable", "strong", "withdrawn", "strong"]
    assert watch.standings[0].raised_s == 33


def test_a_weak_fit_waits_until_the_sites_own_lg_has_passed():
    weak = (30, 0.35), (12, 0.65)
    assert said(watch_of(threshold=0.2), (33, 22, *weak), (46.5, 22, *weak)) == [None, "possible"]


def test_a_p_only_alert_waits_while_an_s_is_expected_and_becomes_a_full_one_if_it_comes():
    watch = watch_of()
    for elapsed_s, grades in ((46.5, []), (watch.sites.deadline_s[0], ["p-only"])):
        watch.renew(estimate_of(120, 8, pending=1.0, elapsed_s=elapsed_s), SURE, False)
        assert [each.grade for each in watch.standings.values()] == grades
    assert said(watch, (190, 8, AT_THE_DAM)) == ["strong"]
    assert said(watch_of(), (46.5, 8)) == ["p-only"]
    assert said(watch_of(p_only=False), (46.5, 8)) == [None]


def test_no_alert_is_raised_after_the_three_minutes():
    assert said(watch_of(), (190, 8, AT_THE_DAM)) == [None]


def test_an_event_that_is_probably_noise_raises_nothing():
    watch = watch_of()
    assert not watch.renew(estimate_of(120, 8, AT_THE_DAM), -SURE, True)
    assert watch.standings == {}


@pytest.mark.parametrize("beside", [(140, 30), (100, 30), (120, 23.5), (120, 37)])
@pytest.mark.parametrize("sigma_deg", [4, 10, 20])
def test_a_site_20_degrees_or_a_quarter_of_the_distance_from_the_peak_is_not_strong(beside, sigma_deg):
    watch = watch_of(Site("beside", backazimuth_deg=beside[0], s_minus_p_s=beside[1]))
    watch.renew(estimate_of(120, sigma_deg, AT_THE_DAM), SURE, True)
    assert [number for number, each in watch.standings.items() if each.grade == "strong"] == [0]


def test_the_released_settings_make_alerts_rarer_or_commoner_as_they_did():
    assert said(watch_of(threshold=0.25), (46.5, 20, AT_THE_DAM)) != [None]
    assert said(watch_of(threshold=0.9), (46.5, 20, AT_THE_DAM)) == [None]
    assert limits_of(MonSettings(false_alarms_per_day=0.005)).score > limits_of(MonSettings()).score
