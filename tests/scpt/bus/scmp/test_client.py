import base64
import logging
import random
import socket
import ssl
import subprocess
import threading
import zlib
from dataclasses import replace
from http import HTTPStatus

import pytest
from websockets.sync.server import basic_auth

from scpt.bus.scmp import client as client_module
from scpt.bus.scmp import frames, session
from scpt.bus.scmp.address import Address, BusError
from scpt.bus.scmp.broker import serving
from scpt.bus.scmp.client import Client
from scpt.bus.scmp.frames import Delivery, Frame
from scpt.bus.scmp.inbox import Inbox
from support.wire import SECRET, acknowledge_all, certificate, eventually, free_port, greet, scripted

LONG_S = 60


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(client_module, "FIRST_RETRY_S", 0.01)
    monkeypatch.setattr(client_module, "MAX_RETRY_S", 0.05)


def recv_frame(body, encoding="identity"):
    return bytes(Frame("RECV", {"C": "other", "D": "SCPT", "E": encoding, "T": "a/b"}, body))


def test_others_get_a_message_and_its_sender_does_not():
    large = b"picks " * 400_000
    with serving(0) as address, Client(address, "a") as sender, Client(address, "b") as listener:
        assert listener.wait_connected(LONG_S)
        sender.publish("SCPT", "a/b", large)
        assert listener.receive(LONG_S) == Delivery("a", "SCPT", "a/b", large)
        listener.publish("SCPT", "a/b", b"answer", durable=False)
        assert sender.receive(LONG_S).body == b"answer"
        assert sender.receive() is None


def test_what_is_published_while_the_bus_is_away_goes_out_in_order_after_a_restart(tmp_path):
    with Client(Address("127.0.0.1", free_port()), "a", outbox=tmp_path / "outbox") as client:
        for number in range(300):
            client.publish("SCPT", "a/b", b"%d" % number)
        client.publish("SCPT", "a/b", b"health", durable=False)
        assert "refused" in eventually(lambda: client.trouble)
    bodies = []
    with scripted(lambda connection: acknowledge_all(connection, bodies)) as address:
        for _ in range(2):
            with Client(address, "a", outbox=tmp_path / "outbox") as client:
                assert client.wait_connected(LONG_S)
                assert client.flush(LONG_S)
    assert bodies == [b"%d" % number for number in range(300)]


def test_only_what_was_not_acknowledged_is_sent_again():
    bodies, first = [], threading.Lock()

    def script(connection):
        if not first.acquire(blocking=False):
            return acknowledge_all(connection, bodies)
        greet(connection)
        assert [frames.parse(connection.recv()).command for _ in range(4)] == ["STATE", *["SEND"] * 3]
        return connection.send("ACK\nN:2\n\n")

    with scripted(script) as address, Client(address, "a") as client:
        for body in (b"1", b"2", b"3"):
            client.publish("SCPT", "a/b", body)
        assert client.flush(LONG_S)
    assert (bodies, client.connections) == ([b"2", b"3"], 2)


def test_it_subscribes_again_when_the_broker_is_back_on_its_port():
    with Client(address := Address("127.0.0.1", free_port()), "a") as listener:
        for count in (1, 2):
            with serving(address.port), Client(address, "b") as sender:
                assert eventually(lambda count=count: listener.connections == count)
                sender.publish("SCPT", "a/b", b"%d" % count)
                assert listener.receive(LONG_S).body == b"%d" % count


def test_a_name_in_use_is_tried_again():
    with serving(0) as address, Client(address, "a") as first:
        assert first.wait_connected(LONG_S)
        with Client(address, "a") as second:
            assert "'a' is in use" in eventually(lambda: second.trouble)
            first.close()
            assert second.wait_connected(LONG_S)


def test_the_pauses_between_attempts_grow_to_a_limit(monkeypatch):
    pauses = []
    monkeypatch.setattr(client_module.random, "uniform", lambda *_: 1.0)
    with Client(Address("127.0.0.1", free_port()), "a") as client:
        wait = client._closing.wait
        client._closing.wait = lambda pause: pauses.append(pause) or wait(pause)
        assert eventually(lambda: len(pauses) > 4)
    assert pauses == sorted(pauses)
    assert pauses[-1] == client_module.MAX_RETRY_S


def test_a_server_that_falls_silent_is_left(monkeypatch):
    monkeypatch.setattr(session, "SILENCE_TIMEOUT_S", 0.1)
    with (
        scripted(lambda connection: (greet(connection), list(connection))) as address,
        Client(address, "a") as client,
    ):
        assert eventually(lambda: client.connections >= 2)


def test_closing_does_not_wait_for_a_server_that_never_answers():
    with socket.create_server(("127.0.0.1", 0)) as mute:
        client = Client(Address(*mute.getsockname()), "a")
        with mute.accept()[0] as line:
            assert line.recv(3) == b"GET"
            client.close()
            client._thread.join(5)  # half of the time that it would give the handshake
            assert not client._thread.is_alive()


def test_closing_does_not_wait_for_a_server_that_has_stopped_reading(tmp_path):
    done = threading.Event()
    with scripted(lambda connection: (greet(connection), done.wait(LONG_S)), max_queue=1) as address:
        client = Client(address, "a")
        assert client.wait_connected(LONG_S)
        for _ in range(190):
            client.publish("SCPT", "a/b", bytes(65_000))
        client.close()
        client._thread.join(10)
        done.set()
        assert not client._thread.is_alive()


def test_a_missing_group_raises_the_line_to_add():
    with serving(0, groups=("STATUS_GROUP", "PICK")) as address, Client(address, "a") as client:
        with pytest.raises(BusError, match=r"queues\.production\.groups = \$\{defaultGroups\}, SCPT$"):
            client.receive(LONG_S)
        assert not client.connected


def test_tls_and_password_and_no_secret_in_the_log(tmp_path, caplog, monkeypatch):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv("https_proxy", f"http://127.0.0.1:{free_port()}")
    cert, _, context = certificate(tmp_path)
    with scripted(
        acknowledge_all, ssl=context, process_request=basic_auth(credentials=("op", "pass"))
    ) as bare:
        address = replace(bare, user="op", password="pass")
        with Client(address, "a", ca_file=cert) as client:
            client.publish("SCPT", "a/b", b"x")
            assert client.flush(LONG_S)
        for wrong, ca_file, cause in [
            (address, None, "certificate is not trusted"),
            (replace(address, password="other"), cert, "password is not accepted"),
        ]:
            with Client(wrong, "a", ca_file=ca_file) as client, pytest.raises(BusError, match=cause):
                client.wait_connected(LONG_S)
        with Client(replace(address, secure=False), "a") as client:
            assert "scmps://" in eventually(lambda: client.trouble)
    assert "connected" in caplog.text
    assert not any(secret in caplog.text for secret in (SECRET, "b3A6cGFzcw", "op:pass"))


def test_a_server_that_verifies_its_clients_gets_our_certificate(tmp_path):
    cert, key, context = certificate(tmp_path)
    context.verify_mode = ssl.CERT_REQUIRED
    context.load_verify_locations(cert)
    pkcs12, pem = tmp_path / "me.p12", tmp_path / "me.pem"
    export = ["openssl", "pkcs12", "-export", "-passout", "pass:", "-in", cert, "-inkey", key, "-out", pkcs12]
    subprocess.run(export, check=True)
    pem.write_bytes(cert.read_bytes() + key.read_bytes())
    with scripted(acknowledge_all, ssl=context) as address:
        for own in (pkcs12, pem, f"data:{base64.b64encode(pkcs12.read_bytes()).decode()}"):
            with Client(address, "a", ca_file=cert, own_certificate=str(own)) as client:
                assert client.wait_connected(LONG_S)
        with Client(address, "a", ca_file=cert) as client:
            assert (bool(eventually(lambda: client.trouble)), client.connections) == (True, 0)
        for own, name in ((str(cert), "cert.pem"), ("data:c2VjcmV0", "^connection.certificate")):
            with pytest.raises(BusError, match=f"{name}: not a certificate with its key"):
                Client(address, "a", own_certificate=own)


def test_a_redirect_is_not_followed():
    def redirect(connection, _request):
        response = connection.respond(HTTPStatus.FOUND, "")
        response.headers["Location"] = f"ws://127.0.0.1:{free_port()}/production"
        return response

    with (
        scripted(acknowledge_all, process_request=redirect) as address,
        Client(address, "a") as client,
        pytest.raises(BusError, match="redirects"),
    ):
        client.wait_connected(LONG_S)


def test_bad_messages_are_skipped_with_one_warning_each_and_good_ones_still_come(caplog):
    def script(connection):
        greet(connection)
        for data in [b"nonsense", recv_frame(zlib.compress(bytes(9 << 20)), "deflate")] * 2:
            connection.send(data)
        connection.send(recv_frame(b"\xff in a text frame"), text=True)
        list(connection)

    with scripted(script) as address, Client(address, "a") as client:
        assert client.receive(LONG_S).body == b"\xff in a text frame"
    assert (caplog.text.count("no empty line"), caplog.text.count("expands past")) == (1, 1)


def test_a_frame_above_the_limit_is_named(caplog):
    def script(connection):
        greet(connection)
        connection.send(recv_frame(bytes(frames.MAX_RECEIVED_BYTES)))

    with scripted(script) as address, Client(address, "a"):
        assert eventually(lambda: "larger than the limit of 8 MiB" in caplog.text)


def test_a_message_too_large_for_scmaster_is_not_kept(caplog):
    with Client(Address("127.0.0.1", free_port()), "a") as client:
        client.publish("SCPT", "a/b", random.Random(0).randbytes(frames.MAX_SENT_BYTES))
        assert client.waiting == 0
    assert "1 MiB once compressed" in caplog.text


@pytest.mark.parametrize("name", ["", "two\nlines", "x" * 129])
def test_a_name_that_scmaster_would_misread_is_refused(name):
    with pytest.raises(BusError, match="cannot name a client"):
        Client(Address("127.0.0.1", free_port()), name)


def test_unread_messages_are_bounded(caplog):
    inbox = Inbox(max_bytes=25_000)
    for number in range(10):
        inbox.put(Frame("RECV", {}, bytes([number]) * 10_000))
    assert [inbox.get().body[0], inbox.get().body[0], bool(inbox)] == [8, 9, False]
    assert caplog.text.count("oldest are dropped") == 1
