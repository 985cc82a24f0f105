"""A labelled waveform: a stretch of motion with what is known about the sources in it."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from scpt.analysis.detection.triggers import complete_steps, find_triggers
from scpt.analysis.filter_bank import FRAME_HZ
from scpt.analysis.ring_buffer import RingBuffer
from scpt.config.settings import StationSettings
from scpt.config.weights import Weights
from scpt.model.sensors import Response, Sensor, SensorId
from scpt.model.waveforms import Block
from scpt.numerics.arrays import Floats32


@dataclass(frozen=True)
class Label:
    """One source. Times are seconds after the waveform's first sample."""

    p_s: float
    s_s: float | None
    """The time of S; None for a distant earthquake."""
    s_sigma_s: float = 0.15
    backazimuth_deg: float = 0.0
    depth_km: float = math.nan
    s_is_picked: bool = True
    """If not, only the delay of S is known, from the distance."""
    late_s: float = 2.5
    """How late a trigger may be and still be its first P."""
    simulated: bool = False

    @classmethod
    def from_distance(cls, p_s: float, delay_s: float, backazimuth_deg: float, depth_km: float) -> "Label":
        """Label a source whose S was not picked, by the delay that its distance gives."""
        return cls(p_s, p_s + delay_s, 0.35 + 0.045 * delay_s, backazimuth_deg, depth_km, s_is_picked=False)

    def moved(self, stretch: float = 1.0, shift_s: float = 0.0) -> "Label":
        s_s = None if self.s_s is None else self.s_s * stretch + shift_s
        return replace(self, p_s=self.p_s * stretch + shift_s, s_s=s_s, s_sigma_s=self.s_sigma_s * stretch)


@dataclass(frozen=True)
class Waveform:
    motion: Floats32
    rate_hz: float
    labels: tuple[Label, ...] = ()
    folds: int = 0
    """A bit is set for each fold of the cross-validation whose networks must not learn from it."""
    unlabelled: float = 0.0
    """How likely a real P in it is to have no label."""
    response: Response | None = None

    @property
    def duration_s(self) -> float:
        return self.motion.shape[1] / self.rate_hz

    def buffer(self, trained: Weights | None = None) -> RingBuffer:
        sensor = Sensor(SensorId("", "", "", ""), self.rate_hz, "Z", "N", response=self.response)
        buffer, block = RingBuffer(sensor, StationSettings(trained=trained), 0), Block(sensor, 0, self.motion)
        buffer.append(block, 0, block.stop)
        return buffer

    def energy(self, start_s: float, stop_s: float) -> Floats32:
        """Return the mean energy of a span in each band of the detector, weighted as the trigger does."""
        first, stop = (max(round(each * self.rate_hz), 0) for each in (start_s - 8, stop_s))
        buffer = replace(self, motion=self.motion[:, first:stop]).buffer()
        frames = buffer.frames(buffer.stop_frame - round((stop_s - start_s) * FRAME_HZ), buffer.stop_frame)
        weights = np.array([1, 0.25, 0.25], np.float32)
        return weights @ frames[:, :3, : buffer.bands].mean(0) + np.float32(1e-30)


def triggers(buffer: RingBuffer) -> list[int]:
    """Return the onset samples of all triggers in a buffer."""
    return sorted({index for _, index in find_triggers(buffer, 0, complete_steps(buffer))})


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))
