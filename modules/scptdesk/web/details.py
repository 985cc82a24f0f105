"""Gathers what is shown of one incident, event or site, for the live page and the report alike."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from scpt.config.settings import MonSettings
from scpt.earth.geodesy import distance_and_azimuth
from scpt.model.events import Alert, Bearing, Event, Pick, Stage
from scpt.model.sensors import Coordinates, SensorId, station_code
from scpt.model.sites import Site
from scpt.polarization import Direction
from scptdesk.database import incident_queries, stations
from scptdesk.database.connection import Database
from scptdesk.database.events import p_pick_of
from scptdesk.database.queries import StoredEvent
from scptdesk.incidents.assessment import alert_order
from scptdesk.incidents.model import CandidateSite, Incident
from scptdesk.language.translation import _
from scptdesk.web.event_rate import RateComparison, compare_rates, history_of
from scptdesk.web.figures import basemap, maps, polarization, seismograms
from scptdesk.web.figures import history as history_plots
from scptdesk.web.figures.parts import BLUE, ORANGE, Figure
from scptdesk.web.waveform_view import WaveformView
from scptrun.event_waveform import EventWaveform
from scptrun.waveform_cutter import signals_of

_SITES_IN_FINDINGS = 4
_STATIONS_WITH_SITES = 5
"""A map shows the sites of the first stations that recorded an event, as hundreds may have done."""


@dataclass(frozen=True, slots=True)
class EventDetails:
    """An event or an incident as one sensor recorded it, compared with one site if it has an alert."""

    incident: Incident | None
    events: Sequence[Event]
    """The first is the one that gives the location and the size."""
    event: Event
    """This one holds `pick`."""
    pick: Pick
    alert: Alert | None
    alert_numbers: dict[str, int]
    view: WaveformView | None
    """It is None while the database has no event waveform."""
    figures: dict[str, Figure]

    @property
    def signals(self) -> list[Pick]:
        return sorted(
            (pick for event in self.events for pick in signals_of(event)), key=lambda pick: pick.time
        )

    @property
    def alerts(self) -> list[Alert]:
        """The alerts of the signal that is shown."""
        return [alert for alert in self.event.alerts if p_pick_of(self.event, alert) == self.pick]


class FindingsCard(NamedTuple):
    """An event with what people have found, and the km from its manual epicentre to the incident's sites."""

    event: Event
    distances: list[tuple[str, float]]


class ListedEvent(NamedTuple):
    event: Event
    incident: Incident | None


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


def listed(database: Database, entries: Iterable[StoredEvent]) -> list[ListedEvent]:
    return [ListedEvent(each.event, incident_queries.of_event(database, each.event.id)) for each in entries]


def event_details(
    database: Database,
    events: Sequence[Event],
    incident: Incident | None,
    number: int | None = None,
    pick_id: str | None = None,
    band: str = "watch",
) -> EventDetails:
    """Gather the page of an incident's events, or of one without, for the alert or the pick that is named."""
    events = sorted(events, key=lambda each: not (incident and each.id == incident.assessment.event_id))
    rows = database.execute("SELECT id, number FROM alerts WHERE incident = ?", incident and incident.number)
    numbers = dict(rows)
    event, alert, pick = _focus(
        events, incident, next((name for name, n in rows if n == number), None), pick_id
    )
    view = None
    if waveform := database.event_waveform(pick.id):
        settings = stations.monitor_settings(database, station_code(pick.sensor))
        view = WaveformView(event, pick, alert, waveform, settings, band)
    figures = _waveform_figures(view) if view else {}
    if figure := incident_map(database, incident, events, relocated(database, events)):
        figures["map"] = figure
    return EventDetails(incident, events, event, pick, alert, numbers, view, figures)


def findings_of(database: Database, events: Sequence[Event], incident: Incident | None) -> list[FindingsCard]:
    cards = []
    for event in map(database.reviewed, events):
        if event.reviewed_by is None and event.typed_by is None:
            continue
        sites = incident.assessment.sites[:_SITES_IN_FINDINGS] if incident else ()
        distances = [
            (site.name, distance_and_azimuth(at, Coordinates(site.latitude, site.longitude)).distance_km)
            for origin in event.origins[:1]
            if origin.manual and origin.latitude is not None and origin.longitude is not None
            for at in [Coordinates(origin.latitude, origin.longitude)]
            for site in sites
            if site.latitude is not None and site.longitude is not None
        ]
        cards.append(FindingsCard(event, sorted(distances, key=lambda each: each[1])))
    return cards


def relocated(database: Database, events: Sequence[Event]) -> list[Event]:
    """Return those of some automatic events that have a manual origin, with it."""
    return [event for event in map(database.reviewed, events) if event.origins and event.origins[0].manual]


def incident_map(
    database: Database, incident: Incident | None, events: Sequence[Event], compared: Sequence[Event] = ()
) -> Figure | None:
    """Draw the stations, the possible area and the sites, if the coordinates of a station are known."""
    known = stations.coordinates_by_station(database)
    picks = sorted((pick for event in events for pick in event.picks), key=lambda pick: pick.time)
    # A drill may play stations that this desk does not have.
    known = {station_code(pick.sensor): pick.station for pick in picks if pick.station} | known
    codes = dict.fromkeys(station_code(pick.sensor) for pick in picks)
    positions = {code: known[code] for code in codes if code in known}
    if not positions:
        return None
    sites = [
        site for code in list(codes)[:_STATIONS_WITH_SITES] for site in stations.watched_sites(database, code)
    ]
    lead = [event for event in events if incident is None or event.id == incident.assessment.event_id]
    scene = maps.Scene(
        next(iter(positions.values())), positions, sites, lead, lead, close_up=True, compared=compared
    )
    if incident is None:
        return maps.draw(scene)
    assessment = incident.assessment
    named = {site.id for site in (*(assessment.candidates or assessment.sites[:1]), incident.site) if site}
    drawn = {watched.site.id for watched in sites}
    sites += (_as_watched(site) for site in assessment.sites if site.id not in drawn)
    area = assessment.area.outline() if assessment.area else ()
    return maps.draw(replace(scene, sites=sites, states=dict.fromkeys(named, "alert"), area=area))


def _as_watched(site: CandidateSite) -> stations.WatchedSite:
    """Stand in for a site that no station file lists any longer."""
    at = (
        None
        if site.latitude is None or site.longitude is None
        else Coordinates(site.latitude, site.longitude)
    )
    return stations.WatchedSite("", Site(site.id, site.name), at, None, None)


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


def _focus(
    events: Sequence[Event], incident: Incident | None, alert_id: str | None, pick_id: str | None
) -> tuple[Event, Alert | None, Pick]:
    """Choose the alert or the pick that was asked for; by default the best alert for the incident's site."""
    signals = [(event, pick) for event in events for pick in signals_of(event)]
    asked = next(((event, pick) for event, pick in signals if pick.id == pick_id), None)
    site_id = incident.site.id if incident and incident.site else None
    alerts = [
        (event, alert, pick)
        for event in events
        for alert in event.alerts
        if (pick := p_pick_of(event, alert)) and (asked is None or pick == asked[1])
    ]
    if alerts:
        return min(
            alerts,
            key=lambda each: (each[1].id != alert_id, each[1].site_id != site_id, alert_order(each[1])),
        )
    event, pick = asked or signals[0]
    return event, None, pick


def _waveform_figures(view: WaveformView) -> dict[str, Figure]:
    figures = {"components": seismograms.components(view)}
    p_window = view.window(0, view.settings.window_s)
    if not view.waveform.oriented or not p_window.size:
        return figures
    expected, measured = view.expected, view.measured
    figures["scan"] = polarization.direction_scan(p_window, expected, measured, view.pick.estimator)
    if ray := expected or measured:
        ray_name = _("ray from the site") if expected else _("measured ray")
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
