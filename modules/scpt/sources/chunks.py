"""Finds where each channel's records lie in a miniSEED file, so that they can be read without the rest."""

import os
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scpt.formats.inventory.epochs import ChannelEpoch
from scpt.formats.waveforms import libmseed
from scpt.formats.waveforms.mseed import CORRUPT_RECORD, NO_SAMPLES, Codes, codes_of
from scpt.formats.waveforms.streams import DescribedPacket
from scpt.model.limits import MIB
from scpt.model.run_summary import RunSummary
from scpt.model.sample_grid import nominal_rate
from scpt.model.waveforms import Packet

MAX_RECORD_BYTES = 2 * MIB
"""Files are scanned in pieces of this size, so a longer record counts as damage."""
CHUNK_SAMPLES = 1 << 18
"""This many samples make Python's share of the time small. Twice as many gain nothing, and take memory."""
MAX_CHUNK_GAP_S = 3600.0
"""No chunk reaches across a longer gap."""

MSEED = "MSEED"
_RECORD = np.dtype([("offset", "i8"), ("length", "i8"), ("count", "i8"), ("start", "f8"), ("rate", "f8")])
_MAX_SAMPLES_PER_BYTE = 2  # Steim-2 packs seven into four bytes; a header that claims more is corrupt
_FILLER = re.compile(rb"[\d \0]{6}[VAST][ *]|[\d\s\0]*\Z|[\d \0]{6}[DRQM ] {40}")


class WaveformFile(NamedTuple):
    path: Path
    format: str
    epochs: tuple[ChannelEpoch, ...] = ()
    """The channel epochs in the headers of a full SEED volume."""


@dataclass(frozen=True, slots=True)
class Chunk:
    """Some minutes of one channel in one file, which have not been decoded yet."""

    source: WaveformFile
    codes: Codes
    rate_hz: float
    start: float
    end: float
    samples: int
    where: range | bytes | int
    """The positions of miniSEED records: a range if they are adjacent and equally long, and else compressed
    with their lengths. For another format, the number of a trace."""


def scan_records(plain: Path, source: WaveformFile, summary: RunSummary, name: str) -> list[Chunk]:
    """List the chunks of a miniSEED file from its headers alone."""
    keep_freed_memory()
    chunks: list[Chunk] = []
    waiting: dict[bytes, list[NDArray[Any]]] = {}
    for headers, offsets in _headers(plain, summary, name):
        for source_id, records in _by_channel(headers, offsets, summary):
            tables = waiting.setdefault(source_id, [])
            tables.append(records)
            if sum(map(len, tables)) >= 4096:
                *done, last = _split(np.concatenate(tables))
                chunks += (_chunk(source, source_id, table) for table in done)
                waiting[source_id] = [last.copy()]
    for source_id, tables in waiting.items():
        chunks += (_chunk(source, source_id, table) for table in _split(np.concatenate(tables)))
    return chunks


def read_records(plain: Path, chunk: Chunk, max_samples: int, summary: RunSummary) -> Iterator[Packet]:
    """Decode a chunk, about `max_samples` at a time."""
    if isinstance(where := chunk.where, range):
        offsets, lengths = np.arange(where.start, where.stop, where.step), np.full(len(where), where.step)
    else:
        assert isinstance(where, bytes)
        steps, lengths = np.frombuffer(zlib.decompress(where), np.int64).reshape(2, -1)
        offsets = steps.cumsum()
    code, grid_hz = ".".join(chunk.codes), nominal_rate(chunk.rate_hz)
    epochs = tuple(epoch for epoch in chunk.source.epochs if epoch.code == code)
    batch = max(1, len(offsets) * max_samples // chunk.samples)
    for first in range(0, len(offsets), batch):
        some = slice(first, first + batch)
        room = min(chunk.samples, _MAX_SAMPLES_PER_BYTE * int(lengths[some].sum()))
        runs = libmseed.decode(_gather(plain, offsets[some], lengths[some]), lengths[some], room, grid_hz)
        for start, rate_hz, samples in runs:
            if samples is None:
                summary.note(code, CORRUPT_RECORD, start or chunk.start)
            else:
                yield DescribedPacket(*chunk.codes, start, rate_hz, samples, epochs)


def keep_freed_memory() -> None:
    """Spare the page faults of fresh memory for each chunk's arrays, which would take a twentieth of a run.

    glibc keeps twice as much freed memory for reuse as the largest block that it has ever been given back.
    """
    np.empty(16 * MIB, np.uint8)


def _headers(plain: Path, summary: RunSummary, name: str) -> Iterator[tuple[NDArray[Any], NDArray[np.int64]]]:
    """Yield the headers and positions of a file's records in batches, and note the damage between them."""
    size = plain.stat().st_size
    position = covered = 0
    with plain.open("rb") as file:
        while size - position >= libmseed.MIN_RECORD_BYTES:
            data = os.pread(file.fileno(), min(MAX_RECORD_BYTES, size - position), position)
            at_end = len(data) < MAX_RECORD_BYTES or position + len(data) == size
            headers, offsets, used = libmseed.read_headers(data, at_end)
            offsets += position
            position += max(used, 1)
            if len(headers):
                ends = np.append(covered, offsets + headers["reclen"])
                for k in np.flatnonzero(offsets != ends[:-1]):
                    if not _is_filler(file, ends[k], offsets[k]):
                        summary.note(name, CORRUPT_RECORD, headers["starttime"][k] / 1e9)
                covered = ends[-1]
                yield headers, offsets
        if covered < size and not _is_filler(file, covered, size):
            summary.note(name, "ends in a record that is cut off or corrupt, which was skipped")


def _is_filler(file: Any, first: int, stop: int) -> bool:
    """Tell the control headers of a SEED volume and blank records from damage."""
    return bool(_FILLER.match(os.pread(file.fileno(), min(stop - first, 4096), first)))


def _table(headers: NDArray[Any], offsets: NDArray[np.int64]) -> NDArray[Any]:
    records = np.empty(len(headers), _RECORD)
    records["offset"], records["length"], records["count"] = offsets, headers["reclen"], headers["samplecnt"]
    records["start"] = headers["starttime"] / 1e9
    rates = headers["samprate"].copy()
    records["rate"] = np.divide(-1, rates, out=rates, where=rates < 0)
    return records


def _by_channel(
    headers: NDArray[Any], offsets: NDArray[np.int64], summary: RunSummary
) -> Iterator[tuple[bytes, NDArray[Any]]]:
    """Yield each channel's source id and its records that hold samples. The other records are noted."""
    records, names = _table(headers, offsets), headers["sid"]
    rates = records["rate"]
    sampled = (headers["encoding"] != 0) & (records["count"] > 0) & (rates > 1e-9) & (rates < 1e9)
    possible = records["count"] <= _MAX_SAMPLES_PER_BYTE * records["length"]
    groups, is_one_channel = [np.arange(len(names))], names.tobytes() == names[:1].tobytes() * len(names)
    if is_one_channel and sampled.all() and possible.all():
        yield bytes(names[0]), records
        return
    if not is_one_channel:
        order = names.argsort(kind="stable")
        groups = np.split(order, np.flatnonzero(names[order[1:]] != names[order[:-1]]) + 1)
    for group in groups:
        source_id = bytes(names[group[0]])
        for k in group[~possible[group]]:
            summary.note(".".join(codes_of(source_id)), CORRUPT_RECORD, records["start"][k])
        if not sampled[group].any():
            summary.note(".".join(codes_of(source_id)), NO_SAMPLES)
        elif len(good := group[sampled[group] & possible[group]]):
            yield source_id, records.take(good)


def _split(records: NDArray[Any]) -> list[NDArray[Any]]:
    """Cut where time goes back or leaps, where the rate changes, and where a chunk is full."""
    starts, rates = records["start"], records["rate"]
    gaps = starts[1:] - (starts + records["count"] / rates)[:-1]
    cuts = (starts[1:] < starts[:-1]) | (gaps > MAX_CHUNK_GAP_S) | (np.abs(np.diff(rates)) > 1e-4 * rates[1:])
    cuts |= np.diff((records["count"].cumsum() - records["count"]) // CHUNK_SAMPLES) > 0
    return np.split(records, np.flatnonzero(cuts) + 1)


def _chunk(source: WaveformFile, source_id: bytes, records: NDArray[Any]) -> Chunk:
    offsets, lengths = records["offset"], records["length"]
    where: range | bytes = range(offsets[0], offsets[-1] + lengths[0], lengths[0])
    if len(where) != len(records) or (lengths != lengths[0]).any():
        where = zlib.compress(np.stack([np.diff(offsets, prepend=0), lengths]).tobytes(), 1)
    start, rate_hz = float(records["start"][0]), float(records["rate"][0])
    end = round(float((records["start"] + records["count"] / records["rate"]).max()), 6)
    count = int(records["count"].sum())
    return Chunk(source, codes_of(source_id), rate_hz, start, end, count, where)


def _gather(plain: Path, offsets: NDArray[np.int64], lengths: NDArray[np.int64]) -> bytes:
    """Read records, with one system call for each row of adjacent ones."""
    ends = offsets + lengths
    cuts = (offsets[1:] != ends[:-1]).nonzero()[0]
    firsts, stops = [int(offsets[0]), *offsets[cuts + 1].tolist()], [*ends[cuts].tolist(), int(ends[-1])]
    number = os.open(plain, os.O_RDONLY)
    try:
        return b"".join(
            [os.pread(number, stop - first, first) for first, stop in zip(firsts, stops, strict=True)]
        )
    finally:
        os.close(number)
