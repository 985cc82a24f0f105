"""The older past of a ring buffer, in a fifth of the memory and without loss.

Samples are compressed in pages. Frames are not stored at all: a page keeps the state that the filter bank had
at its start, from which they are computed again.
"""

import pickle
import zlib
from collections import deque
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scpt.analysis.filter_bank import FRAME_SHAPE, FilterBank
from scpt.numerics.arrays import Floats32

_UNPACKED_PAGES = 64  # are kept for all sensors together, as one measurement reads the same ones often
_WINDOW_BITS = -12  # zlib's raw format, without a checksum


class Packed(NamedTuple):
    """The differences of three components, as 12 planes: one for each byte of each component's 32 bits."""

    is_whole: bytes
    """For each component, whether it is whole counts. If not, its patterns of bits stand in for numbers."""
    firsts: bytes
    is_used: bytes
    """For each plane, whether it is stored. The others are all zeros."""
    planes: bytes


class Mark(NamedTuple):
    """A sample, the frame that is unfinished there, and the filter bank before it has seen that sample."""

    sample: int
    frame: int
    bank: bytes

    @classmethod
    def of(cls, sample: int, frame: int, bank: FilterBank) -> "Mark":
        return cls(sample, frame, zlib.compress(pickle.dumps(bank), 1, _WINDOW_BITS))


class Page(NamedTuple):
    start: Mark
    stop: Mark
    packed: Packed


class PackedPast:
    """Holds the samples and frames up to the mark `end`. It returns them in pieces, which are shared."""

    def __init__(self, end: Mark) -> None:
        self.end = end
        self._pages: deque[Page] = deque()

    def add(self, samples: Floats32, end: Mark) -> None:
        """Store the samples from the last mark to a new one."""
        self._pages.append(Page(self.end, end, pack(samples)))
        self.end = end

    def drop_before(self, sample: int, frame: int) -> None:
        while self._pages and self._pages[0].stop.sample <= sample and self._pages[0].stop.frame <= frame:
            self._pages.popleft()

    def samples(self, start: int, stop: int) -> list[Floats32]:
        return [
            unpack(page.packed)[:, max(start - page.start.sample, 0) : stop - page.start.sample]
            for page in self._pages
            if max(page.start.sample, start) < min(page.stop.sample, stop)
        ]

    def frames(self, start: int, stop: int) -> list[Floats32]:
        return [
            _frames_of(page)[max(start - page.start.frame, 0) : stop - page.start.frame]
            for page in self._pages
            if max(page.start.frame, start) < min(page.stop.frame, stop)
        ]


def pack(samples: Floats32) -> Packed:
    patterns = samples.view(np.int32)
    with np.errstate(invalid="ignore"):
        words = samples.astype(np.int32)
    is_whole = (words.astype(np.float32).view(np.int32) == patterns).all(axis=1)
    words[~is_whole] = patterns[~is_whole]
    steps = np.diff(words, prepend=words[:, :1])
    folded = (steps << 1) ^ (steps >> 31)  # so that a small negative step has zeros as its high bytes
    planes = folded.view(np.uint8).reshape(3, -1, 4).transpose(0, 2, 1).reshape(12, -1)
    is_used = planes.any(axis=1) | (np.arange(12) == 0)  # the first one tells the length
    compressor = zlib.compressobj(wbits=_WINDOW_BITS, memLevel=6, strategy=zlib.Z_HUFFMAN_ONLY)
    parts = [compressor.compress(plane) + compressor.flush(zlib.Z_BLOCK) for plane in planes[is_used]]
    deflated = b"".join([*parts, compressor.flush()])
    return Packed(is_whole.tobytes(), words[:, 0].tobytes(), is_used.tobytes(), deflated)


@lru_cache(maxsize=_UNPACKED_PAGES)
def unpack(packed: Packed) -> Floats32:
    used = [number for number, is_used in enumerate(packed.is_used) if is_used]
    planes = np.frombuffer(zlib.decompress(packed.planes, _WINDOW_BITS), np.uint8).reshape(len(used), -1)
    folded = np.zeros((3, planes.shape[1]), np.uint32)
    for number, plane in zip(used, planes, strict=True):
        folded[number // 4].view(np.uint8)[number % 4 :: 4] = plane
    steps = ((folded >> 1) ^ -(folded & 1)).view(np.int32)
    steps[:, 0] = np.frombuffer(packed.firsts, np.int32)
    words = steps.cumsum(axis=1, dtype=np.int32)
    samples, is_whole = words.view(np.float32), np.frombuffer(packed.is_whole, np.bool_)
    samples[is_whole] = words[is_whole]
    return samples


@lru_cache(maxsize=_UNPACKED_PAGES)
def _frames_of(page: Page) -> Floats32:
    frames = np.empty((page.stop.frame - page.start.frame + 1, *FRAME_SHAPE), np.float32)
    bank: FilterBank = pickle.loads(zlib.decompress(page.start.bank, _WINDOW_BITS))
    return frames[: bank.run(unpack(page.packed), page.start.sample, frames, page.start.frame)]
