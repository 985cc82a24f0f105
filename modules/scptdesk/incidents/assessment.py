"""Says what is known of one source: one origin time, one magnitude, one area, and its candidate sites."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

from scpt.earth.expectation import SITE_REACH
from scpt.earth.geodesy import distance_and_azimuth
from scpt.model.events import GRADES, Alert, Event, Origin, Pick, Routine, by_id
from scpt.model.routine import FittingSite, routine_fit
from scpt.model.sensors import Coordinates, station_code
from scpt.model.sites import Site
from scptdesk.incidents.area import PossibleArea, Sector
from scptdesk.incidents.grouping import site_coordinates
from scptdesk.incidents.model import Assessment, CandidateSite

OPEN_DISTANCE_KM = 1000.0
"""With no distance, the possible area is drawn this far out, or to 1.5 times the site's distance."""


class KnownSite(NamedTuple):
    name: str
    coordinates: Coordinates | None
    radius_km: float = Site().radius_km
    routine: Routine | None = None


class Names(Protocol):
    """What the station files say, and events do not carry."""

    def station_name(self, code: str) -> str: ...

    def site(self, site_id: str) -> KnownSite | None: ...


def assess(events: Sequence[Event], names: Names) -> Assessment:
    """Assess the events of one source. At least one of them has an alert."""
    lead = max(events, key=_weight)
    alerts = sorted((alert for event in events for alert in event.alerts), key=alert_order)
    picks = [pick for event in events for pick in event.picks if pick.is_first_arrival]
    picks.sort(key=lambda pick: pick.time)
    origin = lead.origins[0] if lead.origins else None
    found = _from_origin(lead, origin, names) if origin else _from_alert(lead, names)
    sized = sized_origin(lead)
    found = replace(
        found,
        stations=tuple(dict.fromkeys(station_code(pick.sensor) for pick in picks)),
        magnitude=sized.magnitude.value if sized and sized.magnitude else None,
        minimum_magnitude=sized.minimum_magnitude.value if sized and sized.minimum_magnitude else None,
        provisional=any(magnitude.provisional for magnitude in sized.magnitudes) if sized else False,
        type=lead.type or "undecided",
        template_time=template_time(lead),
        sites=_candidate_sites(alerts, origin, found.area, picks, names),
    )
    fitting = [_fitting(site, names) for site in found.candidates]
    return replace(found, routine=routine_fit(fitting, alerts, found.magnitude, found.minimum_magnitude))


def _fitting(site: CandidateSite, names: Names) -> FittingSite:
    assert site.grade
    known = None if site.alerting_stations else names.site(site.id)
    return FittingSite(site.id, site.name, site.grade, known.routine if known else None)


def alert_order(alert: Alert) -> tuple[bool, int, float, int, str]:
    """Return a key that sorts the alerts of any stations, the best first."""
    return alert.withdrawn, -GRADES.index(alert.grade), -(alert.probability or 0.0), alert.rank, alert.id


def sized_origin(event: Event) -> Origin | None:
    """Return the first origin with a magnitude. Withdrawn alerts are skipped: their distance was wrong."""
    alerts = sorted((alert for alert in event.alerts if not alert.withdrawn), key=lambda alert: alert.rank)
    origins = (*event.origins, *(alert.origin for alert in alerts))
    return next((origin for origin in origins if origin.magnitudes), None)


def template_time(event: Event) -> float | None:
    """Return the time of the best-matching past event that the event's place draws on, if there is one."""
    matches = [pick.match for pick in event.picks if pick.match]
    if not matches or (event.origins and event.origins[0].manual):
        return None
    return max(matches, key=lambda match: match.significance).template.time


def magnitude_of(event: Event) -> float | None:
    """Return the magnitude to sort and filter by: ML, or its lower bound if that is greater or alone."""
    origin = sized_origin(event)
    return max(magnitude.value for magnitude in origin.magnitudes) if origin else None


def _weight(event: Event) -> tuple[bool, int, bool, float]:
    """Prefer an event that still stands, then more stations, a measured distance, and a larger magnitude."""
    origin, magnitude = event.origins[0] if event.origins else None, magnitude_of(event)
    active = [alert for alert in event.alerts if not alert.withdrawn]
    stations = origin.station_count if origin else 0
    has_distance = any(alert.grade != "p-only" for alert in active)
    return bool(active) or stations > 1, stations, has_distance, -9.0 if magnitude is None else magnitude


def _from_origin(event: Event, origin: Origin, names: Names) -> Assessment:
    picks = by_id(event.picks)
    paths = [(arrival, picks[arrival.pick_id]) for arrival in origin.arrivals if arrival.pick_id in picks]
    arrival, pick = min(paths, key=lambda path: path[0].distance_km or 0.0, default=(None, event.picks[0]))
    pick = picks.get(pick.parent_id or "", pick)
    azimuth_deg, area = pick.bearing.backazimuth_deg if pick.bearing else None, None
    if origin.latitude is not None and origin.longitude is not None:
        if pick.station:
            epicentre = Coordinates(origin.latitude, origin.longitude)
            azimuth_deg = distance_and_azimuth(pick.station, epicentre).azimuth_deg
        if origin.ellipse:
            area = PossibleArea(origin.latitude, origin.longitude, origin.ellipse)
    return Assessment(
        event.id,
        origin.time,
        (),
        names.station_name(station_code(pick.sensor)),
        arrival.distance_km if arrival else None,
        azimuth_deg,
        origin.latitude,
        origin.longitude,
        origin.depth_km,
        origin.station_count,
        area=area,
    )


def _from_alert(event: Event, names: Names) -> Assessment:
    """Use the direction and the S delay that the best alert measured, as there is no origin."""
    alert = min(event.alerts, key=alert_order)
    evidence, arrival = alert.evidence, alert.origin.arrivals[0]
    site_km, azimuth_deg = arrival.distance_km, evidence.measured_backazimuth_deg
    distance_km, near_km, far_km = None, 0.0, max(OPEN_DISTANCE_KM, 1.5 * (site_km or 0.0))
    if site_km and evidence.measured_delay_s is not None and evidence.expected_delay_s > 0:
        km_per_s = site_km / evidence.expected_delay_s
        distance_km, margin_km = km_per_s * evidence.measured_delay_s, km_per_s * evidence.delay_tolerance_s
        near_km, far_km = max(distance_km - margin_km, 0.0), distance_km + margin_km
    pick, area = by_id(event.picks).get(arrival.pick_id), None
    if pick and pick.station and (azimuth_deg is not None or distance_km is not None):
        half_width_deg = 180.0 if azimuth_deg is None else min(evidence.backazimuth_tolerance_deg, 180.0)
        sector = Sector(azimuth_deg or 0.0, half_width_deg, near_km, far_km)
        area = PossibleArea(pick.station.latitude, pick.station.longitude, sector=sector)
    station_name = names.station_name(station_code(alert.sensor))
    return Assessment(event.id, alert.origin.time, (), station_name, distance_km, azimuth_deg, area=area)


def _candidate_sites(
    alerts: list[Alert], origin: Origin | None, area: PossibleArea | None, picks: list[Pick], names: Names
) -> tuple[CandidateSite, ...]:
    """List each site once. What the stations say together overrides what any of them says alone."""
    joint = {site.site_id: site for site in origin.sites} if origin else {}
    sites = []
    for site_id in dict.fromkeys([*joint, *(alert.site_id for alert in alerts)]):
        own = [alert for alert in alerts if alert.site_id == site_id]
        site = _placed(site_id, own, area, picks, names)
        if together := joint.get(site_id):
            site = replace(site, grade=together.grade, probability=together.probability)
        else:
            # The first release's joint origins list no sites, but their ellipses rule some out.
            is_far = bool(origin and origin.station_count > 1 and site.outside_km and not site.is_close)
            grade = None if own[0].withdrawn or is_far else own[0].grade
            site = replace(site, grade=grade, probability=None if is_far else own[0].probability)
        sites.append(site)
    return tuple(sorted(sites, key=_site_order))


def _site_order(site: CandidateSite) -> tuple[int, float, float]:
    """Sort the best first. Sites that have no probability keep their order."""
    if site.grade is None:
        return 1, -(site.probability or 0.0), site.outside_km or 0.0
    return -GRADES.index(site.grade), -(site.probability or 0.0), 0.0


def _placed(
    site_id: str, alerts: list[Alert], area: PossibleArea | None, picks: list[Pick], names: Names
) -> CandidateSite:
    """Describe a site and where it lies from the area, but give it no grade yet."""
    known = names.site(site_id) or KnownSite(site_id, None)
    name = (alerts[0].site_name if alerts else "") or known.name
    at = (site_coordinates(alerts[0]) if alerts else None) or known.coordinates
    stations = len({alert.sensor[:2] for alert in alerts if not alert.withdrawn})
    site = CandidateSite(site_id, name, None, alerting_stations=stations)
    if at is None:
        return site
    site = replace(site, latitude=at.latitude, longitude=at.longitude)
    if area is None:
        return site
    paths_km = (distance_and_azimuth(pick.station, at).distance_km for pick in picks if pick.station)
    reach_km = max(known.radius_km, SITE_REACH * min(paths_km, default=0.0))
    apart_km = area.distance_km(at)
    outside_km = round(max(apart_km - known.radius_km, 0.0), 1)
    return replace(site, outside_km=outside_km, is_close=apart_km <= reach_km)
