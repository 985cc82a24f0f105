"""Stage 2: puts one channel's packets in order on the sample grid, and drops what came twice."""

import heapq
import itertools
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scpt.conditioning.kernels.glitches import max_bridge
from scpt.conditioning.stages import BEFORE_ALL
from scpt.conditioning.timeouts import REORDER_WAIT_S
from scpt.model.run_summary import RunSummary
from scpt.model.sample_grid import offset_ms, on_grid

GAP = "gap; unless it was filled, processing was reset after it"
REPEAT = "samples that came twice or too late were dropped"
CLOCK_STEP = "the clock stepped back (a leap second?) or two versions overlap; processing was reset"

_MAX_LAG_SAMPLES = 0.65  # off the grid; over one half, so that jitter does not make a sample come and go
_OFFLINE_START_SAMPLES = 1 << 16  # offline, a channel starts once this many wait, in case its first is late
_PACKET_OVERHEAD_SAMPLES = 64  # a waiting packet takes as much memory as this many samples
_MAX_CLOCK_STEPS = 256  # are remembered, since offline a channel may be hours ahead of the blocks
_COMPARED_SAMPLES = 8  # at the end of an overlap, to tell a repeat from different data


OrderedSamples = tuple[int, NDArray[Any], int]
"""A first index, the samples from there on, and how many milliseconds after the grid's times they were taken.
They start where the samples before them stopped, or after a dropout that is short enough to bridge."""


class Sorter:
    """Holds each packet until the one before it has come, or until a deadline has passed."""

    def __init__(self, code: str, rate_hz: float, summary: RunSummary, live: bool) -> None:
        self.code, self._rate_hz, self._summary, self._live = code, rate_hz, summary, live
        self.stop = BEFORE_ALL
        """The index up to which samples are in order."""
        self.buffered = 0
        """The memory that the waiting packets take, in samples."""
        self.clock_steps: deque[int] = deque(maxlen=_MAX_CLOCK_STEPS)
        self._max_bridge = max_bridge(rate_hz)
        self._waiting: list[tuple[float, int, NDArray[Any]]] = []  # a heap, by start time and then by arrival
        self._arrivals = itertools.count()
        self._ordered: list[OrderedSamples | None] = []
        self._in_segment = False
        self._lag_samples = 0.0
        self._last_samples: NDArray[Any] = np.empty(0)
        self._overlap_differed = False

    def add(self, start: float, samples: NDArray[Any]) -> None:
        if not self._waiting and self._index(start) == self.stop:
            self._accept(self.stop, start, samples)
            return
        heapq.heappush(self._waiting, (start, next(self._arrivals), samples))
        self.buffered += len(samples) + _PACKET_OVERHEAD_SAMPLES
        self._accept_until(BEFORE_ALL)
        if self._waiting and not self._is_worth_waiting(start):
            self._accept_until(self._index(self._waiting[0][0]))

    def release(self, deadline: int) -> list[OrderedSamples | None]:
        """Stop waiting for packets that start before the deadline, and return what is in order.

        None in the list stands for a gap, or for a step of the clock: it ends a continuous segment.
        """
        if deadline > self.stop or (self._waiting and deadline > BEFORE_ALL):
            self._accept_until(deadline)
        ordered, self._ordered = self._ordered, []
        return ordered

    def _is_worth_waiting(self, latest_start: float) -> bool:
        """Tell whether the samples that are missing before the first waiting packet may still come."""
        if not self._live:
            return self.stop != BEFORE_ALL or self.buffered < _OFFLINE_START_SAMPLES
        start, _, samples = self._waiting[0]
        missing = self._index(start) - self.stop
        is_dropout = missing <= self._max_bridge and 4 * missing < len(samples)  # too few to be a record
        is_lost = len(self._waiting) > 2 and latest_start - start >= REORDER_WAIT_S
        return not (is_dropout or is_lost or self.stop == BEFORE_ALL)

    def _accept_until(self, deadline: int) -> None:
        while self._waiting and (first := self._index(self._waiting[0][0])) <= max(deadline, self.stop):
            start, _, samples = heapq.heappop(self._waiting)
            self.buffered -= len(samples) + _PACKET_OVERHEAD_SAMPLES
            self._accept(first, start, samples)
        if self.stop + self._max_bridge < deadline:
            self._end_segment()

    def _index(self, start: float) -> int:
        """Return the grid index of a time. Within a segment it is rounded as the last packet's was."""
        if self._in_segment:
            position = start * self._rate_hz
            index = round(position - self._lag_samples)
            if abs(position - index) < _MAX_LAG_SAMPLES and index <= self.stop + self._max_bridge:
                return index
        return on_grid(start, self._rate_hz)[0]

    def _accept(self, first: int, start: float, samples: NDArray[Any]) -> None:
        offset, lag = offset_ms(start, first, self._rate_hz), start * self._rate_hz - first
        if first < self.stop:
            samples = self._without_overlap(first, samples)
            if not len(samples):
                return
            first = self.stop
        if self._overlap_differed and first == self.stop:
            self._note(CLOCK_STEP, first)
            self.clock_steps.append(first)
            self._end_segment()
            first, samples = first + 1, samples[1:]  # the missing sample is what resets the processors
        elif first > self.stop + self._max_bridge and self.stop != BEFORE_ALL:
            self._note(GAP, self.stop)
            self._end_segment()
        self._ordered.append((first, samples, offset))
        self.stop, self._lag_samples = first + len(samples), lag
        self._in_segment, self._overlap_differed = True, False
        self._last_samples = samples[-_COMPARED_SAMPLES:].copy()

    def _without_overlap(self, first: int, samples: NDArray[Any]) -> NDArray[Any]:
        """Cut off the samples that came before, and note whether they agree.

        An overlap of one sample is not compared, since a drifting clock causes it.
        """
        overlap, last = self.stop - first, self._last_samples
        if overlap > 1 and len(samples) >= overlap:
            count = min(overlap, len(last))
            old, new = last[len(last) - count :], samples[overlap - count : overlap]
            self._overlap_differed = not np.allclose(old, new, rtol=1e-7, atol=0, equal_nan=True)
        if overlap > 1 and not self._overlap_differed:
            self._note(REPEAT, first)
        return samples[overlap:]

    def _end_segment(self) -> None:
        if self._in_segment:
            self._ordered.append(None)
            self._in_segment = False

    def _note(self, cause: str, index: int) -> None:
        self._summary.note(self.code, cause, index / self._rate_hz)
