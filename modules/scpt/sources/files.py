"""Finds the waveforms among files and folders, and builds an index of them."""

import errno
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from scpt.formats.inventory import dataless
from scpt.formats.inventory.epochs import ChannelEpoch
from scpt.formats.waveforms import libmseed, other_formats
from scpt.formats.waveforms.compression import spool, unpacked
from scpt.formats.waveforms.mseed import NO_SAMPLES
from scpt.formats.waveforms.streams import DescribedPacket
from scpt.model.errors import DataError
from scpt.model.limits import MAX_XML_BYTES
from scpt.model.run_summary import RunSummary
from scpt.sources.chunks import MSEED, Chunk, WaveformFile, scan_records
from scpt.sources.index import FileIndex
from scpt.system.file_kinds import Kind, kind_of_data

_HEAD_BYTES = 16384  # holds the start of a good record even if the first one is corrupt
_TAR_MARK_AT = 257
_INVENTORY = "an inventory, not waveforms (give it as the inventory)"
# Such files often lie beside the data. Knowing them saves the second that it takes to ask ObsPy.
_DOCUMENT_SUFFIXES = {".md", ".csv", ".json", ".yaml", ".yml", ".html", ".py", ".sh", ".cfg", ".toml"}
_DOCUMENT_MARKS = (b"%PDF", b"\x89PNG", b"\xff\xd8\xff", b"SQLite format")


File = tuple[str, Path]
"""The name by which the user knows a file, and where it is."""
Mapper = Callable[[Callable[[File], Any], list[File]], Iterable[Any]]


def scan(inputs: Sequence[str | Path], summary: RunSummary, mapper: Mapper = map) -> FileIndex:
    """Index files, folders with all below them, and `-` for standard input. Samples are not decoded yet.

    What holds no waveforms is noted in the run summary; it is an error only if nothing else does. `mapper`
    does what `map` does, and may share the files out among processes.
    """
    chunks: list[Chunk] = []
    epochs: list[ChannelEpoch] = []
    copies: list[Any] = []
    files = list(_files(inputs, copies, summary))
    for own_chunks, own_epochs, notes in mapper(partial(_scan_alone, summary.start, summary.end), files):
        chunks += own_chunks
        epochs += own_epochs
        summary.merge(notes)
    if not chunks:
        raise DataError(summary.why_nothing())
    return FileIndex(chunks, summary, epochs, copies)


def _scan_alone(start: float, end: float, file: File) -> tuple[list[Chunk], list[ChannelEpoch], RunSummary]:
    """Scan one file. It returns its own run summary, so that it can run in another process."""
    name, path = file
    epochs: list[ChannelEpoch] = []
    summary = RunSummary(start, end)
    try:
        with unpacked(path) as plain:
            return _scan_file(name, path, plain, epochs, summary), epochs, summary
    except DataError as error:
        summary.note(name, f"skipped: {error}")
    except OSError as error:
        if error.errno == errno.ENOSPC:  # of the temporary folder, which is no fault of this file
            raise
        summary.note(name, f"skipped: {error.strerror}")
    return [], epochs, summary


def _files(inputs: Sequence[str | Path], copies: list[Any], summary: RunSummary) -> Iterator[File]:
    """Yield each file once. A pipe is copied to a temporary file, which is added to `copies`."""
    seen: set[tuple[int, int]] = set()
    for given in inputs:
        name = str(given).removeprefix("file://")
        path = Path(name)
        if name == "-":
            copies.append(spool(sys.stdin.buffer))
            yield "standard input", Path(copies[-1].name)
        elif not name or not path.exists():
            raise DataError(f"{name}: no such file or folder")
        elif path.is_dir() or path.is_file():
            found = [(str(each), each.absolute()) for each in _files_below(path, seen, summary)]
            if not found and not seen - {_identity(path)}:
                summary.note(name, "an empty folder")
            yield from found
        else:
            with path.open("rb") as pipe:
                copies.append(spool(pipe))
            yield name, Path(copies[-1].name)


def _identity(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_dev, status.st_ino or hash(os.path.realpath(path))


def _files_below(path: Path, seen: set[tuple[int, int]], summary: RunSummary) -> Iterator[Path]:
    """Follow links, as archives are often made of them, but not in a circle. Hidden files are skipped."""
    try:
        if (identity := _identity(path)) in seen:
            return
        seen.add(identity)
        entries = sorted(path.iterdir()) if path.is_dir() else []
    except OSError as error:
        summary.note(str(path), f"skipped: {error.strerror}")
        return
    if path.is_file():
        yield path
    for entry in entries:
        if not entry.name.startswith("."):
            yield from _files_below(entry, seen, summary)


def _scan_file(
    name: str, path: Path, plain: Path, epochs: list[ChannelEpoch], summary: RunSummary
) -> list[Chunk]:
    """List the chunks of `path`, whose unpacked form is `plain`. Add its headers to `epochs`."""
    with plain.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if not head:
        raise DataError("empty")
    if dataless.is_seed_volume(head):
        return _scan_volume(name, path, plain, epochs, summary)
    if libmseed.holds_records(head):
        return scan_records(plain, WaveformFile(path, MSEED), summary, name)
    source = WaveformFile(path, _other_format(plain, path.suffix, head))
    chunks = []
    for number, packet in enumerate(other_formats.read(plain, source.format)):
        codes = packet.network, packet.station, packet.location, packet.channel
        if not ((size := len(packet.samples)) and 1e-9 < packet.rate_hz < 1e9):
            summary.note(".".join(codes), NO_SAMPLES)
            continue
        chunks.append(Chunk(source, codes, packet.rate_hz, packet.start, packet.end, size, number))
        epochs += packet.epochs if isinstance(packet, DescribedPacket) else ()
    if not chunks:
        raise DataError(f"a {source.format} file with no samples")
    return chunks


def _scan_volume(
    name: str, path: Path, plain: Path, epochs: list[ChannelEpoch], summary: RunSummary
) -> list[Chunk]:
    headers = _control_headers(plain)
    if len(headers) == plain.stat().st_size:
        raise DataError(_INVENTORY)
    faults: list[str] = []
    try:
        own = tuple(e for e in dataless.epochs_of(headers, name, faults) if isinstance(e, ChannelEpoch))
    except DataError:
        summary.note(name, "its SEED headers cannot be read; only its samples are used")
        own = ()
    for fault in faults:
        summary.note(name, fault.removeprefix(f"{name}: "))
    epochs += own
    return scan_records(plain, WaveformFile(path, MSEED, own), summary, name)


def _control_headers(plain: Path) -> bytes:
    """Return what comes before the first data record of a SEED volume."""
    headers = bytearray()
    with plain.open("rb") as file:
        while len(headers) < MAX_XML_BYTES and (data := file.read(256)) and not libmseed.holds_records(data):
            headers += data
    return bytes(headers)


def _other_format(plain: Path, suffix: str, head: bytes) -> str:
    """Return ObsPy's name for a file's format, or raise a DataError that says what the file is instead."""
    if b"<FDSNStationXML" in head or b"<Inventory" in head:
        raise DataError(_INVENTORY)
    if head.startswith(b"PK\x03\x04"):
        raise DataError("a ZIP archive (unpack it first)")
    if head[_TAR_MARK_AT:].startswith(b"ustar"):
        raise DataError("a tar archive (unpack it first)")
    kind = kind_of_data(head)
    is_vague = kind in (Kind.BINARY, Kind.TEXT, Kind.WAVEFORMS, Kind.EMPTY)
    refusal = DataError("not waveforms in a known format" if is_vague else f"{kind}, not waveforms")
    is_markup = head.removeprefix(b"\xef\xbb\xbf").startswith(b"<")
    is_document = b"\0" not in head and (is_markup or suffix.lower() in _DOCUMENT_SUFFIXES)
    if is_document or head.startswith(_DOCUMENT_MARKS) or not (found := other_formats.format_of(plain)):
        raise refusal
    return found
