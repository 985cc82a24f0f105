"""What the locator knows of the station that recorded a signal."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from scpt.config.calibration import Calibration
from scpt.config.settings import Configuration, StationSettings
from scpt.earth.geodesy import distance_and_azimuth
from scpt.earth.travel_times import VelocityModel, load_model
from scpt.model.events import Pick
from scpt.model.sensors import Coordinates, SensorId


class DeepZone(NamedTuple):
    distance_km: float
    backazimuth_deg: float
    depth_km: float
    radius_km: float


@dataclass(frozen=True, slots=True)
class Station:
    coordinates: Coordinates | None
    settings: StationSettings
    calibration: Calibration
    model: VelocityModel
    zones: tuple[DeepZone, ...]


class Stations:
    def __init__(self, configuration: Configuration) -> None:
        self.configuration = configuration
        self._known = lru_cache(maxsize=4096)(self._look_up)

    def of(self, pick: Pick) -> Station:
        return self._known(pick.sensor, pick.station)

    def _look_up(self, sensor: SensorId, coordinates: Coordinates | None) -> Station:
        settings = self.configuration.station(sensor.network, sensor.station)
        coordinates, model = coordinates or settings.coordinates, load_model(settings.velocity_model)
        zones = tuple(_deep_zones(settings, coordinates))
        return Station(
            coordinates, settings, settings.calibration(sensor.location, sensor.band), model, zones
        )


def _deep_zones(settings: StationSettings, coordinates: Coordinates | None) -> Iterator[DeepZone]:
    """Watched sites are none of them, as an origin must not depend on what is watched."""
    if coordinates:
        for zone in settings.zones:
            yield DeepZone(
                *distance_and_azimuth(coordinates, Coordinates(zone.latitude, zone.longitude)),
                zone.depth_km,
                zone.radius_km,
            )
