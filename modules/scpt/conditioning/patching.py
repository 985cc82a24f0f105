"""Patching over a lost record, so that it does not part an S wave from its P.

A patch is noise like the motion before the gap. It is made only where the ground moved alike before and
after, since an onset that the gap hid would be picked at the wrong time and from a wrong direction.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from scpt.conditioning.cleaning import longest_bridge
from scpt.conditioning.prediction import predicted
from scpt.model.run_summary import RunSummary
from scpt.model.waveforms import Block

LONGEST_PATCH_S = 8.0
"""A record of 512 bytes holds at most 7.2 s at 100 Hz."""
PATCHED = "short gap in steady motion, patched with noise like that before it"

_SIDE_S = 3  # under the 4 s that a stretch waits for anyway, so a patch delays nothing
_MOST_RISE = 2.5  # of any second's energy over the mean before the gap; more may be an onset
_MOST_SPREAD = 5.0  # between the seconds before the gap; with more, a patch may be louder than its start
_MOST_LEAP = 6.0  # of the offset, in standard deviations; more is a sensor that was restarted
_MOST_SLOW_RISE = 3.0  # of the energy below about 4 Hz, which is all that a distant P may have
_SLOW_HZ = 10

Motion = NDArray[np.float64]


class Patcher:
    """Passes one sensor's blocks on. After a break it holds them until it knows whether to patch."""

    def __init__(self, summary: RunSummary, clock_stepped: Callable[[int, int], bool]) -> None:
        """`clock_stepped` tells of a span of the grid; a delay measured across a step would be wrong."""
        self._summary, self._clock_stepped = summary, clock_stepped
        self._past: deque[Block] = deque()
        """The last unbroken blocks; never a patch, so that what a patch holds was recorded beside it."""
        self._held: list[Block] = []

    def push(self, blocks: Iterable[Block]) -> list[Block]:
        given: list[Block] = []
        for block in blocks:
            if not self._held and (not self._past or _continues(self._past[-1], block)):
                self._remember(block)
                given.append(block)
            else:
                self._held.append(block)
                given += self._decide()
        return given

    def flush(self) -> list[Block]:
        given: list[Block] = []
        while self._held:
            given += self._start_with(self._held)
        self._past.clear()
        return given

    def _remember(self, block: Block) -> None:
        past, side = self._past, _side(block)
        if block.motion.shape[1] > 4 * side:
            block = Block(block.sensor, block.stop - side, block.motion[:, -side:].copy(), block.offset_s)
        past.append(block)
        while past[0].stop <= block.stop - side:
            past.popleft()

    def _decide(self) -> list[Block]:
        last, held = self._past[-1], self._held
        rate_hz, side = last.sensor.rate_hz, _side(last)
        latest = last.stop + math.floor(LONGEST_PATCH_S * rate_hz)
        follows = held[-1].sensor.rate_hz == rate_hz and held[-1].first >= last.stop
        if not follows or last.stop - self._past[0].first < side:
            return self._start_with(held)
        back = next((k for k, block in enumerate(held) if block.sensor == last.sensor), None)
        if back is None:
            return [] if held[-1].stop <= latest else self._start_with(held)
        during, after = held[:back], held[back:]
        # A shorter break was made on purpose, as for a sensor that was turned.
        if not last.stop + longest_bridge(rate_hz) < after[0].first <= latest:
            return self._start_with(held)
        run = _unbroken(after)
        if run[0].first + side > run[-1].stop:
            return [] if len(run) == len(after) else self._start_with(held)
        patch = self._patch(during, _joined(run, side), run[0].first)
        return [patch, *self._start_with(after)] if patch else self._start_with(held)

    def _patch(self, during: Sequence[Block], after: Motion, stop: int) -> Block | None:
        last = self._past[-1]
        sensor, before = last.sensor, _joined(self._past)[:, -_side(last) :]
        if self._clock_stepped(last.stop, stop) or not _is_steady(before, during, after):
            return None
        self._summary.note(str(sensor.id), PATCHED, last.stop / sensor.rate_hz)
        rows = [predicted(*sides, stop - last.stop) for sides in zip(before, after, strict=True)]
        return Block(sensor, last.stop, np.array(rows, np.float32), last.offset_s, filled=True)

    def _start_with(self, blocks: list[Block]) -> list[Block]:
        self._held = []
        self._past.clear()
        return self.push(blocks)


def _is_steady(before: Motion, during: Sequence[Block], after: Motion) -> bool:
    """`during` is what the other components recorded while one was missing."""
    second = before.shape[1] // _SIDE_S
    known, later = _energies(before, second), _energies(after, second)
    while during:
        run = _unbroken(during)
        later += _energies(_joined(run), second)
        during = during[len(run) :]
    leap = np.linalg.norm(after.mean(1) - before.mean(1))
    return bool(
        max(known) <= _MOST_SPREAD * min(known)
        and max(later) <= _MOST_RISE * np.mean(known)
        and _slow_energy(after, second) <= _MOST_SLOW_RISE * _slow_energy(before, second)
        and leap <= _MOST_LEAP * np.linalg.norm(before.std(1))
    )


def _energies(motion: Motion, second: int) -> list[float]:
    """Return the energy in each second, of steps, which are free of offsets and of long waves."""
    steps = (np.diff(motion) ** 2).sum(0)
    return [part.mean() for part in np.array_split(steps, max(motion.shape[1] // second, 1)) if len(part)]


def _slow_energy(motion: Motion, second: int) -> float:
    size = max(second // _SLOW_HZ, 1)
    means = motion[:, : motion.shape[1] // size * size].reshape(3, -1, size).mean(2)
    return float((np.diff(means, 2) ** 2).sum())


def _side(block: Block) -> int:
    return round(_SIDE_S * block.sensor.rate_hz)


def _continues(block: Block, following: Block) -> bool:
    same = following.sensor is block.sensor or following.sensor == block.sensor
    return same and following.first == block.stop


def _unbroken(blocks: Sequence[Block]) -> Sequence[Block]:
    breaks = (k for k in range(1, len(blocks)) if not _continues(blocks[k - 1], blocks[k]))
    return blocks[: next(breaks, len(blocks))]


def _joined(blocks: Iterable[Block], most: int | None = None) -> Motion:
    return np.hstack([block.motion[:, :most] for block in blocks], dtype=np.float64)[:, :most]
