"""The event waveform: the three-component record of one signal, and its stored form."""

import json
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from scpt.model.sensors import Coordinates, Response, Sensor, SensorId, Setup
from scpt.model.waveforms import Block

FORMAT = 1


@dataclass(frozen=True, slots=True)
class EventWaveform:
    """One sensor's samples from before a P pick to after its S. The field names are stored."""

    pick_id: str
    time: float
    """The time of the P pick."""
    start: float
    rate_hz: float
    oriented: bool
    motion: NDArray[np.float32]
    """Z, N and E in counts, as in a Block."""
    turn_deg: float = 0.0
    mirrored: bool = False
    """This and `turn_deg` are the sensor's calibration, which `motion` does not include."""
    filled: tuple[tuple[float, float], ...] = ()
    """The start and end of each gap fill."""
    rotation: tuple[float, ...] = ()
    """The `Setup.rotation` that made Z, N and E of the channels. Version 1.0.0 stored none."""
    gain: float | None = None
    """The `Setup.gain`. Version 1.0.0 stored neither this nor the fields below."""
    response: Response | None = None
    channels: tuple[str, ...] = ()
    """The codes on which P and S are picked. A vertical alone has only the first."""
    clipped: tuple[int, ...] = ()
    """These index `motion`, at least one for each second in which a channel was clipped."""

    @property
    def end(self) -> float:
        return self.start + self.motion.shape[1] / self.rate_hz

    def calibrated(self) -> NDArray[np.float32]:
        """Return the motion in the frame in which back-azimuths are reported."""
        z, n, e = self.motion
        horizontal = (n + 1j * (-e if self.mirrored else e)) * np.exp(1j * np.radians(self.turn_deg))
        return np.array([z, horizontal.real, horizontal.imag], np.float32)

    def recorded(self) -> Iterator[tuple[str, float, NDArray[np.float32]]]:
        """Yield the component, the start and a copy of the samples of each part between filled gaps."""
        times = [self.start, *(time for gap in self.filled for time in gap), self.end]
        edges = [max(round((time - self.start) * self.rate_hz), 0) for time in times]
        for letter, samples in zip("ZNE" if self.oriented else "Z12", self.motion, strict=True):
            for first, stop in zip(edges[::2], edges[1::2], strict=True):
                if len(part := samples[first:stop]) and samples.any():
                    yield letter, self.start + first / self.rate_hz, np.array(part, np.float32)

    def cut(self, pick_id: str, time: float, start: float, end: float) -> Self:
        """Return the part between two times, as the waveform of a pick."""
        first, stop = (max(round((at - self.start) * self.rate_hz), 0) for at in (start, end))
        motion, start = self.motion[:, first:stop], self.start + first / self.rate_hz
        end = start + motion.shape[1] / self.rate_hz
        filled = tuple(gap for gap in self.filled if gap[0] < end and gap[1] > start)
        clipped = tuple(index - first for index in self.clipped if first <= index < stop)
        part = replace(self, start=start, motion=motion, filled=filled, clipped=clipped)
        return replace(part, pick_id=pick_id, time=time)

    def block(self, sensor_id: SensorId, coordinates: Coordinates | None) -> Block:
        """Return the samples as conditioning gave them, so that they can be measured again."""
        vertical, *horizontal = self.channels or (f"{sensor_id.band}Z", f"{sensor_id.band}N")
        setup = Setup(self.rotation, self.gain)
        sensor = Sensor(
            *(sensor_id, self.rate_hz, vertical, horizontal[0] if horizontal else None),
            *(self.oriented, coordinates, self.response, setup),
        )
        first = round(self.start * self.rate_hz)
        clipped = tuple(first + index for index in self.clipped)
        return Block(sensor, first, self.motion, round(self.start - first / self.rate_hz, 3), clipped)

    def to_bytes(self) -> bytes:
        head = {name: getattr(self, name) for name in self.__slots__ if name != "motion"} | {"format": FORMAT}
        head["response"] = self.response and _plain(self.response)
        # Grouping the bytes by their significance compresses far better.
        planes = np.ascontiguousarray(self.motion, "<f4").view(np.uint8).reshape(-1, 4).T
        return json.dumps(head).encode() + b"\n" + zlib.compress(planes.tobytes(), 1)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        head, _, packed = data.partition(b"\n")
        fields = json.loads(head)
        del fields["format"]
        fields["filled"] = tuple(map(tuple, fields.get("filled", ())))
        fields |= {name: tuple(fields.get(name, ())) for name in ("rotation", "channels", "clipped")}
        if fields.get("response"):
            unit, gain, *roots = fields["response"]
            fields["response"] = Response(unit, gain, *(tuple(complex(*z) for z in each) for each in roots))
        planes = np.frombuffer(zlib.decompress(packed), np.uint8).reshape(4, -1)
        return cls(motion=planes.T.copy().view("<f4").reshape(3, -1), **fields)


def _plain(response: Response) -> list[Any]:
    roots = ([(z.real, z.imag) for z in each] for each in (response.poles, response.zeros))
    return [response.unit, response.gain, *roots]
