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
from scpt.runtime import serials
from scpt.runtime.journal import Journal
from scpt.runtime.serials import SYNC_TYPE, Serials


def event(number):
    pick = Pick(
        f"scpt.p{number}", SensorId("XX", "MALN", "", "BH"), "BHZ", 1e9 + number, "P", Stage.PRELIMINARY
    )
    return Event(f"scpt.e{number}", "scptpick", (pick,))


class Party:
    def __init__(self, wire, module, hears, journal=None):
        self.journal = journal or Journal(None)
        self.serials = Serials(self.journal, module, hears, lambda *message: wire.append((self, *message)))
        self.wire, self.got = wire, []

    def say(self, message):
        self.wire.append(
            (self, quakeml.CONTENT_TYPE, self.serials.stamped(message, self.journal.say(message)))
        )


def carry(wire, parties, now, lost=lambda: False):
    """Deliver until nobody has more to say."""
    while True:
        for party in parties:
            party.serials.answer(now)
        if not wire:
            return
        while wire:
            sender, content_type, body = wire.pop(0)
            for party in parties:
                if party is not sender and not lost():
                    party.got += party.serials.take(content_type, body, now)


@pytest.mark.parametrize("seed", range(5))
def test_over_a_bus_that_loses_a_third_each_listener_gets_all_once_and_in_order(seed, monkeypatch):
    monkeypatch.setattr(serials, "PAGE", 7)
    chance, wire = random.Random(seed), []
    speaker = Party(wire, "scptpick", ())
    listeners = [Party(wire, "scptazi", ("scptpick",)), Party(wire, "listener", None)]
    deaf = Party(wire, "scptmon", ("scptazi",))
    now = speaker.journal.born
    for number in range(40):
        speaker.say(event(number))
        carry(wire, [speaker, deaf, *listeners], now := now + 1, lambda: chance.random() < 1 / 3)
    carry(wire, [speaker, deaf, *listeners], now + 10)
    assert [listener.got for listener in listeners] == [list(map(event, range(40)))] * 2
    assert deaf.got == []


def test_a_listener_that_joins_is_answered_at_once_in_pages(monkeypatch):
    monkeypatch.setattr(serials, "PAGE", 3)
    speaker = Party(wire := [], "scptpick", ())
    for number in range(10):
        speaker.say(event(number))
    carry(wire, [speaker], now := speaker.journal.born)
    (late := Party(wire, "scptazi", ("scptpick",))).serials.joined()
    carry(wire, [speaker, late], now)
    assert late.got == list(map(event, range(10)))


def test_a_new_listener_is_spared_the_distant_past(caplog):
    speaker = Party(wire := [], "scptpick", ())
    speaker.say(event(0))
    wire.clear()
    late = Party(wire, "scptazi", ("scptpick",))
    late.journal.born += 86_400
    carry(wire, [speaker, late], late.journal.born)
    speaker.say(event(1))
    carry(wire, [speaker, late], late.journal.born)
    assert (late.got, caplog.text) == ([event(1)], "")


def test_the_journal_is_bounded_and_a_listener_says_what_that_cost(monkeypatch, caplog):
    monkeypatch.setattr(journal_module, "MAX_JOURNAL_EVENTS", 3)
    speaker = Party(wire := [], "scptpick", ())
    listener = Party(wire, "scptazi", ("scptpick",))
    speaker.say(event(0))
    carry(wire, [speaker, listener], now := speaker.journal.born)
    for number in range(1, 10):
        speaker.say(event(number))
    wire.clear()
    speaker.journal.prune(now)
    carry(wire, [speaker, listener], now + 10)
    assert listener.got == list(map(event, (0, 7, 8, 9)))
    assert "6 messages are lost" in caplog.text


def test_only_what_was_committed_outlasts_a_restart_and_numbers_go_on(tmp_path):
    with Journal(path := tmp_path / "state/pick.journal") as journal:
        journal.say(event(1))
        journal.move_cursor("peer", 5)
        journal.move_positions({("XX", "MALN"): 12.0})
        journal.commit()
        journal.say(event(2))
        journal.move_positions({("XX", "MALN"): 99.0})
    with Journal(path) as again:
        assert (again.token, again.cursors) == (journal.token, {"peer": 5})
        assert again.positions()["XX", "MALN"].settled == 12.0
        assert [again.said_before_start(event(number)) for number in (1, 2)] == [True, False]
        again.prune(again.born + 1e9)
        assert (list(again.said_after(0)), again.say(event(3))) == ([], 2)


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
    health = Party([], "scptpick", ()).serials.stamped(Health("scptpick", 5.0))
    assert module.serials.take(quakeml.CONTENT_TYPE, health, 0) == []
    assert outside.serials.take(quakeml.CONTENT_TYPE, health, 0) == [Health("scptpick", 5.0)]
    assert module.serials.take(quakeml.CONTENT_TYPE, quakeml.dumps([event(1)]), 0) == [event(1)]


def test_damaged_control_messages_raise_only_the_message_error():
    chance, party = random.Random(2), Party([], "scptazi", None)
    party.say(event(0))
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
            party.serials.take(SYNC_TYPE, json.dumps(control).encode()[: chance.choice([30, 999, 999])], 0)
        party.serials.answer(0)
    assert all(isinstance(serial, int) and serial >= 0 for serial in party.journal.cursors.values())
    assert len(party.wire) > 10
