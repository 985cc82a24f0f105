"""The content of a notification of one alert, in the current locale. Its keys are a released format."""

from dataclasses import asdict
from typing import Any

from scpt.model.events import Alert, Event
from scpt.model.ids import is_exercise
from scptdesk import wording
from scptdesk.incidents.assessment import Names, assess
from scptdesk.language.translation import _, current_locale
from scptdesk.notifications.incident_json import area_json, time_json
from scptdesk.wording import messages as words

VERSION = 1
Notification = dict[str, Any]
"""A dictionary of plain JSON values: this file's, or a `message`."""


def id_of(notification: Notification) -> str:
    """Return the id by which a recipient knows a repeat, in either version."""
    return notification["alert_id" if notification["version"] == VERSION else "message_id"]


def notification_of(
    event: Event, alert: Alert, radius_km: float | None, known: Names, now: float
) -> Notification:
    origin = alert.origin
    names = {other.site_id: other.site_name or other.site_id for other in event.alerts}
    assessment = assess([event], known)
    site = assessment.site(alert.site_id)
    assert site
    headline = words.marked(wording.headline(assessment, site), is_exercise(alert.id))
    minimum = origin.minimum_magnitude
    sentences = [
        headline,
        words.origin_time(assessment.time),
        _(
            "From %(sensor)s alone: %(fit)s.",
            sensor=alert.sensor,
            fit=words.graded(alert.grade, alert.probability),
        ),
        *(comparison.remark for comparison in wording.comparisons(alert.evidence)[:2]),
    ]
    if warning := wording.distance_warning(event, alert):
        sentences.append(warning)
    if alert.rivals:
        others = (names.get(site_id, site_id) for site_id in alert.rivals)
        sentences.append(_("It also fits %(sites)s.", sites=", ".join(others)))
    sentences.append(words.review())
    return {
        "version": VERSION,
        "alert_id": alert.id,
        "event_id": event.id,
        "site_id": alert.site_id,
        "site_name": names[alert.site_id],
        "grade": alert.grade,
        "probability": alert.probability,
        "time": time_json(origin.time),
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
        "created": time_json(now),
        "exercise": is_exercise(alert.id),
        "ruled_out": site.grade is None,
        "language": current_locale().language,
        "area": area_json(assessment.area),
    }
