"""Gathers what is shown of one event or one site, for the live page and the report alike."""

from dataclasses import dataclass, replace

import numpy as np

from scpt.config.settings import MonSettings
from scpt.model.events import GRADES, Alert, Bearing, Event, Pick, Stage, by_id
from scpt.model.sensors import Coordinates, SensorId
from scpt.polarization import Direction
from scptdesk.database import stations
from scptdesk.database.connection import Database
from scptdesk.database.events import p_pick_of
from scptdesk.database.queries import AlertRow, Entry
from scptdesk.web.figures import history as history_plots
from scptdesk.web.figures import maps, outlines, polarization, seismograms
from scptdesk.web.figures.parts import BLUE, ORANGE, Figure
from scptdesk.web.regime import Regime, history_of, regime_of
from scptdesk.web.signal import Signal
from scptrun.event_waveform import EventWaveform
from scptrun.waveform_cutter import signals_of


@dataclass(frozen=True, slots=True)
class EventSheet:
    """An event as one sensor saw it, held against one site if it has an alert."""

    entry: Entry
    pick: Pick
    alert: Alert | None
    signal: Signal | None
    """None while the store has no waveforms for it."""
    figures: dict[str, Figure]
    deliveries: list[tuple[str, str, int, float, str]]
    """Receiver, state, attempts, time and error."""
    site_names: dict[str, str]
    """Of the sites that the event's origins give a probability for."""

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
class SiteSheet:
    id: str
    name: str
    watchers: list[stations.WatchedSite]
    events: int
    watched_s: float
    regime: Regime | None
    figures: dict[str, Figure]


def event_sheet(
    store: Database, entry: Entry, number: int | None = None, pick_id: str | None = None, band: str = "watch"
) -> EventSheet:
    event = entry.event
    alert, pick = _focus(entry, number, pick_id)
    station = stations.station_code(pick.sensor)
    signal = None
    if cut := store.cut(pick.id):
        signal = Signal(event, pick, alert, cut, stations.monitor_settings(store, station), band)
    figures = _signal_figures(signal) if signal else {}
    places = stations.places(store)
    if centre := pick.station or places.get(station):
        seen_at = {stations.station_code(each.sensor) for each in event.picks}
        figures["map"] = maps.draw(
            maps.Scene(
                centre,
                {code: coordinates for code, coordinates in places.items() if code in seen_at},
                stations.watched_sites(store, station),
                [event],
                [event],
                {each.site_id: "alert" for each in event.alerts if not each.withdrawn},
                close_up=True,
            )
        )
    deliveries = store.execute(
        "SELECT label, state, attempts, time, error FROM deliveries JOIN receivers ON key = receiver "
        "WHERE alert = ? ORDER BY label",
        entry.alerts[alert.id].number if alert else None,
    )
    named = (site.site_id for origin in event.origins for site in origin.sites)
    names = {site_id: _site_name(store, site_id) or site_id for site_id in named}
    return EventSheet(entry, pick, alert, signal, figures, deliveries, names)


def site_sheet(store: Database, site_id: str) -> SiteSheet | None:
    name = _site_name(store, site_id)
    if name is None:
        return None
    watchers = stations.watched_sites(store, site_id=site_id)
    history = history_of(store, site_id)
    figures = {"rate": history_plots.rate(history)} if len(history.times) else {}
    if np.isfinite(history.magnitudes).any():
        figures["magnitudes"] = history_plots.magnitudes(history)
    return SiteSheet(
        site_id, name, watchers, len(history.times), len(history.hours) * 3600, regime_of(history), figures
    )


def _site_name(store: Database, site_id: str) -> str | None:
    watchers = stations.watched_sites(store, site_id=site_id)
    if watchers:
        return watchers[0].name
    return store.value("SELECT site_name FROM alerts WHERE site_id = ? LIMIT 1", site_id)


def _focus(entry: Entry, number: int | None, pick_id: str | None) -> tuple[Alert | None, Pick]:
    """Choose the alert or the pick that was asked for; by default the best alert."""
    event = entry.event
    pick = by_id(signals_of(event)).get(pick_id or "")
    alerts = [alert for alert in event.alerts if pick is None or p_pick_of(event, alert) == pick]
    alerts.sort(
        key=lambda each: (
            entry.alerts[each.id].number != number,
            each.withdrawn,
            each.rank,
            -GRADES.index(each.grade),
        )
    )
    alert = alerts[0] if alerts else None
    return alert, pick or (p_pick_of(event, alert) if alert else None) or signals_of(event)[0]


def _signal_figures(signal: Signal) -> dict[str, Figure]:
    figures = {"components": seismograms.components(signal)}
    p_window = signal.window(0, signal.settings.window_s)
    if not signal.cut.oriented or not p_window.size:
        return figures
    expected, measured = signal.expected, signal.measured
    figures["scan"] = polarization.direction_scan(p_window, expected, measured, signal.pick.estimator)
    if ray := expected or measured:
        ray_name = "ray from the site" if expected else "measured ray"
        figures["ray"] = seismograms.along_ray(signal, measured or ray)
        figures["shares"] = seismograms.shares(signal, _judged_ray(signal.alert, ray))
        figures["p_motion"] = polarization.particle_motion(p_window, ray, ray_name, BLUE)
        if signal.shear_s and (s_window := signal.window(signal.shear_s, 2 * signal.settings.window_s)).size:
            figures["s_motion"] = polarization.particle_motion(s_window, ray, ray_name, ORANGE)
    return figures


def _judged_ray(alert: Alert | None, ray: Direction) -> Direction:
    """Return the ray along which the alert's statistic was taken, so that its curve passes its value."""
    emergence_deg = alert.evidence.ray_emergence_deg if alert else None
    return ray if emergence_deg is None else Direction(ray.backazimuth_deg, emergence_deg)


def warm_up() -> None:
    """Load the map and the compiled kernels now, so that the first alert does not wait for them."""
    pick = Pick("", SensorId("", "", "", ""), "", 0.0, "P", Stage.FINAL, bearing=Bearing(0.0, 1.0))
    shear = replace(pick, id="S", time=2.0, phase="S", parent_id=pick.id)
    cut = EventWaveform(pick.id, 0.0, -1.0, 40.0, True, np.ones((3, 240), np.float32))
    _signal_figures(Signal(Event("", "", (pick, shear)), pick, None, cut, MonSettings()))
    outlines.land(Coordinates(0.0, 0.0), 100.0)
