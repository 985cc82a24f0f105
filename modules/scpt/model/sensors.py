"""What is known about a three-component sensor."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal, NamedTuple

DERIVATIVES = {"m": 0, "m/s": 1, "m/s2": 2}
"""Displacement is differentiated this many times to give each unit."""

_SPELLED_COMPONENTS = {
    **dict.fromkeys(("UD", "U-D", "UP", "VERT"), "Z"),
    **dict.fromkeys(("NS", "N-S", "NORTH"), "N"),
    **dict.fromkeys(("EW", "E-W", "EAST"), "E"),
}
"""These channel names are not SEED codes. A digit may follow to name the sensor, as in KiK-net's UD1."""


@lru_cache(maxsize=1024)  # it is asked for each packet
def split_channel(channel: str) -> tuple[str, str]:
    """Return the part of a channel code that a sensor's components share, and the letter of the component."""
    name = channel.rstrip("0123456789")
    if letter := _SPELLED_COMPONENTS.get(name.upper()):
        return channel[len(name) :], letter
    return channel[:-1], channel[-1:].upper()


class SensorId(NamedTuple):
    """The codes that three components share. `band` is the channel code less its last letter."""

    network: str
    station: str
    location: str
    band: str

    @classmethod
    def of(cls, network: str, station: str, location: str, channel: str) -> "SensorId":
        """Return the sensor that a channel belongs to."""
        return cls(network, station, location, split_channel(channel)[0])

    def __str__(self) -> str:
        return ".".join(self)


def station_code(sensor: SensorId) -> str:
    return f"{sensor.network}.{sensor.station}"


class Coordinates(NamedTuple):
    latitude: float
    longitude: float
    elevation_m: float = 0.0


@dataclass(frozen=True, slots=True)
class Response:
    """Counts per unit of ground motion: gain · Π(s − zeros) / Π(s − poles), with s in rad/s.

    With neither poles nor zeros, only the sensitivity was on record and the response is taken as flat.
    """

    unit: Literal["m", "m/s", "m/s2"]
    gain: float
    poles: tuple[complex, ...] = ()
    zeros: tuple[complex, ...] = ()

    def sensitivity(self, frequency_hz: float) -> float:
        """Return the counts per unit at a frequency, without their sign."""
        return abs(self.gain) * shape_at(self.poles, self.zeros, frequency_hz)

    def velocity_sensitivity(self, frequency_hz: float) -> float:
        """Return the counts per m/s at a frequency, whatever the response's own unit is."""
        return self.sensitivity(frequency_hz) * (2 * math.pi * frequency_hz) ** (DERIVATIVES[self.unit] - 1)


def shape_at(poles: Iterable[complex], zeros: Iterable[complex], frequency_hz: float) -> float:
    """Return |Π(s − zeros) / Π(s − poles)| at s = 2πif."""
    s = 2j * math.pi * frequency_hz
    below = math.prod(abs(s - pole) for pole in poles)
    return math.prod(abs(s - zero) for zero in zeros) / below if below else math.inf


@dataclass(frozen=True, slots=True)
class Setup:
    """The orientation and the gain that a sensor is processed with. A calibration holds only for these."""

    rotation: tuple[float, ...] = ()
    """This is the flattened matrix from the channels to Z, N and E, with polarities and relative gains."""
    gain: float | None = None
    """The horizontals give this many counts per m/s in the band of the local magnitude."""


@dataclass(frozen=True, slots=True)
class Sensor:
    """A sensor during one epoch, in which its channels, sampling rate and metadata stay the same."""

    id: SensorId
    rate_hz: float
    vertical_channel: str
    horizontal_channel: str | None = None
    """S picks are written on this channel. It is None for a vertical alone."""
    oriented: bool = True
    """The horizontal rows of its blocks are north and east. If they are not, picks get no direction."""
    coordinates: Coordinates | None = None
    response: Response | None = None
    """It holds for all three rows of its blocks, which are scaled to the gain of the vertical."""
    setup: Setup = field(default=Setup(), compare=False)
