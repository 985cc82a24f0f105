"""Loops over miniSEED records, compiled, that call the libmseed which pymseed carries.

pymseed's own loops will not do for archives: one costs Python for each record, and the other ends at the
first bad record and keeps samples that fail Steim's integrity check.
"""

import sys
from typing import Any

import numpy as np
from llvmlite.binding import add_symbol
from numba import types
from numpy.typing import NDArray
from pymseed import clibmseed, ffi
from pymseed.logging import ensure_thread_logging

from scpt.formats.waveforms.steim import LANES, decode_steim
from scpt.model.sample_grid import on_grid
from scpt.numerics.arrays import Ints
from scpt.numerics.compiled import kernel

_FIELDS = {
    "reclen": "i4",
    "swapflag": "u1",
    "sid": "S64",
    "starttime": "i8",
    "samprate": "f8",
    "encoding": "i2",
    "samplecnt": "i8",
    "datasamples": "i8",
    "sampletype": "u1",
}
HEADER = np.dtype(
    {
        "names": list(_FIELDS),
        "formats": list(_FIELDS.values()),
        "offsets": [ffi.offsetof("MS3Record", name) for name in _FIELDS],
        "itemsize": ffi.sizeof("MS3Record"),
    }
)
"""The fields that are read of libmseed's MS3Record. A negative `samprate` is a period.

The kernels are compiled for this layout, so their cache on disk does not outlive a change of it.
"""

MIN_RECORD_BYTES = clibmseed.MINRECLEN

_INTEGER, _SINGLE, _DOUBLE, _TEXT = b"ifdt"
_CORRUPT = -1
_SAMPLE_TYPES = {_INTEGER: np.int32, _SINGLE: np.float32, _DOUBLE: np.float64}
_CRC, _AT_END = clibmseed.MSF_VALIDATECRC, clibmseed.MSF_ATENDOFFILE
_STEIM_1, _STEIM_2 = clibmseed.DE_STEIM1, clibmseed.DE_STEIM2
_BIG_ENDIAN = clibmseed.MSSWAP_PAYLOAD if sys.byteorder == "little" else 0
_HEADER_BYTES = HEADER.itemsize
_RUN = np.dtype([("kind", "i8"), ("first", "i8"), ("stop", "i8"), ("start", "f8"), ("rate_hz", "f8")])
"""A run's type of sample, where it lies in the output, and its timing."""


def _bind(name: str, result: Any, *arguments: Any) -> Any:
    """Make a libmseed function callable from kernels. It is called by symbol, so that they can be cached."""
    add_symbol(f"scpt_{name}", int(ffi.cast("uintptr_t", ffi.addressof(clibmseed, name))))
    return types.ExternalFunction(f"scpt_{name}", result(*arguments))


_parse = _bind("msr3_parse", types.int32, types.uintp, types.uint64, types.uintp, types.uint32, types.int8)
_unpack = _bind("msr3_unpack_data", types.int64, types.uintp, types.int8)
_bounds = _bind("msr3_data_bounds", types.int32, types.uintp, types.uintp, types.uintp)
_free = _bind("msr3_free", types.void, types.uintp)
_drop_messages = _bind("ms_rlog_free", types.int32, types.uintp)
_copy: Any = types.ExternalFunction("memmove", types.uintp(types.uintp, types.uintp, types.uintp))


def holds_records(head: bytes) -> bool:
    """Tell whether a file begins with a record, or with a corrupt one and then a good one."""
    ensure_thread_logging()
    data, version = ffi.from_buffer(head), ffi.new("uint8_t *")
    if len(head) >= MIN_RECORD_BYTES and clibmseed.ms3_detect(data, len(head), version) >= 0:
        return True
    headers = read_headers(head, at_end=False)[0]
    return any(name.startswith(b"FDSN:") and name.isascii() for name in headers["sid"].tolist())


def read_headers(data: bytes, at_end: bool) -> tuple[NDArray[Any], Ints, int]:
    """Return the headers of the first records, where each begins, and the position to go on from.

    Bytes that belong to no record are stepped over. Unless the data is `at_end`, a record that is cut off
    is left for the next call.
    """
    ensure_thread_logging()
    room = min(len(data) // MIN_RECORD_BYTES + 1, 8192)
    headers, offsets = np.empty(room, HEADER), np.empty(room, np.int64)
    count, position = _walk(np.frombuffer(data, np.uint8), at_end, np.zeros(1, np.int64), headers, offsets)
    return headers[:count], offsets[:count], position


def decode(
    data: bytes, lengths: Ints, max_samples: int, grid_hz: float
) -> list[tuple[float, float, NDArray[Any] | None]]:
    """Decode records of one channel that lie end to end, and join those that follow each other exactly.

    Returns the start, the rate and the samples of each run; a corrupt record has None for samples.
    """
    ensure_thread_logging()
    words = np.frombuffer(data, np.uint32, len(data) // 4)
    out, runs = np.empty(2 * max_samples + LANES, np.int32), np.empty(len(lengths), _RUN)
    scratch = np.zeros(1, np.int64), np.zeros(1, HEADER), np.zeros(2, np.uint32)
    found = _decode(words, len(data), lengths.copy(), grid_hz, *scratch, out, runs)
    return [
        (start, rate_hz, None if kind == _CORRUPT else out[first:stop].view(_SAMPLE_TYPES[kind]))
        for kind, first, stop, start, rate_hz in runs[:found].tolist()
    ]


@kernel
def _walk(
    data: NDArray[np.uint8], at_end: bool, handle: Ints, headers: NDArray[Any], offsets: Ints
) -> tuple[int, int]:
    """Fill in each record's header and its position; return their count and the position after them."""
    size, begin, pointer = len(data), np.int64(data.ctypes.data), handle.ctypes.data
    flags = _CRC | (_AT_END if at_end else 0)
    count = position = 0
    while count < len(offsets) and size - position >= MIN_RECORD_BYTES:
        status = _parse(begin + position, size - position, pointer, flags, 0)
        if status == 0:
            _copy(np.int64(headers.ctypes.data) + count * _HEADER_BYTES, handle[0], _HEADER_BYTES)
            offsets[count] = position
            position += headers[count].reclen if headers[count].reclen > 0 else 1
            count += 1
        elif status > 0 and not at_end:
            break
        else:
            position += 1
    _free(pointer)
    _drop_messages(0)
    return count, position


@kernel
def _decode(
    words: NDArray[np.uint32],
    size: int,
    lengths: Ints,
    grid_hz: float,
    handle: Ints,
    headers: NDArray[Any],
    bounds: NDArray[np.uint32],
    out: NDArray[np.int32],
    runs: NDArray[Any],
) -> int:
    """Decode the `size` bytes at `words` into `out`, and return the number of runs.

    Sound big-endian Steim is decoded by `decode_steim`. All else, and any doubt, is left to libmseed.
    """
    begin, pointer, header = np.int64(words.ctypes.data), handle.ctypes.data, headers[0]
    room, bounds_at = len(out) - LANES, np.int64(bounds.ctypes.data)
    found = filled = stop = due = due_ms = 0
    for length in lengths:
        kind, count, start, rate_hz = _CORRUPT, 0, 0.0, 0.0
        position, stop, at, taken = stop, stop + length, filled, 0
        if stop <= size and _parse(begin + position, length, pointer, _CRC | _AT_END, 0) == 0:
            _copy(headers.ctypes.data, handle[0], _HEADER_BYTES)
            start, rate_hz, count = header.starttime / 1e9, header.samprate, header.samplecnt
            is_usual = count > 0 and _bounds(handle[0], bounds_at, bounds_at + 4) == 0
            first: Any = position + np.int64(bounds[0])
            end, version = first + np.int64(bounds[1]), header.encoding - _STEIM_1 + 1
            is_usual &= (header.encoding == _STEIM_1) | (header.encoding == _STEIM_2)
            is_usual &= (header.swapflag & _BIG_ENDIAN > 0) & (first % 4 == 0)
            fits = (first >= position + MIN_RECORD_BYTES) & (end <= stop) & (at + count <= room)
            if is_usual and fits and decode_steim(words, first // 4, end // 4, version, out, at, count):
                kind, taken = _INTEGER, count
            else:
                _drop_messages(0)
                # A failed integrity check is only a message, so any message counts against the record.
                is_sound = _unpack(handle[0], 0) == count and _drop_messages(0) == 0
                _copy(headers.ctypes.data, handle[0], _HEADER_BYTES)
                letter: Any = np.int64(header.sampletype)
                at, needed = (at + at % 2, 2 * count) if letter == _DOUBLE else (at, count)
                if is_sound and count > 0 and letter != _TEXT and at + needed <= room:
                    kind, taken = letter, needed
                    _copy(np.int64(out.ctypes.data) + 4 * at, header.datasamples, 4 * taken)
        index, offset_ms = on_grid(start, grid_hz)
        if (
            kind != _CORRUPT
            and found
            and kind == runs[found - 1].kind
            and index == due
            and offset_ms == due_ms
        ):
            runs[found - 1].rate_hz = grid_hz  # the records' own times show that it keeps to the grid
        else:
            run = runs[found]
            run.kind, run.first, run.start, run.rate_hz = (
                kind,
                at,
                start,
                rate_hz if rate_hz >= 0 else -1 / rate_hz,
            )
            found += 1
        runs[found - 1].stop = filled = at + taken
        due, due_ms = index + count, offset_ms
    _free(pointer)
    _drop_messages(0)
    return found
