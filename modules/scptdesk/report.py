"""A run's results with the desk's plots, as one HTML file that needs no network."""

import heapq
import time
from dataclasses import replace
from pathlib import Path

from markupsafe import Markup

from scpt import __version__
from scpt.earth.geodesy import distance_and_azimuth
from scpt.model.events import GRADES
from scpt.model.routine import quiet_alerts
from scpt.system.files import replace_file
from scptdesk.database import incident_queries, queries, stations
from scptdesk.database.connection import Database
from scptdesk.database.queries import Filter, StoredEvent
from scptdesk.incidents.assessment import magnitude_of
from scptdesk.web.details import EventDetails, ListedEvent, event_details, listed, site_details
from scptdesk.web.figures import maps
from scptdesk.web.figures.parts import Figure
from scptdesk.web.rendering import environment

MAX_DETAILED = 20
"""The events that get plots. Each takes about 250 kB, and the file should still pass a mail server."""
MAX_LISTED = 1000
MAX_SITES = 20
MIN_HISTORY_EVENTS = 3
"""A site needs this many events before a plot of its rate says anything."""


def write_report(database: Database, path: Path, note: str = "") -> None:
    with database.reading():
        rows = listed(database, heapq.nlargest(MAX_LISTED, queries.find(database, Filter()), key=_importance))
        rows = [row for row in rows if not row.incident or row.incident.assessment.event_id == row.event.id]
        detailed = [_details(database, row) for row in sorted(rows[:MAX_DETAILED], key=_order)]
        anchors = {each.events[0].id: f"#event-{index}" for index, each in enumerate(detailed, 1)}
        alerted = [site_id for (site_id,) in database.execute(_SITES_THAT_FIT)]
        named = {*alerted, *(site_id for (site_id,) in database.execute(_SITES_OF_ROUTINE))}
        watched = [code for (code,) in database.execute(_STATIONS_WITH_DATA)]
        sites = [site for code in watched for site in stations.watched_sites(database, code)]
        busy = [site_id for (site_id,) in database.execute(_BUSY_SITES, MIN_HISTORY_EVENTS)]
        template = environment().get_template("report.html")
        page = template.render(
            note=note,
            version=__version__,
            written=time.time(),
            stations=watched,
            period=database.execute("SELECT min(time), max(time) FROM events")[0],
            signals=queries.count(database, Filter()),
            located=queries.count(database, Filter(notable=True)),
            incidents=database.value(_INCIDENT_COUNT, "open"),
            withdrawn=database.value(_INCIDENT_COUNT, "withdrawn"),
            routine=database.value(_INCIDENT_COUNT, "routine"),
            silent=list({site.site.id: site.name for site in sites if site.site.id not in named}.values()),
            rows=sorted(rows, key=lambda row: row.event.time),
            anchors=anchors,
            detailed=detailed,
            histories=[site_details(database, site_id) for site_id in busy[:MAX_SITES]],
            overview=_overview(database, watched, sites, rows, dict.fromkeys(alerted, "alert"), anchors),
            **inlined_files(),
        )
    replace_file(path, page.encode(errors="replace"))


_SITES_THAT_FIT = "SELECT DISTINCT site_id FROM incident_sites WHERE standing"
_SITES_OF_ROUTINE = (
    "SELECT DISTINCT site_id FROM incident_sites JOIN incidents ON number = incident WHERE status = 'routine'"
)
_BUSY_SITES = (
    "SELECT site_id FROM incident_sites WHERE counted GROUP BY 1 HAVING count(*) >= ? ORDER BY count(*) DESC"
)
_INCIDENT_COUNT = "SELECT count(*) FROM incidents WHERE status = ?"
_STATIONS_WITH_DATA = "SELECT station FROM watched UNION SELECT station FROM signals"


def _importance(entry: StoredEvent) -> tuple[int, bool, float, float]:
    event, magnitude = entry.event, magnitude_of(entry.event)
    quiet = quiet_alerts(event)
    grade = max(
        (GRADES.index(a.grade) for a in event.alerts if not (a.withdrawn or a.id in quiet)), default=-1
    )
    snr = max(pick.snr or 0.0 for pick in event.picks)
    return grade, bool(event.origins), -9.0 if magnitude is None else magnitude, snr


def _order(row: ListedEvent) -> tuple[bool, bool, float]:
    return not (row.incident and row.incident.site), not row.event.origins, row.event.time


def _details(database: Database, row: ListedEvent) -> EventDetails:
    events = incident_queries.events_of(database, row.incident.number) if row.incident else [row.event]
    return event_details(database, events, row.incident)


def _overview(
    database: Database,
    watched: list[str],
    sites: list[stations.WatchedSite],
    rows: list[ListedEvent],
    states: dict[str, str],
    anchors: dict[str, str],
) -> Figure | None:
    """Draw the map, centred on the station that is nearest to all the others."""
    known = stations.coordinates_by_station(database)
    positions = {code: known[code] for code in known if code in watched}
    if not positions:
        return None
    events = [row.event for row in rows if row.event.origins or row.incident]
    centre = min(
        positions.values(),
        key=lambda one: max(distance_and_azimuth(one, other).distance_km for other in positions.values()),
    )
    scene = maps.Scene(centre, positions, sites, events, events[:MAX_DETAILED], states)
    return maps.draw(replace(scene, event_link=lambda name: anchors.get(name, "")))


def inlined_files() -> dict[str, object]:
    """Return the style and the scripts that templates/standalone.html holds."""
    scripts = [_inline("chart.js"), _inline("labels.js"), _inline("plots.js")]
    return {"style": _inline("desk.css") + _inline("plots.css"), "scripts": scripts}


def _inline(name: str) -> Markup:
    path = Path(__file__).parent / "web" / "static" / name
    return Markup(path.read_text(encoding="utf-8").replace("</script", r"<\/script"))
