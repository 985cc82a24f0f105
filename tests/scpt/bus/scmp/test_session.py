import pytest

from scpt.bus.scmp import frames
from scpt.bus.scmp.address import BusError
from scpt.bus.scmp.frames import Frame, OutgoingMessage
from scpt.bus.scmp.outbox import Outbox
from scpt.bus.scmp.send_queue import MAX_STRIKES, SendQueue
from scpt.bus.scmp.session import WINDOW, RefusalError, ServerError, Session
from scpt.model.errors import MessageError
from support.wire import WELCOME, conversation


def ready_session():
    session = Session("me", "production", [])
    session.take(frames.parse(WELCOME.encode()))
    return session


def ack(number):
    return Frame("ACK", {"N": str(number)})


def bodies(queue, session):
    return [frames.parse(data).body for data in iter(lambda: queue.next(session), None)]


def dispatch_of(*texts):
    queue = SendQueue(Outbox(None))
    queue.add(OutgoingMessage("SCPT", "text/plain", text) for text in texts)
    return queue


def test_it_is_ready_only_when_its_own_subscriptions_are_confirmed():
    session = Session("me", "production", ["PICK"])
    session.take(frames.parse(WELCOME.encode()))
    session.take(Frame("ENTER", {"D": "PICK", "C": "other"}))
    assert not session.ready
    session.take(Frame("ENTER", {"D": "PICK", "C": "me"}))
    assert session.ready


def test_keep_alives_go_every_12_s_and_count_in_acknowledgements():
    session = ready_session()
    assert [now for now in range(30) if session.keep_alive(now)] == [0, 12, 24]
    session.sent(7)
    assert session.take(ack(3)) == []
    assert session.take(ack(4)) == [7]


def test_an_acknowledgement_of_what_was_never_sent_is_an_error():
    with pytest.raises(MessageError, match="not among those sent"):
        ready_session().take(ack(1))


def test_a_missing_group_gives_the_line_to_add():
    with pytest.raises(RefusalError, match=r"queues\.playback\.groups = \$\{defaultGroups\}, SCPT$"):
        Session("me", "playback", []).take(Frame("CONNECTED", {"Groups": "PICK"}))


def test_volatile_messages_keep_their_place_and_end_with_the_connection():
    queue, session = dispatch_of(b"1"), ready_session()
    queue.add_volatile(OutgoingMessage("SCPT", "text/plain", b"2"))
    queue.add([OutgoingMessage("SCPT", "text/plain", b"3")])
    assert bodies(queue, session) == [b"1", b"2", b"3"]
    queue.add_volatile(OutgoingMessage("SCPT", "text/plain", b"4"))
    queue.rewind(session, hung_up=False)
    assert bodies(queue, ready_session()) == [b"1", b"3"]


def test_no_more_than_a_window_is_in_flight():
    queue, session = dispatch_of(*[b"x"] * (WINDOW + 5)), ready_session()
    assert len(bodies(queue, session)) == WINDOW
    session.take(ack(2))
    assert len(bodies(queue, session)) == 2


def test_only_the_message_that_the_server_keeps_hanging_up_on_is_given_up(caplog):
    queue = dispatch_of(b"good", b"bad", b"last")
    accepted = []
    for _ in range(MAX_STRIKES + 2):
        session, count = ready_session(), 0
        while (sent := bodies(queue, session)) and b"bad" not in sent:
            accepted += sent
            count += len(sent)
            for key in session.take(ack(count)):
                queue.outbox.remove(key)
        queue.rewind(session, hung_up=True)
    assert (accepted, queue.waiting) == ([b"good", b"last"], 0)
    assert caplog.text.count("hangs up on it") == 1


def test_a_silent_server_costs_no_message():
    queue = dispatch_of(b"only")
    for _ in range(3 * MAX_STRIKES):
        session = ready_session()
        assert bodies(queue, session) == [b"only"]
        queue.rewind(session, hung_up=False)


def test_messages_to_a_group_that_the_bus_lacks_are_dropped_with_one_warning(caplog):
    queue = SendQueue(Outbox(None))
    queue.add(OutgoingMessage(group, "text/plain", group.encode()) for group in ("EVENT", "EVENT", "PICK"))
    assert bodies(queue, ready_session()) == [b"PICK"]
    assert caplog.text.count("no group EVENT") == 1


@pytest.mark.reference
def test_every_recorded_server_frame_is_understood(reference_data):
    errors, deliveries = {}, 0
    for path in sorted((reference_data / "wire").glob("*.jsonl")):
        acknowledged = []
        for sender, kind, data in conversation(reference_data, path.stem):
            if kind == "close":
                continue
            frame = frames.parse(data)
            if frame.command == "CONNECT":
                subscriptions = [name for name in frame.names("Subscriptions") if name != "NOSUCH"]
                session, count = Session(frame.headers["Client-Name"], "production", subscriptions), 0
            elif sender == "client":
                session.sent(count := count + 1)
            else:
                try:
                    acknowledged += session.take(frame)
                except BusError as error:
                    errors[path.stem] = type(error), str(error)
                deliveries += frame.command == "RECV"
                if frame.command == "ACK":
                    assert acknowledged == list(range(1, frame.number("N") + 1))
        assert session.ready == (path.stem != "error-duplicate-name")
    assert deliveries >= 40
    assert {kind for kind, _ in errors.values()} == {ServerError}
    assert "'listener' is in use" in errors["error-duplicate-name"][1]
    assert "408 Inactivity" in errors["error-idle-36-seconds"][1]
    assert "411" in errors["error-unknown-group"][1]
