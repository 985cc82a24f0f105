from dataclasses import replace

import numpy as np
import pytest

from scpt.analysis.ring_buffer import RingBuffer
from scpt.config.calibration import Calibration, LearnedSite
from scpt.earth.travel_times import load_model
from scpt.model.sensors import Coordinates
from scpt.model.sites import Site
from scptmon.site_table import site_table
from support.sources import MALYN, estimate_of, watching


def typed(backazimuth_deg, delay_s, **rest):
    return Site(f"{backazimuth_deg}-{delay_s}", backazimuth_deg=backazimuth_deg, s_minus_p_s=delay_s, **rest)


@pytest.mark.parametrize(("site", "reach_km"), [(typed(5, 33), None), (typed(340, 36, radius_km=90), 90)])
def test_a_sites_probability_is_the_share_of_the_estimate_within_its_reach(site, reach_km):
    estimate, sites = estimate_of(358, 12, (33, 0.8), (50, 0.15), regional=0.9), watching(site)
    one, other = np.random.default_rng(0).random((2, 20_000))
    km = load_model().at(0.0).distance("S", estimate.delay_quantile(other))
    sources = km * np.exp(1j * np.radians(358 + estimate.direction_quantile(one)))
    middle = sites.expected[0].distance_km * np.exp(1j * np.radians(site.backazimuth_deg))
    within = abs(sources - middle) <= (reach_km or 0.15 * abs(middle))
    assert sites.fit(estimate, 0).probability == pytest.approx(0.9 * within.mean(), abs=0.03)


def test_a_new_buffer_takes_over_the_last_table_only_for_the_same_sensor_and_settings():
    known = watching(typed(5, 33))
    sensor, settings = known.sensor, known.settings
    moved = replace(sensor, coordinates=Coordinates(40.0, 20.0))
    beside = replace(sensor, id=sensor.id._replace(location="10"))
    for other in (moved, settings), (beside, settings), (sensor, replace(settings)):
        table = site_table(RingBuffer(sensor, settings, 0))
        assert site_table(RingBuffer(replace(sensor), settings, 1000)) is table
        assert site_table(RingBuffer(*other, 1000)) is not table


def test_a_sites_probability_does_not_depend_on_the_other_sites():
    estimate, site = estimate_of(120, 10, (30, 0.95)), typed(123, 31)
    among = watching(typed(118, 30), site, typed(300, 12)).discs.fits(estimate, range(3))
    assert among[1] == watching(site).fit(estimate, 0)
    assert among[1].probability > 100 * among[2].probability


def test_no_direction_is_needed_inside_a_site():
    here = Site("here", latitude=MALYN.latitude, longitude=MALYN.longitude, radius_km=30)
    assert watching(here).fit(estimate_of(0, 104, (2, 1.0)), 0).probability > 0.9


def test_a_learned_delay_is_sharper_than_a_computed_one():
    site = typed(120, 30)
    learned = Calibration(sites={site.id: LearnedSite(20, 120, 4, 30, 8, 30, 0.1)})
    plain, sharp = watching(site), watching(site, calibrations={".HH": learned})
    at, beside = estimate_of(120, 8, (30, 1.0)), estimate_of(120, 8, (37, 1.0))
    assert sharp.fit(at, 0).probability > plain.fit(at, 0).probability
    assert sharp.fit(beside, 0).probability < plain.fit(beside, 0).probability / 2


@pytest.mark.parametrize("distance_km", [20, 100, 300, 450, 550, 600])
def test_a_sites_last_update_follows_its_s_and_keeps_the_three_minutes(distance_km):
    curves = load_model().at(0.0)
    sites = watching(typed(0, curves.delay("S", distance_km)))
    assert curves.delay("S", distance_km) < sites.due_s[0] <= sites.deadline_s[0]
    assert curves.time("P", distance_km) + sites.deadline_s[0] < 178
