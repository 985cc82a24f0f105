from types import SimpleNamespace

import pytest

from scpt.bus.scmp.frames import OWN_GROUP, Delivery
from scpt.bus.seiscomp.policy import Policy
from scpt.formats import quakeml
from scpt.runtime.journal import Journal
from scpt.runtime.messaging import connection
from scptazi.cli import MODULE
from support import stages


@pytest.mark.parametrize(("turn_s", "taken"), [(0.01, 2), (0.26, 11), (60, 20)])
def test_a_backlog_of_messages_gets_more_time_than_the_records_but_never_all(monkeypatch, turn_s, taken):
    clock = SimpleNamespace(now=0.0, time=lambda: 0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(connection, "time", clock)
    monkeypatch.setattr(connection, "policy_of", lambda *_: Policy())
    pick = Delivery("scptpick", OWN_GROUP, quakeml.CONTENT_TYPE, quakeml.dumps([stages.PICKED]))
    client = SimpleNamespace(connected=False, receive=lambda _: pick)
    with Journal(None) as journal:
        bus = connection.BusConnection(client, journal, MODULE, None, silent=False)
        clock.now, received = turn_s, 0
        for _ in bus.receive(0.0):
            clock.now, received = clock.now + 0.101, received + 1
    assert received == taken
