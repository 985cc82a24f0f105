"""A SeedLink server that can be told to misbehave, and records to serve."""

import time
from functools import cache

from scptcli.benchmarks.seedlink_server import SeedLinkServer, records_of
from scptlearn.synthetic import synthesize

PATIENCE_S = 120.0


class FaultyServer(SeedLinkServer):
    """`faults` is used up one for each connection: a name, and after how many packets it strikes."""

    def __init__(self, stations, version=3, faults=(), port=0):
        self.faults = list(faults)
        self.commands = []
        self.greeted_at = []
        self.refused_verbs = ()
        self._fault_of = {}
        super().__init__(stations, version, port)

    def reply(self, line, command, answer):
        self.commands.append(command)
        if command == "HELLO":
            self.greeted_at.append(time.monotonic())
            self._fault_of[line] = self.faults.pop(0) if self.faults else (None, 0)
        if self._fault_of[line][0] != "never answers":
            line.sendall(b"ERROR\r\n" if command.split()[0] in self.refused_verbs else answer)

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
