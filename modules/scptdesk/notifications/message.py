"""The content of a message of version 2: about an incident, about the watch itself, or a test.

Each is written in the current locale. Its keys are documented, and every kind has all of them.
"""

from collections.abc import Collection, Sequence
from typing import Any

from scpt.model.ids import is_exercise
from scptdesk import wording
from scptdesk.incidents.announcement import Announcement
from scptdesk.incidents.model import Incident
from scptdesk.language.times import utc_and_local
from scptdesk.language.translation import _, current_locale
from scptdesk.notifications.incident_json import incident_json, time_json
from scptdesk.notifications.news import Earlier, News
from scptdesk.notifications.notification import Notification
from scptdesk.wording import messages as words

VERSION = 2


def incident_message(
    incident: Incident,
    news: News,
    sequence: int,
    told: Sequence[Earlier],
    own_sites: Collection[str],
    desk_url: str | None,
    now: float,
) -> Notification:
    about = incident_json(incident, desk_url)
    details = (
        words.what_changed(news.changes, news.before, news.summary, news.merged) if news.before else "",
        words.origin_time(incident.assessment.time),
        wording.place_by_match(incident.assessment),
        words.candidate_sites(incident, own_sites) if incident.status in ("open", "routine") else "",
        words.review(incident),
    )
    texts = words.title(news.kind, incident), about["headline"], *details
    return _message(f"{incident.id}.{sequence}", news.kind, now, texts, about["url"]) | {
        "sequence": sequence,
        "changes": list(news.changes),
        "references": [{"message_id": each.id, "created": time_json(each.created)} for each in told],
        "merged": list(news.merged),
        "incident": about,
    }


def announcement_message(announcement: Announcement, desk_url: str | None, now: float) -> Notification:
    title = (
        _("A fault of the seismic watch has ended") if announcement.ends else _("Fault of the seismic watch")
    )
    headings = title, wording.announcement_headline(announcement)
    texts = [words.marked(each, is_exercise(announcement.id)) for each in headings]
    texts += wording.announcement_details(announcement)
    sites = [
        {"id": site.id, "name": site.name, "since": time_json(site.since)} for site in announcement.sites
    ]
    return _message(announcement.id, announcement.kind, now, texts, desk_url) | {"sites": sites}


def trial_message(desk_url: str | None, now: float) -> Notification:
    texts = (
        _("TEST of the seismic watch's messages"),
        _("TEST. This message only tests the connection. It is about no event, and needs no action."),
        _("Sent at %(time)s.", time=utc_and_local(now)),
    )
    stamp = time_json(now).replace("-", "").replace(":", "").removesuffix("Z")
    return _message(f"scpt.{stamp}.test", "test", now, texts, desk_url)


def _message(message_id: str, kind: str, now: float, texts: Sequence[str], url: str | None) -> dict[str, Any]:
    """`texts` are the title, the headline and any details. Each takes one line, whatever a name holds."""
    lines = [" ".join(text.split()) for text in (*texts, url) if text]
    return {
        "version": VERSION,
        "message_id": message_id,
        "kind": kind,
        "created": time_json(now),
        "exercise": is_exercise(message_id),
        "language": current_locale().language,
        "title": lines[0],
        "headline": lines[1],
        "text": "\n".join(lines),
        "url": url,
        "sequence": None,
        "changes": [],
        "references": [],
        "merged": [],
        "incident": None,
        "sites": [],
    }
