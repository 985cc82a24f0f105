"""A network on loopback: the four modules and the broker, fed by SeedLink in 512-byte records.

The modules first catch up on a backlog that fills their buffers. Then the records come in real time, each
station with a telemetry delay of its own, and one station in four records an earthquake.
"""

import gc
import math
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scpt.conditioning.assembly import Assembler
from scpt.config.settings import Configuration, StationSettings
from scpt.config.station_file import station_file_name
from scpt.config.station_writer import station_xml
from scpt.formats.inventory import Inventory
from scpt.formats.waveforms.mseed import packets_of
from scpt.model.run_summary import RunSummary
from scpt.model.sites import Site
from scpt.model.times import iso
from scpt.runtime.chain import Chain
from scptcli.benchmarks import Figure
from scptcli.benchmarks.live_rig import BROKER, MODULES, Rig
from scptcli.benchmarks.seedlink_server import Record, SeedLinkServer, records_of
from scptlearn.synthetic import START, Source, synthesize
from scptpick.picker import Picker

_RATE_HZ = 100.0
_SITES = tuple(
    Site(f"site-{n}", backazimuth_deg=30.0 * n, emergence_deg=35.0, s_minus_p_s=5.0 + 4 * n)
    for n in range(12)
)
_PATTERN_CODE = "SOURC"  # as long as the stations' codes, which take its place in records and ids
_TELEMETRY_S = 4.0  # about one record, so that the stations' records do not all come at once
_TICK_S = 0.02
_SHAKING_MB = 200  # that a module may grow by while it follows a signal at every station


@dataclass(frozen=True)
class Size:
    """The size of a trial: first `backlog_s` of data at once, then `live_s` at `speed` times real time."""

    stations: int
    patterns: int
    """The number of different recordings, which the stations share."""
    backlog_s: float
    live_s: float
    speed: float = 1.0
    one_in: int = 4
    """One station in so many records an earthquake."""
    onsets_s: float = 30.0
    """The earthquakes begin within so long of the backlog's end."""


FULL = Size(1500, 20, 430.0, 50.0)
QUICK = Size(2, 2, 30.0, 25.0, speed=25.0, onsets_s=5.0)


@dataclass(frozen=True)
class _Pattern:
    records: list[Record]
    last_record_of: dict[str, int]
    """For each pick's id, the index of the record that lets the picker make it."""


def measure(scratch: Path, quick: bool) -> Iterator[Figure]:
    return measure_at(QUICK if quick else FULL, scratch)


def measure_at(size: Size, scratch: Path) -> Iterator[Figure]:
    patterns = [_pattern(size, number) for number in range(size.patterns)]
    codes = [f"S{number:04}" for number in range(size.stations)]
    _write_stations(scratch / "stations", codes)
    schedule, last_records = _schedule(patterns, codes)
    split = sum(due <= START + size.backlog_s for due, _ in schedule)
    with _no_collections(), SeedLinkServer(f"XX_{code}" for code in codes) as server:
        feed = ["-I", server.url, "--start-time", iso(START)]
        with Rig(scratch, ["--config", scratch / "stations"], feed) as rig:
            for module in MODULES:
                rig.start(module)
            rig.wait(lambda: len(rig.health) == len(MODULES), "the modules to start")
            began = time.monotonic()
            server.add(record for _, record in schedule[:split])
            _wait_for_data(rig, schedule[:split])
            catch_up_s, warm = time.monotonic() - began, _usage(rig)
            sent_at = _play(server, schedule[split:], size.speed)
            ended = time.monotonic()
            expected = {pick: sent_at[record] for pick, record in last_records.items() if record in sent_at}
            rig.wait(lambda: expected.keys() <= _picked_at(rig).keys(), "the picks")
            _wait_for_data(rig, schedule)
            behind_s, used = time.monotonic() - ended, _usage(rig)
    picked_at = _picked_at(rig)
    delays = [picked_at[pick] - sent for pick, sent in expected.items()] or [math.nan]
    yield Figure(f"picks timed, of {size.stations} stations with 12 sites each", len(expected), "picks")
    yield Figure("median time from a pick's last record to the bus", float(np.median(delays)), "s")
    slow_s = float(np.quantile(delays, 0.99, method="higher"))
    yield Figure("the same, for 99 picks in 100", slow_s, "s", at_most=1.0)
    # Health is reported once a second, so up to a second of this is only the wait for the report.
    yield Figure("until all modules report the last record", behind_s, "s", at_most=3.0)
    yield Figure("catching up on a backlog", size.backlog_s / catch_up_s, "times real time", at_least=1.0)
    for name in (*MODULES, BROKER):
        cpu_s, growth_mb = used[name][0] - warm[name][0], used[name][1] - warm[name][1]
        yield Figure(f"{name}: CPU in real time", 100 * cpu_s / size.live_s, "% of a core")
        if name in MODULES[:3]:
            yield Figure(f"{name}: CPU for a record", 1e6 * cpu_s / (len(schedule) - split), "µs")
        yield Figure(f"{name}: peak memory", used[name][1], "MB", at_most=1000)
        yield Figure(
            f"{name}: growth of memory in real time", growth_mb, "MB", at_most=_SHAKING_MB / size.one_in
        )


@contextmanager
def _no_collections() -> Iterator[None]:
    """Among half a million records a collection takes a second, which would count as the picks' delay."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def _pattern(size: Size, number: int) -> _Pattern:
    onset = START + size.backlog_s + size.onsets_s * number / size.patterns
    quake = Source.towards(37.0 * number, 40.0 + 3 * number, onset - 2, snr=30)
    sources = [quake] if number % size.one_in == 0 else []
    if number == 1:  # so that the backlog has already made each module load all its code
        sources += [Source.towards(0.0, 60.0, START + size.backlog_s / 8, snr=30)]
    duration_s = size.backlog_s + size.live_s
    made = synthesize(sources, duration_s=duration_s, rate_hz=_RATE_HZ, station=_PATTERN_CODE, seed=number)
    records = records_of(made.packets())
    assembler = Assembler(Inventory(), Configuration(), RunSummary(), live=True)
    chain = Chain([Picker()], Configuration())
    last_record_of = {
        event.picks[0].id: index
        for index, record in enumerate(records)
        for packet in packets_of(record.data)
        for block in assembler.push(packet)
        for event in chain.feed(block)
    }
    return _Pattern(records, last_record_of)


def _write_stations(folder: Path, codes: list[str]) -> None:
    folder.mkdir()
    for number, code in enumerate(codes):
        settings = StationSettings("XX", code, 5.0 + 2 * (number // 50), 3.0 * (number % 50), sites=_SITES)
        (folder / station_file_name("XX", code)).write_bytes(station_xml(settings))


def _schedule(
    patterns: list[_Pattern], codes: list[str]
) -> tuple[list[tuple[float, Record]], dict[str, Record]]:
    """Return each record with the data time at which it is served, and the last record of each pick."""
    schedule: list[tuple[float, Record]] = []
    last_records: dict[str, Record] = {}
    for number, code in enumerate(codes):
        pattern, name, letters = patterns[number % len(patterns)], f"XX_{code}", code.encode()
        # Bytes 8 to 12 of a miniSEED 2 record hold the station code.
        own = [r._replace(station=name, data=r.data[:8] + letters + r.data[13:]) for r in pattern.records]
        schedule += ((record.end + _TELEMETRY_S * number / len(codes), record) for record in own)
        for pick, index in pattern.last_record_of.items():
            last_records[pick.replace(_PATTERN_CODE, code)] = own[index]
    return sorted(schedule, key=lambda entry: entry[0]), last_records


def _play(server: SeedLinkServer, schedule: list[tuple[float, Record]], speed: float) -> dict[Record, float]:
    sent_at: dict[Record, float] = {}
    began, sent = time.monotonic(), 0
    while sent < len(schedule):
        time.sleep(_TICK_S)
        now, first = time.monotonic(), sent
        while sent < len(schedule) and schedule[sent][0] - schedule[0][0] <= (now - began) * speed:
            sent_at[schedule[sent][1]] = now
            sent += 1
        server.add(record for _, record in schedule[first:sent])
    return sent_at


def _wait_for_data(rig: Rig, schedule: list[tuple[float, Record]]) -> None:
    ends = {(record.station, record.channel): record.end for _, record in schedule}
    complete: dict[str, float] = {}
    for (station, _), end in ends.items():
        complete[station] = min(end, complete.get(station, math.inf))

    def has_all(module: str) -> bool:
        sensors = rig.health[module].sensors
        return all((each.last_sample or 0) > complete["_".join(each.sensor[:2])] - 0.1 for each in sensors)

    rig.wait(lambda: all(map(has_all, MODULES[:3])), "the modules to catch up", timeout_s=900)


def _picked_at(rig: Rig) -> dict[str, float]:
    return {event.picks[0].id: at for at, event in list(rig.heard) if event.author == "scptpick"}


def _usage(rig: Rig) -> dict[str, tuple[float, float]]:
    """Return each process's CPU time in seconds and its peak memory in MB, as only Linux tells them."""
    usage = {}
    for name, process in rig.processes.items():
        path = Path(f"/proc/{process.pid}/stat")
        if path.exists():
            fields = path.read_text().rpartition(")")[2].split()
            cpu_s = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
            peak_kib = path.with_name("status").read_text().partition("VmHWM:")[2].split()[0]
            usage[name] = cpu_s, int(peak_kib) * 1024 / 1e6
        else:
            usage[name] = math.nan, math.nan
    return usage
