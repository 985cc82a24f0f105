"""Loops over miniSEED records, compiled, that call the libmseed which pymseed carries.

pymseed's own loops will not do for archives: one costs Python for each record, and the other ends at the
first bad record and keeps samples that fail Steim's integrity check.
"""

from typing import Any

import numpy as np
from llvmlite.binding import add_symbol
from numba import types
from numba.extending import register_jitable
from numpy.typing import NDArray
from pymseed import clibmseed, ffi
from pymseed.logging import ensure_thread_logging

from scpt.model.sample_grid import on_grid
from scpt.numerics.compiled import kernel

_FIELDS = {
    "reclen": "i4",
    "sid": "S64",
    "starttime": "i8",
    "samprate": "f8",
    "encoding": "i2",
    "samplecnt": "i8",
}
HEADER = np.dtype(
    {
        "names": list(_FIELDS),
        "formats": list(_FIELDS.values()),
        "offsets": [ffi.offsetof("MS3Record", name) for name in _FIELDS],
        "itemsize": ffi.sizeof("MS3Record"),
    }
)
"""The fields that are read of libmseed's MS3Record. A negative `samprate` is a period."""

MIN_RECORD_BYTES = clibmseed.MINRECLEN

_INTEGER, _SINGLE, _DOUBLE = b"ifd"
_CORRUPT = -1
_SAMPLE_TYPES = {_INTEGER: np.int32, _SINGLE: np.float32, _DOUBLE: np.float64}
_CRC, _AT_END = clibmseed.MSF_VALIDATECRC, clibmseed.MSF_ATENDOFFILE
_LENGTH, _START, _RATE, _COUNT, _SAMPLES, _TYPE = range(6)
_KERNEL_FIELDS = "reclen", "starttime", "samprate", "samplecnt", "datasamples", "sampletype"
_OFFSETS = np.array([ffi.offsetof("MS3Record", name) for name in _KERNEL_FIELDS])
"""The kernels are handed these, since their cache on disk may outlive this version of libmseed."""


def _bind(name: str, result: Any, *arguments: Any) -> Any:
    """Make a libmseed function callable from kernels. It is called by symbol, so that they can be cached."""
    add_symbol(f"scpt_{name}", int(ffi.cast("uintptr_t", ffi.addressof(clibmseed, name))))
    return types.ExternalFunction(f"scpt_{name}", result(*arguments))


_parse = _bind("msr3_parse", types.int32, types.uintp, types.uint64, types.uintp, types.uint32, types.int8)
_unpack = _bind("msr3_unpack_data", types.int64, types.uintp, types.int8)
_free = _bind("msr3_free", types.void, types.uintp)
_drop_messages = _bind("ms_rlog_free", types.int32, types.uintp)
_copy: Any = types.ExternalFunction("memmove", types.uintp(types.uintp, types.uintp, types.uintp))


@register_jitable
def _address(array: NDArray[Any]) -> int:
    return np.int64(array.ctypes.data)  # type: ignore[return-value]


@register_jitable
def _field(handle: NDArray[np.int64], offset: int, slot: NDArray[Any]) -> Any:
    """Read a field of the record that `handle` points to, as the type of `slot`."""
    _copy(_address(slot), handle[0] + offset, slot.itemsize)
    return slot[0]


def holds_records(head: bytes) -> bool:
    """Tell whether a file begins with a record, or with a corrupt one and then a good one."""
    ensure_thread_logging()
    data, version = ffi.from_buffer(head), ffi.new("uint8_t *")
    if len(head) >= MIN_RECORD_BYTES and clibmseed.ms3_detect(data, len(head), version) >= 0:
        return True
    headers = read_headers(head, at_end=False)[0]
    return any(name.startswith(b"FDSN:") and name.isascii() for name in headers["sid"].tolist())


def read_headers(data: bytes, at_end: bool) -> tuple[NDArray[Any], NDArray[np.int64], int]:
    """Return the headers of the first records, where each begins, and the position to go on from.

    Bytes that belong to no record are stepped over. Unless the data is `at_end`, a record that is cut off
    is left for the next call.
    """
    ensure_thread_logging()
    room = min(len(data) // MIN_RECORD_BYTES + 1, 8192)
    rows, offsets = np.empty((room, HEADER.itemsize), np.uint8), np.empty(room, np.int64)
    count, position = _walk(np.frombuffer(data, np.uint8), at_end, _OFFSETS, rows, offsets)
    return rows[:count].view(HEADER)[:, 0], offsets[:count], position


def decode(
    data: bytes, lengths: NDArray[np.int64], max_samples: int, grid_hz: float
) -> list[tuple[float, float, NDArray[Any] | None]]:
    """Decode records of one channel that lie end to end, and join those that follow each other exactly.

    Returns the start, the rate and the samples of each run; a corrupt record has None for samples.
    """
    ensure_thread_logging()
    out = np.empty(8 * max_samples, np.uint8)
    runs, timing = np.empty((len(lengths), 3), np.int64), np.empty((len(lengths), 2))
    found = _decode(np.frombuffer(data, np.uint8), lengths.copy(), grid_hz, _OFFSETS, out, runs, timing)
    return [
        (start, rate_hz, None if kind == _CORRUPT else out[first:stop].view(_SAMPLE_TYPES[kind]))
        for (kind, first, stop), (start, rate_hz) in zip(runs[:found].tolist(), timing.tolist(), strict=False)
    ]


@kernel
def _walk(
    data: NDArray[np.uint8],
    at_end: bool,
    fields: NDArray[np.int64],
    rows: NDArray[np.uint8],
    offsets: NDArray[np.int64],
) -> tuple[int, int]:
    """Copy each record's header into `rows` and its position into `offsets`; return the count and the end."""
    handle, length = np.zeros(1, np.int64), np.zeros(1, np.int32)
    flags = _CRC | (_AT_END if at_end else 0)
    count = position = 0
    while count < len(offsets) and len(data) - position >= MIN_RECORD_BYTES:
        status = _parse(_address(data) + position, len(data) - position, _address(handle), flags, 0)
        if status == 0:
            _copy(_address(rows) + count * rows.shape[1], handle[0], rows.shape[1])
            offsets[count] = position
            position += max(_field(handle, fields[_LENGTH], length), 1)
            count += 1
        elif status > 0 and not at_end:
            break
        else:
            position += 1
    _free(_address(handle))
    _drop_messages(0)
    return count, position


@kernel
def _decode(
    data: NDArray[np.uint8],
    lengths: NDArray[np.int64],
    grid_hz: float,
    fields: NDArray[np.int64],
    out: NDArray[np.uint8],
    runs: NDArray[np.int64],
    timing: NDArray[np.float64],
) -> int:
    """Decode into `out`, and return the number of runs.

    Each run has a row in `runs` (sample type, first byte, stop byte) and one in `timing` (start, rate).
    """
    handle = np.zeros(1, np.int64)
    whole, real, letter = np.zeros(1, np.int64), np.zeros(1), np.zeros(1, np.uint8)
    found = filled = position = due = due_ms = 0
    for length in lengths:
        kind, count, start, rate_hz = _CORRUPT, 0, 0.0, 0.0
        position += length
        record = _address(data) + position - length
        if position <= len(data) and _parse(record, length, _address(handle), _CRC | _AT_END, 0) == 0:
            start, rate_hz = _field(handle, fields[_START], whole) / 1e9, _field(handle, fields[_RATE], real)
            _drop_messages(0)
            count = _unpack(handle[0], 0)
            # A failed integrity check is only a message, so any message counts against the record.
            if count == _field(handle, fields[_COUNT], whole) and _drop_messages(0) == 0:
                kind = int(_field(handle, fields[_TYPE], letter))
        size = count * (8 if kind == _DOUBLE else 4)
        index, offset_ms = on_grid(start, grid_hz)
        joins = found > 0 and kind == runs[found - 1, 0] and index == due and offset_ms == due_ms
        if not joins:
            filled += -filled % 8
        if kind not in (_INTEGER, _SINGLE, _DOUBLE) or filled + size > len(out):
            kind, size, joins = _CORRUPT, 0, False
        if not joins:
            runs[found, 0], runs[found, 1] = kind, filled
            timing[found, 0], timing[found, 1] = start, rate_hz if rate_hz >= 0 else -1 / rate_hz
            found += 1
        else:  # the records' own times show that it keeps to the grid
            timing[found - 1, 1] = grid_hz
        if size:
            _copy(_address(out) + filled, _field(handle, fields[_SAMPLES], whole), size)
        filled += size
        runs[found - 1, 2] = filled
        due, due_ms = index + count, offset_ms
    _free(_address(handle))
    _drop_messages(0)
    return found
