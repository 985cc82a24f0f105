"""Raises the alarm for sites that no station can see, and announces when they are seen again.

Each change must last for a while first, so that a feed which reconnects at once disturbs nobody.
"""

from collections.abc import Sequence
from typing import NamedTuple

from scptdesk.database import history
from scptdesk.database.announcements import announce
from scptdesk.database.connection import Database
from scptdesk.database.coverage import Coverage, SiteCoverage
from scptdesk.database.stations import raises_alerts
from scptdesk.incidents.announcement import Announcement, SilentSite, StationFault, announcement_id
from scptdesk.incidents.history import Author

_MAX_NAMES_IN_HISTORY = 20


class _Silence(NamedTuple):
    since: float
    began: float
    back_since: float | None = None
    announced: int | None = None
    acknowledged: bool = False


def check(database: Database, coverage: Coverage, now: float, after_s: float, is_live: bool = False) -> None:
    """Bring the silences up to date. Any number of processes may call it.

    A database that no live monitor has ever reported to holds an archive, and is silent with no alarm, unless
    the caller knows that it `is_live`.
    """
    if not (is_live or any(map(raises_alerts, coverage.modules))):
        return
    sites = [site for site in coverage.sites if not site.is_routine]
    if not _has_work(_silences(database), sites, now, after_s):
        return
    with database.writing():
        silences = _updated(_silences(database), sites, now)
        lost, back = _due(silences, sites, now, after_s)
        if lost:
            revision = announce(database, _announcement(lost, silences, now))
            silences |= {site.id: silences[site.id]._replace(announced=revision) for site in lost}
        if back:
            announce(database, _announcement(back, silences, now))
        database.execute("DELETE FROM silences")
        for site_id in silences.keys() - {site.id for site in back}:
            database.execute("INSERT INTO silences VALUES (?, ?, ?, ?, ?, ?)", site_id, *silences[site_id])


def sounding(database: Database) -> int:
    """Count the sites whose silence nobody has acknowledged."""
    query = "SELECT count(*) FROM silences WHERE announced AND NOT acknowledged AND back_since IS NULL"
    return database.value(query)


def acknowledge(database: Database, revision: int, sites: Sequence[SiteCoverage], author: Author) -> None:
    """Stop the alarm for the silences that had sounded at a revision."""
    with database.writing():
        chosen = "WHERE announced <= ? AND NOT acknowledged"
        ids = {site_id for (site_id,) in database.execute(f"SELECT site_id FROM silences {chosen}", revision)}
        if names := [site.name for site in sites if site.id in ids]:
            database.execute(f"UPDATE silences SET acknowledged = 1 {chosen}", revision)
            more = ", …" if len(names) > _MAX_NAMES_IN_HISTORY else ""
            history.append(
                database, author, "silence", subject=", ".join(names[:_MAX_NAMES_IN_HISTORY]) + more
            )


def _silences(database: Database) -> dict[str, _Silence]:
    return {site_id: _Silence(*rest) for site_id, *rest in database.execute("SELECT * FROM silences")}


def _has_work(before: dict[str, _Silence], sites: Sequence[SiteCoverage], now: float, after_s: float) -> bool:
    silences = _updated(before, sites, now)
    return silences != before or any(_due(silences, sites, now, after_s))


def _updated(before: dict[str, _Silence], sites: Sequence[SiteCoverage], now: float) -> dict[str, _Silence]:
    """Note the sites that have gone or come back. One that no station file lists any longer is forgotten."""
    silences = {}
    for site in sites:
        known = before.get(site.id)
        if not site.is_watched:
            began = min(site.last_data or now, now)
            silences[site.id] = known._replace(back_since=None) if known else _Silence(now, began)
        elif known and known.announced:
            silences[site.id] = known._replace(back_since=known.back_since or now)
    return silences


def _due(
    silences: dict[str, _Silence], sites: Sequence[SiteCoverage], now: float, after_s: float
) -> tuple[list[SiteCoverage], list[SiteCoverage]]:
    """Return the sites whose loss must be announced now, and those whose recovery must."""
    known = [(site, silences[site.id]) for site in sites if site.id in silences]
    lost = [site for site, each in known if not each.announced and abs(now - each.since) >= after_s]
    back = [site for site, each in known if each.back_since and abs(now - each.back_since) >= after_s]
    return lost, back


def _announcement(sites: list[SiteCoverage], silences: dict[str, _Silence], now: float) -> Announcement:
    named = tuple(SilentSite(site.id, site.name, silences[site.id].began) for site in sites)
    if sites[0].is_watched:
        return Announcement(announcement_id("data-back", now), "data-back", now, named)
    reasons = {station: reason for site in sites for station, reason in site.reasons.items() if reason}
    faults = tuple(StationFault(*each) for each in reasons.items())
    return Announcement(announcement_id("no-data", now), "no-data", now, named, faults)
