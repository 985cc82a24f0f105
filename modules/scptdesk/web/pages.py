"""The pages of the desk, and the two things that the officer can do."""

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
from scptdesk.web.figures import maps
from scptdesk.web.rendering import environment
from scptdesk.web.sheets import event_sheet, site_sheet
from scptdesk.web.signal import BAND_NAMES
from scptdesk.web.watch import Watch, watch_of

LONGEST_REMARK = 2000
PAGE_SIZE = 50
LATEST_ON_WATCH = 12
MAPPED = (10, 100, 500)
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
    stale_s: float
    outage: Callable[[], str | None]
    templates: Environment = field(default_factory=environment)


def render_bare(template: str, **values: Any) -> str:
    return _desk().templates.get_template(template).render(url_for=url_for, **values)


@pages.get("/")
def watch() -> str:
    latest = list(queries.find(g.store, Filter(notable=True), LATEST_ON_WATCH))
    return _render("watch.html", latest=latest, stale_s=_desk().stale_s, outage=_desk().outage())


@pages.get("/pulse")
def pulse() -> str:
    """What every open page asks for every two seconds."""
    return _render("banners.html")


@pages.get("/events")
def events() -> str:
    show, page = _choice("show", list(LISTS)), _number("page") or 0
    entries = list(queries.find(g.store, LISTS[show][1], PAGE_SIZE + 1, page * PAGE_SIZE))
    more = len(entries) > PAGE_SIZE
    return _render("events.html", entries=entries[:PAGE_SIZE], more=more, page=page, show=show, lists=LISTS)


@pages.get("/map")
def overview() -> str:
    places = stations.places(g.store)
    count = int(_choice("events", [str(MAPPED[1]), *map(str, MAPPED)]))
    centre = _choice("centre", list(places)) if places else None
    figure = None
    if centre:
        found = [entry.event for entry in queries.find(g.store, Filter(notable=True), count)]
        scene = maps.Scene(
            places[centre],
            places,
            stations.watched_sites(g.store),
            found,
            found[:DETAILED_ON_MAP],
            {site.id: site.state for site in _watch().sites},
            event_link=lambda event_id: url_for(".event", id=event_id),
            site_link=lambda site_id: url_for(".site", id=site_id),
        )
        figure = maps.draw(scene)
    return _render(
        "map.html",
        figure=figure,
        places=places,
        centre=centre,
        count=count,
        counts=MAPPED,
        detailed=DETAILED_ON_MAP,
    )


@pages.get("/event")
def event() -> str:
    number = _number("alert")
    event_id = g.store.value("SELECT event_id FROM alerts WHERE number = ?", number) or request.args.get(
        "id", ""
    )
    found = g.store.event(event_id) or abort(404, "The store holds no such event. It may have aged out.")
    entry, band = queries.entry_of(g.store, found), _choice("band", BAND_NAMES)
    sheet = event_sheet(g.store, entry, number, request.args.get("pick"), band)
    return _render("event.html", sheet=sheet, longest_remark=LONGEST_REMARK)


@pages.get("/site")
def site() -> str:
    sheet = site_sheet(g.store, request.args.get("id", "")) or abort(404, "The store knows no such site.")
    page = _number("page") or 0
    rows = queries.alert_rows(
        g.store, "site_id = ? ORDER BY time DESC LIMIT ? OFFSET ?", sheet.id, PAGE_SIZE + 1, page * PAGE_SIZE
    )
    state = next((each for each in _watch().sites if each.id == sheet.id), None)
    return _render(
        "site.html", sheet=sheet, state=state, rows=rows[:PAGE_SIZE], more=len(rows) > PAGE_SIZE, page=page
    )


@pages.post("/verdict")
def verdict() -> ResponseReturnValue:
    number, word, remark = (
        _number("alert"),
        request.form.get("verdict"),
        request.form.get("remark", "").strip(),
    )
    if word not in ("confirmed", "dismissed") or len(remark) > LONGEST_REMARK:
        abort(
            400, f"A verdict is confirmed or dismissed, with a remark of up to {LONGEST_REMARK} characters."
        )
    if number is None or not g.store.value("SELECT 1 FROM alerts WHERE number = ?", number):
        abort(404, "The store holds no such alert.")
    changes.judge(g.store, number, "confirmed" if word == "confirmed" else "dismissed", remark)
    return redirect(url_for(".event", alert=number), 303)


@pages.post("/seen")
def seen() -> ResponseReturnValue:
    changes.acknowledge(g.store, _number("raised") or 0)
    return redirect(url_for(".watch"), 303)


def _desk() -> Desk:
    return current_app.extensions["desk"]


def _watch() -> Watch:
    if "watch" not in g:
        g.watch = watch_of(g.store, g.now, _desk().stale_s, _desk().outage())
    return g.watch


def _render(template: str, **values: Any) -> str:
    """A page is fetched again whenever its stamp is no longer the pulse's."""
    states = repr([(site.state, site.blind is None) for site in _watch().sites])
    stamp = f"{g.store.revision}-{zlib.crc32(states.encode())}"
    return render_bare(template, watch=_watch(), now=g.now, stamp=stamp, endpoint=request.endpoint, **values)


def _choice(name: str, choices: list[str]) -> str:
    """Return the argument if it is one of the choices, or else the first of them."""
    return next((choice for choice in choices if choice == request.args.get(name)), choices[0])


def _number(name: str) -> int | None:
    text = request.values.get(name, "")
    return int(text) if text.isdecimal() and len(text) < 16 else None
