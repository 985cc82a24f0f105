"""Finds events and alerts in the database."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from scpt.model.events import GRADES, Event, Grade, Pick
from scpt.model.sensors import SensorId, station_code
from scptdesk.database.connection import EXERCISE_ID, REVIEWED, WITHDRAWN, Database, from_json
from scptdesk.database.events import MAX_EVENT_SPAN_S
from scptdesk.incidents.model import Verdict

_ALERT_COLUMNS = (
    "number, id, event_id, site_id, site_name, sensor, time, magnitude, verdict, remark, judged, "
    "probability, withdrawn IS 1, minimum_magnitude, provisional IS 1, grade"
)
_REMARKS = (
    "SELECT event_id, history.remark "
    "FROM history CROSS JOIN incidents AS own ON own.number = history.incident "
    "CROSS JOIN alerts ON alerts.incident = coalesce(merged_into, own.number) WHERE history.remark != '' "
    "UNION ALL SELECT event_id, remark FROM alerts WHERE remark != '' "
    "UNION ALL SELECT event_id, remark "
    "FROM findings CROSS JOIN history USING (number) CROSS JOIN signals USING (pick_id)"
)


@dataclass(frozen=True, slots=True)
class AlertRow:
    """An alert with the officer's verdict. Its number stays the same when its event is superseded."""

    number: int
    id: str
    event_id: str
    site_id: str
    site_name: str
    sensor: str
    time: float
    magnitude: float | None
    verdict: Verdict | None
    remark: str
    judged: float | None
    probability: float | None
    withdrawn: bool
    minimum_magnitude: float | None
    provisional: bool
    grade: Grade


@dataclass(frozen=True, slots=True)
class StoredEvent:
    event: Event
    """It includes what people have found about it."""
    alerts: dict[str, AlertRow]
    """The rows of its alerts, by the alert's id."""


@dataclass(frozen=True, slots=True)
class Filter:
    """Selects events. Times are of the first pick, and the conditions on alerts must hold for one alert."""

    start: float | None = None
    end: float | None = None
    station: str | None = None
    min_magnitude: float | None = None
    type: str | None = None
    notable: bool = False
    """Only events with an origin or an alert."""
    alerted: bool = False
    site_id: str | None = None
    min_grade: Grade | None = None
    verdict: str | None = None
    """One of confirmed, dismissed and open."""
    with_exercises: bool = True
    max_magnitude: float | None = None
    min_distance_km: float | None = None
    max_distance_km: float | None = None
    backazimuths_deg: tuple[float, float] | None = None
    """A sector, clockwise from the first to the second. It and the distances hold for one station."""
    reviewed: bool | None = None
    remark: str | None = None
    """A text that a remark holds, in any case."""

    def where(self) -> tuple[str, list[Any]]:
        """Return the SQL condition and its values."""
        tests = _given(
            ("events.time >= ?", self.start),
            ("events.time < ?", self.end),
            ("events.magnitude >= ?", self.min_magnitude),
            ("events.magnitude <= ?", self.max_magnitude),
            ("type = ?", self.type),
            (f"(events.id IN {REVIEWED}) = ?", self.reviewed),
            (f"events.id IN (SELECT event_id FROM ({_REMARKS}) WHERE remark GLOB ?)", _pattern(self.remark)),
        )
        on_signals = _given(
            ("station = ?", self.station),
            ("distance_km >= ?", self.min_distance_km),
            ("distance_km BETWEEN 0 AND ?", self.max_distance_km),
        )
        if self.backazimuths_deg:
            first, last = self.backazimuths_deg
            sector = f"(backazimuth_deg >= ? {'AND' if first <= last else 'OR'} backazimuth_deg <= {last:f})"
            on_signals[sector] = first
        grade = GRADES.index(self.min_grade) if self.min_grade else None
        on_alerts = _given(
            ("site_id = ?", self.site_id),
            (f"grade >= ? AND number NOT IN {WITHDRAWN}", grade),
            ("coalesce(verdict, 'open') = ?", self.verdict),
        )
        clauses = [*tests, "notable" if self.notable else "1"]
        if not self.with_exercises:
            clauses.append(f"events.id NOT {EXERCISE_ID}")
        if on_alerts or self.alerted:
            condition = " AND ".join(["1", *on_alerts])
            clauses.append(f"events.id IN (SELECT event_id FROM alerts WHERE {condition})")
        if on_signals:
            condition = " AND ".join(on_signals)
            clauses.append(f"EXISTS (SELECT 1 FROM signals WHERE event_id = events.id AND {condition})")
        return " AND ".join(clauses), [*tests.values(), *on_alerts.values(), *on_signals.values()]


def _pattern(text: str | None) -> str | None:
    """Return the GLOB that finds a text in either case. LIKE knows the cases of ASCII alone."""

    def part(sign: str) -> str:
        forms = "".join(form for form in {sign, sign.lower(), sign.upper()} if len(form) == 1)
        return f"[{forms}]" if len(forms) > 1 or sign in "*?[" else sign

    return None if text is None else f"*{''.join(map(part, text))}*"


def _given(*tests: tuple[str, Any]) -> dict[str, Any]:
    return {test: value for test, value in tests if value is not None}


def find(
    database: Database, wanted: Filter, limit: int | None = None, skip: int = 0
) -> Iterator[StoredEvent]:
    """Yield the events that fit, the newest first."""
    where, values = wanted.where()
    query = f"SELECT rowid FROM events WHERE {where} ORDER BY time DESC LIMIT ? OFFSET ?"
    yield from _entries(database, query, [*values, -1 if limit is None else limit, skip])


def find_counting(
    database: Database, wanted: Filter, limit: int, skip: int, most: int
) -> tuple[list[StoredEvent], int]:
    """Return what `find` yields, and in the same pass the number of all that fit, up to `most`."""
    where, values = wanted.where()
    query = f"SELECT rowid FROM events WHERE {where} ORDER BY time DESC LIMIT ?"
    rows = database.execute(query, *values, most)
    return [_entry_at(database, row) for (row,) in rows[skip : skip + limit]], len(rows)


def find_in_order(database: Database, wanted: Filter, limit: int | None = None) -> Iterator[StoredEvent]:
    """Yield the same events as `find`, the oldest first."""
    where, values = wanted.where()
    newest = f"SELECT rowid AS row, time FROM events WHERE {where} ORDER BY time DESC LIMIT ?"
    query = f"SELECT row FROM ({newest}) ORDER BY time"
    yield from _entries(database, query, [*values, -1 if limit is None else limit])


def signals_between(
    database: Database, sensor: SensorId, start: float, end: float
) -> list[tuple[Event, Pick]]:
    """Return the P picks at a sensor's station in a span, with their events. A manual P comes first."""
    wanted = Filter(start - MAX_EVENT_SPAN_S, end, station_code(sensor), with_exercises=False)
    found = []
    for entry in find_in_order(database, wanted):
        own = (pick for pick in entry.event.picks if pick.is_first_arrival and pick.sensor[:2] == sensor[:2])
        pick = max(own, key=lambda pick: (pick.manual, pick.sensor == sensor), default=None)
        if pick and start <= pick.time < end:
            found.append((entry.event, pick))
    return found


def count(database: Database, wanted: Filter) -> int:
    where, values = wanted.where()
    return database.value(f"SELECT count(*) FROM events WHERE {where}", *values)


def entry_of(database: Database, event: Event) -> StoredEvent:
    rows = alert_rows(database, "event_id = ? ORDER BY withdrawn IS 1, rank", event.id)
    return StoredEvent(database.reviewed(event), {row.id: row for row in rows})


def alert_rows(database: Database, condition: str, *values: Any) -> list[AlertRow]:
    """Return the alerts that an SQL condition selects, without those whose event is gone."""
    query = (
        f"SELECT {_ALERT_COLUMNS} FROM alerts LEFT JOIN estimates ON alert = number "
        f"WHERE event_id IS NOT NULL AND {condition}"
    )
    return [AlertRow(*[*row[:-1], GRADES[row[-1]]]) for row in database.execute(query, *values)]


def _entries(database: Database, query: str, values: list[Any]) -> Iterator[StoredEvent]:
    with database.reading():
        for (row,) in database.stream(query, values):
            yield _entry_at(database, row)


def _entry_at(database: Database, row: int) -> StoredEvent:
    return entry_of(
        database, from_json(Event, database.value("SELECT body FROM events WHERE rowid = ?", row))
    )
