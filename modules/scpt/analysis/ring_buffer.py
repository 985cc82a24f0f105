"""The ring buffer of one sensor: its recent samples, and their energy in each band and frame."""

import math
import zlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from scpt.analysis import filter_bank
from scpt.analysis.filter_bank import FRAME_HZ, FRAME_SHAPE, FilterBank, design, filtered, frame_start
from scpt.analysis.packed_past import Mark, PackedPast
from scpt.config.calibration import Calibration
from scpt.config.calibration_basis import calibration_of
from scpt.config.settings import StationSettings
from scpt.model.run_summary import RunSummary
from scpt.model.sensors import Sensor
from scpt.model.waveforms import Block
from scpt.numerics.arrays import Floats, Floats32

KEEP_S = 380.0
"""So much of the past is always held: the longest search for S, and the noise before its P."""
STEP_S = 7200.0
"""At most so much data is appended before the processors run."""

_PLAIN_SAMPLES_S, _PLAIN_FRAMES_S = 26.0, 62.0
"""A packed buffer keeps so much unpacked: what each packet and each health report read."""
_SLACK_S = 30.0  # room for new data, so that small packets seldom move the buffer
_PAGE_S = 24.0  # so often a packed buffer packs; with a record more, that fits in the slack
_SETTLE_CYCLES = 5.0  # after so many cycles of its lower corner, a filter has forgotten how it began
_T = TypeVar("_T")


def _held(start: int, stop: int, first: int, last: int) -> slice:
    """Return the part of a span that a buffer from `first` to `last` holds, as a slice of that buffer."""
    end = (stop if stop < last else last) - first
    return slice(start - first if start > first else 0, end if end > 0 else 0)


class RingBuffer:
    """Gapless Z, N, E motion. Samples and frames are both numbered from 1970, not from the buffer's start.

    A reset, as after a long gap, closes the buffer. A new one then begins, and inherits its `history`.
    One that is `packed` gives the same answers from under half the memory, but its older past more slowly.
    """

    def __init__(
        self,
        sensor: Sensor,
        settings: StationSettings,
        first: int,
        before: "RingBuffer | None" = None,
        summary: RunSummary | None = None,
        packed: bool = False,
    ) -> None:
        self.summary = summary or RunSummary()
        """Where the processors note what they find wrong with the sensor."""
        self.sensor = sensor
        self.settings = settings
        self.rate_hz = sensor.rate_hz
        self.step = int((_SLACK_S / 2 if packed else STEP_S) * self.rate_hz)
        """So many samples may be appended at once. More would enlarge a packed buffer."""
        self.is_packed, self.closed = packed, False
        self.began = self.first = self.stop = first
        """The first sample ever, the first one still held, and the one after the last."""
        frame = math.floor(first * FRAME_HZ / self.rate_hz) + 1
        while frame_start(frame, self.rate_hz) > first:
            frame -= 1
        self.began_frame = self.first_frame = self.stop_frame = frame
        self.history: dict[str, Any] = before.history if before else {}
        """State that outlives a reset, such as the noise of the past hour, under a key of its owner's."""
        self._bank = FilterBank(self.rate_hz)
        self.bands = self._bank.bands
        self._samples = np.empty((3, 0), np.float32)
        self._frames = np.empty((0, *FRAME_SHAPE), np.float32)
        self._plain, self._plain_frame = first, frame
        """Where these two arrays begin. What lies before them is in `_packed`."""
        self._room_ends = first
        self._packed = PackedPast(self._mark()) if packed else None
        self._offsets: list[tuple[int, float]] = []
        self._clipped: list[int] = []
        self._filled: list[tuple[int, int]] = []
        self._calibrated = settings, calibration_of(settings, sensor)
        self._shared: dict[Callable[[RingBuffer], Any], Any] = {}

    @property
    def calibration(self) -> Calibration:
        """The sensor's calibration, as far as it holds for the present orientation and gain."""
        if self._calibrated[0] is not self.settings:
            self._calibrated = self.settings, calibration_of(self.settings, self.sensor)
        return self._calibrated[1]

    def shared(self, make: Callable[["RingBuffer"], _T]) -> _T:
        """Return `make(buffer)`, which is built only once, so that all processors share its work."""
        if make not in self._shared:
            self._shared[make] = make(self)
        return cast(_T, self._shared[make])

    def is_continued_by(self, block: Block) -> bool:
        same = block.sensor is self.sensor or block.sensor == self.sensor
        return same and block.first == self.stop and not self.closed

    def append(self, block: Block, start: int, stop: int) -> None:
        """Add the samples of a block from `start`, which is the buffer's end, to `stop`."""
        count = stop - start
        if stop > self._room_ends:
            self._make_room(count)
        held = self._samples[:, start - self._plain : stop - self._plain]
        held[:] = block.motion[:, start - block.first : stop - block.first]
        room = self._frames[self.stop_frame - self._plain_frame :]
        self.stop_frame += self._bank.run(held, start, room, self.stop_frame)
        self.stop = stop
        if not self._offsets or self._offsets[-1][1] != block.offset_s:
            self._offsets.append((start, block.offset_s))
        if block.clipped:
            self._clipped += (index for index in block.clipped if start <= index < stop)
        if block.filled:
            self._filled.append((start, stop))

    def close(self) -> None:
        self.closed = True

    def release(self) -> None:
        """Free all but the history of a closed buffer."""
        self.first = self._plain = self._room_ends = self.stop
        self.first_frame = self._plain_frame = self.stop_frame
        self._packed = None
        self._samples, self._frames = self._samples[:, :0].copy(), self._frames[:0].copy()
        self._shared.clear()

    def time(self, index: int) -> float:
        offsets = (offset for start, offset in reversed(self._offsets) if start <= index)
        return round(index / self.rate_hz + next(offsets, self._offsets[0][1]), 3)

    def index(self, time: float) -> int:
        """Return the sample nearest to a time."""
        near = round(time * self.rate_hz)
        return near + round((time - self.time(near)) * self.rate_hz)

    def frame(self, index: int) -> int:
        """Return the frame that holds a sample."""
        return math.floor(index * FRAME_HZ / self.rate_hz)

    def samples(self, start: int, stop: int) -> Floats32:
        """Return a copy of the Z, N, E samples from `start` to `stop`, as far as they are held."""
        plain = self._samples[:, _held(start, stop, self._plain, self.stop)]
        if start >= self._plain or not self._packed:
            return plain.copy()
        older = self._packed.samples(max(start, self.first), min(stop, self._plain))
        return np.concatenate([*older, plain], axis=1)

    def held(self, start: int, stop: int) -> tuple[Floats32, int, int]:
        """Return an array that includes `samples`, with its first and its stop index.

        It is seldom a copy, so it is valid only until the next append.
        """
        if start >= self._plain or self._plain == self.first:
            return self._samples, self._plain, self.stop
        samples, first = self.samples(start, stop), max(start, self.first)
        return samples, first, first + samples.shape[1]

    def frames(self, start: int, stop: int) -> Floats32:
        """Return an array of shape (frames, components, bands), valid only until the next append."""
        plain = self._frames[_held(start, stop, self._plain_frame, self.stop_frame)]
        if start >= self._plain_frame or not self._packed:
            return plain
        older = self._packed.frames(max(start, self.first_frame), min(stop, self._plain_frame))
        return np.concatenate([*older, plain]) if older else plain

    def band(self, start: int, stop: int, low_hz: float, high_hz: float) -> Floats:
        """Return `samples` after a causal band-pass that began early enough to have settled."""
        low_hz, high_hz = filter_bank.usable_band(low_hz, high_hz, self.rate_hz)
        start = max(start, self.first)
        lead = min(math.ceil(min(_SETTLE_CYCLES / low_hz, 30) * self.rate_hz), start - self.first)
        row = design(((low_hz, high_hz),), self.rate_hz)[0]
        return filtered(self.samples(start - lead, stop), row)[:, lead:]

    @property
    def clipped(self) -> list[int]:
        """The samples at which a channel was clipped, at least one for each such second."""
        return self._clipped

    def is_clipped(self, start: int, stop: int) -> bool:
        return any(start <= index < stop for index in self._clipped)

    def filled(self, start: int, stop: int) -> list[tuple[int, int]]:
        """Return the first and the stop index of each filled gap that reaches into a span."""
        return [gap for gap in self._filled if gap[0] < stop and gap[1] > start]

    def _mark(self) -> Mark:
        return Mark.of(self.stop, self.stop_frame, self._bank)

    def _make_room(self, count: int) -> None:
        """Forget what is older than KEEP_S, and move the rest so that `count` more samples fit."""
        self.first = first = max(self.first, self.stop - math.ceil(KEEP_S * self.rate_hz))
        self.first_frame = max(self.first_frame, self.stop_frame - math.ceil(KEEP_S * FRAME_HZ))
        self._clipped = [index for index in self._clipped if index >= first]
        self._filled = [gap for gap in self._filled if gap[1] > first]
        while len(self._offsets) > 1 and self._offsets[1][0] <= first:
            del self._offsets[0]
        if self._packed and self._packed.end.sample < self.stop:
            self._packed.add(self.samples(self._packed.end.sample, self.stop), self._mark())
            self._packed.drop_before(first, self.first_frame)
        samples_s, frames_s = (_PLAIN_SAMPLES_S, _PLAIN_FRAMES_S) if self._packed else (KEEP_S, KEEP_S)
        self._move_to_front(math.ceil(samples_s * self.rate_hz), math.ceil(frames_s * FRAME_HZ), count)
        self._room_ends = self._plain + self._samples.shape[1]
        if self._packed:  # each sensor at its own times, or a whole network would pack at once
            period, stop = math.ceil(_PAGE_S * self.rate_hz), self.stop + count
            own_time = stop + (zlib.crc32(str(self.sensor.id).encode()) - stop) % period
            self._room_ends = min(self._room_ends, own_time)

    def _move_to_front(self, kept: int, kept_frames: int, count: int) -> None:
        """Keep so many samples and frames in the arrays. They are replaced only if their size is far off."""
        plain, plain_frame = (
            max(self._plain, self.stop - kept),
            max(self._plain_frame, self.stop_frame - kept_frames),
        )
        samples = self._samples[:, plain - self._plain : self.stop - self._plain]
        frames = self.frames(plain_frame, self.stop_frame)
        slack = math.ceil(_SLACK_S * self.rate_hz)
        room = slack if count <= slack else count + slack
        if not kept + max(count, slack) <= self._samples.shape[1] <= 2 * (kept + room):
            self._samples = np.empty((3, kept + room), np.float32)
            frame_count = kept_frames + math.ceil(room * FRAME_HZ / self.rate_hz) + 4
            self._frames = np.empty((frame_count, *FRAME_SHAPE), np.float32)
        for row, old in zip(self._samples, samples, strict=True):  # all at once, NumPy would copy them twice
            row[: len(old)] = old
        self._frames[: len(frames)] = frames
        self._plain, self._plain_frame = plain, plain_frame
