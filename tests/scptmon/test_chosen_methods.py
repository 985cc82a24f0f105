"""Alerts with the papers' statistics, and with their detectors, estimators and S tests."""

import pytest

from scpt.config.settings import AziSettings, MonSettings, PickSettings
from scpt.model.sites import Site
from scpt.polarization import SITE_STATISTICS, Direction, site_statistic
from scptmon.monitor import Monitor
from support.papers import buffer_of
from support.synthetic_runs import alerts_of, messages_of, p_picks_of, quake, record_of, site_at, with_wavelet

DAM = site_at("dam", 120, 200)


@pytest.fixture(scope="module")
def event():
    return record_of(quake(120, 200))


def active_alerts(record, *sites, **settings):
    return [alert for alert in alerts_of(messages_of(record, sites=sites, **settings)) if not alert.withdrawn]


@pytest.mark.parametrize("name", SITE_STATISTICS)
def test_at_onsets_only_the_site_in_that_direction_and_at_that_distance_alerts(name, event):
    decoys = site_at("aside", 170, 200), site_at("nearer", 120, 100), site_at("farther", 120, 340)
    (alert,) = active_alerts(event, DAM, *decoys, mon=MonSettings(name, at_onsets=True))
    evidence = alert.evidence
    assert (alert.site_id, evidence.statistic) == ("dam", name)
    assert evidence.value > evidence.threshold == SITE_STATISTICS[name].onset_threshold
    assert evidence.windows_s == pytest.approx((0, evidence.measured_delay_s), abs=0.01)


def test_at_onsets_the_threshold_decides(event):
    def alerts(threshold):
        return active_alerts(event, DAM, mon=MonSettings("ratio", threshold=threshold, at_onsets=True))

    (alert,) = alerts(0.3)
    assert alert.evidence.threshold == 0.3
    assert alerts(alert.evidence.value + 0.02) == []


def test_at_onsets_a_probability_sets_the_threshold_from_the_noise(event):
    loose, strict = (
        active_alerts(event, DAM, mon=MonSettings("ratio", at_onsets=True, false_alarm_probability=each))[0]
        for each in (0.5, 0.1)
    )
    assert 0.3 < loose.evidence.threshold < strict.evidence.threshold < strict.evidence.value


@pytest.mark.parametrize("at_onsets", [False, True])
def test_f_is_the_value_that_decided_and_that_of_its_windows(at_onsets, event):
    site = Site("dam", backazimuth_deg=120, emergence_deg=45, s_minus_p_s=24)
    mon = MonSettings("ratio", threshold=0.5, at_onsets=at_onsets)
    sent, buffer = messages_of(event, Monitor(), sites=(site,), mon=mon), buffer_of(event)
    picks = {pick.id: pick for pick in p_picks_of(sent)}
    alerts = [alert for alert in alerts_of(sent) if alert.grade != "p-only"]
    assert alerts
    for alert in alerts:
        evidence, pick = alert.evidence, picks[alert.origin.arrivals[0].pick_id]
        p_s, s_s = evidence.windows_s
        motion = buffer.band(buffer.index(pick.time + p_s), buffer.index(pick.time + s_s + 1), 1, 8)
        curve = site_statistic(motion, "ratio", Direction(120, 45), s_s - p_s, rate_hz=40, step_s=1 / 40)
        assert evidence.f == evidence.value == pytest.approx(curve.value[0], abs=0.002)
        assert evidence.f == pytest.approx(evidence.omega_p * evidence.omega_s, abs=0.002)
        assert pick.method == ("energy" if at_onsets else "ratio")


@pytest.mark.parametrize("at_onsets", [False, True])
def test_omega_p_alone_gives_p_only(at_onsets):
    record = with_wavelet(record_of(), 60, Direction(120, 45).axis)

    def alerts(emergence_deg=45, **rest):
        site = Site("plant", backazimuth_deg=120, emergence_deg=emergence_deg, s_minus_p_s=33)
        return active_alerts(
            record, site, mon=MonSettings("complement", threshold=0.9, at_onsets=at_onsets, **rest)
        )

    (alert,) = alerts()
    evidence = alert.evidence
    assert (alert.grade, evidence.statistic, evidence.threshold) == ("p-only", "omega-p", 0.81)
    assert evidence.value == evidence.omega_p > 0.81
    assert alerts(emergence_deg=0) == alerts(p_only=False) == []


def test_a_match_in_every_window_replaces_p_only():
    record = with_wavelet(record_of(), 60, Direction(120, 45).axis)
    site = Site("plant", backazimuth_deg=120, emergence_deg=45, s_minus_p_s=33)
    sent = messages_of(record, sites=(site,), mon=MonSettings("ratio", threshold=0.64))
    assert {alert.grade for event in sent for alert in event.alerts} == {"possible"}


def test_an_alert_rests_on_the_pick_direction_and_s_of_the_chosen_methods():
    chosen = {"pick": PickSettings("sta-lta", threshold=2.34), "azi": AziSettings("max-sample", "orthogonal")}
    record, sites = record_of(quake(120, 90, snr=100)), (site_at("dam", 120, 90),)
    sent = messages_of(record, sites=sites, **chosen)
    p_picks, s_picks = (
        [pick for event in sent for pick in event.picks if pick.is_first_arrival == is_p]
        for is_p in (True, False)
    )
    assert {pick.author for pick in p_picks} == {"scptpick", "scptazi", "scptmon"}
    ((method, threshold, estimator, bearing),) = {
        (pick.method, pick.threshold, pick.estimator, pick.bearing) for pick in p_picks
    }
    ((s_method, s_time),) = {(pick.method, pick.time) for pick in s_picks}
    assert (method, threshold, estimator, s_method) == ("sta-lta", 2.34, "max-sample", "orthogonal")
    (alert,) = alerts_of(sent)
    assert alert.evidence.measured_backazimuth_deg == bearing.backazimuth_deg
    assert alert.evidence.measured_delay_s == pytest.approx(s_time - p_picks[0].time, abs=0.01)
    assert alerts_of(messages_of(record, Monitor(), sites=sites, **chosen)) == [alert]


def test_what_the_chosen_detector_misses_raises_no_alert(event):
    assert active_alerts(event, DAM, pick=PickSettings("sta-lta", threshold=1e4)) == []
