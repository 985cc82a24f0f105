"""The read-only JSON API. An incident has the same form here as in a message."""

import math
from typing import Any, get_args

from flask import Blueprint, abort, g, request, url_for

from scpt.parsing.times import parse_option_time
from scptdesk.database import history
from scptdesk.database.incident_queries import LISTED, incidents_where
from scptdesk.incidents.history import Entry
from scptdesk.incidents.model import Status
from scptdesk.notifications.incident_json import incident_json, time_json

PAGE_SIZE = 50
MAX_PAGE_SIZE = 200
_PARAMETERS = ("start", "end", "site", "status", "limit", "cursor")

api = Blueprint("api", __name__, url_prefix="/api/v1")


@api.get("/incidents")
def incidents() -> dict[str, Any]:
    """Return a page, the newest first. The next goes on from its last incident, so new ones shift nothing."""
    for name, values in request.args.lists():
        if name not in _PARAMETERS or len(values) > 1:
            abort(400, f"The parameters are {', '.join(_PARAMETERS)}; give each at most once.")
    limit, statuses, (last_time, last_number) = _limit(), _statuses(), _cursor()
    # One site's incidents are read in order from its own index.
    source, at, number, site = "incidents", "time", "number", []
    if "site" in request.args:
        source = "incident_sites AS named CROSS JOIN incidents ON number = incident AND site_id = ?"
        at, number, site = "named.time", "incident", [request.args["site"]]
    chosen = (
        f"SELECT number FROM {source} WHERE {at} BETWEEN ? AND ? AND ({at} < ? OR {number} < ?) "
        f"AND status IN ({', '.join('?' * len(statuses))}) ORDER BY {at} DESC, {number} DESC LIMIT ?"
    )
    span = _time("start", -math.inf), min(last_time, math.nextafter(_time("end", math.inf), -math.inf))
    fields = *site, *span, last_time, last_number, *statuses, limit + 1
    found = incidents_where(g.database, f"number IN ({chosen}) ORDER BY time DESC, number DESC", *fields)
    following = None
    if len(found) > limit:
        last = found[limit - 1]
        arguments: dict[str, Any] = request.args.to_dict() | {
            "cursor": f"{last.assessment.time!r}_{last.number}"
        }
        following = url_for(".incidents", **arguments)
    return {"incidents": [incident_json(each, _desk_url()) for each in found[:limit]], "next": following}


@api.get("/incidents/<name>")
def incident(name: str) -> dict[str, Any]:
    condition = "number = ?" if name.isascii() and name.isdecimal() else "id = ?"
    if not (found := incidents_where(g.database, condition, name)):
        abort(404, "The database holds no such incident. It may have aged out.")
    entries = history.of_incident(g.database, found[0].number)
    return incident_json(found[0], _desk_url()) | {"history": [_entry_json(entry) for entry in entries]}


def _entry_json(entry: Entry) -> dict[str, Any]:
    what = {"action": entry.action, "subject": entry.subject, "remark": entry.remark}
    return {"time": time_json(entry.time), **entry.author._asdict(), **what}


def _desk_url() -> str:
    if "desk_url" not in g:
        g.desk_url = g.database.value("SELECT desk_url FROM state") or request.url_root
    return g.desk_url


def _limit() -> int:
    text = request.args.get("limit", str(PAGE_SIZE))
    if not (text.isdecimal() and len(text) < 9 and 1 <= int(text) <= MAX_PAGE_SIZE):
        abort(400, f"limit must be a whole number from 1 to {MAX_PAGE_SIZE}.")
    return int(text)


def _statuses() -> set[str]:
    statuses = set(request.args["status"].split(",") if "status" in request.args else LISTED)
    if not statuses <= set(get_args(Status)):
        abort(400, f"status must be one or more of {','.join(get_args(Status))}.")
    return statuses


def _time(name: str, default: float) -> float:
    try:
        return parse_option_time(request.args[name]) if name in request.args else default
    except ValueError:
        abort(400, f"{name} must be a time such as 2024-05-17T08:30:00Z.")


def _cursor() -> tuple[float, float]:
    try:
        time, number = map(float, request.args.get("cursor", "inf_0").split("_"))
    except ValueError:
        abort(400, "cursor must be taken from the link `next` of the page before.")
    return time, number
