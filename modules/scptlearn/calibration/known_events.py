"""Past events whose source is known, and what one sensor measured of each."""

import bisect
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from scpt.analysis.direction.backazimuth import BandEstimates
from scpt.config.settings import StationSettings
from scpt.earth.expectation import SiteExpectation, can_expect, expect
from scpt.earth.geodesy import distance_and_azimuth
from scpt.earth.travel_times import VelocityModel, load_model
from scpt.formats.catalogue import CatalogueEvent
from scpt.formats.catalogue.event_types import event_type_of
from scpt.model.events import EventType, Pick
from scpt.model.sensors import Coordinates, Setup
from scpt.model.sites import Site

# A catalogue's origin time and a general velocity model predict P within 2.5 s and 3% of its travel time.
_SLACK_S, _SLACK_SHARE = 2.5, 0.03
_MAX_SLACK_S = 10.0


@dataclass(frozen=True, slots=True)
class KnownEvent:
    """An event as the station should have seen it. The names of the fields are stored; see `history_file`."""

    p_time: float
    slack_s: float
    backazimuth_deg: float
    distance_km: float
    depth_km: float
    epicentre: Coordinates | None = None
    ml: float | None = None
    site_id: str | None = None
    """The site at which an officer confirmed it."""
    exact: bool = True
    """Whether direction and distance are the event's own, and not just those of a wide site's centre."""
    type: EventType = "undecided"
    spread_km: float | None = None
    """One standard deviation of an epicentre that is no catalogue's, along each axis."""
    origin_time: float | None = None
    event_id: str = ""
    """Only a catalogue gives these two."""


@dataclass(frozen=True, slots=True)
class Measurement:
    """What a sensor measured of a known event, with no calibration applied."""

    known: KnownEvent
    pick: Pick
    estimates: BandEstimates | None
    """None if the sensor gives no direction."""
    wood_anderson_nm: float | None
    setup: Setup = field(default_factory=Setup)
    """The orientation and gain of the data. A confirmed alert's waveform was stored with no gain."""
    lg_delay_s: float | None = None


class KnownEvents:
    """Finds the known event that a P pick belongs to."""

    def __init__(self, events: Iterable[KnownEvent]) -> None:
        self.events = sorted(events, key=lambda event: event.p_time)
        self._times = [event.p_time for event in self.events]

    def between(self, start: float, end: float) -> list[KnownEvent]:
        return self.events[bisect.bisect_left(self._times, start) : bisect.bisect_right(self._times, end)]

    def at(self, time: float) -> KnownEvent | None:
        near = self.between(time - _MAX_SLACK_S, time + _MAX_SLACK_S)
        fitting = (event for event in near if abs(event.p_time - time) <= event.slack_s)
        return min(fitting, key=lambda event: abs(event.p_time - time), default=None)


def seen_from(
    coordinates: Coordinates, event: CatalogueEvent, settings: StationSettings
) -> KnownEvent | None:
    """Return a catalogue's event as a station should see it; None if it is beyond the station's range."""
    epicentre = Coordinates(event.latitude, event.longitude)
    distance_km, backazimuth_deg = distance_and_azimuth(coordinates, epicentre)
    if distance_km > settings.azi.max_distance_km:
        return None
    depth_km = settings.loc.depth_km if event.depth_km is None else min(max(event.depth_km, 0.0), 700.0)
    travel_s = load_model(settings.velocity_model).at(float(round(depth_km))).time("P", distance_km)
    if math.isnan(travel_s):
        return None
    # A catalogue that names no scale is taken to be in ML, as a local one is.
    ml = event.magnitude if event.magnitude_type.upper()[:2] in ("ML", "") else None
    slack_s = min(_SLACK_S + _SLACK_SHARE * travel_s, _MAX_SLACK_S)
    path = backazimuth_deg, distance_km, depth_km
    known = KnownEvent(event.time + travel_s, slack_s, *path, epicentre, ml, type=event_type_of(event.type))
    return replace(known, origin_time=event.time, event_id=event.id)


def during(catalogue: Sequence[CatalogueEvent], start: float, end: float) -> Sequence[CatalogueEvent]:
    """Return the events, of a catalogue in order of time, whose P may have arrived within a span."""
    first, last = (bisect.bisect(catalogue, time, key=lambda one: one.time) for time in (start - 200, end))
    return catalogue[first:last]


def expected_from_coordinates(
    site: Site, station: Coordinates | None, model: VelocityModel
) -> SiteExpectation | None:
    """Return what a site's coordinates alone predict, whatever α and τ it was given; None if it has none."""
    bare = replace(site, backazimuth_deg=None, s_minus_p_s=None)
    return expect(bare, station, model) if can_expect(bare, station) else None
