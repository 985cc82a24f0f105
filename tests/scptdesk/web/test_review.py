"""What an analyst does with an event, from its samples to what the station learns."""

import base64
import csv
import io
import json
import math
from dataclasses import replace

import numpy as np
import obspy
import pytest
from lxml import html

from scpt.config.stations import read_configuration
from scpt.config.templates import Template, write_template
from scpt.earth.geodesy import distance_and_azimuth
from scpt.formats import quakeml
from scpt.model.events import Match, PastEvent
from scpt.model.sensors import Coordinates, Response
from scptcli.main import main
from scptdesk.database import findings, history
from scptdesk.database.connection import Database
from scptdesk.database.events import add_events, add_waveforms
from scptdesk.database.writer import prune
from scptdesk.incidents.history import Author
from scptdesk.web.app import create_app
from scptdesk.web.waveform_view import ground_motion
from scptlearn.calibration.confirmed import confirmed_measurements
from scptlearn.synthetic import MALYN, START
from scptrun.event_waveform import EventWaveform
from support import accounts, desk
from support.desk import DAY, HOSTILE, RELEASED, TIME, incidents, stored
from support.review import SENSOR, only_event, picks, post


@pytest.fixture
def path(review_scene, tmp_path):
    return review_scene.copy(tmp_path)


@pytest.fixture
def client(review_scene, path):
    return review_scene.app(path).test_client()


@pytest.fixture
def farther(review_scene, path):
    """The picks of an analyst who sees S 4 s later than it is."""
    return picks(review_scene.blast.p_time, review_scene.blast.s_time + 4, id=only_event(path).id)


def unpacked(packed):
    return np.frombuffer(base64.b64decode(packed["float32"]), "<f4")


def path_to(origin):
    return distance_and_azimuth(MALYN, Coordinates(origin.latitude, origin.longitude))


def lessons(scene, path):
    configuration = read_configuration(scene.folder / "config")
    found, _ = confirmed_measurements(path, Database.open, configuration, (-math.inf, math.inf))
    return [one for each in found.values() for one in each]


def test_a_later_s_moves_the_manual_origin_out_and_leaves_the_automatic_one(client, path, farther):
    before = only_event(path)
    assert "km west of MALN" in post(client, "/review/locate", farther).json["summary"]
    assert only_event(path) == before
    assert post(client, "/review/save", farther | {"type": "explosion", "remark": HOSTILE}).status_code == 200
    event = only_event(path)
    manual, automatic = event.origins
    assert (manual.manual, automatic, event.type) == (True, before.origins[0], "explosion")
    assert 30 < path_to(manual).distance_km - path_to(automatic).distance_km < 50
    assert 0 < manual.magnitude.value - automatic.magnitude.value < 0.3
    with Database.open(path) as database:
        (entry,) = history.of_incident(database, 1)
        assert (entry.action, entry.author.name, entry.remark) == ("reviewed", "Ірина", HOSTILE)
        assert incidents(database)[0].assessment.latitude == automatic.latitude
    for page in "/incident?number=1", "/bulletin?number=1":
        card = html.fromstring(client.get(page).text).get_element_by_id("findings-1").text_content()
        assert "Reviewed by Ірина" in card
        assert f"{manual.arrivals[0].distance_km:.0f} km west of MALN" in card
    for page in f"/review?id={event.id}", "/log", "/search", "/incidents":
        assert "Reviewed" in (text := client.get(page).text)
        assert "<script>window" not in text


def test_the_direction_is_measured_at_the_new_p_unless_it_is_set_by_hand(review_scene, client, farther):
    def direction(**more):
        return post(client, "/review/locate", farther | more).json["sensors"][SENSOR]

    on_p, in_noise = direction(), direction(**{f"P:{SENSOR}": review_scene.blast.p_time - 25})
    assert on_p["backazimuth"] == pytest.approx(review_scene.blast.backazimuth_deg, abs=8)
    assert in_noise["sigma"] > 1.5 * on_p["sigma"]
    assert direction(**{f"direction:{SENSOR}": "123,5"})["backazimuth"] == pytest.approx(123.5, abs=0.1)


def test_a_depth_that_is_given_is_the_origins(client, path, farther):
    post(client, "/review/save", farther | {"depth": "60"})
    assert only_event(path).origins[0].depth_km == 60


def test_a_review_outlasts_a_replay_a_new_id_and_the_retention(review_scene, client, path, farther):
    post(client, "/review/save", farther)
    manual = only_event(path).origins[0]
    assert main([*review_scene.run, "--store", str(path)]) == 0
    with Database.open(path) as database:
        automatic = database.event(farther["id"])
        other = desk.event("b", automatic.time - 5, sensor=desk.SENSOR._replace(station="KIEV"))
        add_events(database, [desk.joined(other, automatic), desk.event("new", START + 99 * DAY)])
        database.execute("UPDATE state SET keep_days = 1")
        prune(database)
        joined, _ = stored(database)
    assert (joined.id, joined.origins[0], joined.reviewed_by) == ("b.event", manual, "Ірина")
    assert client.get(f"/review?id={farther['id']}").status_code == 200


def test_a_second_analyst_is_warned_before_replacing_the_first(client, path, farther):
    post(client, "/review/save", farther)
    late = post(client, "/review/save", farther | {"name": "Taras"})
    assert (late.status_code, only_event(path).reviewed_by) == (409, "Ірина")
    post(client, "/review/save", farther | {"name": "Taras", "after": late.json["after"]})
    event = only_event(path)
    assert (event.reviewed_by, len(event.origins), sum(pick.manual for pick in event.picks)) == (
        "Taras",
        2,
        2,
    )


def test_a_withdrawn_review_leaves_the_automatic_event_and_its_history(review_scene, client, path, farther):
    before = only_event(path)
    post(client, "/review/save", farther | {"type": "earthquake", "remark": "an aftershock"})
    assert "1 event found" in client.get("/search?reviewed=yes&remark=Aftershock").text
    assert post(client, "/review/withdraw", farther | {"after": 1}).status_code == 200
    assert (only_event(path), lessons(review_scene, path)) == (before, [])
    assert "0 events found" in client.get("/search?reviewed=yes").text
    shown = client.get("/incident?number=1").text
    assert ("Withdrew the review" in shown, "chip reviewed" in shown) == (True, False)
    assert "an aftershock" in client.get(f"/review?id={before.id}").text


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({f"S:{SENSOR}": START}, "S must follow P"),
        ({f"Lg:{SENSOR}": START + 110}, "Lg cannot come before S"),
        ({f"P:{SENSOR}": ""}, "pick P too"),
        ({"sensor": ""}, "NET.STA.LOC.BAND"),
        ({f"P:{SENSOR}": "nan"}, "is not a time"),
        ({"id": "", f"P:{SENSOR}": START - DAY, f"S:{SENSOR}": ""}, "no data around the P"),
        ({"depth": "-3"}, "Depth must be a number from 0 to 700"),
        ({"type": "meteor"}, "A type is"),
    ],
)
def test_bad_picks_are_refused_with_their_cause(client, path, farther, change, cause):
    answer = post(client, "/review/save", farther | change)
    assert (answer.status_code, only_event(path).reviewed_by) == (400, None)
    assert cause in answer.json["error"]


def test_a_viewer_can_look_but_not_change(review_scene, path, farther, tmp_path):
    client = review_scene.app(path, accounts=accounts.write_accounts(tmp_path)).test_client()
    post(client, "/enter", {"name": accounts.VIEWER, "password": accounts.PASSWORD})
    assert "data-save" not in client.get(f"/review?id={farther['id']}").text
    assert client.get(f"/review/samples?id={farther['id']}&sensor={SENSOR}").json["unit"] == "velocity"
    assert post(client, "/review/save", farther).status_code == 403


def test_a_reviewed_event_exports_as_reviewed(client, path, farther, capsys):
    post(client, "/review/save", farther | {"type": "earthquake", "name": "=1+1"})
    document = client.get(f"/export/quakeml?id={farther['id']}").data
    (event,) = obspy.read_events(io.BytesIO(document))
    for part in event.preferred_origin(), event.preferred_magnitude():
        assert (part.evaluation_mode, part.evaluation_status) == ("manual", "reviewed")
    used = [arrival.pick_id.get_referred_object() for arrival in event.preferred_origin().arrivals]
    assert [pick.evaluation_mode for pick in used] == ["manual", "manual"]
    assert (event.event_type, event.origins[1].evaluation_mode) == ("earthquake", "automatic")
    assert quakeml.loads(document) == [only_event(path)]
    assert client.get("/export/quakeml?reviewed=yes").data == document
    capsys.readouterr()
    main(["events", str(path), "--reviewed", "--type", "earthquake", "--format", "csv"])
    row = next(csv.DictReader(io.StringIO(capsys.readouterr().out)))
    assert (row["status"], row["reviewed_by"]) == ("reviewed", "'=1+1")
    assert float(row["longitude"]) == event.preferred_origin().longitude


def test_miniseed_holds_the_recorded_counts_and_no_gap_fill(review_scene, client, path):
    event = only_event(path)
    exported = obspy.read(io.BytesIO(client.get(f"/export/miniseed?id={event.id}").data))
    assert sorted(trace.id for trace in exported) == [f"{SENSOR}{letter}" for letter in "ENZ"]
    for trace in exported:
        (recorded,) = obspy.read(review_scene.folder / "record.mseed").select(id=trace.id)
        assert np.array_equal(recorded.slice(trace.stats.starttime, trace.stats.endtime).data, trace.data)
    with Database.open(path) as database:
        waveform = database.event_waveform(event.picks[0].id)
        database.execute("DELETE FROM cuts")
        add_waveforms(database, [replace(waveform, filled=((waveform.start + 5, waveform.start + 7),))])
    gaps = obspy.read(io.BytesIO(client.get("/export/miniseed?station=XX.MALN").data)).get_gaps()
    assert [gap[6] for gap in gaps] == pytest.approx([2.0] * 3)


def test_an_event_that_scpt_missed_is_found_in_the_day_plot_and_picked(review_scene, client, path):
    truth = review_scene.missed
    state = json.loads(html.fromstring(client.get("/day").text).get_element_by_id("day").get("data-state"))
    assert state["hours"] == [START]
    assert [mark["time"] for mark in state["marks"] if mark["kind"] == "located"] == [only_event(path).time]
    greatest = unpacked(client.get(f"/day/hour?sensor={SENSOR}&start={START}").json["greatest"])
    at_s = np.arange(len(greatest)) * 3600 / len(greatest)
    assert np.isnan(greatest[at_s > 521]).all()
    assert at_s[at_s > 350][np.nanargmax(greatest[at_s > 350])] == pytest.approx(truth.s_time - START, abs=6)
    assert client.get(f"/review?sensor={SENSOR}&start={START + 350}&end={START + 500}").status_code == 200
    saved = post(client, "/review/save", picks(truth.p_time, truth.s_time)).json
    assert post(client, "/review/save", picks(truth.p_time + 0.2, truth.s_time, after=1)).json == saved
    with Database.open(path) as database:
        event = stored(database)[-1]
    (origin,) = event.origins
    assert (event.id, len(event.picks)) == (saved["id"], 2)
    assert path_to(origin) == pytest.approx((truth.distance_km, truth.backazimuth_deg), abs=12)
    assert origin.magnitude.value == pytest.approx(truth.source.magnitude, abs=0.3)
    assert client.get(f"/event?id={event.id}").location == saved["address"]
    assert all(client.get(page).status_code == 200 for page in ("/", "/map", "/events", saved["address"]))


def test_without_continuous_data_the_day_plot_says_what_to_give(review_scene, path):
    assert "-I SOURCE" in review_scene.app(path, has_archive=False).test_client().get("/day").text


def test_a_review_from_one_station_teaches_its_type_but_no_direction(review_scene, client, path, farther):
    moved = {f"P:{SENSOR}": review_scene.blast.p_time + 0.3}
    post(client, "/review/save", farther | moved | {"type": "earthquake"})
    (lesson,) = lessons(review_scene, path)
    assert (lesson.known.type, lesson.known.exact, lesson.known.site_id) == ("earthquake", False, None)
    assert lesson.pick.time == pytest.approx(review_scene.blast.p_time + 0.3, abs=0.02)
    assert lesson.known.epicentre.latitude == only_event(path).origins[0].latitude


def test_a_confirmation_teaches_only_a_type_that_the_officer_gave(review_scene, client, path):
    verdict = {"incident": 1, "verdict": "confirmed", "site": "rivne", "name": "Олена"}
    with Database.open(path) as database:
        add_events(database, [replace(only_event(path), type="explosion")])
    post(client, "/verdict", verdict)
    assert only_event(path).type == "explosion"
    assert [one.known.type for one in lessons(review_scene, path)] == ["undecided"]
    post(client, "/verdict", verdict | {"type": "earthquake"})
    assert [(one.known.type, one.known.site_id) for one in lessons(review_scene, path)] == [
        ("earthquake", "rivne")
    ]
    assert only_event(path).reviewed_by is None
    assert "Set the type: earthquake" in client.get("/incident?number=1").text


def test_a_type_goes_with_the_confirmation_that_gave_it(client, path, farther):
    confirmed = {"incident": 1, "verdict": "confirmed", "site": "rivne", "type": "explosion"}
    dismissed, automatic = {"incident": 1, "verdict": "dismissed"}, only_event(path)
    post(client, "/verdict", confirmed)
    post(client, "/verdict", dismissed)
    assert only_event(path) == automatic
    assert "Took the type back" in client.get("/incident?number=1").text

    post(client, "/verdict", confirmed)
    after = post(client, "/review/save", farther).json["after"]
    post(client, "/review/save", farther | {"type": "earthquake", "after": after})
    post(client, "/verdict", confirmed)
    assert only_event(path).type == "explosion"
    post(client, "/verdict", dismissed)
    assert (only_event(path).type, only_event(path).origins[0].manual) == ("earthquake", True)
    with Database.open(path) as database:
        findings.withdraw(database, database.event(automatic.id), Author(), "")
    assert only_event(path) == automatic


def test_a_waveform_of_the_release_shows_in_counts_and_can_be_picked(database):
    add_events(database, [desk.event()])
    database.execute(
        "INSERT INTO cuts VALUES ('a.P', ?, 300, ?)", TIME, (RELEASED / "waveform.bin").read_bytes()
    )
    client = create_app(database.path, 35).test_client()
    samples = client.get(f"/review/samples?id=a.event&sensor={SENSOR}").json
    assert (samples["unit"], samples["start"], samples["rate"]) == ("counts", TIME - 10, 10)
    assert 500 < np.nanmax(unpacked(samples["motion"][0])) < 640
    assert "counts" in client.get("/event?id=a.event").text
    found = post(client, "/review/locate", picks(TIME + 0.1, TIME + 8, id="a.event")).json["sensors"][SENSOR]
    assert found["backazimuth"] == pytest.approx(288, abs=10)


@pytest.mark.parametrize(
    "response",
    [Response("m/s", 4e8, (-4.44 + 4.44j, -4.44 - 4.44j), (0, 0)), Response("m/s2", 4e5)],
    ids=["short period", "accelerometer"],
)
def test_the_samples_are_ground_motion_whatever_the_sensor(response):
    wave = 1000e-9 * response.velocity_sensitivity(2.0) * np.sin(2 * np.pi * 2 * np.arange(6000) / 100)
    waveform = EventWaveform("", 0, 0, 100, True, np.tile(wave + 77, (3, 1)).astype("f4"), response=response)
    waveform = EventWaveform.from_bytes(waveform.to_bytes())
    for unit, peak in ("velocity", 1000), ("displacement", 1000 / (4 * np.pi)):
        assert ground_motion(waveform, unit)[:, 2000:4000].std() == pytest.approx(
            peak / math.sqrt(2), rel=0.02
        )


def test_a_signal_is_laid_over_its_best_template(review_scene, path, tmp_path):
    event = only_event(path)
    with Database.open(path) as database:
        waveform = database.event_waveform(event.picks[0].id)
    past = PastEvent(event.time - DAY, review_scene.blast.s_time - event.time, 288.0, 243.0, 1.0, 2.0, 2.5)
    template = Template(desk.SENSOR, past, waveform.start - DAY, waveform.rate_hz, waveform.motion / 10)
    file = write_template(tmp_path / "templates", template)
    client = review_scene.app(path, templates=file.parent).test_client()
    address = f"/review/template?id={event.id}&sensor={SENSOR}&unit=counts&p="
    found = client.get(f"{address}{event.time + 1}").json
    assert "matches the event of 2023-12-31" in found["text"]
    assert "its magnitude is 3.5" in found["text"]
    assert found["start"] == pytest.approx(waveform.start, abs=0.15)
    assert unpacked(found["motion"][0]) == pytest.approx(waveform.motion[0, :-1] / 10)
    assert "matches the event" not in client.get(f"{address}{review_scene.missed.p_time}").json["text"]
    match = Match(past, event.time, past.s_delay_s, 50.0, 10.0, 0.9, 2.0, 4.0, 2.8)
    with Database.open(path) as database:
        add_events(database, [replace(event, picks=(replace(event.picks[0], match=match), *event.picks[1:]))])
    assert "within about 6 km" in client.get("/incident?number=1").text
    file.unlink()
    assert "Its file is gone" in client.get(f"{address}{event.time}").json["text"]
