import json
import random
import sqlite3
from contextlib import suppress

import pytest

from scpt.formats import quakeml
from scpt.model.errors import MessageError, ScptError
from scpt.model.events import Event, Pick, Stage
from scpt.model.health import Health
from scpt.model.sensors import SensorId
from scpt.runtime import journal as journal_module
from scpt.runtime.journal import Journal
from scpt.runtime.messaging import sequencing
from scpt.runtime.messaging.sequencing import SYNC_TYPE, Sequencer


def event(number):
    pick = Pick(
        f"scpt.p{number}", SensorId("XX", "MALN", "", "BH"), "BHZ", 1e9 + number, "P", Stage.PRELIMINARY
    )
    return Event(f"scpt.e{number}", "scptpick", (pick,))


class Party:
    def __init__(self, wire, module, receives_from, journal=None):
        self.journal = journal or Journal(None)
        self.sequencer = Sequencer(
            self.journal, module, receives_from, lambda *message: wire.append((self, *message))
        )
        self.wire, self.got = wire, []

    def publish(self, message):
        self.wire.append(
            (self, quakeml.CONTENT_TYPE, self.sequencer.stamped(message, self.journal.add_sent(message)))
        )


def carry(wire, parties, now, lost=lambda: False):
    """Deliver until nobody has more to say."""
    while True:
        for party in parties:
            party.sequencer.answer(now)
        if not wire:
            return
        while wire:
            sender, content_type, body = wire.pop(0)
            for party in parties:
                if party is not sender and not lost():
                    party.got += party.sequencer.take(content_type, body, now)


@pytest.mark.parametrize("seed", range(5))
def test_over_a_bus_that_loses_a_third_each_listener_gets_all_once_and_in_order(seed, monkeypatch):
    monkeypatch.setattr(sequencing, "PAGE", 7)
    chance, wire = random.Random(seed), []
    sender = Party(wire, "scptpick", ())
    listeners = [Party(wire, "scptazi", ("scptpick",)), Party(wire, "listener", None)]
    deaf = Party(wire, "scptmon", ("scptazi",))
    now = sender.journal.created
    for number in range(40):
        sender.publish(event(number))
        carry(wire, [sender, deaf, *listeners], now := now + 1, lambda: chance.random() < 1 / 3)
    carry(wire, [sender, deaf, *listeners], now + 10)
    assert [listener.got for listener in listeners] == [list(map(event, range(40)))] * 2
    assert deaf.got == []


def test_a_listener_that_joins_is_answered_at_once_in_pages(monkeypatch):
    monkeypatch.setattr(sequencing, "PAGE", 3)
    sender = Party(wire := [], "scptpick", ())
    for number in range(10):
        sender.publish(event(number))
    carry(wire, [sender], now := sender.journal.created)
    (late := Party(wire, "scptazi", ("scptpick",))).sequencer.joined()
    carry(wire, [sender, late], now)
    assert late.got == list(map(event, range(10)))


def test_a_new_listener_is_spared_the_distant_past(caplog):
    sender = Party(wire := [], "scptpick", ())
    sender.publish(event(0))
    wire.clear()
    late = Party(wire, "scptazi", ("scptpick",))
    late.journal.created += 86_400
    carry(wire, [sender, late], late.journal.created)
    sender.publish(event(1))
    carry(wire, [sender, late], late.journal.created)
    assert (late.got, caplog.text) == ([event(1)], "")


def test_the_journal_is_bounded_and_a_listener_says_what_that_cost(monkeypatch, caplog):
    monkeypatch.setattr(journal_module, "MAX_JOURNAL_EVENTS", 3)
    sender = Party(wire := [], "scptpick", ())
    listener = Party(wire, "scptazi", ("scptpick",))
    sender.publish(event(0))
    carry(wire, [sender, listener], now := sender.journal.created)
    for number in range(1, 10):
        sender.publish(event(number))
    wire.clear()
    sender.journal.commit()
    sender.journal.prune(now)
    carry(wire, [sender, listener], now + 10)
    assert listener.got == list(map(event, (0, 7, 8, 9)))
    assert "6 messages are lost" in caplog.text


def test_only_what_was_committed_outlasts_a_restart_and_numbers_go_on(tmp_path):
    with Journal(path := tmp_path / "state/pick.journal") as journal:
        journal.add_sent(event(1))
        journal.move_cursor("peer", 5)
        journal.move_positions({("XX", "MALN"): 12.0})
        journal.commit()
        journal.add_sent(event(2))
        journal.move_positions({("XX", "MALN"): 99.0})
    with Journal(path) as again:
        assert (again.token, again.cursors) == (journal.token, {"peer": 5})
        assert again.positions()["XX", "MALN"].settled == 12.0
        assert [again.sent_before_start(event(number)) for number in (1, 2)] == [True, False]
        again.prune(again.created + 1e9)
        assert (list(again.sent_after(0)), again.add_sent(event(3))) == ([], 2)


def test_a_journal_that_cannot_be_used_is_refused_and_left_alone(tmp_path):
    with Journal(path := tmp_path / "journal"), pytest.raises(ScptError, match="in use by another process"):
        Journal(path)
    database = sqlite3.connect(path)
    database.execute("PRAGMA user_version = 2")
    database.close()
    with pytest.raises(ScptError, match="not a journal of version 1"):
        Journal(path)
    path.write_bytes(b"notes of the operator" * 20)
    with pytest.raises(ScptError, match="remove it to start afresh"):
        Journal(path)
    assert path.read_bytes().startswith(b"notes")


def test_health_is_for_outside_listeners_and_plain_quakeml_for_all():
    module, outside = Party([], "scptazi", ("scptpick",)), Party([], "listener", None)
    health = Party([], "scptpick", ()).sequencer.stamped(Health("scptpick", 5.0))
    assert module.sequencer.take(quakeml.CONTENT_TYPE, health, 0) == []
    assert outside.sequencer.take(quakeml.CONTENT_TYPE, health, 0) == [Health("scptpick", 5.0)]
    assert module.sequencer.take(quakeml.CONTENT_TYPE, quakeml.dumps([event(1)]), 0) == [event(1)]


def test_damaged_control_messages_raise_only_the_message_error():
    chance, party = random.Random(2), Party([], "scptazi", None)
    party.publish(event(0))
    good = {
        "v": 1,
        "from": "peer",
        "to": party.journal.token,
        "module": "scptpick",
        "after": 0,
        "age": 0,
        "last": 3,
    }
    odd = [None, -1, 10**30, 1.5, True, "", "\ud800", [], {}, "x" * 99, 7]
    for _ in range(2000):
        control = good | {"kind": chance.choice(["mark", "join", "recall", "skip"])}
        control[chance.choice(list(control))] = chance.choice(odd)
        with suppress(MessageError):
            party.sequencer.take(SYNC_TYPE, json.dumps(control).encode()[: chance.choice([30, 999, 999])], 0)
        party.sequencer.answer(0)
    assert all(isinstance(serial, int) and serial >= 0 for serial in party.journal.cursors.values())
    assert len(party.wire) > 10
