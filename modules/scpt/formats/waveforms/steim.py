"""Decodes Steim-1 and Steim-2, in which nearly all archives are stored, over twice as fast as libmseed.

A frame is 16 words of 32 bits. Its first word holds a code of two bits for each word, which says, together
with that word's own two highest bits, how many differences of samples the word holds, and how wide they are.
"""

import numpy as np
from numpy.typing import NDArray

from scpt.numerics.compiled import subroutine

FRAME_WORDS = 16
MAX_DIFFERENCES = 7
"""The most differences in a word. So many samples may be written beyond the last."""

_NONE, _UNDEFINED = (0, 0), (-1, 0)
_STEIM_1 = [[_NONE] * 4, [(4, 8)] * 4, [(2, 16)] * 4, [(1, 32)] * 4]
_STEIM_2 = [
    [_NONE] * 4,
    [(4, 8)] * 4,
    [_UNDEFINED, (1, 30), (2, 15), (3, 10)],
    [(5, 6), (6, 5), (7, 4), _UNDEFINED],
]
_PACKINGS = np.array([_STEIM_1, _STEIM_2], np.int64).ravel()
"""The count and the width of the differences, by version, code and the word's highest bits."""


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
            packing = 32 * (version - 1) + 8 * (codes >> (30 - 2 * k) & 3) + 2 * (word >> 30)
            held, width = _PACKINGS[np.uintp(packing)], _PACKINGS[np.uintp(packing + 1)]
            if held < 0:
                return False
            if held == 0 or filled >= end:
                continue
            bits = word << (64 - held * width)
            if filled == at:  # the first difference is that to the record before
                value = _swapped(words[first + 1]) - (bits >> (64 - width))
            # Differences that the word does not hold come out as zero. That costs less than a branch.
            for i in range(MAX_DIFFERENCES):
                value += bits >> (64 - width)
                out[np.uintp(filled + i)] = value
                bits <<= width
            filled += held
        if filled >= end or filled == at:
            break
    return filled >= end and out[end - 1] & 0xFFFFFFFF == _swapped(words[first + 2])


@subroutine
def _swapped(word: int) -> int:
    return np.int64(word << 24 & 0xFF000000 | word << 8 & 0xFF0000 | word >> 8 & 0xFF00 | word >> 24)  # type: ignore[return-value]
