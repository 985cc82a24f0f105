"""The travel times that one station has learned: a velocity model's, with a correction for each phase."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from scpt.earth.travel_times import DISTANCES_KM, Phase, TravelTimeCurves, VelocityModel
from scpt.numerics.arrays import Floats

BranchName = Literal["Pg", "Pn", "Sg", "Sn", "Lg"]

SPEEDS_KM_S: dict[BranchName, tuple[float, float]] = {
    "Pg": (4.8, 7.0),
    "Pn": (7.3, 8.7),
    "Sg": (2.7, 4.1),
    "Sn": (4.0, 5.0),
    "Lg": (2.9, 3.9),
}
"""From thick sediment on a hot mantle to an old shield."""
_MAX_OFFSET_S, _MAX_OFFSET_S_KM = 3.0, 0.06  # the second is a fifth of the slowness of Lg


@dataclass(frozen=True, slots=True)
class Branch:
    """How much later than in the model a phase came from the nearest and the farthest known events.

    For Sg, Sn and Lg that is the delay after P, which an error of the catalogue's times does not change.
    """

    phase: BranchName
    nearest_km: float
    farthest_km: float
    near_s: float
    far_s: float

    def __post_init__(self) -> None:
        if not 0 < self.nearest_km < self.farthest_km:
            raise ValueError("a branch needs 0 < nearest_km < farthest_km")

    @property
    def is_possible(self) -> bool:
        ends = (self.near_s, self.nearest_km), (self.far_s, self.farthest_km)
        return all(abs(late_s) <= _MAX_OFFSET_S + _MAX_OFFSET_S_KM * km for late_s, km in ends)


@dataclass(frozen=True, slots=True)
class Crust:
    """The model's distances are stretched by `factor`, and the `branches` correct what that leaves."""

    factor: float
    branches: tuple[Branch, ...]

    def offsets_s(self, kind: str, distances_km: Floats) -> Floats:
        """Return the corrections of P, of S−P or of Lg−P, by the first letter of the phase.

        No speed is carried beyond the known events. Farther out the time that was gained stays, and the
        model's speed holds. Towards the station the correction fades, and is gone at half their distance.
        """
        own = (each for each in self.branches if each.phase[0] == kind)
        ends = sorted(
            end for one in own for end in ((one.nearest_km, one.near_s), (one.farthest_km, one.far_s))
        )
        if not ends:
            return np.zeros_like(distances_km)
        return np.interp(distances_km, *np.array([(ends[0][0] / 2, 0.0), *ends]).T)


class StationModel(VelocityModel):
    """A velocity model with a station's corrections. It shares the rays of the `configured` one."""

    def __init__(self, configured: VelocityModel, crust: Crust) -> None:
        super().__init__(configured.profile)
        self.configured, self.crust = configured, crust

    def __reduce__(self) -> tuple[type[VelocityModel], tuple[object, ...]]:
        return StationModel, (self.configured, self.crust)

    def share(self, depths_km: Floats | float) -> Floats:
        """Return how much of a correction holds: all in the crust, and none from twice its depth on."""
        return np.clip(2 - np.asarray(depths_km) / self.moho_km, 0, 1)

    def _curves(self, depth_km: float) -> TravelTimeCurves:
        plain, read_km = self.configured.at(depth_km), DISTANCES_KM / self.crust.factor
        phases: tuple[Phase, ...] = ("P", "Pn", "Pg", "S", "Sn", "Lg")
        was = {phase: plain.time(phase, read_km) for phase in phases}
        share, offsets_s = self.share(plain.depth_km), self.crust.offsets_s
        p_s, s_s, lg_s = (share * offsets_s(kind, DISTANCES_KM) for kind in "PSL")
        after_p_s = {"P": 0.0, "S": s_s, "L": lg_s}
        times = {phase: was[phase] + p_s + after_p_s[phase[0]] for phase in phases}
        # Near the source Lg is the first S, and it never comes before that.
        times["Lg"] = np.where(was["Lg"] == was["S"], times["S"], np.maximum(times["Lg"], times["S"]))
        return TravelTimeCurves(
            plain.depth_km, times, {each: plain.slowness(each, read_km) for each in phases}
        )

    def line(self, branch: Branch, depth_km: float) -> tuple[float, float]:
        """Return a branch's speed and its intercept in seconds, for a source at some depth."""
        ends_km = np.array([branch.nearest_km, branch.farthest_km])
        phase: Phase = "Lg" if branch.phase == "Lg" else "P" if branch.phase[0] == "P" else "S"
        near_s, far_s = self.at(depth_km).time(phase, ends_km).tolist()
        near_km, far_km = (ends_km if branch.phase[1] == "n" else np.hypot(ends_km, depth_km)).tolist()
        speed_km_s = (far_km - near_km) / max(far_s - near_s, 1e-9)
        return speed_km_s, near_s - near_km / speed_km_s

    def in_words(self, branch: Branch, depth_km: float) -> str:
        speed_km_s, intercept_s = self.line(branch, depth_km)
        reach = f"{branch.nearest_km:.0f}–{branch.farthest_km:.0f} km"
        return f"{speed_km_s:.2f} km/s, intercept {intercept_s:.1f} s, at {reach}"


station_model = lru_cache(maxsize=1024)(StationModel)
