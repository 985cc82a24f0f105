"""Synthetic sources, and when and from where their waves reach a station."""

from dataclasses import dataclass
from typing import Any

from scpt.earth.geodesy import destination, distance_and_azimuth
from scpt.earth.travel_times import load_model
from scpt.model.sensors import Coordinates

MALYN = Coordinates(50.70, 29.22)
"""The papers' station."""

_APART_S = 1.0  # a guided wave that follows the first arrival more closely than this is that arrival


@dataclass(frozen=True, slots=True)
class Source:
    """An earthquake or a blast at the origin time `time`."""

    time: float
    latitude: float
    longitude: float
    depth_km: float = 10.0
    magnitude: float = 3.5
    """ML. It sets the corner frequency, and the amplitude unless `snr` does."""
    blast: bool = False
    """An explosion has weaker S, above all at high frequencies."""
    polarity: int = 1
    """The first motion: 1 is up, −1 is down."""
    snr: float | None = None
    """The vertical peak in the first second of P over the rms of the noise, both from 1 to 8 Hz."""
    emergence_deg: float | None = None
    """If given, it replaces the velocity model's."""

    @classmethod
    def towards(
        cls,
        backazimuth_deg: float,
        distance_km: float,
        time: float,
        coordinates: Coordinates = MALYN,
        **rest: Any,
    ) -> "Source":
        """Return a source by where it lies as seen from a station."""
        epicentre = destination(coordinates, distance_km, backazimuth_deg)
        return cls(time, epicentre.latitude, epicentre.longitude, **rest)


@dataclass(frozen=True, slots=True)
class Truth:
    """What a perfect analysis would find. Each wave starts at the sample nearest to its time."""

    source: Source
    distance_km: float
    backazimuth_deg: float
    emergence_deg: float
    p_time: float
    s_time: float
    pg_time: float | None
    lg_time: float | None
    """Both are None for a source below the crust, or so near that they are the first arrivals."""


def trace(source: Source, coordinates: Coordinates) -> Truth:
    """Follow a source's waves to a station through iasp91."""
    epicentre = Coordinates(source.latitude, source.longitude)
    km, backazimuth_deg = distance_and_azimuth(coordinates, epicentre)
    curves = load_model().at(source.depth_km)
    p_time, s_time = source.time + curves.time("P", km), source.time + curves.time("S", km)
    pg_time, lg_time = source.time + curves.time("Pg", km), source.time + curves.time("Lg", km)
    emergence_deg = curves.emergence(km) if source.emergence_deg is None else source.emergence_deg
    pg = pg_time if pg_time >= p_time + _APART_S else None
    lg = lg_time if lg_time >= s_time + _APART_S else None
    return Truth(source, km, backazimuth_deg, emergence_deg, p_time, s_time, pg, lg)
