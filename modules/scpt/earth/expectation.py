"""Computes what a station should see of an event at a watched site."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from scpt.earth.geodesy import destination, distance_and_azimuth, half_angle, wrap
from scpt.earth.travel_times import SURFACE_VS_KM_S, TravelTimeCurves, VelocityModel
from scpt.model.errors import SettingsError
from scpt.model.sensors import Coordinates
from scpt.model.sites import Site

SITE_REACH = 0.15
"""A site reaches as far as its radius or this share of its distance, whichever is more."""
LG_APART_S = 2.0
"""Lg counts as a phase of its own once it is this far behind the first S."""

_DELAY_SLACK_S, _DELAY_SLACK_SHARE = 0.7, 0.13  # for the two picks, and for a crust that is not the model's


class Reach(NamedTuple):
    """The sources that count as a site's own, as the station sees them."""

    half_angle_deg: float
    before_s: float
    after_s: float
    """How much sooner and later their S comes than that from the site's centre."""


@dataclass(frozen=True, slots=True)
class SiteExpectation:
    """The direction, distance and delays of a site, as one station sees it.

    Delays count from the first P. A half-range or half-angle is what the site's radius alone allows.
    """

    site: Site
    backazimuth_deg: float
    half_angle_deg: float
    """It is 180 if the station lies inside the site."""
    emergence_deg: float
    distance_km: float
    latitude: float | None
    longitude: float | None
    p_travel_time_s: float
    s_delay_s: float
    s_half_range_s: float
    lg_delay_s: float | None
    """It is None for a site below the crust, or so near that Lg is the first S."""
    reach: Reach

    @property
    def s_tolerance_s(self) -> float:
        """How far τ may lie from the site's, for a papers' statistic and for checks of stated numbers."""
        return self.s_half_range_s + _DELAY_SLACK_S + _DELAY_SLACK_SHARE * self.s_delay_s


def can_expect(site: Site, coordinates: Coordinates | None) -> bool:
    """Tell whether a site has a direction and a distance: its own α and τ, or coordinates at both ends."""
    is_stated = site.backazimuth_deg is not None and site.s_minus_p_s is not None
    return is_stated or (coordinates is not None and _centre(site) is not None)


def expect(
    site: Site,
    coordinates: Coordinates | None,
    model: VelocityModel,
    surface_vs_km_s: float = SURFACE_VS_KM_S,
) -> SiteExpectation:
    """Compute what a station should see of a site. An α, γ or τ that the site states is used as it is."""
    curves = model.at(site.depth_km)
    distance_km, backazimuth_deg, centre = _position(site, coordinates, curves)
    span_km = max(distance_km - site.radius_km, 0.0), distance_km, distance_km + site.radius_km
    near_s, s_delay_s, far_s = [curves.delay("S", km) for km in span_km]
    lg_delay_s = curves.delay("Lg", distance_km)
    has_lg = lg_delay_s >= max(s_delay_s, site.s_minus_p_s or 0.0) + LG_APART_S
    stated_emergence = site.emergence_deg
    return SiteExpectation(
        site,
        wrap(backazimuth_deg if site.backazimuth_deg is None else site.backazimuth_deg),
        half_angle(site.radius_km, distance_km),
        curves.emergence(distance_km, surface_vs_km_s) if stated_emergence is None else abs(stated_emergence),
        distance_km,
        centre.latitude if centre else None,
        centre.longitude if centre else None,
        curves.time("P", distance_km),
        site.s_minus_p_s or s_delay_s,
        max(s_delay_s - near_s, far_s - s_delay_s),
        lg_delay_s if has_lg else None,
        _reach(site, distance_km, s_delay_s, curves),
    )


def _centre(site: Site) -> Coordinates | None:
    if site.latitude is None or site.longitude is None:
        return None
    return Coordinates(site.latitude, site.longitude)


def _position(
    site: Site, coordinates: Coordinates | None, curves: TravelTimeCurves
) -> tuple[float, float, Coordinates | None]:
    """Return the distance, the back-azimuth and the centre."""
    centre = _centre(site)
    if coordinates and centre:
        return *distance_and_azimuth(coordinates, centre), centre
    if site.backazimuth_deg is None or site.s_minus_p_s is None:
        raise SettingsError(
            f"site {site.id} cannot be watched: it needs backazimuth and s-minus-p, "
            "or a latitude and longitude for both the site and the station"
        )
    distance_km = curves.distance("S", site.s_minus_p_s)
    if math.isnan(distance_km):  # the delay is shorter than that from straight below
        distance_km = 0.0
    if coordinates:
        centre = destination(coordinates, distance_km, site.backazimuth_deg)
    return distance_km, site.backazimuth_deg, centre


def _reach(site: Site, distance_km: float, middle_s: float, curves: TravelTimeCurves) -> Reach:
    straight_km = max(math.hypot(distance_km, site.depth_km), 1.0)
    reach_km = max(site.radius_km, SITE_REACH * straight_km)
    near_s = curves.delay("S", max(distance_km - reach_km, 0.0))
    far_s = curves.delay("S", distance_km + reach_km)
    # A zone reaches up and down as well, which is all that changes the delay from straight below.
    vertical_s = middle_s * min(reach_km, site.depth_km) * site.depth_km / straight_km**2
    before_s, after_s = math.hypot(middle_s - near_s, vertical_s), math.hypot(far_s - middle_s, vertical_s)
    return Reach(half_angle(reach_km, distance_km), before_s, after_s)
