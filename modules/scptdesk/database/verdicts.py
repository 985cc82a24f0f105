"""What an officer does with an incident. Each action is added to the history."""

import time
from dataclasses import replace

from scptdesk.database import findings, history, incident_state
from scptdesk.database.connection import Database
from scptdesk.database.incident_queries import current
from scptdesk.incidents.history import Author
from scptdesk.incidents.model import Verdict


def judge(database: Database, number: int, site_id: str | None, author: Author, remark: str = "") -> None:
    """Confirm that an incident came from one of its sites or, with no site, dismiss it.

    The verdict is copied to its alerts, where exports and calibration read it.
    """
    verdict: Verdict = "dismissed" if site_id is None else "confirmed"
    with database.writing():
        incident = current(database, number)
        assert incident
        site = incident.assessment.site(site_id)
        history.append(database, author, verdict, incident.number, site.name if site else "", remark)
        database.execute(
            "UPDATE alerts SET verdict = CASE WHEN site_id = ? THEN 'confirmed' ELSE 'dismissed' END, "
            "remark = ?, judged = ? WHERE incident = ?",
            *(site_id, remark, time.time(), incident.number),
        )
        database.execute(
            "UPDATE incidents SET judged_whole = 1, largest_magnitude = max(largest_magnitude, ?) "
            "WHERE number = ?",
            incident.assessment.size,
            incident.number,
        )
        judged = replace(incident, verdict=verdict, confirmed_site_id=site_id, acknowledged=True)
        incident_state.write(database, judged)
        withdraw_unconfirmed_types(database, incident.number, author)


def judge_alert(database: Database, alert: int, verdict: Verdict, author: Author, remark: str = "") -> None:
    """Give a verdict on one alert alone, as the released route does. Its incident's follows from it."""
    with database.writing():
        query = "SELECT incident, site_name FROM alerts WHERE number = ?"
        ((number, site_name),) = database.execute(query, alert)
        history.append(database, author, verdict, number, site_name, remark)
        set_alert_verdict(database, alert, verdict, remark)
        follow_alerts(database, number)
        withdraw_unconfirmed_types(database, number, author)


def set_alert_verdict(database: Database, alert: int, verdict: Verdict | None, remark: str) -> None:
    query = "UPDATE alerts SET verdict = ?, remark = ?, judged = ? WHERE number = ?"
    database.execute(query, verdict, remark, time.time(), alert)


def follow_alerts(database: Database, number: int | None) -> None:
    """Renew an incident's verdict after someone has judged some of its alerts, and so has seen it."""
    if incident := current(database, number):
        database.execute("UPDATE incidents SET judged_whole = 0 WHERE number = ?", incident.number)
        incident_state.store(database, incident.number)
        if (renewed := current(database, number)) and not renewed.acknowledged:
            incident_state.write(database, replace(renewed, acknowledged=True))


def withdraw_unconfirmed_types(database: Database, number: int | None, author: Author) -> None:
    """A type that came with a confirmation goes with it."""
    if (incident := current(database, number)) and incident.verdict != "confirmed":
        query = "SELECT DISTINCT event_id FROM alerts WHERE incident = ?"
        for (event_id,) in list(database.execute(query, incident.number)):
            if event := database.event(event_id):
                findings.withdraw_type(database, event, author)


def acknowledge(database: Database, revision: int, author: Author, number: int | None = None) -> None:
    """Stop the alarm of one incident, or of all, unless it has sounded again since a revision."""
    with database.writing():
        chosen = "FROM incidents WHERE sounding AND raised <= ?1 AND number = coalesce(?2, number)"
        database.execute(
            "INSERT INTO history (time, name, via, action, incident, subject, remark) "
            f"SELECT ?3, ?4, ?5, 'acknowledged', number, '', '' {chosen}",
            *(revision, number, time.time(), *author),
        )
        for change in (
            "incident_sites SET sounding = 0 WHERE incident",
            "incidents SET acknowledged = 1, sounding = 0 WHERE number",
        ):
            database.execute(f"UPDATE {change} IN (SELECT number {chosen})", revision, number)
        database.new_revision()
