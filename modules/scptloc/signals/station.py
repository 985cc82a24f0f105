"""What the locator knows of the station that recorded a signal."""

from dataclasses import dataclass
from typing import NamedTuple

from scpt.config.calibration import Calibration
from scpt.config.settings import Configuration, StationSettings
from scpt.earth.geodesy import distance_and_azimuth
from scpt.earth.travel_times import VelocityModel, load_model
from scpt.model.sensors import Coordinates, SensorId
from scpt.model.sites import Zone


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


def look_up_station(
    configuration: Configuration, sensor: SensorId, coordinates: Coordinates | None
) -> Station:
    settings = configuration.station(sensor.network, sensor.station)
    coordinates, model = coordinates or settings.coordinates, load_model(settings.velocity_model)
    # Watched sites never count as zones, as an origin must not depend on what is watched.
    zones = tuple(_seen_from(coordinates, zone) for zone in settings.zones if coordinates)
    calibration = settings.calibration(sensor.location, sensor.band)
    return Station(coordinates, settings, calibration, calibration.travel_times(model), zones)


def _seen_from(station: Coordinates, zone: Zone) -> DeepZone:
    path = distance_and_azimuth(station, Coordinates(zone.latitude, zone.longitude))
    return DeepZone(*path, zone.depth_km, zone.radius_km)
