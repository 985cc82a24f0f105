"""Distances and directions on a spherical Earth, and arithmetic on angles. All angles are in degrees."""

import math
from collections.abc import Iterable
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from scpt.model.sensors import Coordinates
from scpt.numerics.arrays import Floats

EARTH_RADIUS_KM = 6371.0
KM_PER_DEGREE = math.radians(EARTH_RADIUS_KM)

_Angle = TypeVar("_Angle", float, Floats)


class DistanceAzimuth(NamedTuple):
    distance_km: float
    azimuth_deg: float
    """The azimuth at the start, clockwise from north."""


def wrap(angle_deg: float) -> float:
    """Return the same direction in [0, 360)."""
    return angle_deg % 360 % 360  # once is not enough: −1e-20 % 360 is 360


def angle_difference(to_deg: _Angle, from_deg: _Angle | float) -> _Angle:
    """Return `to_deg` − `from_deg` the short way round, in [−180, 180)."""
    return (to_deg - from_deg + 180) % 360 % 360 - 180


def circular_mean(angles_deg: Iterable[float], weights: ArrayLike = 1.0) -> float:
    """Return the direction of the weighted sum of unit vectors."""
    vectors = np.exp(1j * np.radians(np.fromiter(angles_deg, float)))
    return wrap(float(np.angle(np.sum(vectors * np.asarray(weights)), deg=True)))


def distance_and_azimuth(start: Coordinates, end: Coordinates) -> DistanceAzimuth:
    """Return the length and the initial azimuth of the great circle from one point to another."""
    first, second = math.radians(start.latitude), math.radians(end.latitude)
    apart = math.radians(end.longitude - start.longitude)
    east = math.cos(second) * math.sin(apart)
    north = math.cos(first) * math.sin(second) - math.sin(first) * math.cos(second) * math.cos(apart)
    up = math.sin(first) * math.sin(second) + math.cos(first) * math.cos(second) * math.cos(apart)
    arc = math.atan2(math.hypot(east, north), up)
    return DistanceAzimuth(arc * EARTH_RADIUS_KM, wrap(math.degrees(math.atan2(east, north))))


def destination(start: Coordinates, distance_km: float, azimuth_deg: float) -> Coordinates:
    """Return the point at a distance along the great circle that leaves `start` at an azimuth."""
    latitude, azimuth = math.radians(start.latitude), math.radians(azimuth_deg)
    arc = distance_km / EARTH_RADIUS_KM
    north, east, up = math.sin(arc) * math.cos(azimuth), math.sin(arc) * math.sin(azimuth), math.cos(arc)
    along_axis = up * math.sin(latitude) + north * math.cos(latitude)
    outward = up * math.cos(latitude) - north * math.sin(latitude)
    return Coordinates(
        math.degrees(math.atan2(along_axis, math.hypot(outward, east))),
        angle_difference(start.longitude + math.degrees(math.atan2(east, outward)), 0.0),
    )


def apart_km(one_deg: float, one_km: float, other_deg: float, other_km: float) -> float:
    """Return the distance between two nearby points that are given by azimuth and distance from a third."""
    chord = 2 * math.sin(math.radians(one_deg - other_deg) / 2)
    return math.sqrt((one_km - other_km) ** 2 + one_km * other_km * chord**2)


def half_angle(radius_km: float, distance_km: float) -> float:
    """Return half the angle that a circle fills, seen from a distance to its centre; 180 from inside it."""
    return 180.0 if distance_km <= radius_km else math.degrees(math.asin(radius_km / distance_km))
