"""The summary at the end of a run: which data it used, and what it skipped or repaired and why."""

import logging
import math
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from scpt.model.sensors import SensorId
from scpt.model.times import duration

MAX_REMARKS = 20_000
"""This many different remarks are kept. Further ones are only counted."""

_NAMED_SUBJECTS = 6  # for one cause, so that a folder with a thousand stray files takes one line
_log = logging.getLogger(__name__)


@dataclass(slots=True)
class UsedData:
    seconds: float = 0.0
    start: float = math.inf
    end: float = -math.inf

    def add(self, seconds: float, start: float, end: float) -> None:
        self.seconds += seconds
        self.start, self.end = min(self.start, start), max(self.end, end)


@dataclass(slots=True)
class Occurrences:
    count: int = 0
    first: float = math.inf

    def add(self, count: int, first: float) -> None:
        self.count += count
        self.first = min(self.first, first)


class RunSummary:
    """Counts what falls between `start` and `end`, so that the summaries of a run's chunks add up.

    With `echo`, each remark is also logged when it is first made.
    """

    def __init__(self, start: float = -math.inf, end: float = math.inf, echo: bool = False) -> None:
        self.start, self.end, self.echo = start, end, echo
        self.used: dict[SensorId, UsedData] = {}
        self.notes: dict[tuple[str, str], Occurrences] = {}
        """The key is the subject, which is a file or a channel, and the cause."""

    def use(self, sensor: SensorId, start: float, end: float) -> None:
        start, end = max(start, self.start), min(end, self.end)
        if start < end:
            if sensor not in self.used:
                self.used[sensor] = UsedData()
            self.used[sensor].add(end - start, start, end)

    def note(self, subject: str, cause: str, time: float | None = None, count: int = 1) -> None:
        """Count something that happened at a time. Without a time it is a lasting state, and not counted."""
        if time is None:
            self._occurrences(subject, cause)
        elif self.start <= time < self.end:
            self._occurrences(subject, cause).add(count, time)

    def merge(self, other: "RunSummary") -> None:
        for sensor, use in other.used.items():
            self.used.setdefault(sensor, UsedData()).add(use.seconds, use.start, use.end)
        for (subject, cause), seen in other.notes.items():
            self._occurrences(subject, cause).add(seen.count, seen.first)

    def lines(self) -> list[str]:
        used = [
            f"{sensor}: used {duration(use.seconds, 1)}, from {_date(use.start)} to {_date(use.end)}"
            for sensor, use in sorted(self.used.items())
        ]
        return used + self.remarks()

    def remarks(self) -> list[str]:
        """Return one line for each cause, naming the files or channels. Lasting states come first."""
        causes: dict[str, tuple[list[str], Occurrences]] = {}
        for (subject, cause), seen in sorted(
            self.notes.items(), key=lambda note: (note[1].count > 0, note[0])
        ):
            subjects, total = causes.setdefault(cause, ([], Occurrences()))
            subjects.append(subject)
            total.add(seen.count, seen.first)
        return [
            f"{_listed(subjects)}: {cause}{_how_often(total)}" for cause, (subjects, total) in causes.items()
        ]

    def why_nothing(self) -> str:
        """Explain, in one line, a run that used nothing."""
        remarks = self.remarks()
        more = f"; and {len(remarks) - 4} more causes" if len(remarks) > 4 else ""
        return f"nothing could be processed: {'; '.join(remarks[:4]) or 'the input holds no samples'}{more}"

    def _occurrences(self, subject: str, cause: str) -> Occurrences:
        if (subject, cause) not in self.notes and len(self.notes) >= MAX_REMARKS:
            subject, cause = "others", f"more remarks than the {MAX_REMARKS:,} that are kept"
        if (subject, cause) not in self.notes:
            self.notes[subject, cause] = Occurrences()
            if self.echo:
                _log.warning("%s: %s", subject, cause)
        return self.notes[subject, cause]


def _listed(subjects: list[str]) -> str:
    rest = len(subjects) - _NAMED_SUBJECTS
    return ", ".join(subjects[:_NAMED_SUBJECTS]) + (f" and {rest} more" if rest > 0 else "")


def _how_often(seen: Occurrences) -> str:
    if not seen.count:
        return ""
    if seen.count == 1:
        return f" (once, at {_date(seen.first)})"
    return f" ({seen.count:,} times, first at {_date(seen.first)})"


def _date(time: float) -> str:
    try:
        return f"{datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=round(time)):%Y-%m-%d %H:%M:%S}"
    except OverflowError:
        return "an impossible time"
