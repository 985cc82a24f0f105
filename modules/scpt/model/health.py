"""The reports in which a module says that it is alive, and how its sensors are."""

from dataclasses import dataclass

from scpt.model.events import Event
from scpt.model.sensors import SensorId


@dataclass(frozen=True, slots=True)
class SensorHealth:
    sensor: SensorId
    last_sample: float | None
    delay_s: float | None
    gaps: int
    blind: str | None = None
    """This says why the sensor gives no usable data. It is None while the sensor is OK."""
    noise_counts: float | None = None


@dataclass(frozen=True, slots=True)
class Health:
    """A module's regular report that it is alive. Its time is read from the wall clock."""

    author: str
    time: float
    sensors: tuple[SensorHealth, ...] = ()


Message = Event | Health
