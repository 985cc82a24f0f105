from dataclasses import replace

import numpy as np
import pytest

from scpt.analysis.fitted import fitted
from scpt.analysis.source.estimate import SCALE_PER_SIGMA, STUDENT_DEGREES
from scpt.config.calibration import Calibration
from scpt.config.settings import Configuration, StationSettings
from scpt.earth.geodesy import destination, distance_and_azimuth
from scpt.earth.station_crust import Branch, Crust
from scpt.earth.travel_times import load_model
from scpt.model.events import Bearing, Match, PastEvent, SourceClassification
from scpt.model.sensors import Coordinates
from scpt.model.sites import Site, Zone
from scptloc.locator import Locator
from support.sources import MALYN, NOON, Source, alerted, analysed, located, source_at

SOURCE = source_at(150, 80)
NETWORK = {"MALN": MALYN} | {
    f"S{index}": destination(SOURCE.coordinates, km, azimuth)
    for index, (km, azimuth) in enumerate([(60, 10), (220, 120), (310, 190), (95, 300)])
}


def seen_by_all(source=SOURCE, **others):
    return [analysed(source, code, coordinates, **others) for code, coordinates in NETWORK.items()]


def test_stations_join_in_one_event_whose_first_origin_is_better_than_any_of_their_own():
    random = np.random.default_rng(2)
    messages = [
        analysed(
            SOURCE,
            code,
            coordinates,
            turn_deg=random.choice([-9, 9]),
            stretch=random.normal(1, 0.05),
            late_s=random.normal(0, 0.3),
        )
        for code, coordinates in NETWORK.items()
    ]
    (event,) = located(*messages)
    joint, *singles = event.origins
    assert (joint.station_count, len(joint.arrivals), len(singles)) == (5, 10, 5)
    assert SOURCE.miss_km(joint) < min(joint.ellipse.major_km, *map(SOURCE.miss_km, singles))
    assert joint.time == pytest.approx(NOON, abs=1, rel=0)
    assert joint.magnitude.value == pytest.approx(3, abs=0.05)
    assert set(singles) == {located(message)[0].origins[0] for message in messages}


def test_a_reversed_direction_and_a_wrong_s_are_outweighed():
    messages = seen_by_all()
    messages[1] = analysed(SOURCE, "S0", NETWORK["S0"], turn_deg=180)
    messages[2] = analysed(SOURCE, "S1", NETWORK["S1"], stretch=0.4)
    (event,) = located(*messages)
    assert SOURCE.miss_km(event.origins[0]) < 2
    assert len(event.origins[0].arrivals) == 9


def test_several_stations_find_the_depth():
    deep = replace(SOURCE, depth_km=130)
    (event,) = located(*seen_by_all(deep))
    assert event.origins[0].depth_km == pytest.approx(130, abs=10)


def test_a_deep_zone_holds_for_far_stations_together_as_for_one():
    vrancea = Source(Coordinates(45.7, 26.6), depth_km=145)
    far = analysed(vrancea, "FAR", destination(vrancea.coordinates, 650, 60), late_s=0.8)
    (event,) = located(analysed(vrancea), far, zones=(Zone(45.7, 26.6, 145, 40),))
    assert event.origins[0].station_count == 2
    assert event.origins[0].depth_km == pytest.approx(145, abs=20)


def test_two_distances_with_no_direction_leave_two_epicentres_and_say_so():
    source = source_at(150, 80)
    other = analysed(source, "OTHR", destination(source.coordinates, 150, 130), bearing=None)
    (event,) = located(analysed(source, bearing=None), other)
    assert "another place" in event.origins[0].doubt
    assert event.origins[0].ellipse.major_km > 126  # the way to its mirror image


def test_p_waves_alone_locate_from_three_stations_on():
    messages = seen_by_all(shear=None)
    assert not any(event.origins for event in located(*messages[:2]))
    (event,) = located(*messages)
    assert SOURCE.miss_km(*event.origins) < 2


@pytest.mark.parametrize("other", [replace(SOURCE, time=NOON + 12), source_at(300, 250, time=NOON + 3)])
def test_two_sources_whose_picks_interleave_stay_apart(other):
    events = located(*seen_by_all(), *seen_by_all(other))
    assert [event.origins[0].station_count for event in events] == [5, 5]
    assert SOURCE.miss_km(events[0].origins[0]) < 2
    assert other.miss_km(events[1].origins[0]) < 5


def test_two_sensors_of_one_station_are_one_event_and_one_station():
    (event,) = located(
        analysed(SOURCE),
        analysed(SOURCE, band="BH", late_s=0.1),
        alerted(SOURCE),
        alerted(SOURCE, band="BH", late_s=0.1),
    )
    assert [origin.station_count for origin in event.origins] == [1, 1]
    assert [(alert.sensor.band, alert.confirming_stations) for alert in event.alerts] == [("HH", 1)]


@pytest.mark.parametrize("fields", [{}, {"station": None}])
def test_alerts_count_the_stations_that_confirm_them(fields):
    messages = [alerted(SOURCE, code, NETWORK[code], **fields) for code in ("MALN", "S0", "S1")]
    messages.append(alerted(SOURCE, site="dam", **fields))
    later = alerted(replace(SOURCE, time=NOON + 60), "S2", NETWORK["S2"], **fields)
    counts = [
        sorted((alert.site_id, alert.confirming_stations) for alert in event.alerts)
        for event in located(*messages, later)
    ]
    assert counts == [[("dam", 1), ("plant", 3), ("plant", 3), ("plant", 3)], [("plant", 1)]]


def test_withdrawn_alerts_bind_no_stations():
    first, second = (alerted(SOURCE, code, NETWORK[code], station=None) for code in ("MALN", "S0"))
    withdrawn = replace(second, alerts=(replace(second.alerts[0], withdrawn=True),))
    assert (len(located(first, second)), len(located(first, withdrawn))) == (1, 2)


def at_once(messages, configuration=None):
    """The events from one message that holds them all, as in a run on files."""
    whole = replace(messages[0], picks=tuple(pick for message in messages for pick in message.picks))
    return Locator(configuration or Configuration()).on_message(whole)


def test_stations_after_a_dense_cluster_mend_its_shared_error():
    middle = destination(SOURCE.coordinates, 100, 0)
    cluster = [
        analysed(SOURCE, f"C{n}", destination(middle, 1 + n / 10, 50 * n), turn_deg=12, stretch=1.1)
        for n in range(30)
    ]
    ring = [
        analysed(SOURCE, f"R{n}", destination(SOURCE.coordinates, 200 + 10 * n, 60 * n)) for n in range(6)
    ]
    alone, together = (at_once(messages)[0].origins[0] for messages in (cluster, cluster + ring))
    assert SOURCE.miss_km(alone) > 15
    assert alone.ellipse.major_km > 15  # thirty stations in one place are no surer than a few
    assert together.station_count == 36
    assert SOURCE.miss_km(together) < 5


def test_the_ellipse_holds_the_epicentre_nine_times_in_ten():
    random, held = np.random.default_rng(1), []
    for _ in range(100):
        messages = [
            analysed(
                SOURCE,
                f"S{index}",
                destination(SOURCE.coordinates, random.uniform(80, 400), random.uniform(0, 360)),
                turn_deg=8 * SCALE_PER_SIGMA * random.standard_t(STUDENT_DEGREES),
                stretch=np.exp(fitted().crust_error * random.standard_t(STUDENT_DEGREES)),
                late_s=0.55 * random.standard_t(3),
            )
            for index in range(4)
        ]
        joints = (event.origins[0] for event in at_once(messages) if event.origins[0].station_count > 1)
        held += map(SOURCE.is_within_ellipse, joints)
    assert 0.83 <= np.mean(held) < 1


@pytest.mark.parametrize(
    "fault",
    [
        {"late_s": load_model().at(10).delay("Pg", 310.0), "stretch": 0.8},
        {"late_s": -6.0},
        {"turn_deg": 140, "stretch": 0.3},
        {"turn_deg": 40, "stretch": 2, "shares": SourceClassification(170, 0.02, 0.97)},
    ],
    ids=["Pg for Pn", "clock", "all wrong but the time", "called distant"],
)
def test_a_faulty_station_joins_and_does_not_drag_the_origin(fault):
    messages = seen_by_all()
    messages[3] = analysed(SOURCE, "S2", NETWORK["S2"], **fault)
    (event,) = located(*messages)
    assert event.origins[0].station_count == 5
    assert SOURCE.miss_km(event.origins[0]) < 2.5


def test_a_noise_pick_gives_way_to_the_true_one():
    noise = analysed(SOURCE, "S1", NETWORK["S1"], late_s=-1.5, shear=None, bearing=None, confidence=0.3)
    event, other = located(noise, *seen_by_all())
    assert (event.origins[0].station_count, len(event.origins)) == (5, 6)
    assert other.picks == noise.picks


def test_a_teleseism_is_one_event_with_no_joint_origin_though_a_station_calls_it_regional():
    far, random = destination(MALYN, 8000, 40), np.random.default_rng(3)
    messages = []
    for index in range(12):
        coordinates = destination(MALYN, random.uniform(30, 300), 30 * index)
        distance_km, backazimuth_deg = distance_and_azimuth(coordinates, far)
        fields = {"shares": SourceClassification(170, 0.1, 0.9), "shear": None} if index else {}
        message = analysed(SOURCE, f"T{index}", coordinates, bearing=Bearing(backazimuth_deg, 15), **fields)
        messages.append(replace(message, picks=(replace(message.picks[0], time=NOON + 0.055 * distance_km),)))
    (event,) = located(*messages)
    assert [origin.station_count for origin in event.origins] in ([], [1])


def test_p_times_locate_a_great_earthquake_that_most_stations_call_distant():
    messages = [
        analysed(SOURCE, code, coordinates, distant=code != "S0") for code, coordinates in NETWORK.items()
    ]
    (event,) = located(*messages)
    assert event.origins[0].station_count == 5
    assert SOURCE.miss_km(event.origins[0]) < 5


def test_later_phases_make_no_joint_origin():
    events = located(*seen_by_all(shares=SourceClassification(170, 0.1, 0.0)))
    assert all(origin.station_count == 1 for event in events for origin in event.origins)


def test_lg_counts_as_lg():
    far = [
        analysed(SOURCE, f"S{n}", destination(SOURCE.coordinates, 400, 30 * n), shear="Lg") for n in range(2)
    ]
    assert SOURCE.miss_km(located(*far)[0].origins[0]) < 30  # taken for Sn, it would be 100


@pytest.mark.parametrize(
    "learned",
    [
        Calibration(distance_factor=0.85),
        Calibration(crust=Crust(0.85, ())),
        Calibration(crust=Crust(1.0, (Branch("Pn", 140, 300, 3.7, 3.7), Branch("Sn", 140, 300, 3.0, 3.0)))),
    ],
)
def test_learned_distances_hold_for_the_joint_origin(learned):
    slow = StationSettings(calibrations={".HH": learned})
    stations_at = {
        code: destination(SOURCE.coordinates, 170, azimuth)
        for code, azimuth in (("A", 0), ("B", 40), ("C", 80))
    }
    messages = [
        analysed(
            Source(
                destination(
                    coordinates, 200, distance_and_azimuth(coordinates, SOURCE.coordinates).azimuth_deg
                )
            ),
            code,
            coordinates,
        )
        for code, coordinates in stations_at.items()
    ]
    (event,) = at_once(messages, Configuration({("XX", code): slow for code in stations_at}))
    assert SOURCE.miss_km(event.origins[0]) < 5


@pytest.mark.parametrize("depth_km", [80, 170])
def test_a_zone_finds_sources_above_and_below_its_usual_depth(depth_km):
    source = Source(Coordinates(45.6, 26.5), depth_km)
    stations_at = {
        "MALN": MALYN,
        "A": destination(source.coordinates, 190, 40),
        "B": destination(source.coordinates, 330, 350),
    }
    messages = (analysed(source, code, coordinates) for code, coordinates in stations_at.items())
    (event,) = located(*messages, zones=(Zone(45.7, 26.6, 130, 40),))
    assert source.miss_km(event.origins[0]) < 20
    assert event.origins[0].depth_km == pytest.approx(depth_km, abs=40)


def site(name, distance_km, azimuth_deg=0, **others):
    coordinates = destination(SOURCE.coordinates, distance_km, azimuth_deg)
    return Site(name, latitude=coordinates.latitude, longitude=coordinates.longitude, **others)


def test_sites_get_the_joint_probability_and_a_grade_where_they_touch_the_region():
    sites = site("far", 200), site("rim", 24), site("here", 3), site("alerted", 80)
    typed = Site("typed", backazimuth_deg=80, s_minus_p_s=load_model().at(0).delay("S", 150.0))
    alert = alerted(SOURCE, site="alerted")
    (event,) = located(*seen_by_all(), alert, sites=(*sites, typed))
    found = {each.site_id: each for each in event.origins[0].sites}
    assert list(found)[2:] == ["rim", "alerted"]
    assert found["here"].grade == found["typed"].grade == "strong"
    assert 0.05 < found["rim"].probability < 0.5
    assert (found["alerted"].probability, found["alerted"].grade) == (0, None)
    assert [each.grade for each in event.alerts] == ["probable"]
    assert not any(origin.sites for origin in event.origins[1:])


def test_an_origin_that_rests_on_a_match_rules_out_no_site_that_every_station_alerts():
    def grade(alerting, **fields):
        alerts = [alerted(SOURCE, code, NETWORK[code]) for code in alerting]
        watching = StationSettings(sites=(site("plant", 80),))
        locator = Locator(Configuration({("XX", code): watching for code in ("MALN", "S0")}))
        sent = [event for each in (*seen_by_all(**fields), *alerts) for event in locator.on_message(each)]
        return sent[-1].origins[0].sites[0].grade

    match = Match(PastEvent(0.0, 18.0, 80.0, 150.0, 5.0, 50.0), NOON, 18.0, 50.0, 10.0, 0.9, 2.5, 5.0, 50.0)
    assert grade(["MALN", "S0"], match=match) == "possible"
    assert grade(["MALN"], match=match) is grade(["MALN", "S0"]) is None


def test_a_site_reaches_as_far_as_the_nearest_station_that_watches_it_allows():
    watching = StationSettings(sites=(site("beside", 25, radius_km=1),))

    def sites(*codes):
        configuration = Configuration({("XX", code): watching for code in codes})
        return [each.grade for each in at_once(seen_by_all(), configuration)[0].origins[0].sites]

    assert (sites("S2"), sites("S2", "S0")) == (["strong"], [])


def test_a_sites_probability_does_not_depend_on_a_thousand_others():
    others = (site(f"other-{n}", 10 + n / 2, 37 * n) for n in range(1000))
    alone, among = (
        located(*seen_by_all(), sites=sites)[0].origins[0].sites
        for sites in ((site("rim", 24),), (*others, site("rim", 24)))
    )
    assert alone[0] in among
    assert 10 < len(among) < 100
