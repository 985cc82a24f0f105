"""Names an event and says where it lies, whether or not it raised an alert."""

from scpt.earth.geodesy import distance_and_azimuth
from scpt.model.events import Event, EventType, Origin, Pick, by_id
from scpt.model.ids import is_exercise
from scpt.model.sensors import Coordinates
from scptdesk.incidents.assessment import sized_origin
from scptdesk.language.translation import N_, _
from scptdesk.wording.terms import coming_from, origin_size, sentence_case, towards
from scptrun.formatting import degrees

_TYPES: dict[EventType, str] = {
    "earthquake": N_("earthquake"),
    "explosion": N_("suspected explosion"),
    "undecided": N_("undecided"),
}


def source_type(name: EventType | None) -> str:
    return _(_TYPES[name or "undecided"])


def time_of(event: Event) -> float:
    """Return the origin time or, where there is none, that of the first pick."""
    origins = (*event.origins, *(alert.origin for alert in event.alerts if not alert.withdrawn))
    return origins[0].time if origins else event.time


def kind(event: Event) -> str:
    """Name an event's type, or call it a `signal` if it has neither an origin nor an alert."""
    if event.type in ("explosion", "earthquake"):
        return source_type(event.type)
    if any(pick.distant for pick in event.picks):
        return _("distant earthquake")
    is_event = event.origins or any(not alert.withdrawn for alert in event.alerts)
    return _("event") if is_event else _("signal")


def location(event: Event) -> str:
    """Say where an event lies from the first station that saw it, as far as that is known."""
    picks = by_id(event.picks)
    for origin in event.origins:
        arrival = origin.arrivals[0]
        pick = picks.get(arrival.pick_id)
        if pick and arrival.distance_km is not None:
            way = towards(_azimuth_to(origin, pick), pick.sensor.station)
            return _("%(km).0f km %(way)s", km=arrival.distance_km, way=way)
    for pick in event.picks:
        if pick.bearing and pick.is_first_arrival:
            azimuth_deg = pick.bearing.backazimuth_deg
            way = f"{coming_from(azimuth_deg)} ({degrees(azimuth_deg)})"
            return _("%(way)s at %(station)s", way=way, station=pick.sensor.station)
    return _("recorded by %(station)s", station=event.picks[0].sensor.station)


def event_headline(event: Event) -> str:
    doubt = _("but this is uncertain") if event.origins and event.origins[0].doubt else ""
    parts = kind(event), origin_size(sized_origin(event)), location(event), doubt
    mark = [_("EXERCISE.")] if is_exercise(event.id) else []
    return " ".join([*mark, sentence_case(", ".join(filter(None, parts)))]) + "."


def _azimuth_to(origin: Origin, pick: Pick) -> float | None:
    if pick.station and origin.latitude is not None and origin.longitude is not None:
        return distance_and_azimuth(pick.station, Coordinates(origin.latitude, origin.longitude)).azimuth_deg
    return pick.bearing.backazimuth_deg if pick.bearing else None
