"""An incident, and what is known of its source. The fields of `Assessment` and its parts are stored."""

from dataclasses import dataclass
from typing import Literal

from scpt.model.events import EventType, Grade
from scpt.model.ids import is_exercise
from scpt.model.routine import RoutineFit
from scptdesk.incidents.area import PossibleArea

Verdict = Literal["confirmed", "dismissed"]
Status = Literal["open", "confirmed", "dismissed", "withdrawn", "merged", "routine"]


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
    routine: RoutineFit | None = None
    """It is set if a routine site is among the candidates."""
    template_time: float | None = None
    """The time of a past event whose waveform matches, and on whose place the location therefore draws."""

    @property
    def candidates(self) -> tuple[CandidateSite, ...]:
        return tuple(site for site in self.sites if site.grade)

    @property
    def best(self) -> CandidateSite | None:
        return next(iter(self.candidates), None)

    @property
    def quiet_sites(self) -> tuple[str, ...]:
        return self.routine.quiet_sites if self.routine else ()

    @property
    def alarming(self) -> CandidateSite | None:
        """The best of the candidates that raise the alarm."""
        return next((site for site in self.candidates if site.id not in self.quiet_sites), None)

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
        found = self.assessment
        return self.verdict or ("open" if found.alarming else "routine" if found.best else "withdrawn")

    @property
    def quiet_sites(self) -> set[str]:
        """The sites that fit and raise no alarm. To confirm a watched one overrules the match."""
        fit = self.assessment.routine
        overruled = {self.confirmed_site_id}.intersection(fit.watched_sites) if fit else set()
        return set(self.assessment.quiet_sites) - overruled

    @property
    def is_routine(self) -> bool:
        """Tell whether it raises no alarm because it is routine, with or without a confirmation of that."""
        is_confirmed_so = self.confirmed_site_id in self.quiet_sites and not self.assessment.alarming
        return self.status == "routine" or (self.status == "confirmed" and is_confirmed_so)

    @property
    def site(self) -> CandidateSite | None:
        """The confirmed site, or else the best that raises the alarm, or else the routine one."""
        found = self.assessment
        if self.verdict == "confirmed":
            return found.site(self.confirmed_site_id)
        return found.alarming or found.site(found.routine.site_id if found.routine else None)

    @property
    def is_sounding(self) -> bool:
        return not self.acknowledged and self.merged_into is None and self.assessment.alarming is not None

    @property
    def is_exercise(self) -> bool:
        return is_exercise(self.id)
