"""Decodes miniSEED 2 and 3 records in memory, as a live feed delivers them."""

import re
from functools import lru_cache
from typing import Any

import numpy as np
from pymseed import clibmseed, ffi, sourceid2nslc
from pymseed.logging import ensure_thread_logging

from scpt.model.run_summary import RunSummary
from scpt.model.waveforms import Packet

CORRUPT_RECORD = "corrupt record skipped"
NO_SAMPLES = "holds text or no samples; not used"

Codes = tuple[str, str, str, str]
"""Network, station, location and channel."""

_FLAGS = clibmseed.MSF_VALIDATECRC | clibmseed.MSF_ATENDOFFILE
_TYPES: dict[bytes, np.dtype[Any]] = {b"i": np.dtype("i4"), b"f": np.dtype("f4"), b"d": np.dtype("f8")}


def packets_of(records: bytes, summary: RunSummary | None = None) -> list[Packet]:
    """Return a packet for each record that holds samples. The others are noted in the run summary."""
    ensure_thread_logging()
    summary, packets = summary or RunSummary(), []
    data, handle = ffi.from_buffer(records), ffi.new("MS3Record **")
    position, damaged = 0, 0 < len(records) < clibmseed.MINRECLEN
    try:
        while (left := len(records) - position) >= clibmseed.MINRECLEN:
            if clibmseed.msr3_parse(data + position, left, handle, _FLAGS, 0):
                damaged = True
                position += 1
                continue
            record = handle[0]
            position += max(record.reclen, 1)
            if packet := _packet(record, summary):
                packets.append(packet)
    finally:
        clibmseed.msr3_free(handle)
    if damaged:
        summary.note("input", "bytes that are not miniSEED skipped")
    return packets


def station_bytes(record: bytes) -> bytes:
    """Return bytes that all records of a station share, without parsing the record."""
    if record.startswith(b"MS\3"):
        return b"_".join(record[40:104].split(b"_", 2)[:2])
    return record[8:13] + record[18:20]


@lru_cache(maxsize=65536)
def codes_of(source_id: bytes) -> Codes:
    """Split an FDSN source identifier. One of another scheme becomes the station code."""
    text = "".join(chr(byte) for byte in source_id if 32 <= byte < 127)
    try:
        network, station, location, channel = sourceid2nslc(text)
    except ValueError:
        return "", tidy_code(text), "", ""
    # libmseed leaves a channel code with blank letters in its long form, as in __Z.
    return tidy_code(network), tidy_code(station), tidy_code(location), tidy_code(channel.replace("_", ""))


def tidy_code(code: str | None) -> str:
    """Keep what can stand in an id: recorders pad their codes with blanks, dashes and stray bytes."""
    kept = re.sub(r"[^\w-]", "", code or "", flags=re.ASCII)
    return "" if kept == "--" else kept


def _packet(record: Any, summary: RunSummary) -> Packet | None:
    codes, start = codes_of(ffi.string(record.sid)), record.starttime / 1e9
    count, rate_hz = record.samplecnt, record.samprate
    rate_hz = rate_hz if rate_hz >= 0 else -1 / rate_hz
    if not (count > 0 and rate_hz > 0 and record.encoding != clibmseed.DE_TEXT):
        summary.note(".".join(codes), NO_SAMPLES)
        return None
    clibmseed.ms_rlog_free(ffi.NULL)
    # A failed integrity check is only a message, so any message counts against the record.
    is_corrupt = clibmseed.msr3_unpack_data(record, 0) != count or clibmseed.ms_rlog_free(ffi.NULL)
    if is_corrupt or (kind := _TYPES.get(record.sampletype)) is None:
        summary.note(".".join(codes), CORRUPT_RECORD, start)
        return None
    samples = np.frombuffer(ffi.buffer(record.datasamples, count * kind.itemsize)[:], kind)
    return Packet(*codes, start, rate_hz, samples)
