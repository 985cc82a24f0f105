"""The routes by which an officer changes something: verdicts, acknowledgements, remarks and the handover."""

from typing import cast, get_args

from flask import Blueprint, abort, g, redirect, request, url_for
from werkzeug import Response

from scpt.model.events import EventType
from scptdesk.database import findings, history, incident_queries, silences, verdicts
from scptdesk.database.connection import DatabaseError, NoRoomError
from scptdesk.incidents.history import Author
from scptdesk.incidents.model import Incident, Verdict
from scptdesk.language.translation import _
from scptdesk.web import context, preferences
from scptdesk.web.context import MAX_NAME_LENGTH, MAX_REMARK_LENGTH

actions = Blueprint("actions", __name__)
_MUST_LAST = {"actions.verdict", "actions.remark", "actions.handover"}
"""These are refused while the disk is full. An acknowledgement is not, as it stops the alarm."""


@actions.before_request
def _insist_on_disk() -> None:
    if request.endpoint in _MUST_LAST:
        g.database.insist_on_disk()


@actions.errorhandler(DatabaseError)
def _not_stored(error: DatabaseError) -> tuple[str, int]:
    if request.endpoint not in _MUST_LAST:
        return context.render_problem("problem.html", cause=str(error)), 503
    is_full = isinstance(error, NoRoomError)
    cause = _("The disk is full, so no verdict, remark or handover can be stored.") if is_full else str(error)
    return handed_back(cause), 503


def handed_back(cause: str) -> str:
    """Give the officer's text back, in a form that sends the same again."""
    form = {"action": request.script_root + request.path, "fields": request.values.items()}
    return context.render_problem(
        "not_stored.html", cause=cause, remark=request.form.get("remark", ""), **form
    )


@actions.post("/verdict")
def verdict() -> Response:
    """Judge an `incident`, or one `alert` as the released route did. A confirmation may name its `site`.

    It may give the `type` of the source too.
    """
    chosen, remark = _verdict(), typed_remark()
    if "incident" not in request.values:
        alert = context.number("alert")
        if alert is None or not g.database.value("SELECT 1 FROM alerts WHERE number = ?", alert):
            abort(404, _("The database holds no such alert."))
        verdicts.judge_alert(g.database, alert, chosen, author(), remark)
        return done(url_for("pages.event", alert=alert))
    with g.database.writing():
        incident = _incident()
        site = incident.assessment.site(request.form["site"]) if "site" in request.form else incident.site
        if chosen == "confirmed" and site is None:
            abort(400, _("Choose the site that the event came from, then confirm."))
        site_id = site.id if site and chosen == "confirmed" else None
        verdicts.judge(g.database, incident.number, site_id, author(), remark)
        event = g.database.event(incident.assessment.event_id)
        if site_id and event and (kind := chosen_type()):
            findings.set_type(g.database, event, kind, author())
    return done(url_for("pages.incident", number=incident.number))


@actions.post("/seen")
def seen() -> Response:
    """Acknowledge one `incident`, or all, as they were at the revision `raised`."""
    number = context.number("incident")
    verdicts.acknowledge(g.database, context.number("raised") or 0, author(), number)
    return done(url_for("pages.incident", number=number) if number else url_for("pages.watch"))


@actions.post("/silence-seen")
def silence_seen() -> Response:
    silences.acknowledge(g.database, context.number("raised") or 0, context.watch().coverage.sites, author())
    return done(url_for("pages.watch"))


@actions.post("/disk-seen")
def disk_seen() -> Response:
    with g.database.writing():
        if context.disk().sounds:
            history.append(g.database, author(), "disk")
    return done(url_for("pages.watch"))


@actions.post("/remark")
def remark() -> Response:
    """Add a remark to an `incident`, or else to the shift log."""
    if not (text := typed_remark()):
        abort(400, _("The remark is empty. Go back and write it."))
    number = _incident().number if "incident" in request.values else None
    history.append(g.database, author(), "remark", number, remark=text)
    return done(url_for("pages.incident", number=number) if number else url_for("pages.log"))


@actions.post("/handover")
def handover() -> Response:
    history.append(g.database, author(), "handover", remark=typed_remark())
    return done(url_for("pages.log"))


def author() -> Author:
    """Return who acts: the account or, with none, the name that was typed now or earlier in this browser."""
    if g.user.name:
        return Author(g.user.name, "account")
    typed = request.form.get("name", preferences.typed_name())
    return Author(" ".join(typed.split())[:MAX_NAME_LENGTH], "desk")


def done(address: str) -> Response:
    """Lead on to a page, and remember a typed name for the next action."""
    answer = redirect(address, 303)
    if "name" in request.form and not g.user.name:
        preferences.remember_name(answer, author().name)
    return answer


def _incident() -> Incident:
    if not (incident := incident_queries.current(g.database, context.number("incident"))):
        abort(404, _("The database holds no such incident. It may have aged out."))
    return incident


def chosen_type() -> EventType | None:
    name = request.values.get("type")
    if name and name not in get_args(EventType):
        abort(400, _("A type is earthquake, explosion or undecided."))
    return cast(EventType, name) if name else None


def _verdict() -> Verdict:
    chosen = request.form.get("verdict")
    if chosen not in ("confirmed", "dismissed"):
        abort(400, _("A verdict is either confirmed or dismissed."))
    return "confirmed" if chosen == "confirmed" else "dismissed"


def typed_remark() -> str:
    text = request.form.get("remark", "").replace("\r\n", "\n").strip()
    if len(text) > MAX_REMARK_LENGTH:
        abort(400, _("A remark can have up to %(limit)d characters.", limit=MAX_REMARK_LENGTH))
    return text
