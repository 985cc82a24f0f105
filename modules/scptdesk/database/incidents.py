"""Keeps the incidents in step with the alerts, as events come, grow, join and part."""

import logging
from collections.abc import Collection
from typing import NamedTuple

from scpt.model.events import Event
from scpt.model.ids import derived_id
from scptdesk.database import history, incident_queries
from scptdesk.database.connection import Database, from_json
from scptdesk.database.incident_state import create, mark_merged, store
from scptdesk.database.stations import StoredNames
from scptdesk.incidents.assessment import assess
from scptdesk.incidents.grouping import by_source
from scptdesk.incidents.history import Author

NEARBY_S = 60.0
"""Incidents this near in origin time are compared. An alert's own time may be far from its incident's."""
_BATCH = 2000  # revisions in one transaction, so that other writers never wait long

_NEARBY = "SELECT number FROM incidents WHERE time BETWEEN ? AND ?"

_log = logging.getLogger(__name__)


class _Group(NamedTuple):
    """The events of one source."""

    events: list[Event]
    ids: list[str]
    """The ids of the incidents that its alerts have founded or would found, the first alert's first."""
    held: set[int]
    """The incidents to which its alerts belong so far."""
    founded: set[int]


def catch_up(database: Database) -> None:
    """Give incidents to the alerts that an earlier version stored. It continues where it was stopped."""
    behind = "FROM alerts WHERE revision > (SELECT grouped FROM state)"
    if (count := database.value(f"SELECT count(*) {behind}")) > _BATCH:
        _log.warning("%s: grouping %d alerts into incidents, which is done only once", database.path, count)
    while (first := database.value(f"SELECT min(revision) {behind}")) is not None:
        with database.writing():
            update(database, min(first + _BATCH, database.revision))


def update(database: Database, until: int) -> None:
    """Renew the incidents of the alerts that changed up to a revision. Call it within a transaction."""
    changed = database.execute(
        "SELECT event_id, incident FROM alerts WHERE revision > (SELECT grouped FROM state) "
        "AND revision <= ? ORDER BY revision",
        until,
    )
    names = StoredNames(database)
    for event_id, number in dict.fromkeys((name, None if name else number) for name, number in changed):
        _regroup(database, event_id, number, names)
    database.execute("UPDATE state SET grouped = ?1 WHERE grouped < ?1", until)


def _regroup(database: Database, event_id: str | None, number: int | None, names: StoredNames) -> None:
    """Group anew, with their neighbours, an event or the events of an incident that has lost an alert."""
    events = _neighbourhood(database, event_id, number)
    groups = [_group(database, members) for members in by_source(events)]
    taken: dict[int, _Group] = {}
    for group in groups:
        foreign = {each for other in groups if other is not group for each in other.founded}
        free = (group.held | group.founded) - foreign - taken.keys()
        assessment = assess(group.events, names)
        own = min(free) if free else create(database, group.ids[0], assessment)
        taken[own] = group
        for event in group.events:
            _adopt(database, event.id, own, is_parted=not free)
        store(database, own, assessment)
    for own, group in taken.items():
        for other in group.held - taken.keys():
            mark_merged(database, other, own)


def _neighbourhood(database: Database, event_id: str | None, number: int | None) -> list[Event]:
    """Return an event, and all the events of the incidents that it belongs to or might join."""
    numbers, new = _known([number]), []
    if body := database.value("SELECT body FROM events WHERE id = ?", event_id):
        new = [from_json(Event, body)]
        times = [alert.origin.time for alert in new[0].alerts]
        span = min(times) - NEARBY_S, max(times) + NEARBY_S
        numbers |= {row[0] for row in database.execute(_NEARBY, *span)}
    events: dict[str, Event] = {}
    read: set[int] = set()
    while new or numbers - read:
        events |= {event.id: event for event in new}
        linked = _group(database, new)
        numbers |= linked.held | linked.founded
        found = (each for n in sorted(numbers - read) for each in incident_queries.events_of(database, n))
        new = [event for event in found if event.id not in events]
        read |= numbers
    return list(events.values())


def _group(database: Database, events: list[Event]) -> _Group:
    query = "SELECT number, id, incident FROM alerts WHERE event_id = ?"
    rows = sorted(row for event in events for row in database.execute(query, event.id))
    picks = {alert.id: alert.origin.arrivals[0].pick_id for event in events for alert in event.alerts}
    ids = list(dict.fromkeys(derived_id(picks[alert_id], "incident") for _, alert_id, _ in rows))
    founded = [database.value("SELECT number FROM incidents WHERE id = ?", name) for name in ids]
    return _Group(events, ids, _known([incident for *_, incident in rows]), _known(founded))


def _known(numbers: Collection[int | None]) -> set[int]:
    return {number for number in numbers if number is not None}


def _adopt(database: Database, event_id: str, number: int, is_parted: bool) -> None:
    """Move an event's alerts into an incident.

    A new alert takes the verdict that its site already has there. Alerts that part from an incident, to
    make a new one, leave the verdict behind: nobody has judged this source.
    """
    rows = database.execute(
        "SELECT number, incident, site_id, site_name, verdict, remark, judged FROM alerts "
        "WHERE event_id = ? AND incident IS NOT ? ORDER BY number",
        *(event_id, number),
    )
    for alert, before, site_id, site_name, verdict, remark, judged in rows:
        if before is None and judged is not None:  # version 1 of the database kept no history
            author = Author(via="upgrade")
            history.append(database, author, verdict or "remark", number, site_name, remark, judged)
        elif before is None:
            verdict, remark, judged = _inherited_verdict(database, number, site_id)
        elif is_parted:
            verdict, remark, judged = None, "", None
        database.execute(
            "UPDATE alerts SET incident = ?, verdict = ?, remark = ?, judged = ? WHERE number = ?",
            *(number, verdict, remark, judged, alert),
        )


def _inherited_verdict(database: Database, number: int, site_id: str) -> tuple[str | None, str, float | None]:
    """Only a verdict on the whole incident is passed on. A dismissal leaves a new site open."""
    rows = database.execute(
        "SELECT CASE WHEN confirmed_site_id = ?2 THEN 'confirmed' ELSE 'dismissed' END, remark, judged "
        "FROM alerts JOIN incidents ON incidents.number = incident "
        "WHERE incident = ?1 AND judged_whole AND judged IS NOT NULL "
        "AND (site_id = ?2 OR confirmed_site_id IS NOT NULL) ORDER BY judged DESC LIMIT 1",
        *(number, site_id),
    )
    return rows[0] if rows else (None, "", None)
