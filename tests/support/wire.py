"""Recorded conversations with scmaster, scripted servers, and messages as stock modules send them."""

import base64
import json
import socket
import ssl
import struct
import subprocess
import threading
import time
from contextlib import contextmanager, suppress

from websockets.exceptions import ConnectionClosed
from websockets.sync.server import serve

from scpt.bus.scmp import frames
from scpt.bus.scmp.address import Address
from scpt.bus.scmp.compression import unpack
from scpt.bus.scmp.websocket import SILENT

SECRET = "db-secret"
WELCOME = (
    "CONNECTED\nQueue:production\nVersion:1.0\nSchema-Version:0.14.0\nGroups:STATUS_GROUP,PICK,SCPT\n"
    f"DB-Access:mysql://sysop:{SECRET}@localhost/seiscomp\n\n"
)


def eventually(condition, timeout_s=60):
    """Return the first true value of a condition, or its last one."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()) and time.monotonic() < deadline:
        time.sleep(0.02)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def conversation(reference_data, name):
    """Return each frame of a recording as its sender, its kind and its bytes."""
    lines = map(json.loads, (reference_data / "wire" / f"{name}.jsonl").read_text().splitlines())
    return [
        (
            line["from"],
            line["frame"],
            line["text"].encode() if "text" in line else base64.b64decode(line["base64"]),
        )
        for line in lines
    ]


def recorded_messages(reference_data, name):
    """Return what the client of a recording received."""
    received = (
        frames.parse(data) for _, _, data in conversation(reference_data, name) if data.startswith(b"RECV")
    )
    return [
        frames.Delivery(*(f.headers[name] for name in "CDT"), unpack(f.headers["E"], f.body))
        for f in received
    ]


@contextmanager
def scripted(script, **options):
    """Serve on loopback, and call `script` with each connection."""

    def attend(connection):
        with suppress(ConnectionClosed):
            script(connection)

    with serve(
        attend, "127.0.0.1", 0, subprotocols=["scmp"], logger=SILENT, close_timeout=0.2, **options
    ) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield Address("127.0.0.1", server.socket.getsockname()[1], secure="ssl" in options)


def greet(connection):
    hello = frames.parse(connection.recv(decode=False))
    connection.send(WELCOME)
    for group in hello.names("Subscriptions"):
        connection.send(f"ENTER\nD: {group}\nC: {hello.headers['Client-Name']}\n\n")


def acknowledge_all(connection, bodies=None):
    greet(connection)
    for number, data in enumerate(connection, 1):
        frame = frames.parse(data)
        if frame.command == "DISCONNECT":
            return
        if frame.command == "SEND" and bodies is not None:
            bodies.append(frame.body)
        connection.send(f"ACK\nN:{number}\n\n")


def certificate(folder):
    """Make a certificate for 127.0.0.1; return its file, its key's file and a server's context."""
    files = folder / "cert.pem", folder / "key.pem"
    options = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test"
    command = ["openssl", *options.split(), "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run([*command, "-out", files[0], "-keyout", files[1]], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(*files)
    return *files, context


class BinaryMessage:
    """Writes notifiers as SeisComP does, stated apart from the reader's table of layouts."""

    def __init__(self, count, minor=14):
        self.minor = minor
        self._classes = []
        self.data = b"SCBA" + struct.pack("<HH", minor, 0) + self.kind("notifier_message") + b"\1"
        self.data += struct.pack("<i", count)

    def kind(self, name):
        if name in self._classes:
            return struct.pack("<i", self._classes.index(name))
        self._classes.append(name)
        return struct.pack("<i", -1) + self.texts(name)

    def texts(self, *texts):
        return b"".join(struct.pack("<i", len(text.encode())) + text.encode() for text in texts)

    def notifier(self, kind):
        flag = b"" if "notifier" in self._classes else b"\1"
        self.data += (
            self.kind("notifier") + flag + self.texts("EventParameters", "add") + self.kind(kind) + b"\1"
        )
        return self

    def pick(self, name, seconds=1_600_000_000, phase="P", density=False):
        self.notifier("Pick")
        data = self.texts(name) + self.kind("TimeQuantity") + struct.pack("<iibd3x", seconds, 250_000, 1, 0.1)
        if self.minor >= 10:
            data += self.kind("TimePDF1D") + bytes([density])
        if density:
            data += self.kind("TimeArray") + struct.pack("<3i", 1, seconds, 0)
            data += self.kind("RealArray") + struct.pack("<id", 1, 1.0)
        data += self.kind("WaveformStreamID") + self.texts("XX", "MALN", "", "HHZ", "", "BW(3,1,8)", "AIC")
        data += self.kind("RealQuantity") + b"\0" + self.kind("RealQuantity") + b"\0" + self.texts("") + b"\0"
        data += self.kind("Phase") + b"\1" + self.texts(phase) + b"\0\1" + self.texts("manual") + b"\0"
        data += (
            self.kind("CreationInfo")
            + b"\1"
            + self.texts("UA", "", "аналітик", "")
            + b"\0\0"
            + self.texts("")
        )
        self.data += data
        return self


def xml_message(*objects, operation="add", parent="EventParameters"):
    notifiers = "".join(
        f'<notifier parentID="{parent}" operation="{operation}">{item}</notifier>' for item in objects
    )
    root = '<seiscomp xmlns="http://geofon.gfz.de/ns/seiscomp-schema/0.14" version="0.14">'
    return f"{root}<notifier_message>{notifiers}</notifier_message></seiscomp>".encode()


def mutations(data, rng, count):
    """Yield damaged copies: bytes changed, extreme numbers written in, stretches cut, repeated or lost."""
    for _ in range(count):
        start = rng.randrange(len(data))
        stop = start + rng.randrange(1, 20)
        yield rng.choice(
            [
                data[:start] + bytes([rng.randrange(256)]) + data[start + 1 :],
                data[:start]
                + struct.pack("<i", rng.choice([-1, -(2**31), 2**31 - 1, 0]))
                + data[start + 4 :],
                data[:start] + data[stop:],
                data[:stop] + data[start:],
                data[:start],
            ]
        )
