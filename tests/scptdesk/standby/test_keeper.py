"""The database, its recipients and its pages while the disk is full, and afterwards."""

import sqlite3
import time
from contextlib import ExitStack, closing

import numpy as np
import pytest
from lxml import html

from scpt.bus.seiscomp.bulletin import Review
from scpt.model.health import Health, SensorHealth
from scptdesk.database import findings, history, stations, verdicts
from scptdesk.database.connection import Database, NoRoomError
from scptdesk.database.events import add_events, add_waveforms
from scptdesk.database.reviews import apply_review
from scptdesk.database.writer import DatabaseWriter
from scptdesk.incidents.history import Author
from scptdesk.notifications.outbox import Outbox
from scptdesk.notifications.recipients import Recipient
from scptdesk.standby import keeper, seed, sharing, shedding
from scptdesk.standby.keeper import Standby
from scptdesk.web import disk
from scptdesk.web.app import create_app
from scptrun.event_waveform import EventWaveform
from support.desk import (
    HOSTILE,
    RIVNE,
    SENSOR,
    TIME,
    acknowledge,
    event,
    incidents,
    released_database,
    rows,
    sounding,
    station,
    stored,
)
from support.full_disk import no_room


class Desk(ExitStack):
    """A process that feeds a database, with a recipient in each mode. It does nothing unless asked."""

    def __init__(self, path, feeds=True):
        super().__init__()
        self.standby = self.enter_context(Standby(path, feeds))
        self.database = self.enter_context(Database.open(path))
        DatabaseWriter(self.database)
        stations.configure(self.database, [station(RIVNE)])
        recipients = (Recipient(f"{by}", "taker", "possible", print, by_incident=by) for by in (True, False))
        self.outboxes = [Outbox(self.database, recipient) for recipient in recipients]
        for outbox in self.outboxes:
            outbox.register()
        self.messages, self.alerts = [], []

    def add(self, *events):
        add_events(self.database, events)
        self.send()

    def send(self):
        for outbox, sent in zip(self.outboxes, (self.messages, self.alerts), strict=True):
            outbox.collect(may_hold=False)
            while attempt := outbox.claim():
                sent.append(attempt.notification)
                outbox.succeeded(attempt)

    def tend(self):
        self.standby.tend()
        self.send()

    @property
    def kinds(self):
        return [message["kind"] for message in self.messages]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "desk.db"


@pytest.fixture
def desk(path):
    with Desk(path) as opened:
        yield opened


def blast(number, **fields):
    return event(f"e{number}", TIME + 1000 * number, RIVNE, **fields)


def waveform(name, samples):
    motion = np.random.default_rng(0).normal(size=(3, samples)).astype(np.float32)
    return EventWaveform(f"{name}.P", TIME, TIME - 30, 40.0, True, motion)


def contents(path):
    with closing(sqlite3.connect(path)) as file:
        return sorted(file.iterdump())


def test_the_file_and_the_messages_end_as_they_would_with_no_outage(tmp_path, monkeypatch):
    monkeypatch.setattr(time, "time", lambda: TIME + 1e5)
    monkeypatch.setattr(seed, "RECENT_EVENTS", 1)
    outcomes = []
    for name, outage in (("whole", ExitStack), ("broken", no_room)):
        with Desk(tmp_path / name) as desk:
            desk.add(*(event(f"lone{number}", TIME - number * 100) for number in range(1, 9)), blast(1))
            with outage():
                desk.add(blast(2))
                desk.add(blast(1, grade="strong"), blast(3))
                add_waveforms(desk.database, [waveform("e2", 50)])
                acknowledge(desk.database)
                stations.add_health(desk.database, Health("scpt", 0.0, (SensorHealth(SENSOR, TIME, 1.0, 0),)))
                assert desk.standby.is_stored() == (name == "whole")
                assert len(stored(desk.database)) == (11 if name == "whole" else 4)
            desk.tend()
            assert desk.standby.is_stored()
            desk.add(blast(4))
        outcomes.append((desk.messages, desk.alerts, contents(tmp_path / name)))
    assert desk.kinds == ["first", "first", "update", "first", "first"]
    assert outcomes[0] == outcomes[1]


def test_a_send_that_is_under_way_when_the_disk_fills_is_not_repeated(desk, caplog):
    add_events(desk.database, [blast(1)])
    for outbox in desk.outboxes:
        outbox.collect()
    attempts = [outbox.claim() for outbox in desk.outboxes]
    with no_room():
        for outbox, attempt in zip(desk.outboxes, attempts, strict=True):
            outbox.succeeded(attempt)
        desk.tend()
        desk.tend()
    desk.tend()
    assert (desk.kinds, desk.alerts) == (["disk-full", "disk-back"], [])
    assert [outbox.unsent() for outbox in desk.outboxes] == [0, 0]
    assert [record.levelname for record in caplog.records] == ["ERROR", "WARNING"]


def test_a_limit_on_pages_counts_as_a_full_disk(path, monkeypatch):
    Database.open(path).close()
    connect, limit = sqlite3.connect, [1]

    def limited(name, *arguments, **options):
        connection = connect(name, *arguments, **options)
        if limit and name != ":memory:":
            connection.execute("PRAGMA max_page_count = 1")
        return connection

    monkeypatch.setattr(sqlite3, "connect", limited)
    with Desk(path) as desk:
        desk.add(*map(blast, range(9)))
        desk.tend()
        assert not desk.standby.is_stored()
        limit.clear()
        desk.standby.tend()
        assert desk.standby.is_stored()
    with Database.open(path) as database:
        assert len(incidents(database)) == desk.kinds.count("first") == 9


@pytest.mark.parametrize("before", ["nothing", "a run", "version 1"])
def test_it_starts_on_a_full_disk(tmp_path, before):
    path = released_database("store", tmp_path) if before == "version 1" else tmp_path / "store"
    if before == "a run":
        with Desk(path) as earlier:
            earlier.add(blast(-5000))
    with no_room():
        desk = Desk(path)
        desk.add(blast(5000))
        desk.tend()
    with desk:
        desk.tend()
    assert (desk.kinds, len(desk.alerts)) == (["first", "disk-full", "disk-back"], 1)
    with Database.open(path) as database:
        assert len(rows(database)) == {"nothing": 1, "a run": 2, "version 1": 3}[before]
        assert database.execute("PRAGMA foreign_key_check") == []


def test_what_another_process_wrote_meanwhile_is_kept_too_and_nothing_is_sent_twice(desk, path):
    with no_room():
        desk.add(blast(1), blast(2))
        acknowledge(desk.database)
        desk.tend()
    with Database.open(path.parent / "../" / path.parent.name / path.name) as other:
        add_events(other, [blast(7)])
    desk.tend()
    assert stored(desk.database) == [blast(1), blast(2), blast(7)]
    assert (desk.kinds, len(desk.alerts)) == (["first", "first", "disk-full", "first", "disk-back"], 3)
    assert len({message["message_id"] for message in desk.messages}) == 5
    assert sounding(desk.database) == [1]
    assert {entry.incident for entry in history.latest(desk.database, 9)} == {2, 3}


def test_a_dismissal_from_scolv_takes_the_type_back_though_another_process_wrote_meanwhile(desk, path):
    typed, officer = blast(1), Author("Олена", "desk")
    desk.add(typed)
    verdicts.judge(desk.database, 1, RIVNE.id, officer)
    findings.set_type(desk.database, typed, "explosion", officer)
    with no_room():
        apply_review(desk.database, Review("network", (typed.alerts[0].id,), "dismissed", "scolv@vm"))
    with Database.open(path.parent / "../" / path.parent.name / path.name) as other:
        add_events(other, [blast(7)])
    desk.tend()
    assert desk.standby.is_stored()
    assert desk.database.reviewed(typed) == typed
    assert [entry.action for entry in history.of_incident(desk.database, 1)].count("untyped") == 1


def test_memory_is_bounded_and_incidents_go_last(desk, monkeypatch, caplog):
    def left():
        tables = ("cuts", "events WHERE id GLOB 'lone*'", "incidents")
        return tuple(desk.database.value(f"SELECT count(*) FROM {table}") for table in tables)

    desk.add(event("old", TIME - 900))
    with no_room():
        desk.add(*map(blast, range(9)), *(event(f"lone{n}", TIME + 500 + 1000 * n) for n in range(20)))
        add_waveforms(desk.database, [waveform("e0", 5000), waveform("lone0", 5000)])
        desk.tend()
        steps = []
        while left()[2] > 5:
            monkeypatch.setattr(shedding, "MAX_GROWTH_BYTES", desk.standby.copy.growth - 1)
            desk.tend()
            steps.append(left())
    desk.tend()
    assert steps[:2] == [(1, 20, 9), (0, 20, 9)]
    assert all(signals == 0 for _, signals, count in steps if count < 9)
    assert (left(), stored(desk.database)[0].id) == (steps[-1], "old.event")
    assert f"waveforms, 2; lone signals, 20; incidents, {9 - left()[2]}." in desk.messages[-1]["text"]
    assert "the oldest incidents are dropped" in caplog.text


def test_a_short_waveform_in_memory_does_not_replace_a_longer_one(desk):
    add_waveforms(desk.database, [waveform("a", 100)])
    with no_room():
        add_waveforms(desk.database, [waveform("a", 50)])
    desk.tend()
    assert desk.database.value("SELECT samples FROM cuts") == 100


def test_a_recipient_whose_registration_was_lost_with_a_copy_is_registered_again(desk):
    desk.database.execute("DELETE FROM receivers")
    desk.send()
    desk.add(blast(1))
    assert (desk.kinds, len(desk.alerts)) == (["first"], 1)


def test_without_a_standby_a_full_disk_is_still_an_error(database):
    with no_room(), pytest.raises(NoRoomError):
        add_events(database, [blast(1)])


def viewer(path):
    """Return a path and a `Standby` that know as little of the feeder's as another process would."""
    alias = path.parent / "../" / path.parent.name / path.name
    standby = Standby(alias, feeds=False)
    return standby, create_app(alias, 35, outage=standby.cut_off).test_client()


def post(client, path, **form):
    return client.post(path, data=form, headers={"Origin": "http://localhost"})


def banners(client):
    shown = html.fromstring(client.get("/pulse").text).xpath("//div[@id='banners']/div")
    return {each.get("id"): each.get("data-pitch") for each in shown}


def report(database):
    stations.add_health(database, Health("scpt", 0.0, (SensorHealth(SENSOR, time.time(), 1.0, 0),)))


def test_the_pages_show_what_is_in_memory_and_give_back_what_they_cannot_store(desk, path, monkeypatch):
    monkeypatch.setattr(disk, "LOW_BYTES", 0)
    standby, client = viewer(path)
    with standby:
        report(desk.database)
        with no_room():
            desk.add(blast(1))
            desk.tend()
            assert banners(client) == {"alarm": "880", "disk-full": "550"}
            assert client.get("/health").json["problems"] == ["disk-full"]
            assert "scpt_disk_full 1.0" in client.get("/metrics").text
            assert "only recent records" in client.get("/incident?number=9").text
            refused = post(client, "/verdict?incident=1", verdict="dismissed", remark=f"\n{HOSTILE}")
            post(client, "/seen", raised=desk.database.revision)
            post(client, "/disk-seen")
            assert banners(client) == {"disk-full": None}
        desk.tend()
        assert banners(client) == {"disk-back": None}
        (form,) = html.fromstring(refused.text).xpath("//main//form")
        assert (refused.status_code, form.fields["remark"].strip()) == (503, HOSTILE)
        assert post(client, form.action, **form.fields).status_code == 303
        actions = [entry.action for entry in history.latest(desk.database, 9)]
        assert actions == ["dismissed", "disk", "acknowledged"]
        with no_room():
            report(desk.database)
            assert banners(client) == {"disk-full": "550"}


def test_a_remark_that_is_the_first_to_find_the_disk_full_is_given_back(desk, path):
    client = create_app(path, 35).test_client()
    with no_room():
        assert "out of fuel" in post(client, "/remark", remark="out of fuel").text
        assert not desk.standby.is_stored()
    desk.tend()
    assert history.latest(desk.database, 9) == []


def test_no_site_is_quiet_on_a_desk_that_cannot_reach_the_copy(desk, path, monkeypatch):
    standby, client = viewer(path)
    report(desk.database)
    with standby:
        assert "is-quiet" in client.get("/").text
        monkeypatch.setattr(sharing, "_user_of", lambda _: 54321)
        with no_room():
            desk.add(blast(1))
            assert "is-quiet" not in client.get("/").text
            assert banners(client).keys() >= {"blind", "disk-full"}


def test_a_desk_that_found_the_disk_full_first_hands_over_to_the_feeder(desk, path):
    desk.add(blast(1))
    standby, client = viewer(path)
    with standby, no_room():
        post(client, "/seen", raised=desk.database.revision)
        desk.add(blast(2))
        assert standby.cut_off() == keeper.CUT_OFF
        standby.tend()
        assert (standby.cut_off(), sounding(desk.database)) == (None, [2])
        assert client.get("/incident?number=2").status_code == 200


def test_the_desk_warns_before_the_disk_is_full(database, monkeypatch):
    monkeypatch.setattr(disk, "free_bytes", lambda _: 90_000_000)
    assert "90 MB are left" in create_app(database.path, 35).test_client().get("/events").text
