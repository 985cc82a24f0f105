"""The content of a notification, which is the same for every recipient. Its keys are a released format."""

from dataclasses import asdict
from typing import Any

from scpt.model.events import Alert, Event
from scpt.model.times import iso
from scptdesk import wording
from scptdesk.incidents.assessment import Names, assess
from scptdesk.language.times import utc
from scptrun.formatting import probability_text

VERSION = 1
Notification = dict[str, Any]
"""A dictionary of plain JSON values."""


def notification_of(event: Event, alert: Alert, radius_km: float | None, known: Names) -> Notification:
    origin = alert.origin
    names = {other.site_id: other.site_name or other.site_id for other in event.alerts}
    assessment = assess([event], known)
    site = assessment.site(alert.site_id)
    assert site
    headline = wording.headline(assessment, site)
    chance = "" if alert.probability is None else f", probability {probability_text(alert.probability)}"
    minimum = origin.minimum_magnitude
    sentences = [
        f"{headline} Origin time {utc(assessment.time)} UTC.",
        f"Grade {alert.grade}{chance}, from {alert.sensor}.",
        *(comparison.remark for comparison in wording.comparisons(alert.evidence)[:2]),
    ]
    if warning := wording.distance_warning(event, alert):
        sentences.append(warning)
    if alert.rivals:
        others = (names.get(site_id, site_id) for site_id in alert.rivals)
        sentences.append(f"It also fits {', '.join(others)}.")
    return {
        "version": VERSION,
        "alert_id": alert.id,
        "event_id": event.id,
        "site_id": alert.site_id,
        "site_name": names[alert.site_id],
        "grade": alert.grade,
        "probability": alert.probability,
        "time": iso(round(origin.time, 3)),
        "sensor": str(alert.sensor),
        "latitude": origin.latitude,
        "longitude": origin.longitude,
        "radius_km": radius_km,
        "magnitude": round(origin.magnitude.value, 2) if origin.magnitude else None,
        "minimum_magnitude": round(minimum.value, 2) if minimum else None,
        "magnitude_provisional": any(magnitude.provisional for magnitude in origin.magnitudes),
        "type": event.type or "undecided",
        "rank": alert.rank,
        "confirming_stations": alert.confirming_stations,
        "headline": headline,
        "text": " ".join(sentences),
        "rivals": list(alert.rivals),
        "evidence": asdict(alert.evidence) | {"windows_s": list(alert.evidence.windows_s)},
    }
