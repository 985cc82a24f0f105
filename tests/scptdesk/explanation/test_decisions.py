from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from scpt.config.settings import MonSettings, PickSettings, StationSettings
from scpt.model.errors import SettingsError
from scpt.polarization import Direction, site_statistic
from scptdesk.explanation.statistics import statistics_of
from scptdesk.explanation.stretch import Stretch, find_site
from scptdesk.web.explanation import explain
from scptlearn.synthetic import START
from support.desk import DAY
from support.routine import repeat, templates_in
from support.synthetic_runs import alerts_of, messages_of, p_picks_of, quake, record_of, site_at


@cache
def record(has_event=True):
    return record_of(*[quake(120, 150)] * has_event, duration_s=260)


def stretch(site, source=None, **settings):
    source = source or record()
    own = StationSettings("XX", "MALN", sites=(site,) if site else (), **settings)
    return Stretch(source.sensor.id, START + 60, START + 200, list(source.blocks()), own, site)


@pytest.mark.parametrize(
    ("backazimuth_deg", "distance_km", "expected"),
    [
        (120, 150, "1 signal alerts this site"),
        (220, 150, "The direction fails"),
        (120, 70, "The distance fails"),
        (300, 400, "Direction and distance both fail"),
    ],
)
def test_the_test_that_failed_is_named_and_the_outcome_is_a_runs(backazimuth_deg, distance_km, expected):
    site = site_at("plant", backazimuth_deg, distance_km)
    found, sent = explain(stretch(site)), messages_of(record(), sites=(site,))
    assert expected in found.summary
    assert [each.alert for each in found.decisions.signals if each.alert] == alerts_of(sent)
    picked = [each.time for each in found.decisions.signals if each.is_picked]
    assert picked == [pick.time for pick in p_picks_of(sent)] == [found.focus]
    (trigger,) = (each for each in found.decisions.triggers if each.time == found.focus)
    assert trigger.best > trigger.threshold


def test_noise_gets_every_figure_and_no_alert():
    found = explain(stretch(site_at("plant", 120, 150), record(has_event=False)))
    assert found.summary.startswith("No alert")
    assert {"triggers", "detectors", "site", "marks", "azimuths", "scan", "noise_scan"} <= set(found.figures)
    assert {"sta-lta", "max-direction", "ratio", "complement"} <= {each.name for each in found.in_noise}


def test_a_statistic_that_the_station_chose_is_blamed_and_keeps_its_threshold():
    mon, pick = MonSettings(statistic="ratio", threshold=0.999), PickSettings("covariance", threshold=0.9)
    asked = stretch(site_at("plant", 120, 150), mon=mon, pick=pick)
    assert "The statistic “ratio”" in explain(asked).summary
    curves = statistics_of(asked, Direction(120, 40)).curves
    for name, threshold in {"ratio": 0.999, "covariance": 0.9}.items():
        assert set(curves[name].between(asked.start, asked.end)[1]) == {threshold}


def test_f_is_the_public_formula_and_its_threshold_is_what_the_noise_passes_once_in_a_thousand():
    site = replace(site_at("plant", 120, 150), backazimuth_deg=120, emergence_deg=40, s_minus_p_s=18)
    asked, ray = stretch(site, record(has_event=False)), Direction(120, 40)
    found = statistics_of(asked, ray)
    values, limits = found.curves["ratio"].between(asked.start, asked.end)
    motion, rate_hz = found.motion(asked.start, asked.end), asked.blocks[0].sensor.rate_hz
    plain = site_statistic(motion, "ratio", ray, 18, rate_hz=rate_hz).value
    assert values[: len(plain)] == pytest.approx(plain, abs=1e-6)
    assert limits[-1] == pytest.approx(np.quantile(found.curves["ratio"].in_noise(), 0.999), abs=0.05)


def test_a_vertical_alone_gets_only_what_needs_no_direction():
    whole = record()
    motion = whole.motion * np.float32([[1], [0], [0]])
    vertical = replace(whole, sensor=replace(whole.sensor, oriented=False), motion=motion)
    found = explain(stretch(site_at("plant", 120, 150), vertical))
    assert set(found.figures) == {"motion", "triggers", "detectors"}
    assert [each.name for each in found.in_noise] == ["sta-lta"]
    assert "No direction could be measured" in found.summary


def test_a_site_is_found_by_its_id_its_name_or_its_coordinates():
    first, second = site_at("a", 1, 90), replace(site_at("b", 2, 90), name="Rivne NPP")
    settings = StationSettings(sites=(first, second))
    assert [find_site(text, settings) for text in ("", "b", "rivne npp")] == [first, second, second]
    for text in ("47,-12", "47.0, -12.0", "47N 12W"):
        assert (find_site(text, settings).latitude, find_site(text, settings).longitude) == (47, -12)
    with pytest.raises(SettingsError, match="Its sites: a, b"):
        find_site("c", settings)


def test_a_match_gives_the_probability_that_the_alert_has(tmp_path):
    site, again, templates = site_at("quarry", 120, 90), repeat(1), templates_in(tmp_path, [repeat(0)])
    settings = StationSettings("XX", "MALN", sites=(site,), templates=templates)
    span = START + DAY, START + DAY + 180
    found = explain(Stretch(again.sensor.id, *span, list(again.blocks()), settings, site))
    (signal,) = (each for each in found.decisions.signals if each.alert)
    assert signal.fit.match
    assert signal.fit.probability == pytest.approx(signal.alert.probability, abs=0.001)
