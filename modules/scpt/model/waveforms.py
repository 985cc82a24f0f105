"""The two forms in which samples travel: a `Packet` as it was recorded, and a `Block` after conditioning."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scpt.model.sensors import Sensor, SensorId


@dataclass(frozen=True, slots=True)
class Packet:
    """Evenly spaced samples of one channel, as a source gives them. Times are UTC seconds since 1970."""

    network: str
    station: str
    location: str
    channel: str
    start: float
    rate_hz: float
    samples: NDArray[Any]

    @property
    def sensor_id(self) -> SensorId:
        return SensorId.of(self.network, self.station, self.location, self.channel)

    @property
    def end(self) -> float:
        """Return the time at which the sample after the last one is due."""
        return self.start + len(self.samples) / self.rate_hz


@dataclass(frozen=True, slots=True)
class Block:
    """Finite Z (up), N, E motion of one sensor, on a grid of samples counted from 1970.

    Sample `i` of the grid was taken at `i / rate_hz + offset_s`. A block continues the one before it if it
    has an equal sensor and starts where that one stopped; anything else resets the processors.
    Counting on a grid makes ids independent of where a run began.
    """

    sensor: Sensor
    first: int
    motion: NDArray[np.float32]
    """Its shape is (3, samples). A component that is missing or dead is all zeros."""
    offset_s: float = 0.0
    """The samples lie this far off the grid: less than one sample, in whole milliseconds."""
    clipped: tuple[int, ...] = ()
    """These are grid indices at which a channel was clipped, at least one for each clipped second."""
    filled: bool = False
    """Its samples were not recorded, but synthesized to fill a gap."""

    @property
    def stop(self) -> int:
        return self.first + self.motion.shape[1]


def run_around(blocks: Iterable[Block], time: float) -> list[Block]:
    """Return one sensor's blocks that follow each other without a reset and hold a time; else none."""
    run: list[Block] = []
    for block in blocks:
        if run and (block.first, block.sensor) != (run[-1].stop, run[-1].sensor):
            if run[-1].stop / run[-1].sensor.rate_hz > time:
                break
            run.clear()
        run.append(block)
    holds = run and run[0].first <= round((time - run[0].offset_s) * run[0].sensor.rate_hz) < run[-1].stop
    return run if holds else []


def joined(run: list[Block]) -> Block:
    motion = np.concatenate([block.motion for block in run], axis=1)
    clipped = tuple(index for block in run for index in block.clipped)
    return replace(run[0], motion=motion, clipped=clipped, filled=False)
