"""Stage 7: fills the gap of a lost record, so that it does not part an S wave from its P.

The fill is noise like the motion before the gap. It is made only where the ground moved alike before and
after, since an onset that the gap hid would be picked at the wrong time and from a wrong direction.
"""

import math
from collections import deque
from collections.abc import Iterable, Sequence

import numpy as np

from scpt.conditioning.kernels import Samples
from scpt.conditioning.kernels.glitches import max_bridge
from scpt.conditioning.kernels.prediction import predicted
from scpt.model.run_summary import RunSummary
from scpt.model.waveforms import Block

MAX_FILL_S = 8.0
"""The longest gap that is filled. A record of 512 bytes holds at most 7.2 s at 100 Hz."""
FILLED = "short gap in steady motion, filled with noise like that before it"

_SIDE_S = 3  # is compared on each side of a gap; under the 4 s that the aligner waits, so it delays nothing
_MAX_RISE = 2.5  # of any second's energy over the mean before the gap; more may be an onset
_MAX_SPREAD = 5.0  # between the seconds before the gap; with more, the fill may be louder than its start
_MAX_LEAP = 6.0  # of the offset, in standard deviations; more means that the sensor was restarted
_MAX_LOW_BAND_RISE = 3.0  # of the energy below about 4 Hz, which is all that a distant P may have
_LOW_BAND_RATE_HZ = 10


class GapFiller:
    """Passes one sensor's blocks on. After a gap it holds them until it knows whether to fill it."""

    def __init__(self, summary: RunSummary) -> None:
        self._summary = summary
        self._past: deque[Block] = deque()
        """The last continuous blocks. None of them is fill, so that fill is modelled on recorded samples."""
        self._held: list[Block] = []
        self._clock_steps: Sequence[Sequence[int]] = ()

    def fill(self, blocks: Iterable[Block], clock_steps: Sequence[Sequence[int]]) -> list[Block]:
        """Return the blocks that are ready, with fill between them.

        A gap that holds one of the `clock_steps` is not filled, since S−P measured across it would be wrong.
        """
        self._clock_steps = clock_steps
        released: list[Block] = []
        for block in blocks:
            if not self._held and (not self._past or _continues(self._past[-1], block)):
                self._remember(block)
                released.append(block)
            else:
                self._held.append(block)
                released += self._decide()
        return released

    def flush(self) -> list[Block]:
        released: list[Block] = []
        while self._held:
            released += self._restart(self._held)
        self._past.clear()
        return released

    def _remember(self, block: Block) -> None:
        side, size = _side(block), block.motion.shape[1]
        needed = block.first + size - side
        if size > 4 * side:
            block = Block(block.sensor, needed, block.motion[:, -side:].copy(), block.offset_s)
        past = self._past
        past.append(block)
        while len(past) > 1 and past[1].first <= needed:
            past.popleft()

    def _decide(self) -> list[Block]:
        """Fill the gap before the held blocks, or release them as they are, or go on waiting."""
        last, held = self._past[-1], self._held
        rate_hz, side = last.sensor.rate_hz, _side(last)
        latest = last.stop + math.floor(MAX_FILL_S * rate_hz)
        follows = held[-1].sensor.rate_hz == rate_hz and held[-1].first >= last.stop
        if not follows or last.stop - self._past[0].first < side:
            return self._restart(held)
        # While only one component is missing, blocks go on coming, but with another `sensor`.
        back = next((k for k, block in enumerate(held) if block.sensor == last.sensor), None)
        if back is None:
            return [] if held[-1].stop <= latest else self._restart(held)
        during, after = held[:back], held[back:]
        # A shorter gap was made on purpose, as for a sensor that was re-oriented.
        if not last.stop + max_bridge(rate_hz) < after[0].first <= latest:
            return self._restart(held)
        run = _continuous(after)
        if run[0].first + side > run[-1].stop:
            return [] if len(run) == len(after) else self._restart(held)
        fill = self._make_fill(during, _joined(run, side), run[0].first)
        return [fill, *self._restart(after)] if fill else self._restart(held)

    def _make_fill(self, during: Sequence[Block], after: Samples, stop: int) -> Block | None:
        last = self._past[-1]
        sensor, before = last.sensor, _joined(self._past)[:, -_side(last) :]
        stepped = any(last.stop <= step <= stop for channel in self._clock_steps for step in channel)
        if stepped or not _is_steady(before, during, after):
            return None
        self._summary.note(str(sensor.id), FILLED, last.stop / sensor.rate_hz)
        rows = [predicted(*sides, stop - last.stop) for sides in zip(before, after, strict=True)]
        return Block(sensor, last.stop, np.array(rows, np.float32), last.offset_s, filled=True)

    def _restart(self, blocks: list[Block]) -> list[Block]:
        """Forget the past, and go on with these blocks."""
        self._held = []
        self._past.clear()
        return self.fill(blocks, self._clock_steps)


def _is_steady(before: Samples, during: Sequence[Block], after: Samples) -> bool:
    """Tell whether the ground moved alike around a gap, and on the components that recorded `during` it."""
    second = before.shape[1] // _SIDE_S
    known, later = _energies(before, second), _energies(after, second)
    while during:
        run = _continuous(during)
        later += _energies(_joined(run), second)
        during = during[len(run) :]
    leap = np.linalg.norm(after.mean(1) - before.mean(1))
    return bool(
        max(known) <= _MAX_SPREAD * min(known)
        and max(later) <= _MAX_RISE * np.mean(known)
        and _low_band_energy(after, second) <= _MAX_LOW_BAND_RISE * _low_band_energy(before, second)
        and leap <= _MAX_LEAP * np.linalg.norm(before.std(1))
    )


def _energies(motion: Samples, second: int) -> list[float]:
    """Return each second's energy in the first differences, which are free of offsets and long periods."""
    steps = (np.diff(motion) ** 2).sum(0)
    return [part.mean() for part in np.array_split(steps, max(motion.shape[1] // second, 1)) if len(part)]


def _low_band_energy(motion: Samples, second: int) -> float:
    size = max(second // _LOW_BAND_RATE_HZ, 1)
    means = motion[:, : motion.shape[1] // size * size].reshape(3, -1, size).mean(2)
    return float((np.diff(means, 2) ** 2).sum())


def _side(block: Block) -> int:
    return round(_SIDE_S * block.sensor.rate_hz)


def _continues(block: Block, following: Block) -> bool:
    same = following.sensor is block.sensor or following.sensor == block.sensor
    return same and following.first == block.stop


def _continuous(blocks: Sequence[Block]) -> Sequence[Block]:
    """Return the blocks up to the first gap."""
    gaps = (k for k in range(1, len(blocks)) if not _continues(blocks[k - 1], blocks[k]))
    return blocks[: next(gaps, len(blocks))]


def _joined(blocks: Iterable[Block], max_samples: int | None = None) -> Samples:
    return np.hstack([block.motion[:, :max_samples] for block in blocks], dtype=np.float64)[:, :max_samples]
