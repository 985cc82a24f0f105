from types import SimpleNamespace

import pytest

from scpt.bus.scmp.frames import OWN_GROUP, Delivery
from scpt.bus.seiscomp.policy import Policy
from scpt.formats import quakeml
from scpt.runtime.journal import Journal
from scpt.runtime.messaging import connection
from scptazi.cli import MODULE
from support import stages

OURS = Delivery("scptpick", OWN_GROUP, quakeml.CONTENT_TYPE, quakeml.dumps([stages.PICKED]))
THEIRS = Delivery("scautopick", "PICK", "text/plain", b"")


@pytest.mark.parametrize(
    ("waiting", "is_behind"), [([OURS] * 9, True), ([OURS], False), ([], False), ([THEIRS] * 9, False)]
)
def test_only_a_backlog_of_the_modules_own_messages_holds_up_the_records(monkeypatch, waiting, is_behind):
    clock, inbox = SimpleNamespace(now=0.0, time=lambda: 0.0, monotonic=lambda: clock.now), iter(waiting)
    monkeypatch.setattr(connection, "time", clock)
    monkeypatch.setattr(connection, "policy_of", lambda *_: Policy())

    def receive(_):
        clock.now += 0.06
        return next(inbox, None)

    with Journal(None) as journal:
        client = SimpleNamespace(connected=False, receive=receive)
        bus = connection.BusConnection(client, journal, MODULE, None, silent=False)
        list(bus.receive(0.0))
    assert bus.is_behind == is_behind
    assert bus.has_read_all == (len(waiting) < 9)
