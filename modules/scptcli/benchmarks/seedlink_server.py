"""Just enough of a SeedLink 3 server, on loopback, to feed the modules in a benchmark. Tests extend it."""

import math
import re
import socket
import threading
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, suppress
from datetime import UTC, datetime
from fnmatch import fnmatchcase
from typing import NamedTuple

from pymseed import DataEncoding, MS3Record, nslc2sourceid

from scpt.formats.waveforms.mseed import packets_of
from scpt.model.waveforms import Packet

_OK, _ERROR = b"OK\r\n", b"ERROR\r\n"


class Record(NamedTuple):
    """One miniSEED record in the server's buffer. `station` is NET_STA."""

    station: str
    channel: str
    start: float
    end: float
    data: bytes


class Window(NamedTuple):
    """What a client has requested of one station."""

    start: float
    end: float
    channels: str


def records_of(packets: Iterable[Packet], length: int = 512) -> list[Record]:
    """Pack whole counts as a recorder does, and order the records by when each is complete."""
    records = []
    for packet in packets:
        template = MS3Record(reclen=length, encoding=DataEncoding.STEIM2)
        template.sourceid = nslc2sourceid(packet.network, packet.station, packet.location, packet.channel)
        template.formatversion, template.samprate = 2, packet.rate_hz
        template.starttime = round(packet.start * 1e6) * 1000
        for data in template.generate(packet.samples, "i"):
            (part,) = packets_of(data)
            records.append(Record(f"{part.network}_{part.station}", part.channel, part.start, part.end, data))
    return sorted(records, key=lambda record: record.end)


class SeedLinkServer(AbstractContextManager["SeedLinkServer"]):
    """Serves the records added so far by time, and then each new one as it is added."""

    def __init__(self, stations: Iterable[str], port: int = 0) -> None:
        self.stations = set(stations)
        self.records: list[Record] = []
        self._changed = threading.Condition()
        self._clients: set[socket.socket] = set()
        self._listener = socket.create_server(("127.0.0.1", port))
        self.port: int = self._listener.getsockname()[1]
        self.url = f"slink://127.0.0.1:{self.port}"
        threading.Thread(target=self._accept, daemon=True).start()

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.hang_up()

    def add(self, records: Iterable[Record]) -> None:
        with self._changed:
            self.records += records
            self._changed.notify_all()

    def hang_up(self) -> None:
        with self._changed:
            for client in self._clients:
                with suppress(OSError):
                    client.shutdown(socket.SHUT_RDWR)
            self._clients.clear()
            self._changed.notify_all()

    def reply(self, client: socket.socket, command: str, answer: bytes) -> None:
        client.sendall(answer)

    def send(self, client: socket.socket, frames: list[bytes]) -> None:
        client.sendall(b"".join(frames))

    def frame(self, number: int, record: Record) -> bytes:
        return b"SL%06X%s" % (number % (1 << 24), record.data)

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                client = self._listener.accept()[0]
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                with self._changed:
                    self._clients.add(client)
                threading.Thread(target=self._serve, args=(client,), daemon=True).start()

    def _serve(self, client: socket.socket) -> None:
        windows: dict[str, Window] = {}
        station, channels = "", "*"
        with client, suppress(OSError):
            for command in _commands(client):
                verb, *words = command.split()
                answer = _OK
                if verb == "HELLO":
                    answer = b"SeedLink v3.0 (scpt) :: SLPROTO:3.1\r\nloopback\r\n"
                elif verb == "STATION":
                    station, channels = "_".join(reversed(words)), "*"
                    answer = _OK if station in self.stations else _ERROR
                elif verb == "SELECT":
                    channels = words[0].removesuffix(".D").replace("_", "")[-3:]
                elif verb in ("TIME", "DATA"):
                    times = [_seconds(word) for word in words if word != "ALL"] or [self._newest()]
                    windows[station] = Window(times[0], times[1] if times[1:] else math.inf, channels)
                elif verb in ("END", "ENDFETCH"):
                    return self._stream(client, windows, fetch=verb == "ENDFETCH")
                self.reply(client, command, answer)

    def _newest(self) -> float:
        return max((record.end for record in self.records), default=0.0)

    def _stream(self, client: socket.socket, windows: dict[str, Window], fetch: bool) -> None:
        sent = 0
        while client in self._clients:
            with self._changed:
                if sent == len(self.records) and not fetch:
                    self._changed.wait(1.0)
                news = self.records[sent : sent + 2000]
            frames = [
                self.frame(number, record)
                for number, record in enumerate(news, sent)
                if (window := windows.get(record.station))
                and record.end > window.start
                and record.start < window.end
                and (window.channels == "*" or fnmatchcase(record.channel, window.channels))
            ]
            sent += len(news)
            if frames:
                self.send(client, frames)
            last = max(window.end for window in windows.values())
            if sent == len(self.records) and (fetch or (last < math.inf and self._newest() >= last)):
                return client.sendall(b"END")


def _commands(client: socket.socket) -> Iterator[str]:
    rest = b""
    while piece := client.recv(4096):
        *whole, rest = re.split(rb"[\r\n]", rest + piece)
        yield from (command.decode() for command in whole if command)


def _seconds(text: str) -> float:
    moment = datetime.strptime(text, "%Y,%m,%d,%H,%M,%S") if "," in text else datetime.fromisoformat(text)
    return moment.replace(tzinfo=UTC).timestamp()
