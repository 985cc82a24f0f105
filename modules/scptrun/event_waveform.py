"""The event waveform: the three-component record of one signal, and its stored form."""

import json
import zlib
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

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

    @property
    def end(self) -> float:
        return self.start + self.motion.shape[1] / self.rate_hz

    def calibrated(self) -> NDArray[np.float32]:
        """Return the motion in the frame in which back-azimuths are reported."""
        z, n, e = self.motion
        horizontal = (n + 1j * (-e if self.mirrored else e)) * np.exp(1j * np.radians(self.turn_deg))
        return np.array([z, horizontal.real, horizontal.imag], np.float32)

    def to_bytes(self) -> bytes:
        head = {name: getattr(self, name) for name in self.__slots__ if name != "motion"} | {"format": FORMAT}
        # Grouping the bytes by their significance compresses far better.
        planes = np.ascontiguousarray(self.motion, "<f4").view(np.uint8).reshape(-1, 4).T
        return json.dumps(head).encode() + b"\n" + zlib.compress(planes.tobytes(), 1)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        head, _, packed = data.partition(b"\n")
        fields = json.loads(head)
        del fields["format"]
        fields["filled"] = tuple(map(tuple, fields.get("filled", ())))
        fields["rotation"] = tuple(fields.get("rotation", ()))
        planes = np.frombuffer(zlib.decompress(packed), np.uint8).reshape(4, -1)
        return cls(motion=planes.T.copy().view("<f4").reshape(3, -1), **fields)
