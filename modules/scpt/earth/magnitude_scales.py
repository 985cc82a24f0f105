"""Published scales of local magnitude. docs/development/magnitudes.md says where each coefficient was read.

ML = log A + a log r + b r + c, with A in nm on a Wood–Anderson trace of gain 1 and r hypocentral in km.
"""

import math
from dataclasses import dataclass
from typing import Literal

ScaleName = Literal["iaspei", "switzerland", "southwest-germany", "fennoscandia"]

_LOG_MM_PER_NM = math.log10(2080e-6)
"""This is added to a constant that was published for millimetres on a Wood–Anderson of gain 2080."""
_MAX_ATTENUATION = 1.5  # the published scales are about so far apart at 1,000 km
_MIN_DISTANCE_KM = 1.0  # keeps the logarithm finite for a source right under the station


@dataclass(frozen=True, slots=True)
class Scale:
    """The coefficients a (`log_distance`), b (`distance`) and c (`constant`), and where they hold."""

    log_distance: float
    distance: float
    constant: float
    nearest_km: float = 0.0
    farthest_km: float = 1000.0
    hinge_km: float = 0.0
    near_distance: float = 0.0
    """What is added to b within `hinge_km`, for a scale of two branches that meet there."""

    def magnitude(self, amplitude_nm: float, hypocentral_km: float) -> float | None:
        """Return ML, or None at a distance where the scale is not defined."""
        if not self.nearest_km <= hypocentral_km <= self.farthest_km:
            return None
        km = max(hypocentral_km, _MIN_DISTANCE_KM)
        path = self.log_distance * math.log10(km) + self.distance * km + self.constant
        return math.log10(amplitude_nm) + path + self.near_distance * min(km - self.hinge_km, 0.0)


@dataclass(frozen=True, slots=True)
class Attenuation:
    """What a station has learned to add to a scale's a, b and c, from events between two distances."""

    log_distance: float
    distance: float
    constant: float
    nearest_km: float
    farthest_km: float

    def __post_init__(self) -> None:
        if not 0 < self.nearest_km <= self.farthest_km:
            raise ValueError("an attenuation needs 0 < nearest_km ≤ farthest_km")

    def at(self, hypocentral_km: float) -> float:
        """Return what is added to ML. Beyond the known events it stays what it was at the last."""
        km = min(max(hypocentral_km, self.nearest_km), self.farthest_km)
        return self.log_distance * math.log10(km) + self.distance * km + self.constant

    @property
    def is_possible(self) -> bool:
        ends_km = self.nearest_km, math.sqrt(self.nearest_km * self.farthest_km), self.farthest_km
        return all(abs(self.at(km)) <= _MAX_ATTENUATION for km in ends_km)

    def in_words(self, scale: Scale) -> str:
        a, b = scale.log_distance + self.log_distance, scale.distance + self.distance
        return f"{a:.2f} log r {b:+.5f} r, at {self.nearest_km:.0f}–{self.farthest_km:.0f} km"


SCALES: dict[ScaleName, Scale] = {
    "iaspei": Scale(1.11, 0.00189, -2.09),
    # The Swiss Seismological Service's MLh: 0.018 r + 2.17 up to 60 km, and 0.0038 r + 3.02 beyond.
    "switzerland": Scale(
        0.0,
        0.0038,
        round(3.02 + _LOG_MM_PER_NM, 3),
        nearest_km=30.0,
        farthest_km=700.0,
        hinge_km=60.0,
        near_distance=0.018 - 0.0038,
    ),
    # Stange (2006).
    "southwest-germany": Scale(1.11, 0.00095, round(0.69 + _LOG_MM_PER_NM, 3)),
    # Alsaker and others (1991), for Norway.
    "fennoscandia": Scale(0.91, 0.00087, round(1.01 + _LOG_MM_PER_NM, 3), farthest_km=1500.0),
}
