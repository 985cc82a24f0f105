"""The reports in which a module says that it is alive, and how its sensors are."""

from dataclasses import dataclass

from scpt.model.events import Event
from scpt.model.sensors import Coordinates, SensorId


@dataclass(frozen=True, slots=True)
class Capability:
    """What a sensor would detect in its present noise. It gives the threshold of any number of sites."""

    level: float | None = None
    """log10 of the smallest Wood–Anderson amplitude in nm that is picked, plus the station's correction."""
    scale: tuple[float, ...] = ()
    """These are the fields of the station's `Scale` of ML, then those of its `Attenuation` if it has one."""
    coordinates: Coordinates | None = None
    unknown: str = ""
    """If there is no level, this names the cause: a value of `Unknown` in scpt.analysis.capability."""


@dataclass(frozen=True, slots=True)
class SensorHealth:
    sensor: SensorId
    last_sample: float | None
    delay_s: float | None
    gaps: int
    blind: str | None = None
    """This says why the sensor gives no usable data. It is None while the sensor is OK."""
    noise_counts: float | None = None
    capability: Capability | None = None
    """A module that watches sites gives it for each sensor that is OK and has sites."""


@dataclass(frozen=True, slots=True)
class Health:
    """A module's regular report that it is alive. Its time is read from the wall clock."""

    author: str
    time: float
    sensors: tuple[SensorHealth, ...] = ()


Message = Event | Health
