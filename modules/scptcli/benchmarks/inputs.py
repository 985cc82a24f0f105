"""What it costs to turn records into clean blocks, from files and packet by packet."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import obspy
import pymseed

from scpt.conditioning.assembly import Assembler, assemble
from scpt.config.settings import Configuration
from scpt.formats.inventory import Inventory
from scpt.formats.waveforms.mseed import packets_of
from scpt.model.run_summary import RunSummary
from scpt.model.waveforms import Packet
from scpt.sources.files import scan
from scptcli.benchmarks import Figure
from scptcli.benchmarks.costs import least_costs
from scptlearn.synthetic import synthesize

_RECORD_BYTES = 512
_READ_ALL = """
import sys
from scpt.waveforms import account, assembly, files
for block in assembly.assemble(files.scan(sys.argv[1:], account.Account()).packets()):
    pass
"""


def measure(scratch: Path, quick: bool) -> Iterator[Figure]:
    seconds, copies, gaps = (120, 2, 20) if quick else (6 * 3600, 40, 5000)
    record = synthesize(duration_s=seconds, rate_hz=100)
    short, long = scratch / "short.mseed", scratch / "long.mseed"
    _write(record.stream(), short, 1)
    _write(record.stream(), long, copies)
    ours = _cpu_s(partial(_read, short))
    bare = _cpu_s(lambda: pymseed.MS3TraceList.from_file(str(short), unpack_data=True))
    yield Figure("from miniSEED to blocks", 1e9 * ours / record.motion.size, "ns a sample")
    yield Figure("  against decoding alone", ours / bare, "times as long")
    if not quick:
        (cost,) = least_costs([["-c", _READ_ALL, long]], quick=True)
        yield Figure("ten days in one file, one channel after another", cost.peak_mb, "MB", at_most=300)

    data = short.read_bytes()
    records = [data[first : first + _RECORD_BYTES] for first in range(0, len(data), _RECORD_BYTES)]
    records.sort(key=lambda each: packets_of(each)[0].end)
    live_s = _cpu_s(lambda: _push_live(packet for each in records for packet in packets_of(each)))
    yield Figure(
        "live, from a 512-byte record to blocks", 1e6 * live_s / len(records), "µs a record", at_most=100
    )

    piece = record.packets(6)[:3]
    few, many = (_cpu_s(partial(_push_with_gaps, piece, count)) for count in (gaps // 10, gaps))
    yield Figure(f"{gaps:,} gaps against a tenth as many", many / few, "times as long", at_most=15)


def _write(stream: obspy.Stream, path: Path, copies: int) -> None:
    with path.open("wb") as file:
        for trace in stream:
            trace.data = trace.data.astype(np.int32)
            for _ in range(copies):
                trace.write(file, "MSEED", reclen=_RECORD_BYTES, encoding="STEIM2")
                trace.stats.starttime += trace.stats.npts * trace.stats.delta


def _cpu_s(job: Callable[[], object]) -> float:
    costs = []
    for _ in range(3):
        began = time.process_time()
        job()
        costs.append(time.process_time() - began)
    return min(costs)


def _read(path: Path) -> None:
    for _ in assemble(scan([path], RunSummary()).packets()):
        pass


def _push_live(packets: Iterator[Packet]) -> None:
    assembler = Assembler(Inventory(), Configuration(), RunSummary(), live=True)
    for packet in packets:
        assembler.push(packet)


def _push_with_gaps(piece: list[Packet], count: int) -> None:
    _push_live(replace(packet, start=packet.start + 10 * k) for k in range(count) for packet in piece)
