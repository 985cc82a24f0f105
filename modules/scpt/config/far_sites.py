"""Warns of sites beyond a station's reach, and suggests the typing error that would explain it."""

import logging
from functools import lru_cache
from typing import NamedTuple

from scpt.config.settings import StationSettings
from scpt.earth.geodesy import distance_and_azimuth
from scpt.model.sensors import Coordinates
from scpt.model.sites import Site

_log = logging.getLogger(__name__)

_MAX_NAMED = 5


class FarSite(NamedTuple):
    site: Site
    distance_km: float
    hint: str
    """A clause, with its semicolon, on the typing error that would explain the distance; or empty."""

    def __str__(self) -> str:
        return f"{self.site.id} is {self.distance_km:.0f} km away{self.hint}"


def far_site(site: Site, coordinates: Coordinates | None, reach_km: float) -> FarSite | None:
    """Return None for a site whose edge is within reach, or whose distance is not known."""
    if coordinates is None or site.latitude is None or site.longitude is None:
        return None
    north, east = site.latitude, site.longitude
    distance_km = distance_and_azimuth(coordinates, Coordinates(north, east)).distance_km
    if distance_km - site.radius_km <= reach_km:
        return None
    hints = {
        "are its latitude and longitude swapped?": (east, north),
        "has its longitude the wrong sign?": (north, -east),
        "has its latitude the wrong sign?": (-north, east),
        "have its coordinates the wrong signs?": (-north, -east),
    }
    possible = ((Coordinates(*at), hint) for hint, at in hints.items() if abs(at[0]) <= 90)
    km, hint = min((distance_and_azimuth(coordinates, at).distance_km, hint) for at, hint in possible)
    return FarSite(site, distance_km, f"; {hint} Then it would be {km:.0f} km away" if km <= reach_km else "")


def warn_of_far_sites(settings: StationSettings, coordinates: Coordinates | None) -> None:
    """Say once, in one line, which of a station's sites can raise no alert. Likely errors come first."""
    reach_km = settings.azi.max_distance_km
    found = filter(None, (far_site(site, coordinates, reach_km) for site in settings.sites))
    if far := sorted(found, key=lambda one: not one.hint):
        more = f" | and {len(far) - _MAX_NAMED} more" if len(far) > _MAX_NAMED else ""
        cause = f"no alert is possible beyond {reach_km:.0f} km: {' | '.join(map(str, far[:_MAX_NAMED]))}"
        _warn_once(f"{settings.network}.{settings.code}: {cause}{more}")


@lru_cache(maxsize=4096)
def _warn_once(message: str) -> None:
    _log.warning("%s", message)
