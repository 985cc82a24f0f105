"""Compares what one sensor measured with what a source at the site would give."""

from dataclasses import dataclass

from scpt.earth.geodesy import angle_difference
from scpt.model.events import Alert, Event, Evidence
from scptdesk.language.translation import _
from scptdesk.wording.terms import coming_from
from scptrun.formatting import degrees


@dataclass(frozen=True, slots=True)
class Comparison:
    """One row of expected against measured. `fits` is None where there is no tolerance to apply."""

    what: str
    expected: str
    measured: str
    fits: bool | None
    remark: str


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
    return _(
        "The signal was located %(km).0f km away, but the site is %(site_km).0f km away.",
        km=located,
        site_km=site_km,
    )


def _direction(evidence: Evidence) -> Comparison:
    wanted, tolerance = evidence.expected_backazimuth_deg, evidence.backazimuth_tolerance_deg
    expected = _("any") if tolerance >= 180 else f"{degrees(wanted)} ± {tolerance:.0f}°"
    measured = evidence.measured_backazimuth_deg
    if measured is None:
        return Comparison(_("Direction"), expected, _("none"), None, _("No direction could be measured."))
    off = abs(angle_difference(measured, wanted))
    remark = _("P came %(way)s, %(off).0f° off the site.", way=coming_from(measured), off=off)
    if tolerance >= 180:
        remark = _("The station lies inside the site, so every direction fits.")
    return Comparison(_("Direction"), expected, degrees(measured), off <= tolerance, remark)


def _delay(evidence: Evidence) -> Comparison:
    phase, measured = evidence.shear_phase, evidence.measured_delay_s
    what, tolerance = _("Distance (%(phase)s−P)", phase=phase), evidence.delay_tolerance_s
    expected = _("%(value).1f ± %(margin).1f s", value=evidence.expected_delay_s, margin=tolerance)
    if measured is None:
        remark = _("No S wave was seen: the source may be nearer or farther.")
        return Comparison(what, expected, _("none"), None, remark)
    off = measured - evidence.expected_delay_s
    if off > 0:
        remark = _("%(phase)s came %(off).1f s later than from the site's centre.", phase=phase, off=off)
    else:
        remark = _(
            "%(phase)s came %(off).1f s sooner than from the site's centre.", phase=phase, off=abs(off)
        )
    return Comparison(what, expected, _("%(value).1f s", value=measured), abs(off) <= tolerance, remark)


def _emergence(evidence: Evidence) -> Comparison:
    wanted, measured = evidence.expected_emergence_deg, evidence.measured_emergence_deg
    expected = _("about %(angle).0f°", angle=wanted)
    if measured is None:
        return Comparison(_("Emergence"), expected, _("none"), None, _("No angle could be measured."))
    if measured > wanted:
        remark = _("The ray was %(off).0f° steeper; only a rough guide.", off=measured - wanted)
    else:
        remark = _("The ray was %(off).0f° flatter; only a rough guide.", off=wanted - measured)
    return Comparison(_("Emergence"), expected, f"{measured:.0f}°", None, remark)
