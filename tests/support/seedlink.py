"""A SeedLink server that lists its stations, speaks version 4 and can misbehave, and records to serve."""

import json
import struct
import time
from functools import cache

from pymseed import DataEncoding, MS3Record

from scptcli.benchmarks.seedlink_server import SeedLinkServer, records_of
from scptlearn.synthetic import synthesize

PATIENCE_S = 120.0


class FaultyServer(SeedLinkServer):
    """`faults` is used up one for each connection: a name, and after how many packets it strikes."""

    def __init__(self, stations, version=3, faults=(), port=0):
        self.version = version
        self.faults = list(faults)
        self.commands = []
        self.greeted_at = []
        self.refused_verbs = ()
        self._fault_of = {}
        super().__init__(stations, port)

    def reply(self, line, command, answer):
        self.commands.append(command)
        verb = command.split()[0]
        if verb == "INFO":
            answer = self._station_list()
        elif self.version == 4 and verb == "HELLO":
            answer = b"SeedLink v4.0 (scpt) :: SLPROTO:4.0 TIME\r\nloopback\r\n"
        elif self.version == 4 and verb == "STATION":
            answer = b"OK\r\n"
        if command == "HELLO":
            self.greeted_at.append(time.monotonic())
            self._fault_of[line] = self.faults.pop(0) if self.faults else (None, 0)
        if self._fault_of[line][0] != "never answers":
            line.sendall(b"ERROR\r\n" if verb in self.refused_verbs else answer)

    def send(self, line, frames):
        fault, after = self._fault_of[line]
        if fault is None or after >= len(frames):
            self._fault_of[line] = fault, after - len(frames)
            return super().send(line, frames)
        super().send(line, frames[:after])
        if fault == "sends noise":
            self._fault_of[line] = None, 0
            return super().send(line, [b"\x00SLxyz\xffSE" + b"\xfe" * 40, *frames[after:]])
        if fault.endswith("in mid-packet"):
            line.sendall(frames[after][:200])
        if fault.startswith("goes silent"):
            line.recv(1)  # until the client hangs up
        raise ConnectionResetError

    def frame(self, number, record):
        if self.version == 3:
            return super().frame(number, record)
        return _frame_4(b"2D", number, record.station, record.data)

    def _station_list(self):
        names = sorted(self.stations)
        if self.version == 4:
            return _frame_4(b"JI", 0, "", json.dumps({"station": [{"id": name} for name in names]}).encode())
        rows = ('<station network="{}" name="{}"/>'.format(*name.split("_")) for name in names)
        template = MS3Record(reclen=512, encoding=DataEncoding.TEXT)
        template.sourceid, template.formatversion, template.starttime = "FDSN:SL_INFO__I_N_F", 2, 0
        *more, last = template.generate(f"<seedlink>{''.join(rows)}</seedlink>", "t")
        return b"".join(b"SLINFO *" + record for record in more) + b"SLINFO  " + last


def _frame_4(kind, number, station, payload):
    return b"SE" + kind + struct.pack("<IQB", len(payload), number, len(station)) + station.encode() + payload


@cache
def noise_records(station="MALN", duration_s=300.0, **more):
    return records_of(synthesize(duration_s=duration_s, station=station, **more).packets())


def wait_for(condition, what="the condition"):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.02)
    return result


def write_sds(root, records):
    for record in records:
        network, station = record.station.split("_")
        day = time.strftime("%Y.%j", time.gmtime(record.start))
        folder = root / day[:4] / network / station / f"{record.channel}.D"
        folder.mkdir(parents=True, exist_ok=True)
        with (folder / f"{network}.{station}..{record.channel}.D.{day}").open("ab") as file:
            file.write(record.data)
