"""An incident as plain JSON values, the same in messages and in the desk's API. Its keys are documented."""

from typing import Any

from scpt.model.routine import RoutineFit
from scpt.model.times import iso
from scptdesk import wording
from scptdesk.incidents.area import PossibleArea
from scptdesk.incidents.model import CandidateSite, Incident
from scptdesk.notifications.polygons import polygons_of


def incident_json(incident: Incident, desk_url: str | None) -> dict[str, Any]:
    """`desk_url` ends with a slash."""
    found, site = incident.assessment, incident.site
    return {
        "id": incident.id,
        "number": incident.number,
        "status": incident.status,
        "merged_into": incident.merged_into,
        "acknowledged": incident.acknowledged,
        "exercise": incident.is_exercise,
        "headline": wording.incident_headline(incident),
        "url": f"{desk_url}incident?number={incident.number}" if desk_url else None,
        "event_id": found.event_id,
        "time": time_json(found.time),
        "type": found.type,
        "magnitude": _rounded(found.magnitude, 2),
        "minimum_magnitude": _rounded(found.minimum_magnitude, 2),
        "magnitude_provisional": found.provisional,
        "latitude": _rounded(found.latitude, 4),
        "longitude": _rounded(found.longitude, 4),
        "depth_km": _rounded(found.depth_km, 1),
        "stations": list(found.stations),
        "station_name": found.station_name,
        "distance_km": _rounded(found.distance_km, 1),
        "azimuth_deg": _rounded(found.azimuth_deg, 1),
        "site_id": site.id if site else None,
        "site_name": site.name if site else None,
        "grade": site.grade if site else None,
        "probability": site.probability if site else None,
        "sites": [_site_json(each) for each in found.sites],
        "area": area_json(found.area),
        "routine": _routine_json(found.routine, incident) if found.routine else None,
    }


def area_json(area: PossibleArea | None) -> dict[str, Any] | None:
    """Return a GeoJSON geometry."""
    rings = [[[list(point) for point in ring]] for ring in polygons_of(area)] if area else []
    return {"type": "MultiPolygon", "coordinates": rings} if rings else None


def time_json(time: float) -> str:
    return iso(round(time, 3))


def _routine_json(fit: RoutineFit, incident: Incident) -> dict[str, Any]:
    names = "site_id", "size", "limit", "in_hours", "matched", "played_down"
    return {name: getattr(fit, name) for name in names} | {"alarm": not incident.is_routine}


def _site_json(site: CandidateSite) -> dict[str, Any]:
    names = "id", "name", "grade", "probability", "latitude", "longitude", "outside_km"
    return {name: getattr(site, name) for name in names}


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits)
