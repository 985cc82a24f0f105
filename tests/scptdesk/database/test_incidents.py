"""One source is one incident, as its events come, join and part."""

import tempfile
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scpt.model.sites import Site
from scptdesk import api
from scptdesk.database import history, verdicts
from scptdesk.database.connection import Database
from scptdesk.database.events import add_events
from scptdesk.database.writer import DatabaseWriter
from support.desk import (
    DAY,
    OFFICER,
    RIVNE,
    SENSOR,
    TIME,
    event,
    incidents,
    joined,
    judge,
    rows,
    sounding,
)
from support.inbox import Inbox

KIEV, LVIV = (SENSOR._replace(station=code) for code in ("KIEV", "LVIV"))
VARASH = Site("varash", "Varash", 51.36, 25.85)
KANIV = Site("kaniv", "Kaniv HPP", 49.77, 31.47)
A = event("a", site=RIVNE)
FAR_APART = event("b", TIME + 30, RIVNE, sensor=KIEV)
"""Only scptloc can tell that this is the same source."""


def states(database):
    return [(each.status, each.assessment.stations) for each in incidents(database)]


def test_stations_that_scptloc_never_joined_make_one_incident_in_any_order(tmp_path):
    parts = A, event("b", TIME + 4, RIVNE, sensor=KIEV), event("c", TIME + 2, VARASH, "strong", sensor=LVIV)
    for number, order in enumerate(permutations(parts)):
        with Database.open(tmp_path / f"{number}.db") as database:
            for part in order:
                add_events(database, [part])
            assert states(database) == [("open", ("XX.MALN", "XX.LVIV", "XX.KIEV"))]
            sites = incidents(database)[0].assessment.sites
            assert [(site.id, site.alerting_stations) for site in sites] == [("varash", 1), ("rivne", 2)]


@pytest.mark.parametrize(
    "other",
    [FAR_APART, event("b", TIME, KANIV, sensor=KIEV), event("exercise.b", TIME + 4, RIVNE, sensor=KIEV)],
    ids=["later", "elsewhere", "an exercise"],
)
def test_another_source_is_another_incident(database, other):
    add_events(database, [A, other])
    assert sounding(database) == [1, 2]


@pytest.mark.parametrize(("stations", "expected"), [(2, [1, 2]), (1, [1])])
def test_a_second_signal_at_two_stations_is_a_second_source_if_they_locate_it(database, stations, expected):
    for name, time, count in (("a", TIME, 2), ("b", TIME + 6, stations)):
        whole = joined(event(name, time, RIVNE), event(f"{name}2", time, RIVNE, sensor=KIEV))
        add_events(database, [replace(whole, origins=(replace(whole.origins[0], station_count=count),))])
    assert sounding(database) == expected


def test_a_swarm_is_not_chained_into_one_incident(database):
    for n in range(6):
        add_events(database, [event(f"e{n}", TIME + 8 * n, RIVNE)])
    assert len(sounding(database)) == 3


def test_a_shock_seconds_after_a_small_one_gives_the_magnitude(database):
    add_events(database, [A, event("b", TIME + 6, RIVNE, magnitude=5.0)])
    assert [each.assessment.magnitude for each in incidents(database)] == [5.0]


@pytest.mark.parametrize("parted", [[[A, FAR_APART]], [[A], [FAR_APART]], [[FAR_APART], [A]]])
def test_joined_incidents_get_their_numbers_and_ids_back_when_they_part(database, parted):
    add_events(database, [A, FAR_APART])
    before = [(each.id, each.assessment) for each in incidents(database)]
    add_events(database, [joined(A, FAR_APART)])
    assert [each.merged_into for each in incidents(database)] == [None, 1]
    assert sounding(database) == [1]
    for batch in parted:
        add_events(database, batch)
    assert [(each.id, each.assessment) for each in incidents(database)] == before
    assert sounding(database) == [1, 2]


def test_a_dismissal_does_not_spread_by_a_merger_but_its_history_does(database):
    add_events(database, [A, FAR_APART])
    verdicts.judge(database, 1, None, OFFICER, "a lorry")
    verdicts.acknowledge(database, database.revision, OFFICER, 2)
    add_events(database, [joined(A, FAR_APART)])
    assert (incidents(database)[0].status, sounding(database)) == ("open", [1])
    assert [entry.action for entry in history.of_incident(database, 1)] == ["dismissed", "acknowledged"]


def test_a_source_that_parts_from_a_judged_incident_has_no_verdict_and_sounds(database):
    add_events(database, [joined(A, FAR_APART)])
    verdicts.judge(database, 1, "rivne", OFFICER)
    add_events(database, [A, FAR_APART])
    assert ([each.status for each in incidents(database)], sounding(database)) == (["confirmed", "open"], [2])
    assert [alert.id for _, alert in database.confirmed_alerts()] == ["a.site.rivne"]


@pytest.mark.parametrize("whole", [True, False], ids=["on the incident", "on the alert"])
def test_a_confirmation_stands_while_a_replay_has_only_reached_the_first_station(database, whole):
    first = event("a", site=VARASH)
    add_events(database, [joined(first, FAR_APART)])
    if whole:
        verdicts.judge(database, 1, "rivne", OFFICER)
    else:
        judge(database, 2, "confirmed")
    add_events(database, [first])
    assert [(each.status, each.site.name) for each in incidents(database)] == [("confirmed", "Rivne NPP")]


def test_one_verdict_reaches_every_alert_also_those_that_come_later(database):
    add_events(database, [A, event("b", TIME + 1, VARASH, sensor=KIEV)])
    verdicts.judge(database, 1, "rivne", OFFICER, "felt")
    add_events(database, [event("c", TIME + 2, RIVNE, "strong", sensor=LVIV)])
    assert [row.verdict for row in rows(database)] == ["confirmed", "dismissed", "confirmed"]
    assert ([each.status for each in incidents(database)], sounding(database)) == (["confirmed"], [])


@pytest.mark.parametrize(
    ("site_id", "later", "reopens"),
    [
        (None, event("b", TIME + 1, RIVNE, sensor=KIEV, magnitude=3.4), False),
        (None, event("a", site=RIVNE, grade="strong"), True),
        (None, event("b", TIME + 8, RIVNE, magnitude=5.5), True),
        (None, event("c", TIME + 2, VARASH, "possible", sensor=LVIV), True),
        ("rivne", event("a", site=RIVNE, grade="strong", magnitude=5.5), False),
        ("rivne", event("c", TIME + 2, VARASH, sensor=LVIV), False),
        ("rivne", event("c", TIME + 2, VARASH, "strong", sensor=LVIV), True),
    ],
    ids=[
        "much the same",
        "better grade",
        "larger shock",
        "new site",
        "stronger",
        "equal site",
        "better site",
    ],
)
def test_a_verdict_that_the_data_outgrows_sounds_and_is_told_again(database, site_id, later, reopens):
    inbox = Inbox(database)
    add_events(database, [A])
    verdicts.judge(database, 1, site_id, OFFICER)
    inbox.take()
    add_events(database, [later])
    assert (incidents(database)[0].status == "open", sounding(database)) == (reopens, [1] * reopens)
    assert bool(inbox.take()) >= reopens
    assert history.of_incident(database, 1)[0].author == OFFICER


def test_of_two_confirmed_sites_the_one_that_fits_better_is_named(database):
    add_events(database, [A, event("b", TIME + 1, VARASH, "possible", sensor=KIEV)])
    for number in (1, 2):
        judge(database, number, "confirmed")
    assert incidents(database)[0].site.id == "rivne"


def test_dismissing_one_alert_leaves_the_other_sites_open(database):
    add_events(database, [A, event("b", TIME + 1, VARASH, sensor=KIEV)])
    judge(database, 2, "dismissed")
    assert (incidents(database)[0].status, sounding(database)) == ("open", [])
    judge(database, 1, "dismissed")
    assert incidents(database)[0].status == "dismissed"


def test_old_incidents_age_out_but_what_anybody_did_stays(database):
    add_events(database, [event(name, TIME + 100 * n, RIVNE) for n, name in enumerate("abc")])
    verdicts.judge(database, 2, None, OFFICER, "a lorry")
    verdicts.judge(database, 3, "rivne", OFFICER)
    add_events(database, [event("new", TIME + 9 * DAY)])
    DatabaseWriter(database, keep_days=2)
    assert [(each.number, each.status) for each in incidents(database)] == [
        (2, "dismissed"),
        (3, "confirmed"),
    ]
    assert [entry.remark for entry in history.of_incident(database, 2)] == ["a lorry"]


@pytest.mark.reference
@pytest.mark.parametrize("runs", ["one", "one for each station"])
def test_five_earthquakes_at_five_stations_are_five_incidents(database, reference_data, tmp_path, runs):
    folder = reference_data / "events" / "germany_grsn"
    places = (50.877, 6.0), (48.343, 6.621), (48.224, 8.970), (47.903, 7.563), (48.119, 7.927)
    sites = "".join(f'<site id="s{n}" latitude="{a}" longitude="{b}"/>' for n, (a, b) in enumerate(places))
    codes = ["BFO", "BUG", "CLZ", "FUR", "TNS"]
    (config := tmp_path / "config").mkdir()
    for code in codes:
        start = f'<station xmlns="urn:scpt:station:1" network="GR" code="{code}">'
        (config / f"station_GR_{code}.xml").write_text(f"{start}{sites}</station>")
    for pattern in ["*"] if runs == "one" else codes:
        files = sorted((folder / "waveforms").glob(f"*GR.{pattern}.*"))
        add_events(database, api.run(files, folder / "stations.xml", config).events)
    found = sorted(incidents(database), key=lambda each: each.assessment.time)
    assert [each.site.id for each in found if each.status != "merged"] == ["s0", "s0", "s1", "s2", "s4"]


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    st.lists(
        st.tuples(st.sampled_from([0, 4, 9, 15, 30, 90]), st.sampled_from([RIVNE, VARASH, KANIV])),
        min_size=4,
        max_size=4,
    ),
    st.lists(st.tuples(st.tuples(*[st.integers(0, 3)] * 4), st.booleans()), min_size=1, max_size=5),
)
def test_however_events_join_and_part_each_has_one_incident_and_each_incident_an_event(signals, regroupings):
    parts = [
        event(f"e{n}", TIME + delay_s, site, sensor=SENSOR._replace(station=f"S{n}"))
        for n, (delay_s, site) in enumerate(signals)
    ]
    with tempfile.TemporaryDirectory() as folder, Database.open(Path(folder, "desk.db")) as database:
        database.execute("PRAGMA synchronous = OFF")
        for labels, is_one_batch in regroupings:
            groups = [[part for part, own in zip(parts, labels, strict=True) if own == n] for n in range(4)]
            wholes = [joined(*group) for group in groups if group]
            for batch in [wholes] if is_one_batch else [[whole] for whole in wholes]:
                add_events(database, batch)
            pairs = database.execute("SELECT DISTINCT event_id, incident FROM alerts")
            assert sorted(name for name, _ in pairs) == sorted(whole.id for whole in wholes)
            assert {number for _, number in pairs} == set(sounding(database))
            assert {each.merged_into for each in incidents(database)} <= {None, *sounding(database)}
