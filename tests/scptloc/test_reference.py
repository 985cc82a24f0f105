"""Real events. With -s these tests print the tables of docs/development/association.md."""

import csv
from collections import Counter, defaultdict
from functools import cache
from statistics import fmean, median
from typing import NamedTuple

import pytest

from scpt.config.settings import Configuration
from scpt.earth.travel_times import load_model
from scpt.model.events import Event, Pick
from scpt.model.sensors import Coordinates
from scpt.model.times import parse_iso
from scptdesk import api
from scptloc.locator import Locator
from support.sources import Source

pytestmark = pytest.mark.reference
EARTHQUAKES = "bohemia_swarm", "ridgecrest", "colombia_mesetas", "germany_grsn", "alaska_cap"
HARD = "aegean_m6", "central_us", "iran_hojedk", "mexico_ssn", "wyoming_blasts"
COUNTS = 4, 8, 16, 32, None


class Found(NamedTuple):
    source: Source
    picks: list[Pick]
    """Its first P at each sensor, in order of time."""
    events: list[Event]
    """Those that hold these picks, the one with the most first."""


def first_p(picks, source, distance_km):
    """Return the pick nearest to the predicted P, if it is not too early nor near the S."""
    curves = load_model().at(source.depth_km)
    travel_s, delay_s = curves.time("P", distance_km), curves.delay("S", distance_km)
    lags = {pick.time - source.time - travel_s: pick for pick in picks}
    timely = [lag_s for lag_s in lags if -2 - 0.05 * travel_s < lag_s < max(2, 0.6 * delay_s)]
    return [lags[min(timely, key=abs)]] if timely else []


@cache
def found(folder):
    """Return the sources of the catalogue that two stations or more picked."""
    events = api.run(folder / "waveforms", folder / "stations.xml").events
    holder = {pick.id: event for event in events for pick in event.picks}
    onsets, own = defaultdict(list), defaultdict(list)
    for pick in (pick for event in events for pick in event.picks if pick.is_first_arrival):
        onsets[pick.sensor].append(pick)
    with (folder / "records.csv").open() as file:
        for row in csv.DictReader(file):
            coordinates = Coordinates(float(row["latitude"]), float(row["longitude"]))
            source = Source(coordinates, float(row["depth_km"] or 10), parse_iso(row["origin_time"]))
            sensor = row["network"], row["station"], row["location"], row["band"]
            own[source] += first_p(onsets[sensor], source, float(row["distance_km"]))
    sources = []
    for source, picks in own.items():
        if len({pick.sensor[:2] for pick in picks}) > 1:
            counts = Counter(holder[pick.id].picks[0].id for pick in picks)
            held = [holder[name] for name, _ in counts.most_common()]
            sources.append(Found(source, sorted(picks, key=lambda pick: pick.time), held))
    return sources


def all_sets(reference_data):
    folders = [reference_data / "events" / name for name in (*EARTHQUAKES, "dprk")]
    folders += [reference_data / "wide" / "events" / name for name in HARD]
    return {folder.name: found(folder) for folder in folders if folder.is_dir()}


def joint_of(event):
    return next((origin for origin in event.origins if origin.station_count > 1), None)


class Figures(NamedTuple):
    sources: int
    joined: int
    split: int
    merged: int
    single_km: float
    joint_km: float
    held: float


def figures(name, sources):
    joined = [(each.source, each.events[0]) for each in sources if joint_of(each.events[0])]
    singles = (
        source.miss_km(origin)
        for source, event in joined
        for origin in event.origins
        if origin.station_count == 1 and origin.ellipse
    )
    sharers = Counter(event.id for each in sources for event in each.events)
    row = Figures(
        len(sources),
        len(joined),
        sum(sum(bool(event.origins) for event in each.events) > 1 for each in sources),
        sum(count > 1 for count in sharers.values()),
        round(median(singles), 1),
        round(median(source.miss_km(joint_of(event)) for source, event in joined), 1),
        round(fmean(source.is_within_ellipse(joint_of(event)) for source, event in joined), 2),
    )
    print("|", " | ".join(map(str, (name, *row))), "|")
    return row


def types(reference_data, *names):
    """Return the shares of single-station origins, and of events, that are called explosions."""
    events = [
        event
        for name in names
        for event in (each.events[0] for each in found(reference_data / "events" / name))
        if event.origins
    ]
    alone = Counter(origin.type for event in events for origin in event.origins if origin.station_count == 1)
    together = Counter(event.type for event in events)
    return alone["explosion"] / alone.total(), together["explosion"] / together.total()


def test_one_source_is_one_event_that_lies_within_its_ellipse(reference_data):
    print()
    sets = all_sets(reference_data)
    rows = [figures(f"`{name}`", sources) for name, sources in sets.items()]
    whole = figures("all", [each for sources in sets.values() for each in sources])
    assert all(row.joint_km < row.single_km for row in rows)
    assert whole.joined >= 0.9 * whole.sources
    assert whole.split <= 0.12 * whole.sources
    assert whole.merged <= 0.02 * whole.sources
    assert whole.joint_km < min(3.5, whole.single_km / 3)
    assert 0.82 <= whole.held <= 0.98


def test_more_stations_make_the_epicentre_no_worse(reference_data):
    large = [
        each for sources in all_sets(reference_data).values() for each in sources if len(each.picks) >= 32
    ]
    print(f"\n{len(large)} sources")
    means_km = []
    for count in COUNTS:
        misses_km = []
        for source, picks, _ in large:
            events = Locator(Configuration()).on_message(Event("all", "scptazi", tuple(picks[:count])))
            joint = joint_of(max(events, key=lambda event: len(event.picks)))
            misses_km += [source.miss_km(joint)] if joint else []
        means_km.append(fmean(misses_km))
        print(f"| {count or 'all'} | {median(misses_km):.1f} | {means_km[-1]:.1f} |")
    assert means_km[-1] <= 1.2 * min(means_km)


def test_few_earthquakes_are_called_explosions_even_by_one_station(reference_data):
    alone, together = types(reference_data, *EARTHQUAKES)
    assert alone <= 0.05
    assert together <= 0.02


def test_most_stations_recognise_the_nuclear_tests(reference_data):
    alone, together = types(reference_data, "dprk")
    assert alone >= 0.6
    assert together == 1
