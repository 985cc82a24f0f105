"""Sites beyond a station's reach, and the slips in their coordinates that would explain it."""

import logging
from functools import lru_cache
from typing import NamedTuple

from scpt.config.settings import StationSettings
from scpt.earth.geodesy import distance_and_azimuth
from scpt.model.sensors import Coordinates
from scpt.model.sites import Site

_log = logging.getLogger(__name__)

_MOST_NAMED = 5


class FarSite(NamedTuple):
    site: Site
    distance_km: float
    hint: str
    """A clause, with its semicolon, on the slip that would bring the site within reach; else empty."""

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
    slips = {
        "are its latitude and longitude swapped?": (east, north),
        "has its longitude the wrong sign?": (north, -east),
        "has its latitude the wrong sign?": (-north, east),
        "have its coordinates the wrong signs?": (-north, -east),
    }
    mended = (
        (distance_and_azimuth(coordinates, Coordinates(*at)).distance_km, slip)
        for slip, at in slips.items()
        if abs(at[0]) <= 90
    )
    km, slip = min(mended)
    return FarSite(site, distance_km, f"; {slip} Then it would be {km:.0f} km away" if km <= reach_km else "")


def warn_of_far_sites(settings: StationSettings, coordinates: Coordinates | None) -> None:
    """Say once, in one line, which of a station's sites can raise no alert. Likely slips come first."""
    reach_km = settings.azi.max_distance_km
    far = sorted(
        filter(None, (far_site(site, coordinates, reach_km) for site in settings.sites)), key=_has_no_hint
    )
    if far:
        more = f" | and {len(far) - _MOST_NAMED} more" if len(far) > _MOST_NAMED else ""
        cause = f"no alert is possible beyond {reach_km:.0f} km"
        _warn_once(
            f"{settings.network}.{settings.code}: {cause}: {' | '.join(map(str, far[:_MOST_NAMED]))}{more}"
        )


def _has_no_hint(far: FarSite) -> bool:
    return not far.hint


@lru_cache(maxsize=4096)
def _warn_once(message: str) -> None:
    _log.warning("%s", message)
