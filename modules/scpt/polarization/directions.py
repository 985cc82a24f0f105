"""The direction of a ray, the unit vector along which it moves the ground, and its slowness."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from scpt.model.errors import SettingsError
from scpt.numerics.arrays import Floats

_KM_PER_DEGREE = math.radians(6371.0)


@dataclass(frozen=True, slots=True)
class Direction:
    """Where a ray comes from, seen from the station."""

    backazimuth_deg: float
    """α: from the station to the source, clockwise from north."""
    emergence_deg: float
    """γ: up from the horizontal. The papers give one ray's γ with either sign, so the sign is dropped."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "emergence_deg", abs(self.emergence_deg))

    @classmethod
    def of(cls, vector: ArrayLike) -> "Direction":
        """Return the direction of the P wave that moves the ground along (z, n, e), either way."""
        backazimuth_deg, emergence_deg = angles_of(np.asarray(vector, np.float64))
        return cls(float(backazimuth_deg), float(emergence_deg))

    @property
    def axis(self) -> Floats:
        """u = (sin γ, −cos γ cos α, −cos γ sin α) in Z, N, E: up and away from the source.

        The papers print it without the minus signs, which watches the opposite side of the station.
        """
        alpha, gamma = math.radians(self.backazimuth_deg), math.radians(self.emergence_deg)
        level = -math.cos(gamma)
        return np.array((math.sin(gamma), level * math.cos(alpha), level * math.sin(alpha)))

    @property
    def incidence_deg(self) -> float:
        return 90.0 - self.emergence_deg


def axes_of(backazimuth_deg: ArrayLike, emergence_deg: ArrayLike) -> Floats:
    """Return `Direction.axis` for arrays of angles, with Z, N, E first."""
    alpha, gamma = np.broadcast_arrays(np.radians(backazimuth_deg), np.radians(emergence_deg))
    return np.array([np.sin(gamma), -np.cos(gamma) * np.cos(alpha), -np.cos(gamma) * np.sin(alpha)])


def angles_of(axes: Floats) -> tuple[Floats, Floats]:
    """Return α in [0, 360) and γ in [0, 90] of vectors, with Z, N, E first."""
    z, n, e = axes
    towards = np.where(z < 0, 1.0, -1.0)
    alpha = np.degrees(np.arctan2(towards * e, towards * n))
    alpha = np.where(alpha <= 0, alpha + 360, alpha)
    return np.where(alpha < 360, alpha, 0.0), np.degrees(np.arctan2(np.abs(z), np.sqrt(n * n + e * e)))


def angle_between(first: Direction, second: Direction) -> float:
    """Return the arccosine of the dot product of two axes, in degrees (Vakaliuk et al. 2023, eq. 3)."""
    return math.degrees(math.acos(min(max(float(first.axis @ second.axis), -1.0), 1.0)))


def slowness_s_deg(emergence_deg: float, surface_vs_km_s: float) -> float:
    """Return the slowness of a P wave from its apparent incidence i at the free surface: sin(i/2) / Vs."""
    if not surface_vs_km_s > 0:
        raise SettingsError(f"the S velocity must be positive, not {surface_vs_km_s:g}")
    return math.sin(math.radians(90.0 - abs(emergence_deg)) / 2) / surface_vs_km_s * _KM_PER_DEGREE
