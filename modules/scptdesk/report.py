"""A run's results with the desk's plots, as one HTML file that needs no network."""

import heapq
import time
from dataclasses import replace
from pathlib import Path

from markupsafe import Markup

from scpt import __version__
from scpt.earth.geodesy import distance_and_azimuth
from scpt.model.events import GRADES
from scpt.system.files import replace_file
from scptdesk.database import queries, stations
from scptdesk.database.connection import WITHDRAWN, Database
from scptdesk.database.events import magnitude_of
from scptdesk.database.queries import Filter, StoredEvent
from scptdesk.web.details import event_details, site_details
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
        listed = heapq.nlargest(MAX_LISTED, queries.find(database, Filter()), key=_importance)
        detailed = [event_details(database, entry) for entry in sorted(listed[:MAX_DETAILED], key=_order)]
        anchors = {details.event.id: f"#event-{index}" for index, details in enumerate(detailed, 1)}
        alerted = dict(database.execute(_ALERTS_BY_SITE))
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
            alerts=sum(alerted.values()),
            withdrawn=database.value(_WITHDRAWN_COUNT),
            silent=list({site.site.id: site.name for site in sites if site.site.id not in alerted}.values()),
            entries=sorted(listed, key=lambda entry: entry.event.time),
            anchors=anchors,
            detailed=detailed,
            histories=[site_details(database, site_id) for site_id in busy[:MAX_SITES]],
            overview=_overview(database, watched, sites, listed, dict.fromkeys(alerted, "alert"), anchors),
            style=_inline("desk.css") + _inline("plots.css"),
            scripts=[_inline("chart.js"), _inline("labels.js"), _inline("plots.js")],
        )
    replace_file(path, page.encode(errors="replace"))


_ALERTS_BY_SITE = (
    f"SELECT site_id, count(*) FROM alerts WHERE event_id IS NOT NULL AND number NOT IN {WITHDRAWN} "
    "GROUP BY 1 ORDER BY 2 DESC"
)
_BUSY_SITES = (
    "SELECT site_id FROM alerts GROUP BY 1 HAVING count(DISTINCT event_id) >= ? ORDER BY count(*) DESC"
)
_WITHDRAWN_COUNT = f"SELECT count(*) FROM alerts WHERE event_id IS NOT NULL AND number IN {WITHDRAWN}"
_STATIONS_WITH_DATA = "SELECT station FROM watched UNION SELECT station FROM signals"


def _importance(entry: StoredEvent) -> tuple[int, bool, float, float]:
    event, magnitude = entry.event, magnitude_of(entry.event)
    grade = max((GRADES.index(alert.grade) for alert in event.alerts if not alert.withdrawn), default=-1)
    snr = max(pick.snr or 0.0 for pick in event.picks)
    return grade, bool(event.origins), -9.0 if magnitude is None else magnitude, snr


def _order(entry: StoredEvent) -> tuple[bool, bool, float]:
    return all(row.withdrawn for row in entry.alerts.values()), not entry.event.origins, entry.event.time


def _overview(
    database: Database,
    watched: list[str],
    sites: list[stations.WatchedSite],
    listed: list[StoredEvent],
    states: dict[str, str],
    anchors: dict[str, str],
) -> Figure | None:
    """Draw the map, centred on the station that is nearest to all the others."""
    known = stations.coordinates_by_station(database)
    positions = {code: known[code] for code in known if code in watched}
    if not positions:
        return None
    events = [entry.event for entry in listed if entry.event.origins or entry.alerts]
    centre = min(
        positions.values(),
        key=lambda one: max(distance_and_azimuth(one, other).distance_km for other in positions.values()),
    )
    scene = maps.Scene(centre, positions, sites, events, events[:MAX_DETAILED], states)
    return maps.draw(replace(scene, event_link=lambda name: anchors.get(name, "")))


def _inline(name: str) -> Markup:
    path = Path(__file__).parent / "web" / "static" / name
    return Markup(path.read_text(encoding="utf-8").replace("</script", r"<\/script"))
