"""Finds events and alerts in a store."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from scpt.model.events import GRADES, Event, Grade
from scptdesk.database.connection import WITHDRAWN, Database, from_json
from scptdesk.database.events import Verdict

_ALERT_COLUMNS = (
    "number, id, event_id, site_id, site_name, sensor, time, magnitude, seen, verdict, remark, judged, "
    "probability, withdrawn IS 1, minimum_magnitude, provisional IS 1, grade"
)


@dataclass(frozen=True, slots=True)
class AlertRow:
    """An alert with what the officer made of it. Its number stays when its event is superseded."""

    number: int
    id: str
    event_id: str
    site_id: str
    site_name: str
    sensor: str
    time: float
    magnitude: float | None
    seen: bool
    verdict: Verdict | None
    remark: str
    judged: float | None
    probability: float | None
    withdrawn: bool
    minimum_magnitude: float | None
    provisional: bool
    grade: Grade


@dataclass(frozen=True, slots=True)
class Entry:
    event: Event
    alerts: dict[str, AlertRow]
    """By the alert's id."""


@dataclass(frozen=True, slots=True)
class Filter:
    """Times are those of an event's first pick. The conditions on alerts must hold for one and the same."""

    start: float | None = None
    end: float | None = None
    station: str | None = None
    min_magnitude: float | None = None
    type: str | None = None
    notable: bool = False
    alerted: bool = False
    site_id: str | None = None
    min_grade: Grade | None = None
    verdict: str | None = None
    """confirmed, dismissed or open."""

    def where(self) -> tuple[str, list[Any]]:
        tests = _given(
            ("events.time >= ?", self.start),
            ("events.time < ?", self.end),
            ("events.magnitude >= ?", self.min_magnitude),
            ("type = ?", self.type),
            ("EXISTS (SELECT 1 FROM signals WHERE event_id = events.id AND station = ?)", self.station),
        )
        on_alerts = _given(
            ("site_id = ?", self.site_id),
            (
                f"grade >= ? AND number NOT IN {WITHDRAWN}",
                GRADES.index(self.min_grade) if self.min_grade else None,
            ),
            ("coalesce(verdict, 'open') = ?", self.verdict),
        )
        clauses = [*tests, "notable" if self.notable else "1"]
        if on_alerts or self.alerted:
            clauses.append(
                f"events.id IN (SELECT event_id FROM alerts WHERE {' AND '.join(['1', *on_alerts])})"
            )
        return " AND ".join(clauses), [*tests.values(), *on_alerts.values()]


def _given(*tests: tuple[str, Any]) -> dict[str, Any]:
    return {test: value for test, value in tests if value is not None}


def find(store: Database, wanted: Filter, limit: int | None = None, skip: int = 0) -> Iterator[Entry]:
    """Yield the events that fit, the newest first."""
    where, values = wanted.where()
    query = f"SELECT rowid FROM events WHERE {where} ORDER BY time DESC LIMIT ? OFFSET ?"
    yield from _entries(store, query, [*values, -1 if limit is None else limit, skip])


def find_in_order(store: Database, wanted: Filter, limit: int | None = None) -> Iterator[Entry]:
    """Yield the same events as `find`, the oldest first."""
    where, values = wanted.where()
    newest = f"SELECT rowid AS row, time FROM events WHERE {where} ORDER BY time DESC LIMIT ?"
    query = f"SELECT row FROM ({newest}) ORDER BY time"
    yield from _entries(store, query, [*values, -1 if limit is None else limit])


def count(store: Database, wanted: Filter) -> int:
    where, values = wanted.where()
    return store.value(f"SELECT count(*) FROM events WHERE {where}", *values)


def entry_of(store: Database, event: Event) -> Entry:
    rows = alert_rows(store, "event_id = ? ORDER BY withdrawn IS 1, rank", event.id)
    return Entry(event, {row.id: row for row in rows})


def alert_rows(store: Database, condition: str, *values: Any) -> list[AlertRow]:
    """Return the alerts that an SQL condition selects, without those whose event is gone."""
    query = (
        f"SELECT {_ALERT_COLUMNS} FROM alerts LEFT JOIN estimates ON alert = number "
        f"WHERE event_id IS NOT NULL AND {condition}"
    )
    return [AlertRow(*[*row[:-1], GRADES[row[-1]]]) for row in store.execute(query, *values)]


def _entries(store: Database, query: str, values: list[Any]) -> Iterator[Entry]:
    with store.reading():
        for (row,) in store.stream(query, values):
            yield entry_of(
                store, from_json(Event, store.value("SELECT body FROM events WHERE rowid = ?", row))
            )
