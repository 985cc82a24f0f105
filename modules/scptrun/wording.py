"""Results in plain words, the same on the page, in the report and in what is passed on."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime

from scpt.analysis.source.estimate import PROBABLE
from scpt.earth.geodesy import angle_difference, distance_and_azimuth
from scpt.formats.comments import against_threshold
from scpt.model.events import Alert, Event, Evidence, Grade, Origin, Pick, SiteProbability, Stage, by_id
from scpt.model.sensors import Coordinates

_PROBABILITY_BANDS: dict[Grade, str] = {
    "possible": f"The probability of this site is below {PROBABLE}.",
    "probable": f"The probability of this site is at least {PROBABLE}.",
    "strong": "The probability of this site is so high that a site 20° or a quarter of the distance away "
    "from a source seldom reaches it.",
}
_GRADE_MEANINGS: dict[Grade, str] = {
    "p-only": "The direction fits, but the distance is still open.",
    "possible": "The evidence for this site is weak.",
    "probable": "The evidence points to this site.",
    "strong": "The evidence points clearly to this site.",
}
_DEFAULT_METHODS = ("energy", "vote", "onsets")
_POINTS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
_SPANS = ((172_800, 86_400, "days"), (7200, 3600, "h"), (120, 60, "min"))


@dataclass(frozen=True, slots=True)
class Comparison:
    """One line of expected against measured. `fits` is None where there is nothing to hold it to."""

    what: str
    expected: str
    measured: str
    fits: bool | None
    remark: str


def utc(time: float) -> str:
    return f"{datetime.fromtimestamp(time, UTC):%Y-%m-%d %H:%M:%S}"


def clock(time: float) -> str:
    return f"{datetime.fromtimestamp(round(time, 2), UTC):%H:%M:%S.%f}"[:-4]


def band(corners_hz: tuple[float, float] | None) -> str:
    return f"{corners_hz[0]:.3g}–{corners_hz[1]:.3g} Hz" if corners_hz else "unfiltered"


def span(seconds: float) -> str:
    for least, size, unit in _SPANS:
        if abs(seconds) >= least:
            return f"{seconds / size:.0f} {unit}"
    return f"{seconds:.0f} s"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def compass(azimuth_deg: float) -> str:
    return _POINTS[round(azimuth_deg / 45) % 8]


def degrees(azimuth_deg: float) -> str:
    return f"{round(azimuth_deg) % 360}°"


def coordinates(latitude: float, longitude: float) -> str:
    north, east = "S" if latitude < 0 else "N", "W" if longitude < 0 else "E"
    return f"{abs(latitude):.2f}° {north}, {abs(longitude):.2f}° {east}"


def grade_meaning(grade: Grade, probability: float | None) -> str:
    """An alert of a papers' statistic has a grade, but may have no probability behind it."""
    return (_GRADE_MEANINGS if probability is None else _GRADE_MEANINGS | _PROBABILITY_BANDS)[grade]


def chance(probability: float) -> str:
    """Round down, so that the figure never reaches a band that the grade did not."""
    return f"{math.floor(round(probability * 100, 6)) / 100:.2f}"


def graded(grade: Grade, probability: float | None) -> str:
    return grade if probability is None else f"{grade} {chance(probability)}"


def site_chance(site: SiteProbability) -> str:
    return f"{chance(site.probability)} ({site.grade or 'outside the 90% region'})"


def size(origin: Origin | None) -> str:
    """Say the magnitude, as in `ML 3.2 (provisional)` or `at least M 6.2`; nothing if there is none."""
    return size_from(*_magnitude_values(origin))


def size_from(ml: float | None, minimum: float | None, provisional: bool) -> str:
    parts = (
        [f"ML {ml:z.1f}"] if ml is not None and (minimum is None or round(ml, 1) < round(minimum, 1)) else []
    )
    if minimum is not None:
        parts.append(f"at least M {minimum:z.1f}")
    return ", ".join(parts) + (" (provisional)" if provisional else "")


def size_in_short(origin: Origin | None) -> str:
    """Fit a table's column: ≥ marks a lower bound, and ~ a provisional ML."""
    ml, minimum, provisional = _magnitude_values(origin)
    if minimum is not None:
        return f"≥{minimum:z.1f}"
    return "" if ml is None else f"{'~' if provisional else ''}{ml:z.1f}"


def source_type(origin: Origin) -> str:
    name = "suspected explosion" if origin.type == "explosion" else origin.type or "undecided"
    return f"{name}: {origin.type_evidence}" if origin.type_evidence else name


def own_origin(event: Event, pick: Pick) -> Origin | None:
    """Return the single-station origin of a P pick."""
    singles = (origin for origin in event.origins if origin.station_count == 1)
    return next((each for each in singles if any(a.pick_id == pick.id for a in each.arrivals)), None)


def methods(event: Event, pick: Pick, with_defaults: bool = True) -> list[str]:
    """Say which method found a P, its direction and its S, each with its value if it has one."""
    own = (each for each in event.picks if each.parent_id == pick.id and each.method == pick.shear_test)
    shear = next(own, None)
    steps = (
        ("P by", "" if pick.source_id else pick.method, pick),
        ("direction by" if pick.bearing else "no direction by", pick.estimator, None),
        ("S by" if shear else "no S by", pick.shear_test, shear),
    )
    return [
        f"{step} {against_threshold(method, found.value, found.threshold) if found else method}"
        for step, method, found in steps
        if method and pick.stage is not Stage.FOREIGN and (with_defaults or method not in _DEFAULT_METHODS)
    ]


def time_of(event: Event) -> float:
    """Return the origin time or, where there is none, that of the first pick."""
    origins = (*event.origins, *(alert.origin for alert in event.alerts if not alert.withdrawn))
    return origins[0].time if origins else event.time


def kind(event: Event) -> str:
    if event.type == "explosion":
        return "suspected explosion"
    if event.type == "earthquake":
        return "earthquake"
    if any(pick.distant for pick in event.picks):
        return "distant earthquake"
    return "event" if event.origins or any(not alert.withdrawn for alert in event.alerts) else "signal"


def whereabouts(event: Event) -> str:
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
    return ", ".join(filter(None, (f"{kind(event).capitalize()} {where} {site}", size(alert.origin))))


def comparisons(evidence: Evidence) -> list[Comparison]:
    return [_direction(evidence), _delay(evidence), _emergence(evidence)]


def other_reading(event: Event, alert: Alert) -> str | None:
    """Say so if the event's own origin lies at quite another distance than the site."""
    to_site = alert.origin.arrivals[0]
    arrivals = (arrival for origin in event.origins for arrival in origin.arrivals)
    located = next((each.distance_km for each in arrivals if each.pick_id == to_site.pick_id), None)
    if (
        located is None
        or to_site.distance_km is None
        or 2 / 3 < (located + 20) / (to_site.distance_km + 20) < 3 / 2
    ):
        return None
    return f"The signal was located {located:.0f} km away, but the site is {to_site.distance_km:.0f} km away."


def _magnitude_values(origin: Origin | None) -> tuple[float | None, float | None, bool]:
    """Return ML, the lower bound, and whether either is provisional."""
    if origin is None:
        return None, None, False
    ml, minimum = (each.value if each else None for each in (origin.magnitude, origin.minimum_magnitude))
    return ml, minimum, any(each.provisional for each in origin.magnitudes)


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
        return Comparison(
            what, expected, "none", None, "No S wave was seen: the source may be nearer or farther."
        )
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
