import random
import re
import signal
import socket
import subprocess
import sys

import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from scpt.bus.scmp import broker, frames
from scpt.bus.scmp.address import Address
from scpt.bus.scmp.broker import serving
from scpt.bus.scmp.client import Client
from scpt.bus.scmp.frames import Frame
from scpt.bus.scmp.router import Router, Subscriber
from scptcli.main import main
from support.wire import conversation, eventually, mutations


class Peer:
    """Notes what the router sends it, in the form of a recording."""

    def __init__(self, router, *first, queue="production"):
        self.got = []
        self.router = router
        self.member = Subscriber(self._note, lambda code: self.got.append(("close", code)), queue, 0.0)
        router.join(self.member)
        for data in first:
            self.send(data)

    def send(self, data, now=0.0):
        self.router.take(self.member, data, now)

    def _note(self, data):
        self.got.append(("text", data.encode()) if isinstance(data, str) else ("binary", data))


def hello(name, more=""):
    return f"CONNECT\nClient-Name:{name}\n{more}\n".encode()


def replay(router, lines):
    """Play a recording's client and its other senders; return what we answer, and what scmaster did."""
    peer, others, expected = Peer(router), {}, []
    for sender, kind, data in lines:
        if sender == "client":
            peer.send(data)
        elif kind == "close":
            expected.append((kind, int(re.search(rb"\d+", data)[0])))
        else:
            expected.append((kind, re.sub(rb"DB-[^\n]*\n", b"", data)))  # we have no database
            frame = frames.parse(data)
            if frame.command == "RECV" and (name := frame.headers["C"]) != peer.member.name:
                others[name] = others.get(name) or Peer(router, hello(name))
                others[name].send(bytes(frame._replace(command="SEND")))
            elif b"Inactivity" in data:
                router.tick(36.5)
    return peer, expected


@pytest.mark.reference
@pytest.mark.parametrize(
    "name",
    [
        *("error-duplicate-name", "error-idle-36-seconds", "error-unknown-group"),
        *("from-scautopick-binary", "from-scautopick-xml"),
        *("from-seiscomp-all-fields-binary", "from-seiscomp-all-fields-xml"),
        *("publish-then-ask-for-event", "quakeml-receiver", "quakeml-sender"),
        *("resume-after-disconnect", "resume-after-server-restart"),
    ],
)
def test_it_answers_byte_for_byte_as_scmaster_did(reference_data, name):
    router = Router()
    if name == "error-duplicate-name":
        Peer(router, hello("listener"))
    peer, expected = replay(router, conversation(reference_data, name))
    assert peer.got == expected


@pytest.mark.reference
def test_it_answers_as_scmaster_did_where_scevent_spoke_in_between(reference_data):
    peer, expected = replay(Router(), conversation(reference_data, "publish-with-scevent-configured"))
    got, expected = (
        sorted((kind, re.sub(rb"\nN:\d+\nL", b"\nL", data)) for kind, data in side)
        for side in (peer.got, expected)
    )
    assert got == expected


@pytest.mark.reference
def test_keep_alives_are_acknowledged_as_recorded(reference_data):
    router, lines = Router(), conversation(reference_data, "keep-alive")
    peer, expected = replay(router, [line for line in lines if not line[2].startswith(b"STATE")])
    states = iter(data for _, _, data in lines if data.startswith(b"STATE"))
    for second in range(1, 49):
        if second % 12 == 0:
            peer.send(next(states), second)
        router.tick(second)
    assert peer.got == expected


def test_a_client_that_sends_nothing_for_36_s_is_dropped_and_its_name_is_free():
    router = Router()
    peer = Peer(router, hello("a"))
    router.tick(36)
    assert len(peer.got) == 1
    router.tick(37)
    assert peer.got[1:] == [("text", b"ERROR\nN:0\n\n408 Inactivity"), ("close", 1002)]
    assert Peer(router, hello("a")).got[0][1].startswith(b"CONNECTED")


def test_subscriptions_can_change_and_a_client_can_be_addressed_by_name():
    router = Router()
    listener = Peer(router, hello("a"), b"SUBSCRIBE\nGroups:PICK,SCPT\n\n", b"UNSUBSCRIBE\nGroups:PICK\n\n")
    Peer(router, hello("b"), *(b"SEND\nD:%s\n\nx" % target for target in (b"PICK", b"SCPT", b"a")))
    received = [frames.parse(data) for _, data in listener.got if data.startswith(b"RECV")]
    assert [frame.headers["D"] for frame in received] == ["SCPT", "a"]


@pytest.mark.parametrize(
    ("sent", "queue", "code"),
    [
        ([b"SEND\nD:PICK\n\n"], "production", b"402"),
        ([hello("a")], "other", b"404"),
        ([hello("a" * 129)], "production", b"407"),
        ([hello("a"), b"SEND\nD:PICK\nL:9\n\nx"], "production", b"400"),
        ([hello("a"), hello("b")], "production", b"400"),
    ],
)
def test_faults_get_scmasters_codes(sent, queue, code):
    *_, (_, error), close = Peer(Router(), *sent, queue=queue).got
    assert (frames.parse(error).body[:3], close) == (code, ("close", 1002))


def test_damaged_frames_from_some_clients_do_not_disturb_another():
    router, rng = Router(), random.Random(3)
    listener = Peer(router, hello("listener", "Subscriptions:SCPT\n"))
    script = [hello("a", "Ack-Window:2\nSubscriptions:PICK\n"), b"SEND\nD:PICK\nL:1\nT:text/plain\n\nx"]
    for greeting, message in zip(*(mutations(data, rng, 1000) for data in script), strict=True):
        router.leave(Peer(router, greeting, script[1]).member)
        router.leave(Peer(router, script[0], message).member)
    Peer(router, hello("a"), b"SEND\nD:SCPT\n\nstill here")
    assert listener.got[-1][1].endswith(b"still here")


def test_a_client_that_does_not_read_is_dropped_and_the_others_go_on(monkeypatch, caplog):
    monkeypatch.setattr(broker, "MAX_BACKLOG_BYTES", 500_000)
    with (
        serving(0) as address,
        connect(address.url, subprotocols=["scmp"], proxy=None, max_queue=1, close_timeout=0.1) as deaf,
        Client(address, "a") as sender,
        Client(address, "b") as listener,
    ):
        deaf.send(hello("deaf", "Subscriptions:SCPT\n"))
        assert listener.wait_connected(60)

        def pass_one():
            sender.publish("SCPT", "a/b", bytes(60_000))
            assert listener.receive(60)

        for _ in range(2000):
            if "'deaf' does not read" in caplog.text:
                break
            pass_one()
        assert "'deaf' does not read" in caplog.text
        pass_one()


def test_errors_reach_the_socket_and_oversized_frames_and_web_pages_are_refused():
    with serving(0) as address:
        with connect(address.url, subprotocols=["scmp"], proxy=None) as line:
            line.send(b"SEND\nD:PICK\n\n")
            assert line.recv(60).endswith("402 You must connect first")
            with pytest.raises(ConnectionClosed, match="1002"):
                line.recv(60)
        with connect(address.url, subprotocols=["scmp"], proxy=None) as line, pytest.raises(ConnectionClosed):
            line.send(bytes(Frame("SEND", {}, bytes(frames.MAX_SENT_BYTES)))), line.recv(60)
        with pytest.raises(InvalidStatus, match="403"):
            connect(address.url, subprotocols=["scmp"], proxy=None, origin="http://page.example")


def test_the_command_serves_on_loopback_until_sigterm():
    command = [sys.executable, "-m", "scptcli", "bus", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            address = Address.parse(process.stdout.readline().split()[-1])
            with Client(address, "a") as client, socket.create_connection((address.host, address.port)):
                assert client.wait_connected(60)
                process.send_signal(signal.SIGTERM)
                assert process.wait(9) == 0  # less than the 10 s that the idle socket has for its handshake
                assert eventually(lambda: not client.connected)
        finally:
            process.kill()
        assert (address.host, process.stderr.read()) == ("127.0.0.1", "")


def test_a_port_in_use_is_one_line(capsys):
    with serving(0) as address:
        assert main(["bus", "--port", str(address.port)]) == 1
    assert capsys.readouterr().err.endswith(f"127.0.0.1:{address.port}: Address already in use\n")
