"""One channel's packets, put in order, on the grid, and through the cleaning."""

import bisect
import heapq
import itertools
import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scpt.conditioning.cleaning import HISTORY, LARGEST_SAMPLE, Finding, clean, longest_bridge
from scpt.conditioning.saturation import new_memory, next_saturated
from scpt.model.run_summary import RunSummary
from scpt.model.sample_grid import offset_ms, on_grid

NEVER = -(1 << 62)
"""An index of the grid before all others."""

GAP = "gap; unless it was patched, processing started afresh after it"
BRIDGED = "a few missing samples bridged"
SPIKE = "one-sample spike removed"
CLIPPED = "clipped"
FLAT = "dead, or a gap filled with a constant; left out there, so that picks get no direction"
NOT_NUMBERS = "samples that are not numbers, taken as a gap"
REPEAT = "samples that came twice or too late were dropped"
CLOCK = "the clock stepped back (a leap second?) or two versions overlap; processing started afresh"

_CAUSES: dict[int, str] = {
    Finding.SPIKE: SPIKE,
    Finding.BRIDGE: BRIDGED,
    Finding.HOLE: NOT_NUMBERS,
    Finding.FLAT: FLAT,
}
_LEFT_OUT = Finding.HOLE.value
_LOOSEST_LAG = (
    0.65  # samples off the grid; beyond one half, so that jitter does not make a sample come and go
)
_PACKET_WEIGHT = 64  # a waiting packet takes as much memory as this many samples
_STEPS_KEPT = 256  # from files, a lane may be hours ahead of the blocks
_COMPARED = 8  # samples of an overlap that tell a repeat from other data


class Track:
    """Samples with no long gap between them. All positions are indices of the grid."""

    def __init__(self, first: int, history: int) -> None:
        self.history = history
        self.data = np.empty(0)
        self.base = self.stop = first
        self.done = self.sound_from = first
        """How far the cleaning has come, and since where it has left nothing out."""
        self.closed = self.hole = False
        self.flat_value: float | None = None
        self.still = 0

    def append(self, samples: NDArray[Any], needed: int) -> None:
        """Add samples. Those well before `needed` may be forgotten."""
        if self.stop + len(samples) - self.base > len(self.data):
            base = max(self.base, min(needed, self.done) - self.history)
            kept = self.data[base - self.base : self.stop - self.base]
            size = len(kept) + len(samples)
            if not 1.25 * size <= len(self.data) <= 8 * size:
                self.data = np.empty(2 * size if len(kept) else size)
            self.data[: len(kept)] = kept
            self.base = base
        held = self.stop - self.base
        self.data[held : held + len(samples)] = samples
        self.stop += len(samples)

    def view(self, first: int, stop: int) -> NDArray[np.float64]:
        return self.data[first - self.base : stop - self.base]


@dataclass(slots=True)
class Span:
    """Clean samples of a track."""

    first: int
    stop: int
    track: Track


class Lane:
    """Packets wait here until the one before them has come, or until `give_up` is called."""

    def __init__(self, code: str, rate_hz: float, summary: RunSummary) -> None:
        self.code, self.rate_hz, self.summary = code, rate_hz, summary
        self.spans: deque[Span] = deque()
        self.offsets: deque[tuple[int, int]] = deque()
        """From which index on the samples were taken how many milliseconds after the grid's time."""
        self.clipped: deque[int] = deque()
        self.clock_steps: deque[int] = deque(maxlen=_STEPS_KEPT)
        self.stop = self.done = NEVER
        """How far samples have come in order, and how far they are clean."""
        self.needed = NEVER
        """The first index that is still to be read."""
        self.waiting: list[tuple[float, int, NDArray[Any]]] = []
        self.waiting_size = 0
        self.was_flat = False
        self._bridge = longest_bridge(rate_hz)
        self._track: Track | None = None
        self._lag = 0.0
        self._second = round(rate_hz)
        self._loudness = new_memory()
        self._last: NDArray[Any] = np.empty(0)
        self._contradicted = False
        self._arrivals = itertools.count()

    def add(self, start: float, samples: NDArray[Any]) -> None:
        if not self.waiting and self._index(start) == self.stop:
            self._take(self.stop, start, samples)
            return
        heapq.heappush(self.waiting, (start, next(self._arrivals), samples))
        self.waiting_size += len(samples) + _PACKET_WEIGHT
        self.give_up(NEVER)

    def hole(self) -> int:
        """Return how many samples are missing before the first waiting packet."""
        return self._index(self.waiting[0][0]) - self.stop

    def give_up(self, horizon: int) -> None:
        """Stop waiting for any packet that starts before an index."""
        while self.waiting and (first := self._index(self.waiting[0][0])) <= max(horizon, self.stop):
            start, _, samples = heapq.heappop(self.waiting)
            self.waiting_size -= len(samples) + _PACKET_WEIGHT
            self._take(first, start, samples)
        if self.stop + self._bridge < horizon:
            self._close()

    def forget(self, index: int) -> None:
        """Drop the offsets and marks before an index, which was passed over."""
        while len(self.offsets) > 1 and self.offsets[1][0] <= index:
            self.offsets.popleft()
        while self.clipped and self.clipped[0] < index:
            self.clipped.popleft()

    def _index(self, start: float) -> int:
        position = start * self.rate_hz
        if self._track:
            index = round(position - self._lag)
            if abs(position - index) < _LOOSEST_LAG and index <= self.stop + self._bridge:
                return index
        return on_grid(start, self.rate_hz)[0]

    def _take(self, first: int, start: float, samples: NDArray[Any]) -> None:
        late_ms, lag = offset_ms(start, first, self.rate_hz), start * self.rate_hz - first
        if first < self.stop:
            samples = self._beyond_overlap(first, samples)
            if not len(samples):
                return
            first = self.stop
        if self._contradicted and first == self.stop:
            self._note(CLOCK, first)
            self.clock_steps.append(first)
            self._close()
            first, samples = first + 1, samples[1:]  # one sample less is what makes a break
        elif first > self.stop + self._bridge and self.stop != NEVER:
            self._note(GAP, self.stop)
            self._close()
        track = self._track = self._track or Track(first, max(HISTORY, 2 * self._second))
        if first > track.stop:
            track.append(np.full(first - track.stop, np.nan), self.needed)
        track.append(samples, self.needed)
        if not self.offsets or self.offsets[-1][1] != late_ms:
            self.offsets.append((first, late_ms))
        self.stop, self._lag, self._contradicted = track.stop, lag, False
        self._last = samples[-_COMPARED:].copy()
        self._clean(track)

    def _beyond_overlap(self, first: int, samples: NDArray[Any]) -> NDArray[Any]:
        """Cut off what is here already, and see whether it agreed. A drifting clock overlaps by one."""
        overlap = self.stop - first
        if overlap > 1 and len(samples) >= overlap:
            count = min(overlap, len(self._last))
            ours, theirs = self._last[len(self._last) - count :], samples[overlap - count : overlap]
            self._contradicted = not np.allclose(ours, theirs, rtol=1e-7, atol=0, equal_nan=True)
        if overlap > 1 and not self._contradicted:
            self._note(REPEAT, first)
        return samples[overlap:]

    def _close(self) -> None:
        if track := self._track:
            track.closed = True
            self._clean(track)
            self._track = None

    def _clean(self, track: Track) -> None:
        while not (track.hole or track.flat_value is not None) or self._skip_rest(track):
            origin = max(track.sound_from, track.base)
            finding, at, length, track.still = clean(
                track.view(origin, track.stop), track.done - origin, track.closed, self.rate_hz, track.still
            )
            at += origin
            self._keep(track, at if finding >= _LEFT_OUT else at + length)
            if not finding:
                break
            self._record(track, finding, at, length)
        self.done = track.done

    def _keep(self, track: Track, stop: int) -> None:
        if stop <= track.done:
            return
        if self.spans and (last := self.spans[-1]).stop == track.done and last.track is track:
            last.stop = stop
        else:
            self.spans.append(Span(track.done, stop, track))
        origin, end = max(track.sound_from, track.base), (track.done // self._second + 1) * self._second
        track.done = stop
        while end <= stop:
            found, end = next_saturated(track.view(origin, stop), origin, end, self._second, self._loudness)
            if found:
                self._mark_clipped([end - 1])
                end += self._second

    def _mark_clipped(self, marks: Sequence[int]) -> None:
        for mark in marks:
            bisect.insort(self.clipped, mark)
        self._note(CLIPPED, marks[0])

    def _record(self, track: Track, finding: int, at: int, length: int) -> None:
        if finding == Finding.CLIP:
            self._mark_clipped(range(at, at + length, math.ceil(self.rate_hz / 2)))
            return
        if finding == Finding.HOLE:
            track.hole, self.was_flat = True, False
        elif finding == Finding.FLAT:
            track.flat_value, self.was_flat = track.data[at - track.base], True
        self._note(_CAUSES[finding], at)

    def _skip_rest(self, track: Track) -> bool:
        """Leave out the rest of a hole or a flat run; return whether its end has come."""
        while track.done < track.stop:
            rest = track.view(track.done, min(track.stop, track.done + 4096))
            other = np.abs(rest) <= LARGEST_SAMPLE
            if not track.hole:
                other &= rest != track.flat_value
            ended = bool(other.any())
            track.done = track.sound_from = track.done + (int(other.argmax()) if ended else len(rest))
            if ended:
                track.hole, track.flat_value = False, None
                return True
        return False

    def _note(self, cause: str, index: int) -> None:
        self.summary.note(self.code, cause, index / self.rate_hz)
