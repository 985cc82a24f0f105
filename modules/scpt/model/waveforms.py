"""The two forms in which samples travel: as they were recorded, and ready for the processors."""

from dataclasses import dataclass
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
        """When the sample after the last one is due."""
        return self.start + len(self.samples) / self.rate_hz


@dataclass(frozen=True, slots=True)
class Block:
    """Finite Z (up), N, E motion of one sensor, on a grid of samples counted from 1970.

    Sample `i` of the grid was taken at `i / rate_hz + offset_s`. A block continues the one before it if it
    has an equal sensor and starts where that one stopped; anything else is a break, after which the
    processors start afresh. Counting on a grid makes ids independent of where a run began.
    """

    sensor: Sensor
    first: int
    motion: NDArray[np.float32]
    """Shape (3, samples). A component that is missing or dead is all zeros."""
    offset_s: float = 0.0
    """Less than one sample, in whole milliseconds."""
    clipped: tuple[int, ...] = ()
    """Samples of the grid at which a channel was at its limit; at least one in each clipped second."""
    filled: bool = False
    """Its samples were not recorded, but made up to fill a gap."""

    @property
    def stop(self) -> int:
        return self.first + self.motion.shape[1]
