"""The sites as their station sees them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from scpt.config.far_sites import far_site
from scpt.config.settings import StationSettings
from scpt.earth.expectation import SiteExpectation, can_expect, expect
from scpt.earth.geodesy import angle_difference, distance_and_azimuth
from scpt.earth.travel_times import VelocityModel
from scpt.model.sensors import Coordinates
from scpt.model.sites import Site
from scptsetup.check import Finding

DEEP_SITE_KM = 25.0
"""A site from this depth on needs a zone, or its origins come out at the usual depth."""

_DIRECTION_SLACK_DEG = 10.0  # the papers' directions lie within 5° of those computed from the places
_MOST_NAMED = 5
_MOST_LINES_ON_LIKENESS = 20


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
    if unplaced := [site.id for site in settings.sites if not can_expect(site, coordinates)]:
        yield Finding(
            "error",
            f"the station has no place, so these sites are not watched: {_some(unplaced)}; "
            "give an inventory, or latitude and longitude in <station>",
        )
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
            yield from (
                Finding("warning", f"{subject} {text}") for text in _disagreements(site, coordinates, model)
            )
        if zone := _missing_zone(one, settings):
            yield Finding(
                "warning",
                f"{subject} is {site.depth_km:g} km deep, but only a zone gives origins a depth; add {zone}",
            )
    yield from _alike(expected)


def _missing_zone(seen: SiteExpectation, settings: StationSettings) -> str | None:
    """Return the element that a deep site needs, if no zone covers it."""
    site = seen.site
    if site.depth_km < DEEP_SITE_KM or seen.latitude is None or seen.longitude is None:
        return None
    centre = Coordinates(seen.latitude, seen.longitude)
    for zone in settings.zones:
        if (
            distance_and_azimuth(centre, Coordinates(zone.latitude, zone.longitude)).distance_km
            <= zone.radius_km + site.radius_km
        ):
            return None
    where = f'latitude="{centre.latitude:.2f}" longitude="{centre.longitude:.2f}"'
    return f'<zone {where} depth-km="{site.depth_km:g}" radius-km="{min(max(site.radius_km, 1), 1000):g}"/>'


def _disagreements(site: Site, coordinates: Coordinates, model: VelocityModel) -> Iterator[str]:
    """γ is left out: slow rock under a station changes it more than any misprint would."""
    if site.backazimuth_deg is None and site.s_minus_p_s is None:
        return
    computed = expect(replace(site, backazimuth_deg=None, s_minus_p_s=None), coordinates, model)
    advice = "the typed number is the one in use, so mend or remove it"
    if site.backazimuth_deg is not None:
        miss = abs(angle_difference(site.backazimuth_deg, computed.backazimuth_deg))
        if miss > computed.half_angle_deg + _DIRECTION_SLACK_DEG:
            hint = " (it counts from the station to the site)" if miss > 160 else ""
            found = f"its place lies at {computed.backazimuth_deg:.1f}°{hint}"
            yield f"has backazimuth {site.backazimuth_deg:g}, but {found}; {advice}"
    if site.s_minus_p_s is not None and abs(site.s_minus_p_s - computed.s_delay_s) > computed.s_tolerance_s:
        found = f"its place, {computed.distance_km:.0f} km away, gives {computed.s_delay_s:.0f} s"
        yield f"has s-minus-p {site.s_minus_p_s:g}, but {found}; {advice}"


def _alike(expected: list[SiteExpectation]) -> Iterator[Finding]:
    """Two sites are alike if their reaches overlap."""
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
        if len(later) and lines <= _MOST_LINES_ON_LIKENESS:
            others = _some([expected[other].site.id for other in later])
            consequence = "an event at one can raise the alert of the other"
            yield Finding("warning", f"cannot tell {one.site.id} from {others}: {consequence}")
    if lines > _MOST_LINES_ON_LIKENESS:
        yield Finding("warning", f"{lines - _MOST_LINES_ON_LIKENESS} more sites cannot be told from others")


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
