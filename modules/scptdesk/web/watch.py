"""The state of each site, and the incidents that sound. A site is quiet only while it is being watched."""

from dataclasses import dataclass, replace
from typing import Literal

from scpt.model.ids import EXERCISE_PREFIX
from scptdesk.database import announcements, incident_queries, silences
from scptdesk.database.connection import EXERCISES, Database
from scptdesk.database.coverage import Coverage, SiteCoverage, coverage_of
from scptdesk.incidents.announcement import Announcement
from scptdesk.incidents.model import Incident

RECENT_S = 3600.0
"""An acknowledged incident that is open or confirmed keeps its sites in alert this long."""
RECOVERY_S = 600.0
"""The banner that data is back stays this long."""
_REAL = f"incident NOT IN {EXERCISES}"


@dataclass(frozen=True, slots=True)
class SiteState:
    coverage: SiteCoverage
    sounding: int
    """So many unacknowledged incidents fit the site."""
    last_time: float | None
    """The origin time of the latest incident that is open or confirmed for the site, or is routine there."""
    incident: Incident | None
    """The incident that keeps the site in alert, if any does."""
    ruled_out: Incident | None
    """A recent incident that raised an alert for the site, but no longer fits it, or is routine."""

    @property
    def state(self) -> Literal["alert", "blind", "quiet"]:
        if self.incident and (self.coverage.is_watched or not self.incident.is_exercise):
            return "alert"
        return "quiet" if self.coverage.is_watched else "blind"

    @property
    def is_exercise(self) -> bool:
        """Tell whether it is in alert only for an exercise."""
        return self.state == "alert" and bool(self.incident and self.incident.is_exercise)


@dataclass(frozen=True, slots=True)
class Watch:
    """What the watch page and the banners show."""

    coverage: Coverage
    sites: list[SiteState]
    sounding: int
    newest: Incident | None
    """The incident that sounded last. An exercise never hides a real one."""
    revision: int
    silence_sounds: bool
    recovery: Announcement | None
    """Sites whose data has just come back."""

    @property
    def sites_without_data(self) -> int:
        return sum(not (site.is_watched or site.is_routine) for site in self.coverage.sites)

    def site(self, site_id: str) -> SiteState | None:
        return next((site for site in self.sites if site.coverage.id == site_id), None)


def watch_of(database: Database, now: float, stale_s: float, outage: str | None = None) -> Watch:
    """Read the state from the database. `outage` says why no results can arrive, if that is so."""
    coverage = coverage_of(database, now, stale_s, outage)
    sounding = {
        site_id: (count, number)
        for site_id, count, number, _ in database.execute(
            "SELECT site_id, count(*), incident, max(time) FROM incident_sites INDEXED BY sounding_sites "
            f"WHERE sounding AND {_REAL} GROUP BY site_id"
        )
    }
    sites = {site.id: site for site in coverage.sites}
    for site_id, (_, number) in sounding.items():  # its station file may be gone
        if site_id not in sites and (incident := incident_queries.numbered(database, number)):
            named = incident.assessment.site(site_id)
            sites[site_id] = SiteCoverage(site_id, named.name if named else site_id, {})
    states = [_site_state(database, site, *sounding.get(site.id, (0, None)), now) for site in sites.values()]
    states = _with_exercises(database, states, now)
    count = database.value("SELECT count(*) FROM incidents INDEXED BY sounding_incidents WHERE sounding")
    states.sort(
        key=lambda site: (site.state == "quiet", site.is_exercise, site.state, site.coverage.is_routine)
    )
    back = (each for each in announcements.latest(database, now - RECOVERY_S) if each.kind == "data-back")
    watched = {site.id for site in coverage.sites if site.is_watched}
    recovery = next((each for each in back if all(site.id in watched for site in each.sites)), None)
    newest = _newest(database) if count else None
    return Watch(
        coverage, states, count, newest, database.revision, silences.sounding(database) > 0, recovery
    )


def _site_state(
    database: Database, site: SiteCoverage, sounding: int, number: int | None, now: float
) -> SiteState:
    newest = f"SELECT time, incident FROM incident_sites WHERE site_id = ? AND {_REAL} AND {{}} "
    newest += "ORDER BY time DESC LIMIT 1"
    last_time, last = next(iter(database.execute(newest.format("standing"), site.id)), (None, None))
    if number is None and last_time is not None and abs(now - last_time) < RECENT_S:
        number = last
    ruled_out = None
    for _, other in database.execute(newest.format("NOT standing AND time > ?"), site.id, now - RECENT_S):
        found = incident_queries.numbered(database, other)
        ruled_out = found if found and (not found.verdict or found.confirmed_site_id == site.id) else None
    if site.is_routine:
        last_time = database.value(newest.format("(standing OR counted)"), site.id)
    incident = None if number is None else incident_queries.numbered(database, number)
    return SiteState(site, sounding, last_time, incident, ruled_out)


def _with_exercises(database: Database, states: list[SiteState], now: float) -> list[SiteState]:
    """Put each site's latest exercise on its card, where no real incident has the place."""
    rows = database.execute(
        "SELECT site_id, standing, incident FROM incident_sites INDEXED BY sites_by_incident "
        f"WHERE incident IN {EXERCISES} AND (sounding OR time > ?) ORDER BY sounding, time",
        now - RECENT_S,
    )
    latest = {(site_id, bool(standing)): number for site_id, standing, number in rows}

    def shown(site: SiteState, standing: bool) -> Incident | None:
        if site.incident:  # "ruled out" below a real alert would mislead
            return None
        number = latest.get((site.coverage.id, standing))
        found = incident_queries.numbered(database, number) if number else None
        return found if found and (standing or not found.verdict) else None

    return [
        replace(
            site, incident=site.incident or shown(site, True), ruled_out=site.ruled_out or shown(site, False)
        )
        for site in states
    ]


def _newest(database: Database) -> Incident | None:
    last = "ORDER BY raised DESC LIMIT 1"
    real = incident_queries.incidents_where(
        database, f"sounding AND instr(id, ?) != 1 {last}", EXERCISE_PREFIX
    )
    return next(iter(real or incident_queries.incidents_where(database, f"sounding {last}")), None)
