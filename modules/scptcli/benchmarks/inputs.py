"""The cost of decoding and conditioning, from files and packet by packet."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import obspy
import pymseed

from scpt.conditioning.assembly import Assembler
from scpt.config.settings import Configuration
from scpt.formats.inventory import Inventory
from scpt.formats.waveforms.mseed import packets_of
from scpt.model.run_summary import RunSummary
from scpt.model.waveforms import Packet
from scptcli.benchmarks import Figure
from scptcli.benchmarks.costs import best_costs, best_cpu_s
from scptcli.benchmarks.read_file import read_blocks
from scptlearn.synthetic import synthesize

_RECORD_BYTES = 512


def measure(scratch: Path, quick: bool) -> Iterator[Figure]:
    seconds, copies, gaps = (120, 2, 20) if quick else (6 * 3600, 40, 5000)
    record = synthesize(duration_s=seconds, rate_hz=100)
    short, long = scratch / "short.mseed", scratch / "long.mseed"
    _write(record.stream(), short, 1)
    _write(record.stream(), long, copies)
    ours, _ = best_cpu_s(partial(read_blocks, str(short)))
    bare, _ = best_cpu_s(lambda: pymseed.MS3TraceList.from_file(str(short), unpack_data=True))
    yield Figure("from miniSEED to blocks", 1e9 * ours / record.motion.size, "ns a sample")
    yield Figure("  against decoding alone", ours / bare, "times as long")
    if not quick:
        (cost,) = best_costs([["-m", read_blocks.__module__, long]], quick=True)
        yield Figure("ten days in one file, one channel after another", cost.peak_mb, "MB", at_most=300)

    data = short.read_bytes()
    records = [data[first : first + _RECORD_BYTES] for first in range(0, len(data), _RECORD_BYTES)]
    records.sort(key=lambda each: packets_of(each)[0].end)
    live_s, _ = best_cpu_s(lambda: _push_live(packet for each in records for packet in packets_of(each)))
    per_record_us = 1e6 * live_s / len(records)
    yield Figure("live, from a 512-byte record to blocks", per_record_us, "µs a record", at_most=100)

    packets = record.packets(6)[:3]
    few, many = (best_cpu_s(partial(_push_with_gaps, packets, count))[0] for count in (gaps // 10, gaps))
    yield Figure(f"{gaps:,} gaps against a tenth as many", many / few, "times as long", at_most=15)


def _write(stream: obspy.Stream, path: Path, copies: int) -> None:
    with path.open("wb") as file:
        for trace in stream:
            trace.data = trace.data.astype(np.int32)
            for _ in range(copies):
                trace.write(file, "MSEED", reclen=_RECORD_BYTES, encoding="STEIM2")
                trace.stats.starttime += trace.stats.npts * trace.stats.delta


def _push_live(packets: Iterator[Packet]) -> None:
    assembler = Assembler(Inventory(), Configuration(), RunSummary(), live=True)
    for packet in packets:
        assembler.push(packet)


def _push_with_gaps(packets: list[Packet], count: int) -> None:
    _push_live(replace(packet, start=packet.start + 10 * k) for k in range(count) for packet in packets)
