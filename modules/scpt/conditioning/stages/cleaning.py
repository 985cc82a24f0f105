"""Stage 3: removes spikes, bridges dropouts, marks clipping and cuts out dead time, in one channel."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scpt.conditioning.kernels import Samples
from scpt.conditioning.kernels.glitches import HISTORY, MAX_SAMPLE, Finding, next_finding
from scpt.conditioning.kernels.saturation import new_swing_history, next_saturated
from scpt.conditioning.stages import BEFORE_ALL
from scpt.conditioning.stages.ordering import OrderedSamples
from scpt.model.run_summary import RunSummary

BRIDGED = "a few missing samples bridged"
SPIKE = "one-sample spike removed"
CLIPPED = "clipped"
FLAT = "dead, or a gap filled with a constant; not used there, so that picks get no direction"
NOT_NUMBERS = "samples that are not numbers, taken as a gap"

_CAUSES: dict[int, str] = {
    Finding.SPIKE: SPIKE,
    Finding.BRIDGE: BRIDGED,
    Finding.CLIP: CLIPPED,
    Finding.HOLE: NOT_NUMBERS,
    Finding.FLAT: FLAT,
}
_CUT_OUT = {Finding.HOLE.value, Finding.FLAT.value}
_SPARE_SAMPLES = 512  # room in a new array, so that not every live packet needs another
_MAX_UNDECIDED = 1024  # short packets that come together are judged together, up to so many samples
_SEARCH_SAMPLES = 4096  # the end of dead time is searched in steps, so that a long packet is not read again


@dataclass(slots=True)
class CleanSamples:
    """What the cleaner has finished since it was last called."""

    pieces: list[tuple[int, int, bool, Samples, int]]
    """For each piece: its first index, its stop, whether it continues the piece before, an array that holds
    it, and the index at which that array starts. The array is never changed before the piece's stop."""
    clipped: list[int]
    """The indices that are marked as clipped; at least one in each clipped second."""
    offsets: list[tuple[int, int]]
    """For each change of timing: its index, and the new offset from the grid in milliseconds."""
    done: int = BEFORE_ALL
    """Every sample before this index has been passed on or cut out."""
    may_continue: bool = False
    """Whether the last piece so far may be continued."""
    was_flat: bool = False
    """Whether the last samples that were cut out were constant, rather than not numbers."""


class Cleaner:
    """Passes samples on as soon as enough have followed them to tell a glitch from an onset."""

    def __init__(self, code: str, rate_hz: float, summary: RunSummary) -> None:
        self._code, self._rate_hz, self._summary = code, rate_hz, summary
        self._second = round(rate_hz)
        self._history = max(HISTORY + 1, 2 * self._second)
        self._swings = new_swing_history()
        self._array: Samples = np.empty(0)
        self._base = self._done = self._stop = BEFORE_ALL
        """The array holds clean samples from `_base` to `_done`, and undecided ones from there to `_stop`."""
        self._equal_run = 0
        self._cutting: float | None = None
        """While samples are cut out: the constant that they hold, or NaN if they are not numbers."""
        self._offset_ms: int | None = None
        self._in_segment = self._may_continue = self._was_flat = False

    def clean(self, ordered: list[OrderedSamples | None]) -> CleanSamples:
        result = CleanSamples([], [], [])
        for item in ordered:
            if item is None:
                self._in_segment = False
                self._decide(result)
                self._equal_run, self._cutting, self._may_continue = 0, None, False
                continue
            first, samples, offset_ms = item
            if offset_ms != self._offset_ms:
                self._offset_ms = offset_ms
                result.offsets.append((first, offset_ms))
            self._append(first, samples)
            if item is ordered[-1] or self._stop - self._done > _MAX_UNDECIDED:
                self._decide(result)
        result.done, result.may_continue, result.was_flat = self._done, self._may_continue, self._was_flat
        return result

    def _append(self, first: int, samples: NDArray[Any]) -> None:
        """Add samples, with NaN for a dropout before them. A full array is replaced, never written over."""
        stop = first + len(samples)
        if not self._in_segment:
            self._in_segment, self._array = True, np.empty(len(samples))
            self._base = self._done = self._stop = first
        elif stop - self._base > len(self._array):
            # A long packet keeps more of the past, so that the aligner seldom has to join two arrays.
            base = max(self._base, self._done - self._history - len(samples) // 16)
            kept = self._array[base - self._base : self._stop - self._base]
            self._array, self._base = np.empty(stop - base + _SPARE_SAMPLES), base
            self._array[: len(kept)] = kept
        at = first - self._base
        if first > self._stop:
            self._array[self._stop - self._base : at] = np.nan
        self._array[at : at + len(samples)] = samples
        self._stop = stop

    def _decide(self, result: CleanSamples) -> None:
        """Go from finding to finding, as far as the samples at hand allow."""
        while self._cutting is None or self._cut_out():
            samples = self._array[: self._stop - self._base]
            finding, at, length, self._equal_run = next_finding(
                samples, self._done - self._base, not self._in_segment, self._rate_hz, self._equal_run
            )
            index = self._base + at
            self._pass_on(result, index if finding in _CUT_OUT else index + length)
            if not finding:
                return
            if finding == Finding.CLIP:
                result.clipped += range(index, index + length, math.ceil(self._rate_hz / 2))
            elif finding in _CUT_OUT:
                self._was_flat, self._may_continue = finding == Finding.FLAT, False
                self._cutting = samples[at] if self._was_flat else math.nan
            self._note(_CAUSES[finding], index)

    def _pass_on(self, result: CleanSamples, stop: int) -> None:
        """Add the samples before `stop` to the result, and test each second they complete for saturation."""
        if stop <= self._done:
            return
        base, second = self._base, self._second
        result.pieces.append((self._done, stop, self._may_continue, self._array, base))
        end = (self._done // second + 1) * second
        self._done, self._may_continue = stop, True
        while end <= stop:
            found, end = next_saturated(self._array[: stop - base], base, end, second, self._swings)
            if found:
                result.clipped.append(end - 1)
                self._note(CLIPPED, end - 1)
                end += second

    def _cut_out(self) -> bool:
        """Drop samples while they stay constant or are not numbers, and return whether that has ended."""
        while self._cutting is not None and self._done < self._stop:
            rest = self._array[self._done - self._base :]
            ahead = rest[: min(self._stop - self._done, _SEARCH_SAMPLES)]
            usable, count = (np.abs(ahead) <= MAX_SAMPLE) & (ahead != self._cutting), len(ahead)
            if usable.any():
                count, self._cutting = int(usable.argmax()), None
            self._array, self._base, self._done = rest[count:], self._done + count, self._done + count
        return self._cutting is None

    def _note(self, cause: str, index: int) -> None:
        self._summary.note(self._code, cause, index / self._rate_hz)
