"""The possible area of a source: its origin's 90% ellipse or else a sector seen from a station."""

import cmath
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scpt.earth.geodesy import angle_difference, destination, distance_and_azimuth
from scpt.model.events import Ellipse
from scpt.model.sensors import Coordinates

_CORNERS = 36


@dataclass(frozen=True, slots=True)
class Sector:
    """The part of a ring around a station that lies within `half_width_deg` of an azimuth."""

    azimuth_deg: float
    half_width_deg: float
    near_km: float
    far_km: float


@dataclass(frozen=True, slots=True)
class PossibleArea:
    """An ellipse around these coordinates, or a sector seen from them."""

    latitude: float
    longitude: float
    ellipse: Ellipse | None = None
    sector: Sector | None = None

    def outline(self) -> list[Coordinates]:
        """Return the corners clockwise, with the first one again at the end."""
        centre = Coordinates(self.latitude, self.longitude)
        corners = [destination(centre, abs(point), math.degrees(cmath.phase(point))) for point in self._rim()]
        return [*corners, corners[0]]

    def distance_km(self, point: Coordinates) -> float:
        """Return how far a point lies outside the area, or 0 if it is within."""
        distance_km, azimuth_deg = distance_and_azimuth(Coordinates(self.latitude, self.longitude), point)
        if self._holds(distance_km, azimuth_deg):
            return 0.0
        starts = self._rim() - cmath.rect(distance_km, math.radians(azimuth_deg))
        sides = np.roll(starts, -1) - starts
        along = np.clip(-(starts * sides.conj()).real / np.maximum(abs(sides) ** 2, 1e-9), 0, 1)
        return float(abs(starts + along * sides).min())

    def _holds(self, distance_km: float, azimuth_deg: float) -> bool:
        if ellipse := self.ellipse:
            point = cmath.rect(distance_km, math.radians(azimuth_deg - ellipse.azimuth_deg))
            major_km, minor_km = ellipse.major_km, ellipse.minor_km
            return math.hypot(point.real * minor_km, point.imag * major_km) < major_km * minor_km
        assert self.sector
        off_deg = abs(angle_difference(azimuth_deg, self.sector.azimuth_deg))
        is_in_ring = self.sector.near_km <= distance_km <= self.sector.far_km
        return is_in_ring and off_deg <= self.sector.half_width_deg

    def _rim(self) -> NDArray[np.complex128]:
        """Return the corners as km north + i · km east, so that the angle of each is its azimuth."""
        turn = np.linspace(0, 2 * np.pi, _CORNERS, endpoint=False)
        if ellipse := self.ellipse:
            upright = ellipse.major_km * np.cos(turn) + 1j * ellipse.minor_km * np.sin(turn)
            return upright * cmath.rect(1, math.radians(ellipse.azimuth_deg))
        assert self.sector
        azimuth_deg, half_width_deg = self.sector.azimuth_deg, self.sector.half_width_deg
        if half_width_deg >= 180:
            return self.sector.far_km * np.exp(1j * turn)
        arc = np.exp(1j * np.radians(azimuth_deg + half_width_deg * np.linspace(-1, 1, _CORNERS // 2)))
        # Steps along the straight sides, which are not straight in latitude and longitude.
        side_km = np.linspace(self.sector.near_km, self.sector.far_km, 6)[1:-1]
        inner = self.sector.near_km * arc[::-1] if self.sector.near_km else [0j]
        return np.concatenate([side_km * arc[0], self.sector.far_km * arc, side_km[::-1] * arc[-1], inner])
