"""Checks a station's sites, and tabulates the direction and S−P expected from each."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from scpt.config.far_sites import far_site
from scpt.config.settings import StationSettings
from scpt.earth.expectation import SiteExpectation, can_expect, expect
from scpt.earth.geodesy import angle_difference, distance_and_azimuth
from scpt.earth.travel_times import VelocityModel
from scpt.model.sensors import Coordinates
from scpt.model.sites import Site, Zone
from scptsetup.check import Finding

DEEP_SITE_KM = 25.0
"""A site at least this deep needs a zone, or its origins come out at the default depth."""

_DIRECTION_SLACK_DEG = 10.0  # the papers' directions lie within 5° of those computed from coordinates
_MAX_NAMED = 5
_MAX_OVERLAP_LINES = 20


def expectations(
    settings: StationSettings, coordinates: Coordinates | None, model: VelocityModel
) -> list[SiteExpectation]:
    watched = (site for site in settings.sites if can_expect(site, coordinates))
    return [expect(site, coordinates, model, settings.azi.surface_vs_km_s) for site in watched]


def site_table(expected: list[SiteExpectation]) -> list[str]:
    width = max(len("site"), *(len(one.site.id) for one in expected))
    lines = [f"{'site':{width}}     km  back-azimuth  emergence       S−P (s)"]
    for one in expected:
        alpha = f"{one.backazimuth_deg:5.1f}° ±{one.reach.half_angle_deg:3.0f}°"
        gamma, tau = f"{one.emergence_deg:8.0f}°", f"{one.s_delay_s:5.1f} ± {one.reach.after_s:4.1f}"
        lines.append(f"{one.site.id:{width}}  {one.distance_km:5.0f}  {alpha}  {gamma}  {tau}")
    return lines


def check_sites(
    settings: StationSettings,
    coordinates: Coordinates | None,
    model: VelocityModel,
    expected: list[SiteExpectation],
) -> Iterator[Finding]:
    if unwatched := [site.id for site in settings.sites if not can_expect(site, coordinates)]:
        cause = f"the station has no coordinates, so these sites are not watched: {_first_few(unwatched)}"
        yield Finding("error", f"{cause}; give an inventory, or latitude and longitude in <station>")
    for one in expected:
        site = one.site
        subject = f"{settings.sources.get(f'site {site.id}', 'in a site list')}: {site.id}"
        if one.distance_km - site.radius_km > settings.azi.max_distance_km:
            reach = f"S is searched for only to {settings.azi.max_distance_km:.0f} km"
            far = far_site(site, coordinates, settings.azi.max_distance_km)
            hint = far.hint if far else ""
            yield Finding("error", f"{subject} is {one.distance_km:.0f} km away, but {reach}{hint}")
        elif one.half_angle_deg == 180:
            yield Finding("warning", f"{subject} surrounds the station, so every direction fits it")
        if coordinates and site.latitude is not None:
            for text in _disagreements(site, coordinates, model):
                yield Finding("warning", f"{subject} {text}")
        if zone := _missing_zone(one, settings):
            advice = f"only a zone gives origins a depth; add {zone}"
            yield Finding("warning", f"{subject} is {site.depth_km:g} km deep, but {advice}")
    yield from _overlaps(expected)


def zone_for(site: Site) -> Zone | None:
    """Return the zone that gives the origins at a deep site their depth, or None if it needs none."""
    if site.latitude is None or site.longitude is None or site.depth_km < DEEP_SITE_KM:
        return None
    return Zone(site.latitude, site.longitude, site.depth_km, max(site.radius_km, 1.0))


def _missing_zone(expected: SiteExpectation, settings: StationSettings) -> str | None:
    """Return the XML element that a deep site needs, if no zone covers it."""
    site = replace(expected.site, latitude=expected.latitude, longitude=expected.longitude)
    if not (zone := zone_for(site)):
        return None
    centre = Coordinates(zone.latitude, zone.longitude)
    for other in settings.zones:
        apart_km = distance_and_azimuth(centre, Coordinates(other.latitude, other.longitude)).distance_km
        if apart_km <= other.radius_km + site.radius_km:
            return None
    where = f'latitude="{zone.latitude:.2f}" longitude="{zone.longitude:.2f}"'
    return f'<zone {where} depth-km="{zone.depth_km:g}" radius-km="{zone.radius_km:g}"/>'


def _disagreements(site: Site, coordinates: Coordinates, model: VelocityModel) -> Iterator[str]:
    """Compare a site's typed α and τ with its coordinates.

    γ is left out, as slow rock under a station changes it more than any misprint would.
    """
    if site.backazimuth_deg is None and site.s_minus_p_s is None:
        return
    computed = expect(replace(site, backazimuth_deg=None, s_minus_p_s=None), coordinates, model)
    advice = "the typed number is the one in use, so correct or remove it"
    if site.backazimuth_deg is not None:
        miss = abs(angle_difference(site.backazimuth_deg, computed.backazimuth_deg))
        if miss > computed.half_angle_deg + _DIRECTION_SLACK_DEG:
            hint = " (it counts from the station to the site)" if miss > 160 else ""
            found = f"its coordinates give {computed.backazimuth_deg:.1f}°{hint}"
            yield f"has backazimuth {site.backazimuth_deg:g}, but {found}; {advice}"
    if site.s_minus_p_s is not None and abs(site.s_minus_p_s - computed.s_delay_s) > computed.s_tolerance_s:
        found = f"its coordinates, {computed.distance_km:.0f} km away, give {computed.s_delay_s:.0f} s"
        yield f"has s-minus-p {site.s_minus_p_s:g}, but {found}; {advice}"


def _overlaps(expected: list[SiteExpectation]) -> Iterator[Finding]:
    """Warn of sites whose ranges of back-azimuth and of S−P both overlap."""
    directions = np.array([one.backazimuth_deg for one in expected])
    turns = np.array([one.reach.half_angle_deg for one in expected])
    delays = np.array([one.s_delay_s for one in expected])
    spans = np.array([one.reach.after_s for one in expected])
    lines = 0
    for index, one in enumerate(expected):
        alike = np.abs(angle_difference(directions, directions[index])) <= turns + turns[index]
        alike &= np.abs(delays - delays[index]) <= spans + spans[index]
        later = np.flatnonzero(alike[index + 1 :]) + index + 1
        lines += bool(len(later))
        if len(later) and lines <= _MAX_OVERLAP_LINES:
            others = _first_few([expected[other].site.id for other in later])
            consequence = "an event at one can raise the alert of the other"
            yield Finding("warning", f"cannot tell {one.site.id} from {others}: {consequence}")
    if lines > _MAX_OVERLAP_LINES:
        yield Finding("warning", f"{lines - _MAX_OVERLAP_LINES} more sites cannot be told from others")


def _first_few(names: list[str]) -> str:
    more = f" and {len(names) - _MAX_NAMED} more" if len(names) > _MAX_NAMED else ""
    return ", ".join(names[:_MAX_NAMED]) + more
