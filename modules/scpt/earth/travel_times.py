"""Travel times of the regional phases, and the distance that a delay after the first P stands for.

>>> shallow = load_model("iasp91").at(10.0)
>>> round(shallow.delay("S", 300.0), 1), round(shallow.distance("Lg", 42.0))
(33.6, 300)
"""

import math
from array import array
from bisect import bisect_right
from functools import cache, lru_cache
from pathlib import Path
from typing import Literal, TypeVar

import numpy as np

from scpt.earth import rays
from scpt.earth.profiles import IASP91, MAX_DEPTH_KM, Profile
from scpt.numerics.arrays import Floats

Phase = Literal["P", "Pn", "Pg", "S", "Sn", "Lg"]
"""P and S are whichever ray comes first."""

MAX_DISTANCE_KM = 2500.0
"""Rays are traced this far. Beyond it, times go on at the last slope."""
SURFACE_VS_KM_S = 3.0
"""With this S velocity, the emergence is what the papers measured at Malyn: 28° for Pg, 46° for Pn."""

_TRACED_KM = np.r_[0:20:1.0, 20:100:2.5, 100:300:5.0, 300 : MAX_DISTANCE_KM + 1 : 20.0]
_ANTIPODE_KM = 20_016.0
DISTANCES_KM = np.append(_TRACED_KM, _ANTIPODE_KM)
_DEPTHS_KM = np.r_[0:50:2.5, 50:100:10.0, 100:200:20.0, 200 : MAX_DEPTH_KM + 1 : 25.0]
_SHEAR: tuple[Phase, ...] = ("S", "Lg")
_Values = TypeVar("_Values", float, Floats)


class _Interpolator:
    """Interpolates like np.interp, but gives NaN below the first point and is quick for a single number."""

    def __init__(self, known: Floats, values: Floats) -> None:
        self._arrays = known, values
        self._known, self._values = array("d", known.tobytes()), array("d", values.tobytes())

    def __call__(self, at: _Values) -> _Values:
        if isinstance(at, np.ndarray):
            return np.interp(at, *self._arrays, np.nan)
        known, values = self._known, self._values
        if not known[0] <= at < known[-1]:
            return values[-1] if at >= known[-1] else math.nan
        right = bisect_right(known, at)
        start, value = known[right - 1], values[right - 1]
        return value + (values[right] - value) * float(at - start) / (known[right] - start)


class TravelTimeCurves:
    """The travel times from one depth. Methods take a number or an array, and give NaN for no arrival.

    Pn and Sn begin at their critical distance. Pg and Lg are the waves that the crust guides: they keep one
    speed, merge with the first arrival near the source, and do not come from below the Moho.
    """

    def __init__(
        self, depth_km: float, times_s: dict[Phase, Floats], slownesses: dict[Phase, Floats]
    ) -> None:
        self.depth_km = depth_km
        self.in_crust = not np.isnan(times_s["Lg"][0])
        self._times = {phase: _Interpolator(DISTANCES_KM, times) for phase, times in times_s.items()}
        self._delays = {
            phase: _Interpolator(DISTANCES_KM, each - times_s["P"]) for phase, each in times_s.items()
        }
        self._slownesses = {phase: _Interpolator(DISTANCES_KM, each) for phase, each in slownesses.items()}
        self._distances = {
            phase: _Interpolator(np.maximum.accumulate(times_s[phase] - times_s["P"]), DISTANCES_KM)
            for phase in _SHEAR[: 1 + self.in_crust]
        }
        self.least_delay_s = self.delay("S", 0.0)
        """The delay of S at the epicentre."""

    def time(self, phase: Phase, distance_km: _Values) -> _Values:
        """Return the seconds from the origin time to a phase."""
        return self._times[phase](distance_km)

    def delay(self, phase: Phase, distance_km: _Values) -> _Values:
        """Return the seconds from the first P to a phase."""
        return self._delays[phase](distance_km)

    def distance(self, phase: Literal["S", "Lg"], delay_s: _Values) -> _Values:
        """Invert `delay`. A delay too short for this depth gives NaN."""
        return self._distances[phase](delay_s) if phase in self._distances else delay_s * math.nan

    def slowness(self, phase: Phase, distance_km: _Values) -> _Values:
        """Return the ray parameter in s/km at the surface."""
        return self._slownesses[phase](distance_km)

    def emergence(self, distance_km: _Values, surface_vs_km_s: float = SURFACE_VS_KM_S) -> _Values:
        """Return the degrees above the horizontal at which the first P moves a free surface.

        The apparent incidence i obeys sin(i / 2) = slowness · Vs.
        """
        sine = self.slowness("P", distance_km) * surface_vs_km_s
        if isinstance(sine, np.ndarray):
            return 90 - 2 * np.degrees(np.arcsin(np.minimum(sine, 0.5**0.5)))
        return 90 - 2 * math.degrees(math.asin(min(sine, 0.5**0.5)))

    def name(self, phase: Phase, distance_km: float) -> str:
        """Return a bulletin's name of a phase: Pg or Pn, and Sg, Sn or Lg; P and S from below the crust."""
        if not self.in_crust:
            return "P" if phase[0] == "P" else "S"
        if phase == "Lg" and self.name("S", distance_km) == "Sg":
            return "Sg"
        if phase not in ("P", "S"):
            return phase
        through_mantle = self.time("Pn" if phase == "P" else "Sn", distance_km)
        return phase + ("n" if through_mantle <= self.time(phase, distance_km) + 1e-6 else "g")


class VelocityModel:
    """Gives travel times. Rays are traced from a few depths when first needed, and interpolated between."""

    def __init__(self, profile: Profile) -> None:
        self.profile = profile
        self.name = profile.name
        self.moho_km = profile.moho_km
        self.pg_km_s, self.lg_km_s = profile.guided_speeds()
        self._levels = np.array(profile.levels, dtype=float).T
        self._depths_km = np.array(sorted({*_DEPTHS_KM, *self._levels[0]}))
        self._traced: dict[int, Floats] = {}
        self.at = lru_cache(maxsize=128)(self._curves)

    def __reduce__(self) -> tuple[type["VelocityModel"], tuple[object, ...]]:
        return VelocityModel, (self.profile,)

    def _curves(self, depth_km: float) -> TravelTimeCurves:
        """Return the travel times from a depth, which is held within 0 to 700 km."""
        depth_km = min(max(float(depth_km), 0.0), MAX_DEPTH_KM)
        below = max(int(self._depths_km.searchsorted(depth_km)), 1)
        upper, lower = self._depths_km[below - 1 : below + 1]
        share = (depth_km - upper) / (lower - upper)
        table = (1 - share) * self._table(below - 1) + share * self._table(below)
        straight_km = _straight_km(depth_km)
        phases: tuple[Phase, ...] = ("P", "Pn", "S", "Sn")
        times = dict(zip(phases, table[0] * straight_km, strict=True))
        slownesses = dict(zip(phases, table[1] / straight_km, strict=True))
        guided: tuple[tuple[Phase, Phase, float], ...] = ("Pg", "P", self.pg_km_s), ("Lg", "S", self.lg_km_s)
        for phase, first, speed_km_s in guided:
            speed_km_s = speed_km_s if depth_km <= self.moho_km else np.nan
            times[phase] = np.maximum(times[first], straight_km / speed_km_s)
            slownesses[phase] = np.where(times[phase] == times[first], slownesses[first], 1 / speed_km_s)
        return TravelTimeCurves(depth_km, times, slownesses)

    def _table(self, index: int) -> Floats:
        """Tabulate P, Pn, S and Sn from one depth, in a form that interpolates well between depths.

        That is the time divided by the straight distance, and the slowness multiplied by it.
        """
        if index not in self._traced:
            depth_km = self._depths_km[index]
            branches = [
                _to_antipode(branch)
                for speeds in self._levels[1:]
                for branch in rays.trace(self._levels[0], speeds, depth_km, self.moho_km, _TRACED_KM)
            ]
            table = np.array(branches).swapaxes(0, 1)
            table[:, np.isinf(table[0])] = np.nan
            table[0] /= _straight_km(depth_km)
            table[1] *= _straight_km(depth_km)
            if depth_km == 0:  # the straight distance is zero there
                table[:, :, 0] = table[0, :, 1], [0.0] * 4
            self._traced[index] = table
        return self._traced[index]


def load_model(name_or_path: str | Path = "iasp91") -> VelocityModel:
    """Return iasp91, a model that ships in share/models, or the layered model in a YAML file."""
    if str(name_or_path) == IASP91.name:
        return _iasp91()
    from scpt.earth.model_file import read_profile  # most runs need no YAML

    return _model_of(read_profile(name_or_path))


_model_of = lru_cache(maxsize=64)(VelocityModel)


@cache
def _iasp91() -> VelocityModel:
    """Spares the hashing of its profile."""
    return _model_of(IASP91)


def _straight_km(depth_km: float) -> Floats:
    return np.maximum(np.hypot(DISTANCES_KM, depth_km), 1e-9)


def _to_antipode(branch: rays.Branch) -> rays.Branch:
    time, slowness = branch
    last = time[-1] + slowness[-1] * (_ANTIPODE_KM - _TRACED_KM[-1])
    return rays.Branch(np.append(time, last), np.append(slowness, slowness[-1]))
