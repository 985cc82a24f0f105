"""An incident, and what is known of its source. The fields of `Assessment` and its parts are stored."""

from dataclasses import dataclass
from typing import Literal

from scpt.model.events import EventType, Grade
from scpt.model.ids import is_exercise
from scptdesk.incidents.area import PossibleArea

Verdict = Literal["confirmed", "dismissed"]
Status = Literal["open", "confirmed", "dismissed", "withdrawn", "merged"]


@dataclass(frozen=True, slots=True)
class CandidateSite:
    """A watched site that the source fits, or once seemed to fit."""

    id: str
    name: str
    grade: Grade | None
    """It is None if the site is ruled out, by later data or by the stations together."""
    probability: float | None = None
    latitude: float | None = None
    longitude: float | None = None
    outside_km: float | None = None
    """The distance from the site's rim to the possible area. It is 0 where they overlap."""
    is_close: bool = False
    """The area comes within the distance of the site that its probability covers."""
    alerting_stations: int = 0


@dataclass(frozen=True, slots=True)
class Assessment:
    """What the data says about one source. No officer's verdict changes it."""

    event_id: str
    """This is the event that the time, the location and the magnitude come from."""
    time: float
    """The origin time. Where no distance was measured, it and the magnitude assume the best site."""
    stations: tuple[str, ...]
    """NET.STA of those that recorded it, in order of arrival."""
    station_name: str
    """The distance and the azimuth are from this station, which is the nearest."""
    distance_km: float | None = None
    azimuth_deg: float | None = None
    latitude: float | None = None
    longitude: float | None = None
    depth_km: float | None = None
    located_by: int = 0
    """So many stations gave the origin."""
    magnitude: float | None = None
    minimum_magnitude: float | None = None
    provisional: bool = False
    type: EventType = "undecided"
    area: PossibleArea | None = None
    sites: tuple[CandidateSite, ...] = ()
    """The best is first, and those that are ruled out are last."""

    @property
    def candidates(self) -> tuple[CandidateSite, ...]:
        return tuple(site for site in self.sites if site.grade)

    @property
    def best(self) -> CandidateSite | None:
        return next(iter(self.candidates), None)

    @property
    def size(self) -> float | None:
        """The magnitude to compare with a limit: ML, or its lower bound if that is greater or alone."""
        return max((m for m in (self.magnitude, self.minimum_magnitude) if m is not None), default=None)

    def site(self, site_id: str | None) -> CandidateSite | None:
        return next((site for site in self.sites if site.id == site_id), None)


@dataclass(frozen=True, slots=True)
class Incident:
    number: int
    """People use this. It counts within one database."""
    id: str
    """Programs use this. It follows from the first alert's P pick, and never changes."""
    assessment: Assessment
    verdict: Verdict | None
    confirmed_site_id: str | None
    acknowledged: bool
    raised: int
    """The database's revision at which it last sounded the alarm."""
    raised_at: float
    """The same moment, by the wall clock."""
    revision: int
    """The database's revision at which it last changed."""
    merged_into: int | None
    """It turned out to be the same source as the incident with this number."""
    is_reviewed: bool = False
    """An analyst has reviewed one of its events. That does not change the assessment."""

    @property
    def status(self) -> Status:
        if self.merged_into is not None:
            return "merged"
        return self.verdict or ("open" if self.assessment.best else "withdrawn")

    @property
    def site(self) -> CandidateSite | None:
        """The confirmed site, or else the best one."""
        is_confirmed = self.verdict == "confirmed"
        return self.assessment.site(self.confirmed_site_id) if is_confirmed else self.assessment.best

    @property
    def is_sounding(self) -> bool:
        return not self.acknowledged and self.merged_into is None and self.assessment.best is not None

    @property
    def is_exercise(self) -> bool:
        return is_exercise(self.id)
