"""Finds incidents in the database."""

from collections.abc import Collection
from typing import Any, get_args

from scpt.model.events import Event
from scptdesk.database.connection import Database, from_json
from scptdesk.incidents.model import Assessment, Incident, Status

LISTED = tuple(status for status in get_args(Status) if status != "merged")

_COLUMNS = (
    "number, id, assessment, verdict, confirmed_site_id, acknowledged, raised, raised_at, revision, "
    "merged_into, EXISTS (SELECT 1 FROM alerts CROSS JOIN signals USING (event_id) CROSS JOIN findings "
    "USING (pick_id) WHERE alerts.incident = incidents.number AND is_review)"
)


def incidents_where(database: Database, condition: str, *values: Any) -> list[Incident]:
    rows = database.execute(f"SELECT {_COLUMNS} FROM incidents WHERE {condition}", *values)
    return [
        Incident(number, name, from_json(Assessment, body), verdict, site_id, bool(acknowledged), *rest)
        for number, name, body, verdict, site_id, acknowledged, *rest in rows
    ]


def numbered(database: Database, number: int | None) -> Incident | None:
    return next(iter(incidents_where(database, "number = ?", number)), None)


def current(database: Database, number: int | None) -> Incident | None:
    """Return an incident, or the one that it was merged into."""
    incident = numbered(database, number)
    return numbered(database, incident.merged_into) if incident and incident.merged_into else incident


def of_event(database: Database, event_id: str) -> Incident | None:
    return numbered(database, database.value("SELECT incident FROM alerts WHERE event_id = ?", event_id))


def latest(
    database: Database, limit: int, skip: int = 0, statuses: Collection[str] = LISTED
) -> list[Incident]:
    """Return incidents by their origin time, the newest first."""
    chosen = f"status IN ({', '.join('?' * len(statuses))}) ORDER BY time DESC LIMIT ? OFFSET ?"
    condition = f"number IN (SELECT number FROM incidents WHERE {chosen}) ORDER BY time DESC"
    return incidents_where(database, condition, *statuses, limit, skip)


def of_site(database: Database, site_id: str, limit: int, skip: int = 0) -> list[Incident]:
    """Return the incidents that name a site, the newest first, even if they have ruled it out."""
    numbers = "SELECT incident FROM incident_sites WHERE site_id = ? ORDER BY time DESC LIMIT ? OFFSET ?"
    return incidents_where(database, f"number IN ({numbers}) ORDER BY time DESC", site_id, limit, skip)


def changed_since(database: Database, revision: int) -> list[Incident]:
    """Return the incidents that came or changed after a revision, merged ones too, in that order."""
    return incidents_where(database, "revision > ? ORDER BY revision, number", revision)


def events_of(database: Database, number: int) -> list[Event]:
    query = (
        "SELECT body FROM events WHERE id IN (SELECT event_id FROM alerts WHERE incident = ?) ORDER BY time"
    )
    return [from_json(Event, body) for (body,) in database.execute(query, number)]
