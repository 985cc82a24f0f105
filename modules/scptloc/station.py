"""What the locator knows of the station that recorded a signal."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from scpt.config.calibration import Calibration
from scpt.config.settings import Configuration, StationSettings
from scpt.earth.geodesy import course
from scpt.earth.travel_times import Model, load_model
from scpt.model.events import Pick
from scpt.model.sensors import Place, SensorId


class DeepZone(NamedTuple):
    distance_km: float
    backazimuth_deg: float
    depth_km: float
    radius_km: float


@dataclass(frozen=True, slots=True)
class Station:
    place: Place | None
    settings: StationSettings
    calibration: Calibration
    model: Model
    zones: tuple[DeepZone, ...]


class Stations:
    def __init__(self, configuration: Configuration) -> None:
        self.configuration = configuration
        self._known = lru_cache(maxsize=4096)(self._look_up)

    def of(self, pick: Pick) -> Station:
        return self._known(pick.sensor, pick.station)

    def _look_up(self, sensor: SensorId, place: Place | None) -> Station:
        settings = self.configuration.station(sensor.network, sensor.station)
        place, model = place or settings.place, load_model(settings.velocity_model)
        zones = tuple(_deep_zones(settings, place))
        return Station(place, settings, settings.calibration(sensor.location, sensor.band), model, zones)


def _deep_zones(settings: StationSettings, place: Place | None) -> Iterator[DeepZone]:
    """Watched sites are none of them, as an origin must not depend on what is watched."""
    if place:
        for zone in settings.zones:
            yield DeepZone(
                *course(place, Place(zone.latitude, zone.longitude)), zone.depth_km, zone.radius_km
            )
