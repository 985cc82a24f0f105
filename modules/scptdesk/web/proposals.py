"""The page of proposed routine sources, and the decisions on them. The desk never edits a station file."""

import math
import zlib
from collections import Counter
from typing import NamedTuple

from flask import Blueprint, abort, current_app, g, request, url_for
from flask.typing import ResponseReturnValue

from scpt.config.station_writer import site_xml
from scpt.earth.expectation import SITE_REACH
from scpt.earth.geodesy import apart_km, distance_and_azimuth
from scpt.model.sensors import station_code
from scptdesk.database import proposals as stored
from scptdesk.database.connection import DatabaseError, NoRoomError
from scptdesk.database.stations import StoredNames, WatchedSite, watched_sites
from scptdesk.incidents.proposal import Proposal, Traces
from scptdesk.language.translation import N_, _
from scptdesk.proposals.finder import Finder
from scptdesk.web.actions import author, done, handed_back, typed_remark
from scptdesk.web.context import PAGE_SIZE, desk, render, render_problem
from scptdesk.web.figures import groups
from scptdesk.web.figures.parts import Figure

FEW_DAYS = 3
"""A group from fewer days may be one sequence of earthquakes."""
LARGEST_BLAST = 3.5
_NEAR_SIGMAS = 3.0
_WEEKDAYS = N_("Mon"), N_("Tue"), N_("Wed"), N_("Thu"), N_("Fri"), N_("Sat"), N_("Sun")

proposals = Blueprint("proposals", __name__)


class Shown(NamedTuple):
    proposal: Proposal
    key: str
    station_name: str
    line: str
    days: int
    weekdays: dict[str, int]
    near: list[tuple[str, float]]
    """The name of each watched site that it may be, and the distance to its centre."""
    band_hz: tuple[float, float]
    figures: tuple[Figure, Figure]


@proposals.get("/sources")
def page() -> str:
    finder = _finder()
    finder.renew(g.database.revision)
    is_working, sites = finder.is_working, watched_sites(g.database)
    decided = [(each, site_xml(each.proposal.site())) for each in stored.decisions(g.database, PAGE_SIZE)]
    return render(
        "proposals.html",
        comparison=finder.latest,
        error=finder.error,
        is_working=is_working,
        groups=[_shown(proposal, traces, sites) for proposal, traces in _undecided()],
        decided=decided,
        unkept=desk().teaching_fault(),
        listed={each.site.id for each in sites},
        few_days=FEW_DAYS,
        largest_blast=LARGEST_BLAST,
    )


@proposals.post("/sources")
def decide() -> ResponseReturnValue:
    """Keep or reject the `group` that was shown, or take back the decision on a `site`."""
    g.database.insist_on_disk()
    choice = request.form.get("decision")
    if choice == "undo":
        if not stored.take_back(g.database, request.form.get("site", ""), author()):
            abort(404, _("There is no such decision."))
        _finder().expire()
    elif choice in ("keep", "reject"):
        with g.database.writing():
            chosen = next(
                (each for each, _traces in _undecided() if _key(each) == request.form.get("group")), None
            )
            if chosen is None:
                cause = _("That group has changed, or has been decided on. Look at the page again.")
                return handed_back(cause), 409
            stored.decide(g.database, chosen, choice == "keep", author(), typed_remark())
        _finder().expire()
    else:
        abort(400, _("The decision must be keep, reject or undo."))
    return done(url_for(".page"))


@proposals.errorhandler(DatabaseError)
def _not_stored(error: DatabaseError) -> tuple[str, int]:
    if request.method != "POST":
        return render_problem("problem.html", cause=str(error)), 503
    is_full = isinstance(error, NoRoomError)
    return handed_back(_("The disk is full, so no decision can be stored.") if is_full else str(error)), 503


def _finder() -> Finder:
    return current_app.extensions["proposals"]


def _undecided() -> list[tuple[Proposal, Traces]]:
    latest, decided = (
        _finder().latest,
        {name for (name,) in g.database.execute("SELECT site_id FROM proposals")},
    )
    return [each for each in latest.groups if each[0].site_id not in decided] if latest else []


def _key(proposal: Proposal) -> str:
    """Name a group by its signals, so that a decision holds only for those that were shown."""
    return f"{zlib.crc32(repr(sorted(each.pick_id for each in proposal.members)).encode()):08x}"


def _shown(proposal: Proposal, traces: Traces, sites: list[WatchedSite]) -> Shown:
    clocks = groups.local_times(proposal)
    counts = Counter(each.weekday() for each in clocks)
    return Shown(
        proposal,
        _key(proposal),
        StoredNames(g.database).station_name(station_code(proposal.sensor)),
        site_xml(proposal.site()),
        len({each.date() for each in clocks}),
        {_(name): counts[day] for day, name in enumerate(_WEEKDAYS)},
        _near(proposal, sites),
        traces.band_hz,
        (groups.waveforms(proposal, traces), groups.times_of_day(proposal)),
    )


def _near(proposal: Proposal, sites: list[WatchedSite]) -> list[tuple[str, float]]:
    place, epicentre, found = proposal.place, proposal.epicentre, {}
    for each in (each for each in sites if not each.site.routine):
        km = math.inf
        if epicentre and each.coordinates:
            km = distance_and_azimuth(epicentre, each.coordinates).distance_km
        elif each.station == station_code(proposal.sensor) and each.distance_km is not None:
            km = apart_km(*place.place, each.backazimuth_deg or 0.0, each.distance_km)
        if km <= max(each.site.radius_km, SITE_REACH * place.distance_km) + _NEAR_SIGMAS * place.spread_km:
            found[each.site.id] = each.name, km
    return sorted(found.values(), key=lambda each: each[1])[:3]
