"""Gathers what is shown of one event or one site, for the live page and the report alike."""

from dataclasses import dataclass, replace

import numpy as np

from scpt.config.settings import MonSettings
from scpt.model.events import GRADES, Alert, Bearing, Event, Pick, Stage, by_id
from scpt.model.sensors import SensorId, station_code
from scpt.polarization import Direction
from scptdesk.database import stations
from scptdesk.database.connection import Database
from scptdesk.database.events import p_pick_of
from scptdesk.database.queries import AlertRow, StoredEvent
from scptdesk.web.event_rate import RateComparison, compare_rates, history_of
from scptdesk.web.figures import basemap, maps, polarization, seismograms
from scptdesk.web.figures import history as history_plots
from scptdesk.web.figures.parts import BLUE, ORANGE, Figure
from scptdesk.web.waveform_view import WaveformView
from scptrun.event_waveform import EventWaveform
from scptrun.waveform_cutter import signals_of


@dataclass(frozen=True, slots=True)
class EventDetails:
    """An event as one sensor recorded it, compared with one site if it has an alert."""

    entry: StoredEvent
    pick: Pick
    alert: Alert | None
    view: WaveformView | None
    """It is None while the database has no event waveform."""
    figures: dict[str, Figure]
    notifications: list[tuple[str, str, int, float, str]]
    """The recipient, state, attempts, time and error of each."""
    site_names: dict[str, str]
    """The names of the sites for which the event's origins give a probability."""

    @property
    def event(self) -> Event:
        return self.entry.event

    @property
    def row(self) -> AlertRow | None:
        return self.entry.alerts[self.alert.id] if self.alert else None

    @property
    def signals(self) -> list[Pick]:
        return signals_of(self.event)


@dataclass(frozen=True, slots=True)
class SiteDetails:
    """A site's page. `watchers` has an entry for each station that watches it."""

    id: str
    name: str
    watchers: list[stations.WatchedSite]
    events: int
    watched_s: float
    rates: RateComparison | None
    figures: dict[str, Figure]


def event_details(
    database: Database,
    entry: StoredEvent,
    number: int | None = None,
    pick_id: str | None = None,
    band: str = "watch",
) -> EventDetails:
    """Gather an event's page, for the alert with `number` or the pick with `pick_id` if one is given."""
    event = entry.event
    alert, pick = _focus(entry, number, pick_id)
    station = station_code(pick.sensor)
    view = None
    if waveform := database.event_waveform(pick.id):
        view = WaveformView(event, pick, alert, waveform, stations.monitor_settings(database, station), band)
    figures = _waveform_figures(view) if view else {}
    positions = stations.coordinates_by_station(database)
    if centre := pick.station or positions.get(station):
        seen_at = {station_code(each.sensor) for each in event.picks}
        picked = {code: position for code, position in positions.items() if code in seen_at}
        sites = stations.watched_sites(database, station)
        states = {each.site_id: "alert" for each in event.alerts if not each.withdrawn}
        figures["map"] = maps.draw(maps.Scene(centre, picked, sites, [event], [event], states, close_up=True))
    notifications = database.execute(
        "SELECT label, state, attempts, time, error FROM deliveries JOIN receivers ON key = receiver "
        "WHERE alert = ? ORDER BY label",
        entry.alerts[alert.id].number if alert else None,
    )
    named = (site.site_id for origin in event.origins for site in origin.sites)
    names = {site_id: _site_name(database, site_id) or site_id for site_id in named}
    return EventDetails(entry, pick, alert, view, figures, notifications, names)


def site_details(database: Database, site_id: str) -> SiteDetails | None:
    name = _site_name(database, site_id)
    if name is None:
        return None
    watchers = stations.watched_sites(database, site_id=site_id)
    history = history_of(database, site_id)
    figures = {"rate": history_plots.rate(history)} if len(history.times) else {}
    if np.isfinite(history.magnitudes).any():
        figures["magnitudes"] = history_plots.magnitudes(history)
    events, watched_s = len(history.times), len(history.hours) * 3600
    return SiteDetails(site_id, name, watchers, events, watched_s, compare_rates(history), figures)


def _site_name(database: Database, site_id: str) -> str | None:
    watchers = stations.watched_sites(database, site_id=site_id)
    if watchers:
        return watchers[0].name
    return database.value("SELECT site_name FROM alerts WHERE site_id = ? LIMIT 1", site_id)


def _focus(entry: StoredEvent, number: int | None, pick_id: str | None) -> tuple[Alert | None, Pick]:
    """Choose the alert or the pick that was asked for; by default the best alert."""
    event = entry.event
    pick = by_id(signals_of(event)).get(pick_id or "")
    alerts = [alert for alert in event.alerts if pick is None or p_pick_of(event, alert) == pick]
    alerts.sort(key=lambda each: (each.withdrawn, each.rank, -GRADES.index(each.grade)))
    alert = min(alerts, key=lambda each: entry.alerts[each.id].number != number, default=None)
    return alert, pick or (p_pick_of(event, alert) if alert else None) or signals_of(event)[0]


def _waveform_figures(view: WaveformView) -> dict[str, Figure]:
    figures = {"components": seismograms.components(view)}
    p_window = view.window(0, view.settings.window_s)
    if not view.waveform.oriented or not p_window.size:
        return figures
    expected, measured = view.expected, view.measured
    figures["scan"] = polarization.direction_scan(p_window, expected, measured, view.pick.estimator)
    if ray := expected or measured:
        ray_name = "ray from the site" if expected else "measured ray"
        figures["ray"] = seismograms.rotated(view, measured or ray)
        figures["shares"] = seismograms.omegas(view, _judged_ray(view.alert, ray))
        figures["p_motion"] = polarization.particle_motion(p_window, ray, ray_name, BLUE)
        if view.shear_s and (s_window := view.window(view.shear_s, 2 * view.settings.window_s)).size:
            figures["s_motion"] = polarization.particle_motion(s_window, ray, ray_name, ORANGE)
    return figures


def _judged_ray(alert: Alert | None, ray: Direction) -> Direction:
    """Return the ray along which the alert's statistic was computed, so that the curve shows its value."""
    emergence_deg = alert.evidence.ray_emergence_deg if alert else None
    return ray if emergence_deg is None else Direction(ray.backazimuth_deg, emergence_deg)


def warm_up() -> None:
    """Load the map and the compiled kernels now, so that the first alert does not wait for them."""
    pick = Pick("", SensorId("", "", "", ""), "", 0.0, "P", Stage.FINAL, bearing=Bearing(0.0, 1.0))
    shear = replace(pick, id="S", time=2.0, phase="S", parent_id=pick.id)
    waveform = EventWaveform(pick.id, 0.0, -1.0, 40.0, True, np.ones((3, 240), np.float32))
    _waveform_figures(WaveformView(Event("", "", (pick, shear)), pick, None, waveform, MonSettings()))
    basemap.warm_up()
