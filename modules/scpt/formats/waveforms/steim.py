"""Decodes Steim-1 and Steim-2, in which nearly all archives are stored, several times as fast as libmseed.

A frame is 16 words of 32 bits. Its first word holds a code of two bits for each word, which says, together
with that word's own two highest bits, how many differences of samples the word holds, and how wide they are.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numpy.typing import NDArray

from scpt.numerics.compiled import subroutine

FRAME_WORDS = 16
LANES = 8
"""A word's differences, seven at most, are summed in one vector, which may reach past the last sample."""

_NONE, _UNDEFINED = (0, 0), (-1, 0)
_STEIM_1 = [[_NONE] * 4, [(4, 8)] * 4, [(2, 16)] * 4, [(1, 32)] * 4]
_STEIM_2 = [
    [_NONE] * 4,
    [(4, 8)] * 4,
    [_UNDEFINED, (1, 30), (2, 15), (3, 10)],
    [(5, 6), (6, 5), (7, 4), _UNDEFINED],
]
_COUNTS, _WIDTHS = np.array([_STEIM_1, _STEIM_2], np.int64).reshape(-1, 2).T.copy()
"""The count and the width of the differences, by version, code and the word's highest bits."""
_FACTORS = np.array(
    [
        [1 << (32 - (count - lane) * width) if lane < count else 0 for lane in range(LANES)]
        for count, width in zip(_COUNTS.tolist(), _WIDTHS.tolist(), strict=True)
    ],
    np.uint32,
)
"""A word times one of these has that lane's difference in its highest bits."""

_intrinsic: Any = extending.intrinsic


@subroutine
def decode_steim(
    words: NDArray[np.uint32],
    first: int,
    stop: int,
    version: int,
    out: NDArray[np.int32],
    at: int,
    count: int,
) -> bool:
    """Decode `count` samples from the byte-swapped `words[first:stop]` into `out[at:]`.

    Returns whether they are all there, and the last one is what the first frame says it should be.
    """
    filled, end, value = at, at + count, 0
    for frame in range(first, stop - FRAME_WORDS + 1, FRAME_WORDS):
        codes = _swapped(words[frame])
        for k in range(3 if frame == first else 1, FRAME_WORDS):
            word = _swapped(words[np.uintp(frame + k)])
            packing = np.uintp(16 * (version - 1) + 4 * (codes >> (30 - 2 * k) & 3) + (word >> 30))
            held, shift = _COUNTS[packing], 32 - _WIDTHS[packing]
            if held < 0:
                return False
            if held == 0 or filled >= end:
                continue
            if filled == at:  # the first difference is that to the record before
                _add_up(word, _FACTORS, packing, shift, 0, out, at)
                value = _swapped(words[first + 1]) - out[at]
            value = _add_up(word, _FACTORS, packing, shift, value, out, filled)
            filled += held
        if filled >= end or filled == at:
            break
    return filled >= end and out[end - 1] & 0xFFFFFFFF == _swapped(words[first + 2])


@subroutine
def _swapped(word: int) -> int:
    return np.int64(word << 24 & 0xFF000000 | word << 8 & 0xFF0000 | word >> 8 & 0xFF00 | word >> 24)  # type: ignore[return-value]


@_intrinsic
def _add_up(typing: Any, word: Any, factors: Any, row: Any, shift: Any, value: Any, out: Any, at: Any) -> Any:
    """Set `out[at : at + LANES] = value + cumsum(word * factors[row] >> shift)` in int32; return the last.

    It has no branch on the count of differences, which a processor could not predict.
    """
    number = ir.IntType(32)
    vector = ir.VectorType(number, LANES)
    zeros = ir.Constant(vector, None)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def spread(whole: Any) -> Any:
            first = builder.insert_element(zeros, builder.trunc(whole, number), number(0))
            return builder.shuffle_vector(first, first, zeros)

        tables = context.make_array(factors)(context, builder, values[1]).data
        own = builder.load(builder.gep(builder.bitcast(tables, vector.as_pointer()), [values[2]]), align=4)
        sums = builder.ashr(builder.mul(spread(values[0]), own), spread(values[3]))
        for step in (1, 2, 4):
            order = [lane - step if lane >= step else LANES for lane in range(LANES)]
            sums = builder.add(sums, builder.shuffle_vector(sums, zeros, ir.Constant(vector, order)))
        first = builder.gep(context.make_array(out)(context, builder, values[5]).data, [values[6]])
        builder.store(
            builder.add(sums, spread(values[4])), builder.bitcast(first, vector.as_pointer()), align=4
        )
        return builder.add(
            values[4], builder.sext(builder.extract_element(sums, number(LANES - 1)), values[4].type)
        )

    whole = types.int64
    return whole(whole, factors, types.uintp, whole, whole, out, whole), emit
