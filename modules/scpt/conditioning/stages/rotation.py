"""Stage 5: rotates aligned channels to Z, N, E at one gain, by the weights that `metadata.layout` gives.

It also watches for wiring faults: a channel that is far too weak, far too strong, or a copy of another.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from scpt.conditioning.kernels import Samples, wiring
from scpt.conditioning.metadata.layout import NO_DIRECTION, Layout, channel_code
from scpt.conditioning.stages.alignment import AlignedSamples
from scpt.model.run_summary import RunSummary
from scpt.model.sensors import Sensor
from scpt.model.waveforms import Block
from scpt.numerics.compiled import kernel


class Rotator:
    """Applies the weights of the layout. While the wiring is faulty, blocks are marked as not oriented."""

    def __init__(self, summary: RunSummary) -> None:
        self._summary = summary
        self._weights = np.zeros((3, 3))
        self._wiring: wiring.WiringCheck | None = None

    def rotate(self, aligned: list[AlignedSamples]) -> list[Block]:
        blocks = []
        for item in aligned:
            sensor, channels = item.layout.sensor, item.channels
            assert sensor, "the aligner skips channels that cannot be processed"
            if item.preview:  # a new segment starts
                self._weights = np.zeros((3, 3))
                self._weights[: len(channels)] = item.layout.weights
                gains = np.linalg.norm(self._weights, axis=1)
                self._wiring = (
                    wiring.WiringCheck(item.preview, item.first, gains) if sensor.oriented else None
                )
            # With fewer than three channels, one is repeated with a weight of zero.
            first, a, b, c = item.first, channels[0], channels[1 % len(channels)], channels[-1]
            while True:  # a block ends early where a wiring fault begins or ends
                count, fault = self._wiring.check(a, b, c, first) if self._wiring else (len(a), wiring.OK)
                motion = np.empty((3, count), np.float32)
                _weighted_sums(a, b, c, self._weights, motion)
                used = self._without_orientation(sensor, item.layout, fault) if fault else sensor
                clipped = _within(item.clipped, first, first + count) if item.clipped else ()
                blocks.append(Block(used, first, motion, item.offset_ms / 1000, clipped))
                if count == len(a):
                    break
                first, a, b, c = first + count, a[count:], b[count:], c[count:]
        return blocks

    def _without_orientation(self, sensor: Sensor, layout: Layout, fault: int) -> Sensor:
        numbers, cause = wiring.describe(fault)
        for number in numbers:
            self._summary.note(channel_code(sensor.id, layout.channels[number]), f"{cause}; {NO_DIRECTION}")
        return replace(sensor, oriented=False)


def _within(marks: list[int], first: int, stop: int) -> tuple[int, ...]:
    return tuple(sorted({mark for mark in marks if first <= mark < stop}))


@kernel
def _weighted_sums(a: Samples, b: Samples, c: Samples, weights: Samples, motion: NDArray[np.float32]) -> None:
    """Set `motion` to weightsᵀ · (a, b, c). The sums are in double precision, as offsets may be large."""
    az, an, ae = weights[0, 0], weights[0, 1], weights[0, 2]
    bz, bn, be = weights[1, 0], weights[1, 1], weights[1, 2]
    cz, cn, ce = weights[2, 0], weights[2, 1], weights[2, 2]
    for i in range(motion.shape[1]):
        u, v, w = a[i], b[i], c[i]
        motion[0, i] = az * u + bz * v + cz * w
        motion[1, i] = an * u + bn * v + cn * w
        motion[2, i] = ae * u + be * v + ce * w
