"""A time in which a sensor's channels, and what is known of them, stay the same; and its blocks."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from scpt.conditioning import wiring
from scpt.conditioning.lane import Lane, Span
from scpt.conditioning.layout import NO_DIRECTION, Layout
from scpt.conditioning.weaving import REACH, shifted, weave
from scpt.model.sensors import Sensor
from scpt.model.waveforms import Block

MISALIGNED = "sampled a fraction of a sample apart from the vertical; aligned by interpolation"

_LEAST_SHIFT_MS = 2  # one millisecond turns the phase at 10 Hz by under 4°


def opening_size(rate_hz: float) -> int:
    """Return the samples that a stretch must have. Nothing could be picked in fewer."""
    return math.ceil(wiring.WINDOW_S * rate_hz)


class Stretch:
    def __init__(self, layout: Layout, sensor: Sensor, lanes: list[Lane], first: int) -> None:
        self.layout, self.lanes, self.stop = layout, lanes, first
        self._sensor, self._unoriented = sensor, replace(sensor, oriented=False)
        self._weights = np.zeros((3, 3))
        self._weights[: len(lanes)] = layout.weights
        self._wiring = None
        if sensor.oriented:
            stop = first + opening_size(sensor.rate_hz)
            opening = [lane.spans[0].track.view(first, stop) for lane in lanes]
            self._wiring = wiring.Wiring(opening, np.linalg.norm(self._weights, axis=1))

    def block(self, stop: int) -> Block | None:
        """Return the next block, which may end before `stop`; None if more samples must come first."""
        first = self.stop
        offsets = []
        for lane in self.lanes:
            changes = lane.offsets
            while len(changes) > 1 and changes[1][0] <= first:
                changes.popleft()
            if len(changes) > 1:
                stop = min(stop, changes[1][0])
            offsets.append(changes[0][1])
        channels = self._channels(first, stop, offsets)
        if not len(channels[0]):
            return None
        sensor = self._sensor
        if self._wiring:
            if verdict := self._wiring.verdict:
                sensor = self._unoriented
                self._report(verdict)
            count = self._wiring.watch(channels[0], channels[1], channels[2], first)
            if count < len(channels[0]):
                channels = [channel[:count] for channel in channels]
        self.stop = first + len(channels[0])
        motion = weave(channels[0], channels[1 % len(channels)], channels[-1], self._weights)
        return Block(sensor, first, motion, offsets[0] / 1000, self._clipped(first))

    def _channels(self, first: int, stop: int, offsets: list[int]) -> list[NDArray[np.float64]]:
        """Return the samples of each lane at the times of the first one."""
        if max(offsets) - min(offsets) < _LEAST_SHIFT_MS:
            return [lane.spans[0].track.view(first, stop) for lane in self.lanes]
        for lane in self.lanes:
            if _may_grow(lane.spans[0]):
                stop = max(first, min(stop, lane.spans[0].stop - REACH))
        channels = []
        for lane, offset in zip(self.lanes, offsets, strict=True):
            if abs(offsets[0] - offset) < _LEAST_SHIFT_MS or stop == first:
                channels.append(lane.spans[0].track.view(first, stop))
            else:
                lane.summary.note(lane.code, MISALIGNED)
                by = (offsets[0] - offset) / 1000 * lane.rate_hz
                channels.append(shifted(lane.spans[0], first, stop, min(max(by, -1.99), 1.99)))
        return channels

    def _clipped(self, first: int) -> tuple[int, ...]:
        marks = []
        for lane in self.lanes:
            while lane.clipped and lane.clipped[0] < self.stop:
                marks.append(lane.clipped.popleft())
        return tuple(sorted({mark for mark in marks if mark >= first})) if marks else ()

    def _report(self, verdict: int) -> None:
        if verdict < wiring.TWINS:
            faulty, cause = [self.lanes[verdict - wiring.WEAK]], "all but dead beside the other components"
        elif verdict >= wiring.STRONG:
            faulty = [self.lanes[verdict - wiring.STRONG]]
            cause = "over 30 times as strong as both other components, so a gain is wrong or they are dead"
        else:
            faulty = [lane for k, lane in enumerate(self.lanes) if k != verdict - wiring.TWINS]
            cause = "these record the same motion, as if parallel"
        for lane in faulty:
            lane.summary.note(lane.code, f"{cause}; {NO_DIRECTION}")


def _may_grow(span: Span) -> bool:
    track = span.track
    return span.stop == track.done and not track.closed and not track.hole and track.flat_value is None
