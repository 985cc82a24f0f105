"""Our client and our notifiers against a real scmaster and scevent, judged by the rows of their database."""

import logging
import os
import time
from contextlib import ExitStack
from dataclasses import replace

import pytest
from lxml import etree

from scpt.bus.scmp.address import Address, BusError
from scpt.bus.scmp.client import Client
from scpt.bus.seiscomp import event_sync
from scpt.bus.seiscomp.policy import Policy
from scpt.bus.seiscomp.publisher import Publisher
from scpt.formats import quakeml
from scpt.formats.seiscomp import documents
from support import stages
from support.scmaster import SeisComP, needs_seiscomp
from support.wire import certificate, eventually, free_port

pytestmark = needs_seiscomp
COMPETING = Policy("TEST", feeds_autoloc=True, yields=False)


class Modules:
    """Stands for the four runners: each has a client and a publisher, and receives the others' results.

    They compete with the network, so each object has its own id. test_event_sync.py has the defaults.
    """

    def __init__(self, address, stack, **options):
        names = ("scptpick", "scptazi", "scptmon", "scptloc")
        self.publishers = {name: Publisher(name, replace(COMPETING, **options)) for name in names}
        self.clients = {name: stack.enter_context(Client(address, name, ["EVENT"])) for name in names}
        self.ahead_s = 0.0
        assert all(client.wait_connected(60) for client in self.clients.values())

    def publish(self, event, heard=True):
        self._send(event.author, self.publishers[event.author].publish(event, time.time()))
        self._send(event.author, self.publishers[event.author].due(time.time()))
        for name, publisher in self.publishers.items():
            if heard and name != event.author:
                self._send(name, publisher.observe(event))

    def until(self, condition):
        def step():
            for name, client in self.clients.items():
                while delivery := client.receive():
                    self.publishers[name].bulletin.receive(delivery)
                self._send(name, self.publishers[name].due(time.time() + self.ahead_s))
            return condition()

        return eventually(step)

    def _send(self, name, messages):
        self.clients[name].publish_all(messages)
        assert self.clients[name].flush(60)


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def real(tmp_path, stack):
    seiscomp = stack.enter_context(SeisComP(tmp_path))
    seiscomp.start_scmaster()
    return seiscomp


def references(real):
    return {row["originID"] for row in real.query("SELECT * FROM OriginReference")}


def event_types(real):
    return [(row["type"], row["typeCertainty"]) for row in real.objects("Event").values()]


def test_an_alert_becomes_a_typed_event_with_all_that_scolv_needs(real, stack):
    real.start_scevent()
    modules = Modules(real.address, stack)
    for event in (
        stages.PICKED,
        stages.DIRECTED,
        stages.ANALYSED,
        stages.LOCATED,
        stages.ALERTED,
        stages.WHOLE,
    ):
        modules.publish(event)

    assert modules.until(lambda: event_types(real) == [("explosion", "suspected")])
    assert modules.until(lambda: references(real) == {"scpt.o", "scpt.rivne"})
    pick = real.objects("Pick")["scpt.p"]
    assert (pick["backazimuth_value"], pick["backazimuth_uncertainty"]) == (286, 5)
    assert (pick["time_value"], pick["time_value_ms"]) == ("2024-05-17 08:30:00", 250_000)
    assert (pick["phaseHint_code"], pick["horizontalSlowness_value"]) == ("P", 13.7)
    assert (pick["creationInfo_author"], pick["creationInfo_agencyID"]) == ("scptazi", "TEST")
    amplitudes = {row["type"]: row["amplitude_value"] for row in real.objects("Amplitude").values()}
    assert amplitudes == {"snr": 12, "mb": 40, "ML": 1.04}
    origin = real.objects("Origin")["scpt.o"]
    assert (origin["depth_value"], origin["uncertainty_maxHorizontalUncertainty"]) == (5, 40)
    arrivals = real.children("Arrival", "scpt.o")
    assert [(row["phase_code"], row["timeUsed"], row["backazimuthUsed"]) for row in arrivals] == [
        ("Pn", 1, 1),
        ("Sn", 1, 0),
    ]
    assert arrivals[0]["distance"] == pytest.approx(2.2033, abs=1e-4)
    texts = {row["id"]: row["text"] for row in real.children("Comment", "scpt.rivne")}
    assert (texts["site"], texts["grade"]) == ("rivne-npp", "strong")
    assert stages.ALERT.site_name in texts["scpt"]
    assert set(real.objects("Magnitude")) == {"scpt.m", "scpt.rivne.m"}
    assert len(real.children("StationMagnitudeContribution", "scpt.m")) == 1
    assert real.complaints() == []


def test_a_rival_site_does_not_take_the_lead_of_the_event(real, stack):
    real.start_scevent()
    modules = Modules(real.address, stack)
    modules.publish(replace(stages.ALERTED, alerts=(stages.ALERT, stages.RIVAL)))
    assert modules.until(lambda: references(real))
    confirmed = [replace(alert, confirming_stations=2) for alert in (stages.ALERT, stages.RIVAL)]
    moved = [replace(alert, origin=replace(alert.origin, time_sigma_s=1.0)) for alert in confirmed]
    modules.publish(replace(stages.WHOLE, origins=(), alerts=tuple(moved)))
    assert modules.until(lambda: event_types(real) == [("explosion", "suspected")])
    assert modules.until(lambda: references(real) == {"scpt.rivne", "scpt.rival"})
    assert [row["preferredOriginID"] for row in real.objects("Event").values()] == ["scpt.rivne"]


def test_an_origin_without_an_alert_makes_an_event_only_if_asked_to(real, stack):
    real.start_scevent()
    with ExitStack() as first:
        Modules(real.address, first).publish(stages.LOCATED)
    assert real.query("SELECT * FROM JournalEntry") == []
    modules = Modules(real.address, stack, events="all")
    modules.publish(replace(stages.LOCATED, type="earthquake"))
    assert modules.until(lambda: event_types(real) == [("earthquake", "suspected")])


def test_an_alert_becomes_an_event_though_scevent_was_away(real, stack):
    modules = Modules(real.address, stack)
    modules.publish(stages.ALERTED)
    real.start_scevent()
    modules.ahead_s = event_sync.ASK_AGAIN_S[0] + 1
    assert modules.until(lambda: references(real) == {"scpt.rivne"})


def test_the_refined_pick_stands_though_the_first_comes_after_it(real, stack):
    modules = Modules(real.address, stack)
    modules.publish(stages.ANALYSED, heard=False)
    modules.publish(stages.PICKED, heard=False)
    modules.publish(stages.ALERTED)
    assert real.objects("Pick")["scpt.p"]["backazimuth_value"] == 286
    assert len(real.children("Comment", "scpt.p")) == 1


def test_an_origin_that_is_read_anew_loses_its_old_arrival_and_magnitude(real, stack):
    modules = Modules(real.address, stack)
    modules.publish(stages.LOCATED)
    modules.publish(stages.REREAD)
    assert real.objects("Origin")["scpt.o"]["longitude_value"] == 25.5
    assert [row["pickID"] for row in real.children("Arrival", "scpt.o")] == ["scpt.p", "scpt.s2"]
    for table in ("Magnitude", "StationMagnitude", "StationMagnitudeContribution"):
        assert real.query(f"SELECT * FROM {table}") == []
    assert real.complaints() == []


def test_what_is_published_while_scmaster_is_dead_is_stored_once(real, tmp_path):
    messages = Publisher("scptloc").publish(stages.WHOLE, time.time())
    with Client(real.address, "scptloc", outbox=tmp_path / "outbox") as client:
        assert client.wait_connected(60)
        client.publish_all(messages[:1])
        real.stop("scmaster")
        client.publish_all(messages * 2)
    real.start_scmaster()
    with Client(real.address, "scptloc", outbox=tmp_path / "outbox") as client:
        assert client.flush(60)
    counts = [
        len(real.query(f"SELECT * FROM {table}")) for table in ("Pick", "Amplitude", "Origin", "Arrival")
    ]
    assert counts == [2, 3, 2, 4]


def test_large_messages_pass_deflated(real):
    picks = tuple(replace(stages.FINAL_P, id=f"scpt.p{number}") for number in range(300))
    arrivals = tuple(replace(stages.P_ARRIVAL, pick_id=pick.id) for pick in picks)
    event = replace(stages.LOCATED, picks=picks, origins=(replace(stages.ORIGIN, arrivals=arrivals),))
    with Client(real.address, "sender") as sender, Client(real.address, "listener") as listener:
        assert listener.wait_connected(60)
        sender.publish_all(Publisher("scptloc", COMPETING).publish(event, time.time()))
        sender.publish("SCPT", quakeml.CONTENT_TYPE, quakeml.dumps([event]))
        assert quakeml.loads(listener.receive(120).body) == [event]
    assert len(real.children("Arrival", "scpt.o")) == len(real.objects("Pick")) == 300


def test_a_message_above_a_lowered_limit_does_not_block_those_behind_it(tmp_path, stack, caplog):
    real = stack.enter_context(SeisComP(tmp_path, "queues.production.maxPayloadSize = 10000"))
    real.start_scmaster()
    with Client(real.address, "sender") as sender:
        sender.publish("SCPT", "text/plain", b"x" * 20_000)
        sender.publish_all(Publisher("scptpick").publish(stages.PICKED, time.time()))
        assert sender.flush(60)
    assert list(real.objects("Pick")) == ["scpt.p"]
    assert "maxPayloadSize" in caplog.text


def test_refusals_name_their_cause(tmp_path, stack, caplog):
    caplog.set_level(logging.DEBUG)
    real = stack.enter_context(SeisComP(tmp_path, "queues.production.groups = ${defaultGroups}"))
    real.start_scmaster()
    with Client(real.address, "a") as client, pytest.raises(BusError, match=r"\$\{defaultGroups\}, SCPT$"):
        client.wait_connected(60)
    with (
        Client(replace(real.address, queue="other"), "a") as client,
        pytest.raises(BusError, match="no queue"),
    ):
        client.wait_connected(60)
    assert real.database.name not in caplog.text


def test_tls(tmp_path, stack):
    cert, key, _ = certificate(tmp_path)
    address = Address("127.0.0.1", free_port(), secure=True, user="operator", password="word")
    lines = (f"bind = 127.0.0.1:{address.port}", f"key = {key}", f"certificate = {cert}")
    real = stack.enter_context(SeisComP(tmp_path, "\n".join(f"interface.ssl.{line}" for line in lines)))
    real.start_scmaster()
    with Client(address, "scptpick", ca_file=cert) as client:
        client.publish_all(Publisher("scptpick").publish(stages.PICKED, time.time()))
        assert client.flush(60)
    assert list(real.objects("Pick")) == ["scpt.p"]


def test_documents_are_valid_by_the_installed_schema():
    schema = etree.XMLSchema(file=f"{os.environ['SEISCOMP_ROOT']}/share/xml/0.11/sc3ml_0.11.xsd")
    schema.assertValid(etree.fromstring(documents.dumps([stages.WHOLE], "TEST")))


def test_the_locator_types_an_event_that_was_made_while_it_was_away(real, stack):
    real.start_scevent()
    with ExitStack() as first:
        modules = Modules(real.address, first)
        modules.publish(stages.ALERTED)
        assert modules.until(lambda: references(real))
    modules = Modules(real.address, stack)
    modules.publishers["scptloc"].observe(stages.ALERTED)
    modules.publish(stages.WHOLE)
    assert modules.until(lambda: event_types(real) == [("explosion", "suspected")])
