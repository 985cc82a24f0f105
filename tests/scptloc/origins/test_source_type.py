import math

import pytest

from scpt.analysis.fitted import fitted
from scpt.earth.geodesy import destination
from scpt.model.events import BandRatio
from scpt.model.sensors import Coordinates
from scpt.model.sites import Zone
from support.sources import Source, analysed, located, source_at


def ratios(log_ratio):
    return BandRatio(0.5, 1.2, -0.8), BandRatio(2.0, 4.8, log_ratio), BandRatio(4.0, 9.0, log_ratio)


def type_of(source, bands, **settings):
    (event,) = located(analysed(source, p_over_s=bands), **settings)
    assert (event.origins[0].type, event.origins[0].type_evidence) == (event.type, event.type_evidence)
    return event.type, event.type_evidence


@pytest.mark.parametrize(
    ("distance_km", "magnitude", "log_ratio", "expected"),
    [
        (100, 4.5, -0.6, "earthquake"),
        (100, 2.5, -0.6, "undecided"),
        (100, 2.5, 0.1, "explosion"),
        (100, 4.5, 0.1, "explosion"),
        (100, 6.8, 0.1, "earthquake"),
        (990, 4.5, -0.1, "earthquake"),
        (990, 4.5, 0.5, "explosion"),
    ],
)
def test_each_type_needs_evidence_of_its_own(distance_km, magnitude, log_ratio, expected):
    kind, evidence = type_of(source_at(distance_km, 0, magnitude=magnitude), ratios(log_ratio))
    assert kind == expected
    assert "times a usual earthquake's" in evidence


def test_a_ratio_between_the_two_limits_is_undecided_whatever_the_size():
    limits = fitted()
    usual = limits.usual_log_ratio + limits.ratio_per_decade_hz * math.log10(6 / 5)
    between = BandRatio(4.0, 9.0, usual + (limits.earthquake_excess + limits.explosion_excess) / 2)
    assert type_of(source_at(100, 0, magnitude=5), (between,))[0] == "undecided"


@pytest.mark.parametrize("distance_km", [20, 1200])
def test_distance_and_low_frequencies_decide_nothing(distance_km):
    assert type_of(source_at(distance_km, 0), (BandRatio(0.5, 1.2, 1.0),))[0] == "undecided"


def test_an_s_that_is_only_lower_in_pitch_than_its_p_makes_no_explosion():
    bands = BandRatio(2.0, 4.8, -0.5), BandRatio(4.0, 9.0, 0.4), BandRatio(8.0, 18.0, 1.2)
    assert type_of(source_at(100, 0), bands)[0] == "undecided"


@pytest.mark.parametrize(("whole", "expected"), [(-0.3, "undecided"), (0.0, "explosion")])
def test_an_s_that_is_strong_over_all_bands_rules_out_an_explosion(whole, expected):
    assert type_of(source_at(100, 0), (*ratios(0.2), BandRatio(0.5, 9.0, whole)))[0] == expected


def test_a_deep_source_is_no_explosion():
    kind, evidence = type_of(
        Source(Coordinates(45.7, 26.6), 145), ratios(0.6), zones=(Zone(45.7, 26.6, 145, 40),)
    )
    assert (kind, evidence[:8]) == ("earthquake", "too deep")


def test_one_station_in_a_node_of_s_is_outweighed_but_keeps_its_own_type():
    source = source_at(100, 0, magnitude=4.5)
    messages = [
        analysed(
            source, f"S{index}", destination(source.coordinates, 100, 120 * index), p_over_s=ratios(log_ratio)
        )
        for index, log_ratio in enumerate([0.4, -0.5, -0.7])
    ]
    (event,) = located(*messages)
    assert event.type == "earthquake"
    assert [origin.type for origin in event.origins if origin.station_count == 1].count("explosion") == 1
