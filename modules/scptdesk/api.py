"""The public way to use scpt from Python. docs/reference/python.md describes it."""

import math
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from numbers import Real
from os import PathLike
from typing import Any

from scpt.model.events import Event
from scpt.model.sites import Site
from scpt.parsing.times import parse_option_time
from scptdesk.database import history, incident_queries, queries
from scptdesk.database.connection import EXERCISE_ID
from scptdesk.database.read_only import open_read_only
from scptdesk.incidents import model
from scptrun.api import Result, ScptError, as_path, check_event, plot, read, run

__all__ = ["Database", "Incident", "Result", "ScptError", "Site", "plot", "read", "run"]


@dataclass(frozen=True, slots=True)
class Incident:
    """One source that alerted a site, with the verdict that stands."""

    number: int
    id: str
    time: float
    """The origin time."""
    status: str
    """One of open, routine, confirmed, dismissed and withdrawn."""
    site_id: str | None
    """The confirmed site, or else the one that fits best."""
    magnitude: float | None
    judged_at: float | None
    judged_by: str | None
    remark: str | None
    events: tuple[Event, ...] = field(repr=False)


class Database(AbstractContextManager["Database"]):
    """A desk's database, which is only read, also while the desk runs. Exercises are left out.

    `start` and `end` are UTC: seconds since 1970, text, a `datetime` or an ObsPy `UTCDateTime`.
    """

    def __init__(self, path: str | PathLike[str]) -> None:
        self._database = open_read_only(as_path(path, "database"))

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._database.close()

    def events(self, start: Any = None, end: Any = None) -> Result:
        """Return the events, as reviewed, whose first pick lies from `start` to before `end`."""
        wanted = queries.Filter(_seconds(start, "start"), _seconds(end, "end"), with_exercises=False)
        return Result(tuple(entry.event for entry in queries.find_in_order(self._database, wanted)))

    def incidents(self, start: Any = None, end: Any = None) -> list[Incident]:
        """Return the incidents whose origin time lies from `start` to before `end`, the oldest first."""
        within = "time >= coalesce(?, time) AND time < coalesce(?, time + 1)"
        condition = f"{within} AND status != 'merged' AND id NOT {EXERCISE_ID} ORDER BY time"
        span = _seconds(start, "start"), _seconds(end, "end")
        with self._database.reading():
            return list(map(self._public, incident_queries.incidents_where(self._database, condition, *span)))

    def waveforms(self, event: Event) -> Any:
        """Return an event's stored waveforms as an ObsPy Stream, which is empty if they have aged out."""
        from scptrun.event_plot import stream_of

        check_event(event)
        stored = ((pick.sensor, self._database.event_waveform(pick.id)) for pick in event.picks)
        return stream_of((sensor, waveform) for sensor, waveform in stored if waveform)

    def _public(self, incident: model.Incident) -> Incident:
        entries = history.of_incident(self._database, incident.number)
        verdict = next((each for each in reversed(entries) if each.action == incident.verdict), None)
        return Incident(
            incident.number,
            incident.id,
            incident.assessment.time,
            incident.status,
            incident.site.id if incident.site else None,
            incident.assessment.magnitude,
            verdict.time if verdict else None,
            (verdict.author.name or None) if verdict else None,
            (verdict.remark or None) if verdict else None,
            tuple(map(self._database.reviewed, incident_queries.events_of(self._database, incident.number))),
        )


def _seconds(time: Any, argument: str) -> float | None:
    if time is None:
        return None
    if isinstance(time := getattr(time, "datetime", time), datetime):
        return time.replace(tzinfo=time.tzinfo or UTC).timestamp()
    if isinstance(time, Real) and not math.isnan(time):
        return float(time)
    try:
        return parse_option_time(str(time))
    except ValueError as cause:
        raise ScptError(f"{argument} must be a time: {cause}") from None
