from dataclasses import replace

import numpy as np
import pytest

from scpt.analysis.templates.recognition import retimed
from scpt.config.settings import AziSettings, Configuration, StationSettings
from scpt.earth.geodesy import distance_and_azimuth
from scpt.model.collector import EventCollector
from scpt.model.sensors import Coordinates
from scpt.runtime.chain import Chain
from scptlearn.synthetic import START, Source, synthesize
from scptloc.locator import Locator
from scptrun import table
from scptrun.work import station_processors
from support.synthetic_runs import messages_of, site_at, timed_messages
from support.templates import LAST_YEAR, folder_of, past_template, repeat, template_of

QUARRY = site_at("quarry", 120, 90, radius_km=3)


@pytest.fixture
def events(tmp_path_factory):
    def run(record, *templates, seconds=None, **settings):
        folder = folder_of(tmp_path_factory.mktemp("templates"), *templates)
        configuration = Configuration(
            {("XX", "MALN"): StationSettings("XX", "MALN", templates=folder, **settings)}
        )
        chain, collector = (
            Chain([*station_processors(), Locator(configuration)], configuration),
            EventCollector(),
        )
        for event in [
            each for block in record.blocks(seconds) for each in chain.feed(block)
        ] + chain.finish():
            collector.add(event)
        return collector.events()

    return run


def matches(found):
    return [pick.match for event in found for pick in event.picks if pick.match]


def test_a_repeat_is_put_at_its_template_with_its_type_and_a_relative_magnitude(events):
    record = repeat(snr=4)
    (event,) = events(record, past_template(type="explosion"), past_template(1), sites=(QUARRY,))
    origin, (alert,), (match,) = event.origins[0], event.alerts, matches([event])
    assert match.template == past_template(type="explosion").event
    assert match.is_close
    assert match.magnitude == pytest.approx(2.5, abs=0.1)
    source = record.truths[0].source
    places = (Coordinates(each.latitude, each.longitude) for each in (origin, source))
    assert distance_and_azimuth(*places).distance_km < 0.1
    assert origin.ellipse.major_km < 6
    assert origin.time == pytest.approx(source.time, abs=0.3)
    assert (event.type, origin.type, alert.grade, alert.matched) == ("explosion", "explosion", "strong", True)
    assert list(table.lines(event))[1].startswith(
        "  CLOSE MATCH with the explosion of 2023-01-01 00:00: corr"
    )


def test_a_template_holds_at_another_rate_and_with_the_opposite_sign(events):
    template = template_of(repeat(30, LAST_YEAR, rate_hz=100.0))
    record = repeat(rate_hz=100.0)
    slower = replace(record.sensor, rate_hz=50.0)
    smooth = -(record.motion[:, 0:-2:2] + 2 * record.motion[:, 1:-1:2] + record.motion[:, 2::2]) / 4
    (match,) = matches(
        events(replace(record, sensor=slower, first=record.first // 2, motion=smooth), template)
    )
    assert match.is_close
    assert match.magnitude_difference == pytest.approx(0, abs=0.1)


def test_a_mismatch_changes_nothing(events):
    with_templates = events(repeat(seed=5), *map(past_template, range(4)), sites=(QUARRY,))
    assert with_templates[0].alerts
    assert with_templates == events(repeat(seed=5), sites=(QUARRY,))


def test_a_match_elsewhere_lowers_an_alert_but_does_not_take_it_away(events):
    (before,), (after,) = (
        events(repeat(), *templates, sites=(QUARRY,))[0].alerts
        for templates in ([], [past_template(backazimuth_deg=145.0)])
    )
    assert (before.grade, after.grade, after.withdrawn, after.matched) == ("strong", "possible", False, False)


def test_a_match_finds_the_site_that_the_direction_misses(events):
    true_site = site_at("mine", 200, 90)
    assert not events(repeat(), sites=(true_site,))[0].alerts
    (event,) = events(repeat(), past_template(backazimuth_deg=200.0), sites=(true_site,))
    assert [(alert.site_id, alert.grade) for alert in event.alerts] == [("mine", "strong")]
    assert event.picks[0].bearing.backazimuth_deg == 200


def test_a_wide_zones_template_leaves_the_origin_to_the_station(events):
    (event,) = events(repeat(), past_template(backazimuth_deg=150.0, spread_km=40.0))
    assert matches([event])
    assert event.picks[0].bearing.backazimuth_deg == pytest.approx(120, abs=8)


def test_a_vague_template_lowers_no_site_and_yields_to_a_well_placed_one(events):
    vague = past_template(backazimuth_deg=150.0, spread_km=40.0)
    (alone,), (beside,) = (events(repeat(), *each, sites=(QUARRY,))[0].alerts for each in ([], [vague]))
    assert beside.probability == pytest.approx(alone.probability, abs=0.01)
    faint = template_of(repeat(45, LAST_YEAR + 5000, snr=1))
    assert matches(events(repeat(), vague, faint))[0].template == faint.event


def test_a_close_match_tells_a_site_from_a_neighbour_within_its_reach(events):
    (event,) = events(repeat(), past_template(), sites=(QUARRY, site_at("plant", 120, 103, radius_km=1)))
    assert [(alert.site_id, alert.grade) for alert in event.alerts] == [
        ("quarry", "strong"),
        ("plant", "possible"),
    ]


def test_no_signal_is_matched_with_its_own_template(events):
    assert not matches(
        events(repeat(), template_of(repeat()), sites=(replace(QUARRY, continuous_matching=True),))
    )


@pytest.mark.parametrize("azi", [AziSettings(templates=False), AziSettings(estimator="covariance")])
def test_templates_can_be_turned_off_and_never_replace_a_papers_method(events, azi):
    assert not matches(events(repeat(), past_template(), azi=azi))


def test_a_tone_in_both_waveforms_is_no_match(events):
    def humming(record):
        times = np.arange(record.motion.shape[1]) / record.sensor.rate_hz
        tones = sum(np.sin(2 * np.pi * hz * times) for hz in (0.9, 1.9, 3.7))
        return replace(
            record,
            motion=(record.motion + 8 * np.diff(record.motion[:, :800]).std() * tones).astype(np.float32),
        )

    template, scanned = template_of(humming(repeat(30, LAST_YEAR))), replace(QUARRY, continuous_matching=True)
    found = events(humming(repeat(seed=5)), template, sites=(scanned,))
    assert found
    assert not matches(found)


def test_templates_that_disagree_on_the_type_with_each_other_or_with_p_over_s_give_none(events):
    quake = template_of(repeat(45, LAST_YEAR + 5000), type="earthquake")
    assert matches(events(repeat(), past_template(type="explosion"), quake))[0].type == "undecided"
    assert events(repeat(), quake)[0].type == "earthquake"
    blast = {"blast": True, "depth_km": 1.0}
    (event,) = events(repeat(**blast), template_of(repeat(30, LAST_YEAR, **blast), type="earthquake"))
    assert (matches([event])[0].type, event.type) == ("earthquake", "undecided")
    assert events(repeat(**blast))[0].type == "explosion"


def test_only_a_faint_or_late_onset_takes_the_templates_p_time(events):
    pick = events(repeat(), past_template())[0].picks[0]
    for snr, difference, shift_s, moves in (
        (2, 1, 1, True),
        (20, -1, 1, False),
        (20, -1, -3, True),
        (20, 1, -3, False),
    ):
        match = replace(pick.match, p_time=pick.time + shift_s, magnitude_difference=difference)
        moved = retimed(replace(pick, snr=snr, match=match))
        assert moved.time - pick.time == pytest.approx(shift_s * moves)
        assert moved.time + moved.readings[0].delay_s == pytest.approx(
            pick.time + pick.readings[0].delay_s, abs=0.01
        )


def test_a_p_that_is_moved_leaves_one_version_of_its_snr(tmp_path):
    template = past_template()
    event = replace(template.event, time=template.event.time - 3, s_delay_s=template.event.s_delay_s + 3)
    sent = messages_of(repeat(snr=20), templates=folder_of(tmp_path, replace(template, event=event)))
    assert sent[0].time - sent[-1].time == pytest.approx(3, abs=0.2)
    assert len({each for message in sent for each in message.amplitudes if each.type == "snr"}) == 1


def test_continuous_matching_finds_an_event_under_the_noise_once_and_in_packets_of_any_size(events):
    record, scanned = repeat(snr=0.25), replace(QUARRY, continuous_matching=True)
    assert not [event for event in events(record, past_template(), sites=(QUARRY,)) if event.alerts]
    found = events(record, past_template(), sites=(scanned,))
    (event,) = (each for each in found if each.alerts)
    assert (event.picks[0].method, event.alerts[0].grade) == ("template", "strong")
    assert event.origins[0].time == pytest.approx(record.truths[0].source.time, abs=0.5)
    assert events(record, past_template(), sites=(scanned,), seconds=1.3) == found


def test_continuous_matching_adds_nothing_to_a_picked_event_or_to_noise(events):
    scanned = replace(QUARRY, continuous_matching=True)
    picked = events(repeat(), past_template(), sites=(QUARRY,))
    assert events(repeat(), past_template(), sites=(scanned,), seconds=1.3) == picked
    noise = synthesize(start=START, duration_s=3600, seed=9)
    assert not matches(events(noise, *map(past_template, range(3)), sites=(scanned,)))


@pytest.mark.parametrize(("distance_km", "within_s"), [(90, 80), (520, 177), (595, 177), (800, 380)])
def test_continuous_matching_alerts_in_time_at_any_distance_and_beside_a_far_site(
    tmp_path, distance_km, within_s
):
    def record(start, backazimuth_deg, km, snr, seed=0):
        source = Source.towards(backazimuth_deg, km, start + 80, snr=snr)
        return synthesize([source], start=start, duration_s=200 + 0.3 * km, seed=seed)

    places = (120, distance_km), (200, 1200)
    past = [template_of(record(LAST_YEAR + 999 * n, *at, 40, n)) for n, at in enumerate(places)]
    sites = tuple(site_at(f"at{at[0]}", *at, radius_km=3, continuous_matching=True) for at in places)
    faint = record(START + 8, *places[0], 0.25)
    sent = timed_messages(faint, sites=sites, templates=folder_of(tmp_path, *past))
    at, event = next(each for each in sent if each[1].alerts)
    assert (event.picks[0].method, event.alerts[0].site_id) == ("template", "at120")
    assert at - faint.truths[0].source.time <= within_s
    assert 0.65 <= event.alerts[0].raised_s / (at - event.time) <= 1
