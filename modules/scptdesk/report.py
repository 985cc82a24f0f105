"""A run's results with the desk's plots, as one HTML file that needs no network."""

import heapq
import time
from pathlib import Path

from markupsafe import Markup

from scpt import __version__
from scpt.earth.geodesy import distance_and_azimuth
from scpt.model.events import GRADES
from scpt.system.files import replacing
from scptdesk.database import queries, stations
from scptdesk.database.connection import WITHDRAWN, Database
from scptdesk.database.events import magnitude_of
from scptdesk.database.queries import Entry, Filter
from scptdesk.web.assets import STATIC, plotly_script
from scptdesk.web.figures import maps
from scptdesk.web.figures.parts import Figure
from scptdesk.web.rendering import environment
from scptdesk.web.sheets import event_sheet, site_sheet

MOST_DETAILED = 20
"""Events with plots, each about 250 kB, so that the file still passes a mail server."""
MOST_LISTED = 1000
MOST_SITES = 20
LEAST_FOR_HISTORY = 3
"""Events that a site needs before a plot of its rate says anything."""


def write_report(store: Database, path: Path, note: str = "") -> None:
    with store.reading():
        listed = heapq.nlargest(MOST_LISTED, queries.find(store, Filter()), key=_importance)
        sheets = [event_sheet(store, entry) for entry in sorted(listed[:MOST_DETAILED], key=_order)]
        anchors = {sheet.event.id: f"#event-{index}" for index, sheet in enumerate(sheets, 1)}
        alerted = dict(store.execute(_ALERTS_BY_SITE))
        watched = [code for (code,) in store.execute(_STATIONS_WITH_DATA)]
        sites = [site for code in watched for site in stations.watched_sites(store, code)]
        busy = [site_id for (site_id,) in store.execute(_BUSY_SITES, LEAST_FOR_HISTORY)]
        page = (
            environment()
            .get_template("report.html")
            .render(
                note=note,
                version=__version__,
                written=time.time(),
                stations=watched,
                period=store.execute("SELECT min(time), max(time) FROM events")[0],
                signals=queries.count(store, Filter()),
                located=queries.count(store, Filter(notable=True)),
                alerts=sum(alerted.values()),
                withdrawn=store.value(
                    f"SELECT count(*) FROM alerts WHERE event_id IS NOT NULL AND number IN {WITHDRAWN}"
                ),
                silent=list(
                    {site.site.id: site.name for site in sites if site.site.id not in alerted}.values()
                ),
                entries=sorted(listed, key=lambda entry: entry.event.time),
                anchors=anchors,
                sheets=sheets,
                histories=[site_sheet(store, site_id) for site_id in busy[:MOST_SITES]],
                overview=_overview(store, watched, sites, listed, dict.fromkeys(alerted, "alert"), anchors),
                style=_inline(STATIC / "desk.css"),
                scripts=[_inline(plotly_script()), _inline(STATIC / "plots.js")],
            )
        )
    with replacing(path) as file:
        file.write(page.encode(errors="replace"))


_ALERTS_BY_SITE = (
    f"SELECT site_id, count(*) FROM alerts WHERE event_id IS NOT NULL AND number NOT IN {WITHDRAWN} "
    "GROUP BY 1 ORDER BY 2 DESC"
)
_BUSY_SITES = (
    "SELECT site_id FROM alerts GROUP BY 1 HAVING count(DISTINCT event_id) >= ? ORDER BY count(*) DESC"
)
_STATIONS_WITH_DATA = "SELECT station FROM watched UNION SELECT station FROM signals"


def _importance(entry: Entry) -> tuple[int, bool, float, float]:
    event, magnitude = entry.event, magnitude_of(entry.event)
    grade = max((GRADES.index(alert.grade) for alert in event.alerts if not alert.withdrawn), default=-1)
    snr = max(pick.snr or 0.0 for pick in event.picks)
    return grade, bool(event.origins), -9.0 if magnitude is None else magnitude, snr


def _order(entry: Entry) -> tuple[bool, bool, float]:
    return all(row.withdrawn for row in entry.alerts.values()), not entry.event.origins, entry.event.time


def _overview(
    store: Database,
    watched: list[str],
    sites: list[stations.WatchedSite],
    listed: list[Entry],
    states: dict[str, str],
    anchors: dict[str, str],
) -> Figure | None:
    places = {code: coordinates for code, coordinates in stations.places(store).items() if code in watched}
    if not places:
        return None
    events = [entry.event for entry in listed if entry.event.origins or entry.alerts]
    centre = min(
        places.values(),
        key=lambda one: max(distance_and_azimuth(one, other).distance_km for other in places.values()),
    )
    scene = maps.Scene(
        centre,
        places,
        sites,
        events,
        events[:MOST_DETAILED],
        states,
        event_link=lambda name: anchors.get(name, ""),
    )
    return maps.draw(scene)


def _inline(path: Path) -> Markup:
    return Markup(path.read_text(encoding="utf-8").replace("</script", r"<\/script"))
