"""The routes of the desk: its pages, and the officer's two actions, a verdict and an acknowledgement."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from flask import Blueprint, abort, current_app, g, redirect, request, url_for
from flask.typing import ResponseReturnValue
from jinja2 import Environment

from scptdesk.database import events as changes
from scptdesk.database import queries, stations
from scptdesk.database.queries import Filter
from scptdesk.web.details import event_details, site_details
from scptdesk.web.figures import maps
from scptdesk.web.rendering import environment
from scptdesk.web.watch import Watch, watch_of
from scptdesk.web.waveform_view import BAND_NAMES

MAX_REMARK_LENGTH = 2000
PAGE_SIZE = 50
LATEST_ON_WATCH = 12
MAP_EVENT_COUNTS = (10, 100, 500)
DETAILED_ON_MAP = 10
LISTS = {
    "events": ("Located or alerted", Filter(notable=True)),
    "alerts": ("Alerts", Filter(alerted=True)),
    "open": ("Not judged", Filter(verdict="open")),
    "confirmed": ("Confirmed", Filter(verdict="confirmed")),
    "all": ("All signals", Filter()),
}

pages = Blueprint("pages", __name__)


@dataclass(frozen=True)
class Desk:
    """What all requests share. `stale_s` is the age at which a health report no longer counts."""

    stale_s: float
    outage: Callable[[], str | None]
    templates: Environment = field(default_factory=environment)


def render_bare(template: str, **values: Any) -> str:
    """Render a template that needs no database."""
    return _desk().templates.get_template(template).render(url_for=url_for, **values)


@pages.get("/")
def watch() -> str:
    latest = list(queries.find(g.database, Filter(notable=True), LATEST_ON_WATCH))
    return _render("watch.html", latest=latest, stale_s=_desk().stale_s, outage=_desk().outage())


@pages.get("/pulse")
def pulse() -> str:
    """Return the banners, which every open page polls every two seconds."""
    return _render("banners.html")


@pages.get("/events")
def events() -> str:
    show, page = _choice("show", list(LISTS)), _number("page") or 0
    entries = list(queries.find(g.database, LISTS[show][1], PAGE_SIZE + 1, page * PAGE_SIZE))
    more = len(entries) > PAGE_SIZE
    return _render("events.html", entries=entries[:PAGE_SIZE], more=more, page=page, show=show, lists=LISTS)


@pages.get("/map")
def overview() -> str:
    positions = stations.coordinates_by_station(g.database)
    count = int(_choice("events", [str(MAP_EVENT_COUNTS[1]), *map(str, MAP_EVENT_COUNTS)]))
    centre = _choice("centre", list(positions)) if positions else None
    figure = None
    if centre:
        found = [entry.event for entry in queries.find(g.database, Filter(notable=True), count)]
        scene = maps.Scene(
            positions[centre],
            positions,
            stations.watched_sites(g.database),
            found,
            found[:DETAILED_ON_MAP],
            {site.id: site.state for site in _watch().sites},
            event_link=lambda event_id: url_for(".event", id=event_id),
            site_link=lambda site_id: url_for(".site", id=site_id),
        )
        figure = maps.draw(scene)
    choices = {"stations": list(positions), "centre": centre, "counts": MAP_EVENT_COUNTS, "count": count}
    return _render("map.html", figure=figure, detailed=DETAILED_ON_MAP, **choices)


@pages.get("/event")
def event() -> str:
    number = _number("alert")
    event_id = g.database.value("SELECT event_id FROM alerts WHERE number = ?", number)
    if not (found := g.database.event(event_id or request.args.get("id", ""))):
        abort(404, "The database holds no such event. It may have aged out.")
    entry, band = queries.entry_of(g.database, found), _choice("band", BAND_NAMES)
    details = event_details(g.database, entry, number, request.args.get("pick"), band)
    return _render("event.html", details=details, max_remark_length=MAX_REMARK_LENGTH)


@pages.get("/site")
def site() -> str:
    if not (details := site_details(g.database, request.args.get("id", ""))):
        abort(404, "The database knows no such site.")
    page, newest = _number("page") or 0, "site_id = ? ORDER BY time DESC LIMIT ? OFFSET ?"
    rows = queries.alert_rows(g.database, newest, details.id, PAGE_SIZE + 1, page * PAGE_SIZE)
    state = next((each for each in _watch().sites if each.id == details.id), None)
    more = len(rows) > PAGE_SIZE
    return _render("site.html", details=details, state=state, rows=rows[:PAGE_SIZE], more=more, page=page)


@pages.post("/verdict")
def verdict() -> ResponseReturnValue:
    number, chosen = _number("alert"), request.form.get("verdict")
    remark = request.form.get("remark", "").strip()
    if chosen not in ("confirmed", "dismissed") or len(remark) > MAX_REMARK_LENGTH:
        limit = f"a remark of up to {MAX_REMARK_LENGTH} characters"
        abort(400, f"A verdict is confirmed or dismissed, with {limit}.")
    if number is None or not g.database.value("SELECT 1 FROM alerts WHERE number = ?", number):
        abort(404, "The database holds no such alert.")
    changes.judge(g.database, number, "confirmed" if chosen == "confirmed" else "dismissed", remark)
    return redirect(url_for(".event", alert=number), 303)


@pages.post("/seen")
def seen() -> ResponseReturnValue:
    changes.acknowledge(g.database, _number("raised") or 0)
    return redirect(url_for(".watch"), 303)


def _desk() -> Desk:
    return current_app.extensions["desk"]


def _watch() -> Watch:
    if "watch" not in g:
        g.watch = watch_of(g.database, g.now, _desk().stale_s, _desk().outage())
    return g.watch


def _render(template: str, **values: Any) -> str:
    """Render a page with a stamp. The browser reloads it when the stamp of /pulse differs."""
    states = repr([(site.state, site.blind is None) for site in _watch().sites])
    stamp = f"{g.database.revision}-{zlib.crc32(states.encode())}"
    return render_bare(template, watch=_watch(), now=g.now, stamp=stamp, endpoint=request.endpoint, **values)


def _choice(name: str, choices: list[str]) -> str:
    """Return the argument if it is one of the choices, or else the first of them."""
    return next((choice for choice in choices if choice == request.args.get(name)), choices[0])


def _number(name: str) -> int | None:
    text = request.values.get(name, "")
    return int(text) if text.isdecimal() and len(text) < 16 else None
