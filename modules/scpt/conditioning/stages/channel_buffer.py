"""The aligner's buffer, in which one channel's clean samples wait for the other components."""

import bisect
from collections import deque

import numpy as np

from scpt.conditioning.kernels import Samples
from scpt.conditioning.kernels.interpolation import REACH, shifted
from scpt.conditioning.stages import AFTER_ALL, BEFORE_ALL
from scpt.conditioning.stages.cleaning import CleanSamples


class Segment:
    """Continuous clean samples from `first` to `stop`. They stay in the cleaner's arrays, without a copy."""

    def __init__(self, first: int) -> None:
        self.first = self.stop = first
        self._arrays: deque[tuple[int, Samples]] = deque()
        """Each array with the index at which it starts. It holds the samples until the next one starts."""

    def extend(self, stop: int, array: Samples, base: int, keep_from: int) -> None:
        arrays, self.stop = self._arrays, stop
        if not arrays or arrays[-1][1] is not array:
            arrays.append((base, array))
            self.drop_before(keep_from)

    def view(self, first: int, stop: int) -> Samples:
        base, array = self._arrays[-1]
        if base <= first:
            return array[first - base : stop - base]
        self.drop_before(first - REACH)
        base, array = self._arrays[0]
        parts = []
        for following, next_array in self._arrays:
            if following >= stop:
                break
            if following > first:
                parts.append(array[first - base : following - base])
                first = following
            base, array = following, next_array
        last = array[first - base : stop - base]
        return np.concatenate([*parts, last]) if parts else last

    def drop_before(self, index: int) -> None:
        while len(self._arrays) > 1 and self._arrays[1][0] <= index:
            self._arrays.popleft()

    def interpolated(self, first: int, stop: int, shift: float) -> Samples:
        """Return the values `shift` samples after each index. Beyond the segment, its end values hold."""
        low, high = max(first - REACH, self.first), min(stop + REACH, self.stop)
        padded = np.empty(stop - first + 2 * REACH)
        left, right = low - first + REACH, high - first + REACH
        padded[left:right] = self.view(low, high)
        padded[:left], padded[right:] = padded[left], padded[right - 1]
        return shifted(padded, shift)


class ChannelBuffer:
    """Collects the cleaner's results for one channel. The attributes mean what they do in `CleanSamples`."""

    def __init__(self, code: str) -> None:
        self.code = code
        self.segments: deque[Segment] = deque()
        self.done = BEFORE_ALL
        self.may_continue = self.was_flat = False
        self.offsets: deque[tuple[int, int]] = deque()
        self.clipped: deque[int] = deque()

    def add(self, clean: CleanSamples, cursor: int) -> None:
        """Store samples, and drop what lies too far before the aligner's cursor to be read."""
        for first, stop, continues, array, base in clean.pieces:
            if not continues:
                self.segments.append(Segment(first))
            self.segments[-1].extend(stop, array, base, cursor - REACH)
        self.done, self.may_continue, self.was_flat = clean.done, clean.may_continue, clean.was_flat
        if clean.offsets:
            self.offsets += clean.offsets
            self.next_offset_change(cursor)
        if clean.clipped:
            self.pop_clipped(cursor)
            for index in clean.clipped:
                bisect.insort(self.clipped, index)

    def segment_from(self, cursor: int) -> Segment | None:
        """Return the first segment that reaches past the cursor, and drop those that never will."""
        segments = self.segments
        while segments and segments[0].stop <= cursor:
            if len(segments) == 1 and segments[0].stop >= self.done:
                return None
            segments.popleft()
        return segments[0] if segments else None

    def next_offset_change(self, cursor: int) -> int:
        """Drop the offsets before the one that holds at the cursor, and return where that one ends."""
        offsets = self.offsets
        while len(offsets) > 1 and offsets[1][0] <= cursor:
            offsets.popleft()
        return offsets[1][0] if len(offsets) > 1 else AFTER_ALL

    def pop_clipped(self, stop: int) -> list[int]:
        """Remove the clipping marks before an index, and return them."""
        marks = []
        while self.clipped and self.clipped[0] < stop:
            marks.append(self.clipped.popleft())
        return marks
