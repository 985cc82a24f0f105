"""Writes stored events as a table, CSV, GeoJSON or QuakeML, one at a time."""

import codecs
import csv
import json
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict
from typing import Any, BinaryIO

from scpt.formats import quakeml
from scpt.model.events import Event
from scpt.model.ids import is_exercise
from scpt.model.routine import in_words, routine_fit_of
from scpt.model.times import iso
from scptdesk import wording
from scptdesk.database.queries import AlertRow, StoredEvent
from scptdesk.incidents.assessment import sized_origin
from scptdesk.language.times import utc
from scptrun.formatting import probability_text, short_magnitude

EVENT_COLUMNS = ("time", "latitude", "longitude", "depth", "mag", "magType", "type", "id", "sensors")
"""ComCat's columns, and `sensors`."""
ALERT_COLUMNS = ("site_id", "site_name", "alert_sensor", "grade", "rank", "verdict", "remark")
ESTIMATE_COLUMNS = ("probability", "withdrawn", "min_mag", "mag_provisional", "origin_type", "sites")
"""These come last, so that scripts which take the others by position keep working."""
REVIEW_COLUMNS = ("status", "reviewed_by")
COLUMNS = (*EVENT_COLUMNS, *ALERT_COLUMNS, *ESTIMATE_COLUMNS, "exercise", *REVIEW_COLUMNS, "routine")

# Where lists are separated by semicolons, a spreadsheet also begins a cell after one of those.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[ \"]*[=+\-@])")


def write_table(entries: Iterable[StoredEvent], file: BinaryIO) -> None:
    line = "{:<19}  {:>5}  {:<19}  {:<38}  {}"
    for index, entry in enumerate(entries):
        if not index:
            file.write(line.format("Time (UTC)", "ML", "What", "Where", "Alerts\n").encode())
        event = entry.event
        alerts = (_alert_in_short(row, event) for row in entry.alerts.values())
        text = line.format(
            utc(wording.time_of(event)),
            short_magnitude(sized_origin(event)),
            f"EXERCISE {wording.kind(event)}" if is_exercise(event.id) else wording.kind(event),
            wording.location(event),
            ", ".join(alerts),
        )
        text += f"  [{in_words(fit)}]" if (fit := routine_fit_of(event)) else ""
        text += "" if event.reviewed_by is None else "  [reviewed]"
        file.write("".join(each if each.isprintable() else " " for each in text).rstrip().encode() + b"\n")


def write_csv(entries: Iterable[StoredEvent], file: BinaryIO) -> None:
    """Write one row for each alert, and one for each event that has none."""
    writer = csv.DictWriter(codecs.getwriter("utf-8")(file), COLUMNS)
    writer.writeheader()
    for entry in entries:
        for alert in list(_alert_fields(entry)) or [{}]:
            fields = _event_fields(entry.event) | alert
            fields["sites"] = json.dumps(fields["sites"], ensure_ascii=False) if fields["sites"] else None
            writer.writerow({name: _without_formula(value) for name, value in fields.items()})


def write_geojson(entries: Iterable[StoredEvent], file: BinaryIO) -> None:
    """An event with no coordinates has no geometry, which RFC 7946 allows."""
    file.write(b'{"type": "FeatureCollection", "features": [')
    for index, entry in enumerate(entries):
        fields = _event_fields(entry.event) | {"alerts": list(_alert_fields(entry))}
        fields |= {name: fields.pop(name) for name in REVIEW_COLUMNS}  # new keys come last
        position = [fields.pop("longitude"), fields.pop("latitude")]
        geometry = None if None in position else {"type": "Point", "coordinates": position}
        feature = {"type": "Feature", "id": entry.event.id, "geometry": geometry, "properties": fields}
        file.write((",\n" if index else "\n").encode() + json.dumps(feature, ensure_ascii=False).encode())
    file.write(b"\n]}\n")


def write_quakeml(entries: Iterable[StoredEvent], file: BinaryIO) -> None:
    with quakeml.writing(file) as write:
        for entry in entries:
            write(entry.event)


WRITERS: dict[str, Callable[[Iterable[StoredEvent], BinaryIO], None]] = {
    "table": write_table,
    "csv": write_csv,
    "geojson": write_geojson,
    "quakeml": write_quakeml,
}


def _alert_in_short(row: AlertRow, event: Event) -> str:
    grade: str = "withdrawn" if row.withdrawn else row.grade
    if not row.withdrawn and row.probability is not None:
        grade += f" {probability_text(row.probability)}"
    together = event.origins[0].sites if event.origins else ()
    if any(site.site_id == row.site_id and site.grade is None for site in together):
        grade = "ruled out by the stations together"
    return f"{row.site_name} ({row.sensor.split('.')[1]}, {grade}, {row.verdict or 'open'})"


def _event_fields(event: Event) -> dict[str, Any]:
    origin = event.origins[0] if event.origins else None
    sized = sized_origin(event)
    magnitude = sized.magnitudes[0] if sized else None
    minimum = sized.minimum_magnitude if sized else None
    return {
        "time": iso(round(wording.time_of(event), 3)),
        "latitude": _rounded(origin and origin.latitude, 4),
        "longitude": _rounded(origin and origin.longitude, 4),
        "depth": _rounded(origin and origin.depth_km, 1),
        "mag": _rounded(magnitude and magnitude.value, 2),
        "magType": magnitude and magnitude.type,
        "type": event.type,
        "id": event.id,
        "sensors": " ".join(dict.fromkeys(str(pick.sensor) for pick in event.picks)),
        "min_mag": _rounded(minimum and minimum.value, 2),
        "mag_provisional": magnitude and magnitude.provisional,
        "origin_type": origin and origin.type,
        "sites": list(map(asdict, origin.sites)) if origin else [],
        "exercise": is_exercise(event.id),
        "status": "automatic" if event.reviewed_by is None else "reviewed",
        "reviewed_by": event.reviewed_by,
        "routine": in_words(fit) if (fit := routine_fit_of(event)) else None,
    }


def _alert_fields(entry: StoredEvent) -> Iterator[dict[str, Any]]:
    for alert in entry.event.alerts:
        row = entry.alerts[alert.id]
        values = (row.site_id, row.site_name, row.sensor, row.grade, alert.rank, row.verdict, row.remark)
        estimate = {"probability": alert.probability, "withdrawn": alert.withdrawn}
        yield dict(zip(ALERT_COLUMNS, values, strict=True)) | estimate


def _rounded(value: Any, digits: int) -> float | None:
    return None if value is None else round(value, digits)


def _without_formula(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return _FORMULA.sub(r"\1'", value) if isinstance(value, str) else value
