"""What matters of an incident to a recipient of messages, and how that has changed. `Summary` is stored."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal, cast

from scpt.model.events import EventType, Grade
from scptdesk.incidents.model import Incident, Status

MAGNITUDE_STEP = 0.5

Change = Literal[
    "confirmed",
    "reopened",
    "dismissed",
    "withdrawn",
    "reinstated",
    "routine",
    "unusual",
    "merged",
    "parted",
    "site",
    "grade",
    "type",
    "magnitude",
]


@dataclass(frozen=True, slots=True)
class Summary:
    status: Status
    site_id: str | None
    site_name: str
    grade: Grade | None
    own_grade: Grade | None
    """The best grade among the recipient's own sites. It is None if the recipient has named none."""
    type: EventType
    magnitude: float | None

    @property
    def is_cancelled(self) -> bool:
        return self.status in ("withdrawn", "dismissed", "routine")


def summary_of(incident: Incident, own_sites: Collection[str]) -> Summary:
    found, site = incident.assessment, incident.site
    own = (each for each in found.candidates if each.id in own_sites and each.id not in incident.quiet_sites)
    own_grade, status = next((each.grade for each in own), None), incident.status
    site_id, name, grade = (site.id, site.name, site.grade) if site else (None, "", None)
    size = None if found.size is None else round(found.size, 2)
    return Summary(
        "routine" if incident.is_routine else status, site_id, name, grade, own_grade, found.type, size
    )


def changes_between(before: Summary, now: Summary) -> list[Change]:
    """List what differs. Nothing matters of a cancelled incident, until it is reinstated."""
    if now.is_cancelled:
        return [] if before.is_cancelled else [cast(Change, now.status)]
    is_confirmed, has_moved = now.status == "confirmed", now.site_id != before.site_id
    differs: dict[Change, bool] = {
        "reinstated": before.is_cancelled and before.status != "routine",
        "unusual": before.status == "routine",
        "confirmed": is_confirmed and (before.status != "confirmed" or has_moved),
        "reopened": before.status == "confirmed" and not is_confirmed,
        "site": has_moved and before.site_id is not None,
        "grade": (now.grade, now.own_grade) != (before.grade, before.own_grade) and not before.is_cancelled,
        "type": now.type != before.type,
        "magnitude": now.magnitude is not None
        and (before.magnitude is None or round(abs(now.magnitude - before.magnitude), 2) >= MAGNITUDE_STEP),
    }
    return [change for change, is_so in differs.items() if is_so]
