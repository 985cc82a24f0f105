"""The routes of the desk's pages. They only read; `actions` has those that change something."""

from flask import Blueprint, abort, g, redirect, request, url_for
from werkzeug import Response

from scpt.model.events import Event
from scptdesk.database import history, incident_queries, queries, stations
from scptdesk.database.connection import EXERCISES
from scptdesk.database.incident_queries import LISTED
from scptdesk.database.queries import Filter
from scptdesk.database.thresholds import course
from scptdesk.incidents.findings import is_missed
from scptdesk.incidents.model import Incident
from scptdesk.language.translation import N_, _
from scptdesk.notifications import status
from scptdesk.web import context
from scptdesk.web.context import PAGE_SIZE, choice, desk, render
from scptdesk.web.details import event_details, findings_of, incident_map, listed, relocated, site_details
from scptdesk.web.figures import maps
from scptdesk.web.figures.thresholds import threshold_course
from scptdesk.web.waveform_view import BAND_NAMES

LATEST_ON_WATCH = 12
MAP_EVENT_COUNTS = (10, 100, 500)
DETAILED_ON_MAP = 10
OPEN_IN_LOG = 8
ON_BULLETIN = 6
BULLETIN_S = 86400.0
INCIDENT_LISTS = {
    "all": (N_("All"), LISTED),
    "open": (N_("Not judged"), ("open",)),
    "confirmed": (N_("Confirmed"), ("confirmed",)),
    "routine": (N_("Routine"), ("routine",)),
    "closed": (N_("Dismissed or withdrawn"), ("dismissed", "withdrawn")),
}
EVENT_LISTS = {
    "events": (N_("Located or alerted"), Filter(notable=True)),
    "all": (N_("All signals"), Filter()),
}
_ROUTINE_SINCE = "time > ? AND status = 'routine'"

pages = Blueprint("pages", __name__)


@pages.get("/")
def watch() -> str:
    latest = listed(g.database, queries.find(g.database, Filter(notable=True), LATEST_ON_WATCH))
    failures = status.failures(g.database, g.now)
    shown = {"latest": latest, "failures": failures, "thresholds": context.thresholds()}
    return render("watch.html", stale_s=desk().stale_s, outage=desk().outage(), **shown)


@pages.get("/pulse")
def pulse() -> str:
    """Return the banners, which every open page polls every two seconds."""
    return render("banners.html")


@pages.get("/incidents")
def incidents() -> str:
    show, page = choice("show", list(INCIDENT_LISTS)), context.number("page") or 0
    found = incident_queries.latest(g.database, PAGE_SIZE + 1, page * PAGE_SIZE, INCIDENT_LISTS[show][1])
    shown = {"incidents": found[:PAGE_SIZE], "more": len(found) > PAGE_SIZE, "page": page}
    return render("incidents.html", show=show, lists=INCIDENT_LISTS, **shown)


@pages.get("/events")
def events() -> str:
    if request.args.get("show") in ("alerts", "open", "confirmed"):  # released links to lists of alerts
        return incidents()
    show, page = choice("show", list(EVENT_LISTS)), context.number("page") or 0
    rows = listed(g.database, queries.find(g.database, EVENT_LISTS[show][1], PAGE_SIZE + 1, page * PAGE_SIZE))
    shown = {"rows": rows[:PAGE_SIZE], "more": len(rows) > PAGE_SIZE, "page": page}
    return render("events.html", show=show, lists=EVENT_LISTS, **shown)


@pages.get("/map")
def overview() -> str:
    positions = stations.coordinates_by_station(g.database)
    count = int(choice("events", [str(MAP_EVENT_COUNTS[1]), *map(str, MAP_EVENT_COUNTS)]))
    centre = choice("centre", list(positions)) if positions else None
    figure = None
    if centre:
        found = [entry.event for entry in queries.find(g.database, Filter(notable=True), count)]
        scene = maps.Scene(
            positions[centre],
            positions,
            stations.watched_sites(g.database),
            found,
            found[:DETAILED_ON_MAP],
            {
                site.coverage.id: "exercise" if site.is_exercise else site.state
                for site in context.watch().sites
            },
            event_link=lambda event_id: url_for(".event", id=event_id),
            site_link=lambda site_id: url_for(".site", id=site_id),
        )
        figure = maps.draw(scene)
    choices = {"stations": list(positions), "centre": centre, "counts": MAP_EVENT_COUNTS, "count": count}
    return render("map.html", figure=figure, detailed=DETAILED_ON_MAP, **choices)


@pages.get("/incident")
def incident() -> str:
    found = _incident()
    return _event_page(incident_queries.events_of(g.database, found.number), found)


@pages.get("/event")
def event() -> str | Response:
    """Show an event by its id or by an alert's number. One that raised an alert is shown as its incident."""
    event_id = g.database.value("SELECT event_id FROM alerts WHERE number = ?", context.number("alert"))
    if not (found := g.database.event(event_id or request.args.get("id", ""))):
        abort(404, _("The database holds no such event. It may have aged out."))
    if is_missed(found):
        return redirect(url_for("review.page", id=found.id))
    whole = incident_queries.of_event(g.database, found.id)
    return _event_page(incident_queries.events_of(g.database, whole.number) if whole else [found], whole)


@pages.get("/site")
def site() -> str:
    if not (details := site_details(g.database, request.args.get("id", ""))):
        abort(404, _("The database knows no such site."))
    page = context.number("page") or 0
    found = incident_queries.of_site(g.database, details.id, PAGE_SIZE + 1, page * PAGE_SIZE)
    shown = {"incidents": found[:PAGE_SIZE], "more": len(found) > PAGE_SIZE, "page": page}
    past = course(g.database, details.id, g.now)
    shown["threshold"] = context.thresholds(details.id).get(details.id)
    shown["threshold_course"] = threshold_course(past, g.now) if past.times else None
    return render("site.html", details=details, state=context.watch().site(details.id), **shown)


@pages.get("/log")
def log() -> str:
    """Show the shift log, below what the next officer must know."""
    page = context.number("page") or 0
    entries = history.latest(g.database, PAGE_SIZE + 1, page * PAGE_SIZE)
    return render(
        "log.html",
        entries=entries[:PAGE_SIZE],
        more=len(entries) > PAGE_SIZE,
        page=page,
        handover=history.last_handover(g.database),
        unjudged=incident_queries.latest(g.database, OPEN_IN_LOG, statuses=("open",)),
        unjudged_count=g.database.value("SELECT count(*) FROM incidents WHERE status = 'open'"),
        routine=incident_queries.incidents_where(
            g.database, f"{_ROUTINE_SINCE} ORDER BY time DESC LIMIT ?", g.now - BULLETIN_S, OPEN_IN_LOG
        ),
        routine_count=g.database.value(
            f"SELECT count(*) FROM incidents WHERE {_ROUTINE_SINCE}", g.now - BULLETIN_S
        ),
        failures=status.failures(g.database, g.now),
    )


@pages.get("/bulletin")
def bulletin() -> str:
    """Show one page to print: on the incident with a `number`, or else on the last day."""
    if "number" not in request.args:
        day = "time > ? AND status != 'merged'"
        since, drilled = g.now - BULLETIN_S, f"number IN {EXERCISES}"
        query = f"SELECT count(*), total({drilled}) FROM incidents WHERE {day}"
        count, exercises = map(int, g.database.execute(query, since)[0])
        order = f"{drilled}, status != 'confirmed', status != 'open', time DESC"
        found = incident_queries.incidents_where(
            g.database, f"{day} ORDER BY {order} LIMIT ?", since, ON_BULLETIN
        )
        shown = {"count": count - exercises, "exercises": exercises, "thresholds": context.thresholds()}
        return render("daily_bulletin.html", incidents=found, since=since, **shown)
    one = _incident()
    events = incident_queries.events_of(g.database, one.number)
    figure = incident_map(g.database, one, events, relocated(g.database, events))
    return render(
        "bulletin.html",
        incident=one,
        figure=figure,
        findings=findings_of(g.database, events, one),
        history=history.of_incident(g.database, one.number),
    )


def _incident() -> Incident:
    """Return the incident with the `number` or the `id` that was asked for."""
    by_id = g.database.value("SELECT number FROM incidents WHERE id = ?", request.args.get("id"))
    if not (found := incident_queries.current(g.database, by_id or context.number("number"))):
        abort(404, _("The database holds no such incident. It may have aged out."))
    return found


def _event_page(found: list[Event], whole: Incident | None) -> str:
    focus = context.number("alert"), request.args.get("pick"), choice("band", BAND_NAMES)
    return render(
        "event.html",
        incident=whole,
        findings=findings_of(g.database, found, whole),
        details=event_details(g.database, found, whole, *focus) if found else None,
        history=history.of_incident(g.database, whole.number) if whole else [],
        deliveries=status.of_incident(g.database, whole.number) if whole else [],
    )
