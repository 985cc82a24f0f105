"""A proposed routine source. The fields of `Proposal` and of `Member` are stored."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from scpt.earth.expectation import SITE_REACH
from scpt.earth.geodesy import destination
from scpt.model.events import PastEvent
from scpt.model.routine import routine_of
from scpt.model.sensors import Coordinates, SensorId
from scpt.model.sites import Site
from scpt.numerics.arrays import Floats

FORMAT = 1
MAX_KEPT = 12
"""So many of a group's clearest signals become templates."""
_MIN_RADIUS_KM = 3
_CRUST_KM = 35.0  # one station cannot tell depths within it


@dataclass(frozen=True, slots=True)
class Member:
    pick_id: str
    time: float
    magnitude: float | None = None
    snr: float = 0.0


@dataclass(frozen=True, slots=True)
class Proposal:
    format: int
    site_id: str
    sensor: SensorId
    station: Coordinates | None
    place: PastEvent
    """The middle of its signals' places, with the error of one of them: they share most of that."""
    members: tuple[Member, ...]
    """The one that is like most others is first."""

    @property
    def epicentre(self) -> Coordinates | None:
        return self.station and destination(self.station, self.place.distance_km, self.place.backazimuth_deg)

    @property
    def magnitudes(self) -> list[float]:
        return [each.magnitude for each in self.members if each.magnitude is not None]

    @property
    def clearest(self) -> list[Member]:
        first, *others = self.members
        return [first, *sorted(others, key=lambda each: -each.snr)][:MAX_KEPT]

    def site(self) -> Site:
        """Return the site to add to the station file."""
        usual = routine_of(Site(), self.magnitudes)
        limit = min(usual.limit, 6.0) if usual.basis == "past" else None
        place = self.place
        radius_km = float(
            max(math.ceil(min(place.spread_km, SITE_REACH * place.distance_km)), _MIN_RADIUS_KM)
        )
        depth_km = float(round(place.depth_km)) if place.depth_km > _CRUST_KM else 0.0
        site = Site(self.site_id, depth_km=depth_km, radius_km=radius_km, routine=True, usual_magnitude=limit)
        if at := self.epicentre:
            return replace(site, latitude=round(at.latitude, 3), longitude=round(at.longitude, 3))
        return replace(site, backazimuth_deg=place.backazimuth_deg, s_minus_p_s=place.s_delay_s)


class Traces(NamedTuple):
    """Some of a group's waveforms, each with its P time, scaled to a peak of 1."""

    start_s: float
    step_s: float
    band_hz: tuple[float, float]
    rows: list[tuple[float, Floats]]


class Comparison(NamedTuple):
    groups: list[tuple[Proposal, Traces]]
    compared: int
    since: float | None
    """So many signals were compared, and the earliest came at this time."""
