"""The table that `scpt calibrate` prints for each sensor."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from scptlearn.calibration.cross_validation import MIN_EVENTS

_HEADINGS = "", "before", "after", "", "(cross-validated: median error, and share over 20°)"
_VERDICTS = {True: "kept", False: "not kept", None: ""}


class ReportRow(NamedTuple):
    """One row: what was found, and the errors before and after the correction."""

    topic: str
    finding: str
    before: str = ""
    after: str = ""
    kept: bool | None = None
    """None if nothing could be tested."""
    faulty: bool = False
    """Whether the finding points to faulty input."""


def too_few(topic: str, count: int, what: str, needed: int = MIN_EVENTS) -> ReportRow:
    there_are = f"there {'is' if count == 1 else 'are'} {count}"
    return ReportRow(topic, f"not learned: it takes {needed} {what}, and {there_are}")


def table(title: str, report: Sequence[ReportRow]) -> Iterator[str]:
    yield title
    rows = [_HEADINGS] if any(report_row.before for report_row in report) else []
    rows += ((one.topic, one.before, one.after, _VERDICTS[one.kept], one.finding) for one in report)
    widths = [max((len(row[column]) for row in rows), default=0) for column in range(4)]
    for *cells, finding in rows:
        padded = (f"{cell:{side}{width}}" for cell, side, width in zip(cells, "<>><", widths, strict=True))
        yield "  " + "  ".join(filter(None, (*padded, finding)))
