"""Writes an incident's row: its verdict, which follows from its alerts', and whether it sounds the alarm."""

import json
import time
from dataclasses import replace

from scpt.model.events import GRADES
from scptdesk.database.connection import Database, to_json
from scptdesk.database.incident_queries import numbered
from scptdesk.incidents.model import Assessment, Incident, Verdict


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

    The alarm sounds for a new best site, a grade that this site has not had, a reinstatement and a dismissal
    that no longer holds. It never sounds for a confirmed incident.
    """
    old = _existing(database, number)
    assessment = assessment or old.assessment
    verdict, site_id = _verdict_of_alerts(database, old, assessment)
    if (confirmed := old.assessment.site(site_id)) and not assessment.site(site_id):
        assessment = replace(assessment, sites=(*assessment.sites, replace(confirmed, grade=None)))
    new = replace(old, assessment=assessment, verdict=verdict, confirmed_site_id=site_id, merged_into=None)
    sounded = json.loads(database.value("SELECT sounded FROM incidents WHERE number = ?", number))
    if (best := assessment.best) and best.grade:
        is_higher = GRADES.index(best.grade) > sounded.get(best.id, -1)
        is_back = verdict is None and old.status in ("withdrawn", "dismissed", "merged")
        if is_higher:
            sounded[best.id] = GRADES.index(best.grade)
        if is_higher or is_back:
            is_known = verdict == "confirmed" or _was_seen_before_the_upgrade(database, number)
            new = replace(new, acknowledged=is_known, raised=database.new_revision(), raised_at=time.time())
    if verdict != old.verdict:
        database.execute("UPDATE incidents SET judged_whole = 0 WHERE number = ?", number)
        new = replace(new, acknowledged=new.acknowledged or verdict is not None)
    if new != old or not old.revision:
        database.execute("UPDATE incidents SET sounded = ? WHERE number = ?", json.dumps(sounded), number)
        write(database, new)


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
        standing = is_confirmed or (incident.status == "open" and site.grade is not None)
        counted = (is_confirmed or (standing and site.grade != "p-only")) and not incident.is_exercise
        database.execute(
            "INSERT INTO incident_sites VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            *(site.id, assessment.time, number, standing, is_confirmed, counted),
            *(incident.is_sounding and site.grade is not None, assessment.size),
        )


def _existing(database: Database, number: int) -> Incident:
    incident = numbered(database, number)
    assert incident
    return incident


def _verdict_of_alerts(
    database: Database, old: Incident, assessment: Assessment
) -> tuple[Verdict | None, str | None]:
    """One confirmed alert confirms an incident. It is dismissed once all alerts that still fit are.

    An officer's confirmation of the whole stands whatever becomes of the alerts, as in a replay of the data.
    """
    query = "SELECT judged_whole FROM incidents WHERE number = ?"
    if old.verdict == "confirmed" and database.value(query, old.number):
        return old.verdict, old.confirmed_site_id
    query = "SELECT site_id FROM alerts WHERE incident = ? AND verdict = 'confirmed' ORDER BY judged DESC"
    if site_id := database.value(query, old.number):
        return "confirmed", site_id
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
