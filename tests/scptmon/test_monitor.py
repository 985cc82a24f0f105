from dataclasses import replace
from functools import reduce

import numpy as np
import pytest

from scpt.config.calibration import Calibration, LearnedSite
from scpt.config.settings import MonSettings
from scpt.config.stations import read_configuration
from scpt.model.collector import merged
from scpt.model.sites import Site
from scpt.polarization import Direction
from scpt.system.resources import SHARE
from scptlearn.synthetic import START, Source
from scptmon.monitor import Monitor
from scptrun.work import station_processors
from support.sources import located
from support.synthetic_runs import (
    alerts_of,
    messages_of,
    p_picks_of,
    quake,
    record_of,
    site_at,
    timed_messages,
    with_wavelet,
)

MALYN_SITES = read_configuration(SHARE / "examples" / "malyn").station("XX", "MALN").sites


def alerted(record, *sites, **settings):
    return {alert.site_id: alert for alert in alerts_of(messages_of(record, sites=sites, **settings))}


def test_the_final_message_alone_says_what_all_messages_come_to():
    record = record_of(quake(120, 200))
    sites = tuple(site_at(f"{deg}-{km}", deg, km) for deg in (100, 120, 135) for km in (160, 200, 240))
    every, (final,) = (messages_of(record, Monitor(only_final), sites=sites) for only_final in (False, True))
    assert len(every) > 1
    assert reduce(merged, every) == merged(final, final)


def test_offline_it_leaves_out_the_amplitudes_that_scptloc_would_drop():
    record, sites = record_of(quake(120, 200)), (site_at("dam", 120, 200),)
    every, final = (messages_of(record, *station_processors(only), sites=sites) for only in (False, True))
    assert [event.amplitudes for event in final if event.alerts] == [()]
    assert located(*final) == located(*every)


def test_only_the_site_in_that_direction_and_at_that_distance_alerts():
    decoys = [
        site_at(f"decoy{k}", *at) for k, at in enumerate(((170, 200), (300, 200), (120, 100), (120, 340)))
    ]
    record = record_of(quake(120, 200))
    (alert,) = alerted(record, site_at("dam", 120, 200), *decoys).values()
    evidence = alert.evidence
    assert (alert.site_id, alert.rank, alert.rivals) == ("dam", 1, ())
    assert alert.origin.time == pytest.approx(START + 80, abs=2)
    assert evidence.f == pytest.approx(evidence.omega_p * evidence.omega_s, abs=0.002)
    assert evidence.omega_p > 0.7
    assert abs(evidence.measured_delay_s - evidence.expected_delay_s) < evidence.delay_tolerance_s


@pytest.mark.parametrize(("backazimuth", "fits"), [(359, True), (1, True), (180, False)])
def test_directions_wrap_at_north(backazimuth, fits):
    site = Site("typed", backazimuth_deg=355, emergence_deg=30, s_minus_p_s=11)
    assert bool(alerted(record_of(quake(backazimuth, 90)), site)) == fits


def test_sites_that_one_signal_fits_are_ranked():
    alerts = alerted(record_of(quake(120, 90, snr=100)), site_at("beside", 130, 95), site_at("at", 120, 90))
    assert [(alerts[name].rank, alerts[name].rivals) for name in ("at", "beside")] == [
        (1, ("beside",)),
        (2, ("at",)),
    ]


def test_a_station_inside_a_site_accepts_every_direction():
    assert list(alerted(record_of(quake(300, 12)), site_at("zone", 120, 10, radius_km=30))) == ["zone"]


def test_it_works_alone_and_names_the_pick_as_the_picker_does():
    record, sites = record_of(quake()), (site_at("dam", 120, 90),)
    alone, together = messages_of(record, Monitor(), sites=sites), messages_of(record, sites=sites)
    assert alerts_of(alone) == alerts_of(together) != []
    assert len(p_picks_of(together)) == 1


def test_a_clear_p_with_no_s_gives_a_p_only_alert_unless_switched_off():
    record, site = with_wavelet(record_of(), 60, Direction(120, 45).axis), site_at("plant", 120, 300)
    alert = alerted(record, site)["plant"]
    assert (alert.grade, alert.evidence.f, len(alert.origin.arrivals)) == ("p-only", None, 1)
    assert alerted(record, site, mon=MonSettings(p_only=False)) == {}


def test_what_was_learned_of_a_site_replaces_what_is_computed():
    record, site = record_of(quake(160, 90)), site_at("dam", 120, 90)
    learned = Calibration(sites={"dam": LearnedSite(20, 160, 4, 30, 8)})
    key = f"{record.sensor.id.location}.{record.sensor.id.band}"
    assert alerted(record, site) == {}
    assert list(alerted(record, site, calibrations={key: learned})) == ["dam"]


@pytest.mark.parametrize("gains", [(1, 1, 1), (1, 0, 0), (0.8, -0.3, 0.5)])
@pytest.mark.parametrize("fault", ["spike", "step", "box", "calibration"])
def test_a_glitch_raises_nothing_and_the_next_p_is_picked(fault, gains):
    record = record_of(quake(10, 60, after_s=330), duration_s=480)
    time = np.maximum(np.arange(record.motion.shape[1]) / 40 - 60, 0)
    shape = {
        "spike": time == 0.025,
        "step": time > 0,
        "box": (time > 0) & (time < 24),
        "calibration": np.exp(-time / 7) * np.sin(time / 7),
    }[fault]
    record = replace(record, motion=(record.motion + 2e5 * np.outer(gains, shape)).astype(np.float32))
    ring = [site_at(f"{at}-{km}", at, km) for at in range(50, 340, 30) for km in (100, 200)]
    sent = messages_of(record, sites=tuple(ring))
    assert alerts_of(sent) == []
    assert [pick.time for pick in p_picks_of(sent)] == pytest.approx([record.truths[0].p_time], abs=0.2)


@pytest.mark.parametrize("site", [site for site in MALYN_SITES if site.latitude], ids=lambda site: site.id)
def test_each_malyn_site_alerts_within_15_s_of_its_shear_wave_and_3_minutes_of_the_origin(site):
    source = Source(START + 60, site.latitude, site.longitude, site.depth_km, snr=30)
    sent = timed_messages(record_of(source, duration_s=245), sites=MALYN_SITES)
    when, event, alert = next((t, e, a) for t, e in sent for a in e.alerts if a.site_id == site.id)
    last = next(pick for pick in event.picks if pick.id == alert.origin.arrivals[-1].pick_id)
    assert alert.grade != "p-only"
    assert when - last.time <= 15
    assert when - source.time < 180
