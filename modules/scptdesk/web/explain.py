"""The page that explains why a site did or did not alert in a stretch of data."""

from dataclasses import replace
from typing import Any

from flask import Blueprint, g, request, url_for
from flask.typing import ResponseReturnValue

from scpt.config.settings import StationSettings
from scpt.model.errors import DataError, SettingsError
from scpt.model.events import Event, by_id
from scpt.model.sensors import SensorId, station_code
from scpt.model.timing import LOOK_AHEAD_S, WARM_UP_S
from scptdesk.database import stations
from scptdesk.database.connection import from_json
from scptdesk.explanation.stretch import LONGEST_S, SHORTEST_S, Stretch, find_site
from scptdesk.language.times import utc
from scptdesk.language.translation import _
from scptdesk.waveform_fetcher import FEED_LAG_S
from scptdesk.web import arguments
from scptdesk.web.context import desk, render, watch
from scptdesk.web.explanation import Explanation, explain
from scptdesk.web.review import records

_USUAL_S = 600.0
_LONGEST_WAVEFORM_S = 600.0

explaining = Blueprint("explain", __name__)


@explaining.get("/explain")
def stretch() -> ResponseReturnValue:
    """With no sensor it shows only the form. A site or a stretch that is not found is told under the form."""
    given = request.args
    asked = {
        "sensor": given.get("sensor", "").strip(),
        "start": given.get("start") or utc(g.now - _USUAL_S),
        "end": given.get("end") or utc(g.now),
        "site": given.get("site") or given.get("shown", ""),  # an empty field offers all sites to choose from
    }
    page: dict[str, Any] = {"shown": None, "remarks": [], "sites": ()}
    status = 200
    if asked["sensor"]:
        try:
            page["shown"] = _explained(asked, page)
        except (SettingsError, DataError) as error:
            page["remarks"], status = [str(error)], 400 if isinstance(error, SettingsError) else 404
    archive = desk().archive
    sensors = sorted(
        {*(each.name for each in watch().coverage.sensors), *map(str, archive.sensors() if archive else ())}
    )

    def link(time: float) -> str:
        return url_for(".stretch", **asked, at=f"{time:.2f}")  # type: ignore[arg-type]

    return render(
        "explanation_page.html", is_still=True, asked=asked, sensors=sensors, link=link, **page
    ), status


def _explained(asked: dict[str, str], page: dict[str, Any]) -> Explanation:
    """Explain what was asked. Write into `asked` how it was read, and into `page` the sites and remarks."""
    sensor, remarks = arguments.sensor_of(asked["sensor"]), page["remarks"]
    settings = desk().configuration().stations.get(sensor[:2])
    if settings is None:
        settings = _stored_settings(sensor)
        remarks.append(_("The desk has no station file, so it uses the default picker and no calibration."))
    page["sites"] = settings.sites
    start, end = arguments.moment("start") or g.now - _USUAL_S, arguments.moment("end") or g.now
    if end <= start:
        raise SettingsError(_("The start must be before the end."))
    if end - start > LONGEST_S:
        remarks.append(_("Only the first %(minutes)d minutes are shown.", minutes=LONGEST_S // 60))
    end = min(max(end, start + SHORTEST_S), start + LONGEST_S)
    site = find_site(asked["site"], settings)
    asked |= {"start": utc(start), "end": utc(end), "site": site.id if site else ""}
    archive, last = desk().archive, min(end + LOOK_AHEAD_S, g.now - FEED_LAG_S)
    blocks = list(archive(sensor, start - WARM_UP_S, last)) if archive and start < last else []
    found = Stretch(sensor, start, end, blocks, settings, site)
    if not found.has_data and (stored := _from_stored_waveform(found)):
        found = stored
        remarks.append(_("The desk has no continuous data of this time, so a stored waveform is used."))
    return explain(found, arguments.moment("at"))


def _stored_settings(sensor: SensorId) -> StationSettings:
    """Return what a run has stored of a station's settings."""
    code = station_code(sensor)
    sites = tuple(each.site for each in stations.watched_sites(g.database, code))
    position = stations.coordinates_by_station(g.database).get(code) or (None, None)
    mon = stations.monitor_settings(g.database, code)
    return StationSettings(sensor.network, sensor.station, position[0], position[1], sites=sites, mon=mon)


def _from_stored_waveform(asked: Stretch) -> Stretch | None:
    """Narrow a stretch to the sensor's event waveform that covers most of it."""
    rows = g.database.execute(
        "SELECT pick_id, body FROM cuts JOIN signals USING (pick_id) JOIN events ON events.id = event_id "
        "WHERE station = ? AND cuts.time BETWEEN ? AND ?",
        *(station_code(asked.sensor), asked.start - _LONGEST_WAVEFORM_S, asked.end + _LONGEST_WAVEFORM_S),
    )
    found = []
    for pick_id, body in rows:
        pick = by_id(from_json(Event, body).picks)[pick_id]
        waveform = g.database.event_waveform(pick_id)
        start, end = max(asked.start, waveform.start), min(asked.end, waveform.end)
        if pick.sensor == asked.sensor and start < end:
            learned = records().settings(pick.sensor, waveform).calibrations
            blocks = [waveform.block(pick.sensor, pick.station)]
            settings = replace(asked.settings, calibrations=learned)
            found.append(replace(asked, start=start, end=end, blocks=blocks, settings=settings))
    return max(found, key=lambda each: each.end - each.start, default=None)
