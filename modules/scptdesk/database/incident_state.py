"""Writes an incident's row: its verdict, which follows from its alerts', and whether it sounds the alarm."""

import json
import time
from dataclasses import replace

from scpt.model.events import GRADES
from scptdesk.database import history
from scptdesk.database.connection import Database, to_json
from scptdesk.database.incident_queries import numbered
from scptdesk.incidents.history import Author
from scptdesk.incidents.model import Assessment, CandidateSite, Incident, Verdict
from scptdesk.incidents.summary import MAGNITUDE_STEP


def create(database: Database, incident_id: str, assessment: Assessment) -> int:
    """Add an incident that has not sounded yet, and return its number. `store` completes it."""
    database.execute(
        "INSERT INTO incidents (id, time, assessment, status, acknowledged, sounding, sounded, raised, "
        "raised_at, revision) VALUES (?, ?, ?, 'open', 0, 0, '{}', 0, 0, 0)",
        *(incident_id, assessment.time, to_json(assessment)),
    )
    return database.value("SELECT last_insert_rowid()")


def store(database: Database, number: int, assessment: Assessment | None = None) -> None:
    """Give an incident a new assessment, or none, and the verdict that follows from its alerts.

    The alarm sounds for a new best site, a grade that this site has not had, a reinstatement and a verdict
    that no longer holds. A quiet site forgets its grades, so it sounds when its event ceases to be routine.
    """
    old = _existing(database, number)
    assessment = assessment or old.assessment
    query = "SELECT sounded, largest_magnitude, judged_whole FROM incidents WHERE number = ?"
    ((sounded_json, largest, is_judged_whole),) = database.execute(query, number)
    quiet, best, is_higher = assessment.quiet_sites, assessment.alarming, False
    sounded = {name: grade for name, grade in json.loads(sounded_json).items() if name not in quiet}
    if best and best.grade and (is_higher := GRADES.index(best.grade) > sounded.get(best.id, -1)):
        sounded[best.id] = GRADES.index(best.grade)
    verdict, site_id = old.verdict, old.confirmed_site_id
    if is_judged_whole and _is_outgrown(old, assessment, is_higher, largest):
        history.append(database, Author(via="scpt"), "outgrown", number)
        database.execute("UPDATE alerts SET verdict = NULL, judged = NULL WHERE incident = ?", number)
        verdict, site_id = None, None
    elif not (is_judged_whole and verdict == "confirmed"):  # that stands even if a replay takes alerts away
        verdict, site_id = _verdict_of_alerts(database, old, assessment)
    if (confirmed := old.assessment.site(site_id)) and not assessment.site(site_id):
        assessment = replace(assessment, sites=(*assessment.sites, replace(confirmed, grade=None)))
    if assessment.size is not None and (largest is None or verdict is None):
        largest = assessment.size if largest is None else max(largest, assessment.size)
    new = replace(old, assessment=assessment, verdict=verdict, confirmed_site_id=site_id, merged_into=None)
    if best and (is_higher or (verdict is None and old.status != "open")):
        fits_as_well = not old.is_routine and _fits_as_well(assessment.site(site_id), best)
        is_known = fits_as_well or _was_seen_before_the_upgrade(database, number)
        new = replace(new, acknowledged=is_known, raised=database.new_revision(), raised_at=time.time())
    elif new.status == "routine" and not old.raised:  # for the recipients who ask for routine events
        new = replace(new, raised=database.new_revision(), raised_at=time.time())
    if assessment.routine and (old.status, new.status) == ("open", "routine"):
        history.append(database, Author(via="scpt"), "routine", number, assessment.routine.site_name)
    if verdict != old.verdict:
        database.execute("UPDATE incidents SET judged_whole = 0 WHERE number = ?", number)
        new = replace(new, acknowledged=new.acknowledged or verdict is not None)
    if new != old or not old.revision:
        query = "UPDATE incidents SET sounded = ?, largest_magnitude = ? WHERE number = ?"
        database.execute(query, json.dumps(sounded), largest, number)
        write(database, new)
    else:
        _mark_quiet_alerts(database, new)


def mark_merged(database: Database, number: int, into: int) -> None:
    write(database, replace(_existing(database, number), merged_into=into))
    database.execute("UPDATE incidents SET merged_into = ? WHERE merged_into = ?", into, number)


def write(database: Database, incident: Incident) -> None:
    assessment, number = incident.assessment, incident.number
    database.execute(
        "UPDATE incidents SET time = ?, assessment = ?, status = ?, verdict = ?, confirmed_site_id = ?, "
        "acknowledged = ?, sounding = ?, raised = ?, raised_at = ?, revision = ?, merged_into = ? "
        "WHERE number = ?",
        *(
            assessment.time,
            to_json(assessment),
            incident.status,
            incident.verdict,
            incident.confirmed_site_id,
        ),
        *(incident.acknowledged, incident.is_sounding, incident.raised, incident.raised_at),
        *(database.new_revision(), incident.merged_into, number),
    )
    database.execute("DELETE FROM incident_sites WHERE incident = ?", number)
    for site in assessment.sites if incident.merged_into is None else ():
        is_confirmed = site.id == incident.confirmed_site_id
        fits, is_quiet = incident.verdict is None and site.grade is not None, site.id in incident.quiet_sites
        is_played_down = is_quiet and bool(assessment.routine and site.id in assessment.routine.watched_sites)
        is_own = is_confirmed or (fits and site.grade != "p-only" and not is_played_down)
        standing, counted = (is_confirmed or fits) and not is_quiet, is_own and not incident.is_exercise
        database.execute(
            "INSERT INTO incident_sites VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            *(site.id, assessment.time, number, standing, is_confirmed, counted),
            *(incident.is_sounding and site.grade is not None and not is_quiet, assessment.size),
        )
    _mark_quiet_alerts(database, incident)


def _mark_quiet_alerts(database: Database, incident: Incident) -> None:
    """An alert that ceases to be quiet counts as raised anew, so that the recipients by alert hear of it."""
    rows = database.execute(
        "SELECT number, site_id, quiet, "
        """(SELECT instr(body, '"routine":true') FROM sites WHERE id = site_id) """
        "FROM alerts WHERE incident = ?",
        incident.number,
    )
    fitting, quiet = {site.id for site in incident.assessment.candidates}, incident.quiet_sites
    for number, site_id, was_quiet, is_routine_site in rows:
        # An alert that the stations together have ruled out is told only if its site and its source matter.
        is_quiet = site_id in quiet if site_id in fitting else is_routine_site or incident.is_routine
        if is_quiet and not was_quiet:
            database.execute("UPDATE alerts SET quiet = 1 WHERE number = ?", number)
        elif was_quiet and not is_quiet:
            query = "UPDATE alerts SET quiet = 0, revision = ?1, raised = ?1 WHERE number = ?2"
            database.execute(query, database.new_revision(), number)


def _existing(database: Database, number: int) -> Incident:
    incident = numbered(database, number)
    assert incident
    return incident


def _is_outgrown(old: Incident, new: Assessment, is_higher: bool, largest_magnitude: float | None) -> bool:
    """Tell whether the data now says something that the officer could not know at the verdict.

    `is_higher` says that the best site is new, or has a grade that it has not had.
    """
    if not new.alarming:
        return False
    if old.verdict == "dismissed":
        growth = 0.0 if new.size is None or largest_magnitude is None else new.size - largest_magnitude
        return is_higher or growth >= MAGNITUDE_STEP
    return is_higher and not _fits_as_well(new.site(old.confirmed_site_id), new.alarming)


def _fits_as_well(site: CandidateSite | None, other: CandidateSite) -> bool:
    return bool(site and site.grade and other.grade and GRADES.index(site.grade) >= GRADES.index(other.grade))


def _verdict_of_alerts(
    database: Database, old: Incident, assessment: Assessment
) -> tuple[Verdict | None, str | None]:
    """One confirmed alert confirms an incident. It is dismissed once all alerts that still fit are.

    Of several confirmed sites, as the first release allowed, the one that fits best counts.
    """
    query = "SELECT site_id FROM alerts WHERE incident = ? AND verdict = 'confirmed' ORDER BY judged DESC"
    if confirmed := [site_id for (site_id,) in database.execute(query, old.number)]:
        fitting_sites = (site.id for site in assessment.candidates if site.id in confirmed)
        return "confirmed", next(fitting_sites, confirmed[0])
    rows = database.execute(
        "SELECT site_id, verdict, withdrawn FROM alerts LEFT JOIN estimates ON alert = number "
        "WHERE incident = ? AND +event_id IS NOT NULL",
        old.number,
    )
    if not rows:  # its events have aged out
        return old.verdict, old.confirmed_site_id
    candidates = {site.id for site in assessment.candidates}
    fitting = [row for row in rows if row[0] in candidates and not row[2]] or rows
    return "dismissed" if all(row[1] == "dismissed" for row in fitting) else None, None


def _was_seen_before_the_upgrade(database: Database, number: int) -> bool:
    """Version 1 of the database marked each alert as seen. The mark is cleared when an alert changes."""
    return bool(database.value("SELECT min(seen) FROM alerts WHERE incident = ?", number))
