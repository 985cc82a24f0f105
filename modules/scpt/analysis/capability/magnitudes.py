"""Turns a sensor's level into the detection threshold of a site, on the station's scale of ML."""

import math
from dataclasses import fields
from enum import Enum

from scpt.analysis.fitted import fitted
from scpt.earth.magnitude_scales import Attenuation, Scale
from scpt.model.health import Capability

PN_FROM_KM, PN_TO_KM = 150.0, 400.0
"""Pn overtakes Pg at about the first distance. Up to the second it fades faster than the Lg that gives ML."""


class Unknown(Enum):
    """Why there is no threshold. The values are sent in health reports, so they cannot be changed."""

    NO_RESPONSE = "no-response"
    IMPOSSIBLE_NOISE = "impossible-noise"
    TOO_LITTLE_DATA = "too-little-data"
    UNTESTED_PICKER = "untested-picker"
    NO_COORDINATES = "no-coordinates"
    OUT_OF_RANGE = "out-of-range"
    NOT_REPORTED = "not-reported"
    """The report comes from a release that sends no level, or none that this one can read."""


def site_threshold(
    capability: Capability | None, distance_km: float | None, depth_km: float
) -> float | Unknown:
    """Return the smallest ML that would be detected at a site, or why that is not known."""
    if capability is None or capability.level is None:
        stated = capability.unknown if capability else ""
        return next((each for each in Unknown if each.value == stated), Unknown.NOT_REPORTED)
    path = path_term(capability.scale, distance_km, depth_km)
    return path if isinstance(path, Unknown) else capability.level + path


def path_term(scale: tuple[float, ...], distance_km: float | None, depth_km: float) -> float | Unknown:
    """Return what is added to a level to give a site's threshold. It does not depend on the noise."""
    count = len(fields(Scale))
    try:
        attenuation = Attenuation(*scale[count:]) if len(scale) != count else None
    except (TypeError, ValueError):
        return Unknown.NOT_REPORTED
    if distance_km is None:
        return Unknown.NO_COORDINATES
    hypocentral_km = math.hypot(distance_km, depth_km)
    of_one_nm = Scale(*scale[:count]).magnitude(1.0, hypocentral_km)
    if of_one_nm is None:
        return Unknown.OUT_OF_RANGE
    of_one_nm += attenuation.at(hypocentral_km) if attenuation else 0.0
    return of_one_nm + fitted().pn_loss * pn_share(hypocentral_km)


def pn_share(hypocentral_km: float) -> float:
    """Return how much of `pn_loss` the first P has suffered at a distance, from 0 to 1."""
    return min(max((hypocentral_km - PN_FROM_KM) / (PN_TO_KM - PN_FROM_KM), 0.0), 1.0)
