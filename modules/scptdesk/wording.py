"""Describes results in plain sentences, the same on the desk, in the report and in notifications."""

from dataclasses import dataclass

from scpt.analysis.source.estimate import PROBABLE
from scpt.earth.geodesy import angle_difference, distance_and_azimuth
from scpt.model.events import Alert, Event, Evidence, Grade, Origin, Pick, by_id
from scpt.model.sensors import Coordinates
from scptrun.formatting import degrees, magnitude_text, probability_text

_PROBABILITY_BANDS: dict[Grade, str] = {
    "possible": f"The probability of this site is below {PROBABLE}.",
    "probable": f"The probability of this site is at least {PROBABLE}.",
    "strong": "This is the highest grade. A neighbouring site gets it too, for about one event in ten.",
}
_GRADE_MEANINGS: dict[Grade, str] = {
    "p-only": "The direction fits, but the distance is still open.",
    "possible": "The evidence for this site is weak.",
    "probable": "The evidence points to this site.",
    "strong": "The evidence points clearly to this site.",
}
_POINTS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


@dataclass(frozen=True, slots=True)
class Comparison:
    """One row of expected against measured. `fits` is None where there is no tolerance to apply."""

    what: str
    expected: str
    measured: str
    fits: bool | None
    remark: str


def band(corners_hz: tuple[float, float] | None) -> str:
    return f"{corners_hz[0]:.3g}–{corners_hz[1]:.3g} Hz" if corners_hz else "unfiltered"


def compass(azimuth_deg: float) -> str:
    return _POINTS[round(azimuth_deg / 45) % 8]


def coordinates(latitude: float, longitude: float) -> str:
    north, east = "S" if latitude < 0 else "N", "W" if longitude < 0 else "E"
    return f"{abs(latitude):.2f}° {north}, {abs(longitude):.2f}° {east}"


def grade_meaning(grade: Grade, probability: float | None) -> str:
    """Explain a grade. An alert from one of the papers' statistics may have no probability."""
    return (_GRADE_MEANINGS if probability is None else _GRADE_MEANINGS | _PROBABILITY_BANDS)[grade]


def graded(grade: Grade, probability: float | None) -> str:
    return grade if probability is None else f"{grade} {probability_text(probability)}"


def source_type(origin: Origin) -> str:
    name = "suspected explosion" if origin.type == "explosion" else origin.type or "undecided"
    return f"{name}: {origin.type_evidence}" if origin.type_evidence else name


def time_of(event: Event) -> float:
    """Return the origin time or, where there is none, that of the first pick."""
    origins = (*event.origins, *(alert.origin for alert in event.alerts if not alert.withdrawn))
    return origins[0].time if origins else event.time


def kind(event: Event) -> str:
    """Name an event's type, or call it a `signal` if it has neither an origin nor an alert."""
    if event.type == "explosion":
        return "suspected explosion"
    if event.type == "earthquake":
        return "earthquake"
    if any(pick.distant for pick in event.picks):
        return "distant earthquake"
    return "event" if event.origins or any(not alert.withdrawn for alert in event.alerts) else "signal"


def location(event: Event) -> str:
    """Say where an event lies from the first station that saw it, as far as that is known."""
    picks = by_id(event.picks)
    for origin in event.origins:
        arrival = origin.arrivals[0]
        pick = picks.get(arrival.pick_id)
        if pick and arrival.distance_km is not None:
            azimuth_deg = _azimuth_to(origin, pick)
            way = "from" if azimuth_deg is None else f"{compass(azimuth_deg)} of"
            return f"{arrival.distance_km:.0f} km {way} {pick.sensor.station}"
    for pick in event.picks:
        if pick.bearing and pick.is_first_arrival:
            azimuth_deg = pick.bearing.backazimuth_deg
            return f"from the {compass(azimuth_deg)} ({degrees(azimuth_deg)}) at {pick.sensor.station}"
    return f"at {event.picks[0].sensor.station}"


def headline(event: Event, alert: Alert) -> str:
    site = alert.site_name or alert.site_id
    if alert.withdrawn:
        return f"Withdrawn alert for {site}"
    where = {"p-only": "from the direction of", "possible": "possibly at"}.get(alert.grade, "at")
    return ", ".join(
        filter(None, (f"{kind(event).capitalize()} {where} {site}", magnitude_text(alert.origin)))
    )


def comparisons(evidence: Evidence) -> list[Comparison]:
    return [_direction(evidence), _delay(evidence), _emergence(evidence)]


def distance_warning(event: Event, alert: Alert) -> str | None:
    """Warn if the event's own origin lies at a very different distance than the site."""
    to_site = alert.origin.arrivals[0]
    arrivals = (arrival for origin in event.origins for arrival in origin.arrivals)
    located = next((each.distance_km for each in arrivals if each.pick_id == to_site.pick_id), None)
    site_km = to_site.distance_km
    if located is None or site_km is None or 2 / 3 < (located + 20) / (site_km + 20) < 3 / 2:
        return None
    return f"The signal was located {located:.0f} km away, but the site is {site_km:.0f} km away."


def _azimuth_to(origin: Origin, pick: Pick) -> float | None:
    if pick.station and origin.latitude is not None and origin.longitude is not None:
        return distance_and_azimuth(pick.station, Coordinates(origin.latitude, origin.longitude)).azimuth_deg
    return pick.bearing.backazimuth_deg if pick.bearing else None


def _direction(evidence: Evidence) -> Comparison:
    wanted, tolerance = evidence.expected_backazimuth_deg, evidence.backazimuth_tolerance_deg
    expected = "any" if tolerance >= 180 else f"{degrees(wanted)} ± {tolerance:.0f}°"
    measured = evidence.measured_backazimuth_deg
    if measured is None:
        return Comparison("Direction", expected, "none", None, "No direction could be measured.")
    off = abs(angle_difference(measured, wanted))
    remark = f"P came from the {compass(measured)}, {off:.0f}° off the site."
    if tolerance >= 180:
        remark = "The station lies inside the site, so every direction fits."
    return Comparison("Direction", expected, degrees(measured), off <= tolerance, remark)


def _delay(evidence: Evidence) -> Comparison:
    phase, measured = evidence.shear_phase, evidence.measured_delay_s
    what = f"Distance ({phase}−P)"
    expected = f"{evidence.expected_delay_s:.1f} ± {evidence.delay_tolerance_s:.1f} s"
    if measured is None:
        remark = "No S wave was seen: the source may be nearer or farther."
        return Comparison(what, expected, "none", None, remark)
    off = measured - evidence.expected_delay_s
    way = "later" if off > 0 else "sooner"
    remark = f"{phase} came {abs(off):.1f} s {way} than from the site's centre."
    return Comparison(what, expected, f"{measured:.1f} s", abs(off) <= evidence.delay_tolerance_s, remark)


def _emergence(evidence: Evidence) -> Comparison:
    wanted, measured = evidence.expected_emergence_deg, evidence.measured_emergence_deg
    expected = f"about {wanted:.0f}°"
    if measured is None:
        return Comparison("Emergence", expected, "none", None, "No angle could be measured.")
    way = "steeper" if measured > wanted else "flatter"
    remark = f"The ray was {abs(measured - wanted):.0f}° {way}; only a rough guide."
    return Comparison("Emergence", expected, f"{measured:.0f}°", None, remark)
