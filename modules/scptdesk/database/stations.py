"""What a store knows of the stations: their places, sites, health, and the hours in which they watched."""

import time
from collections.abc import Iterable
from dataclasses import dataclass

from scpt.config.settings import MonSettings, StationSettings
from scpt.earth.expectation import can_expect, expect
from scpt.earth.geodesy import destination, distance_and_azimuth
from scpt.earth.travel_times import load_model
from scpt.model.health import Health
from scpt.model.sensors import Coordinates, station_code
from scpt.model.sites import Site
from scptdesk.database.connection import Database, from_json, to_json

FORGET_HEALTH_S = 86400.0
"""A sensor that its module has not named for so long was taken out of service."""


@dataclass(frozen=True, slots=True)
class WatchedSite:
    """A site as one station sees it."""

    station: str
    site: Site
    coordinates: Coordinates | None
    distance_km: float | None
    backazimuth_deg: float | None

    @property
    def name(self) -> str:
        return self.site.name or self.site.id


def configure(store: Database, stations: Iterable[StationSettings]) -> None:
    """Replace the sites and settings of these stations. Those of others stay: another run may serve them."""
    with store.writing():
        for settings in stations:
            code = f"{settings.network}.{settings.code}"
            store.execute(
                "INSERT INTO stations VALUES (?1, ?2, ?3, ?4) ON CONFLICT (code) DO UPDATE SET monitor = ?4, "
                "latitude = coalesce(latitude, ?2), longitude = coalesce(longitude, ?3)",
                *(code, settings.latitude, settings.longitude, to_json(settings.mon)),
            )
            store.execute("DELETE FROM sites WHERE station = ?", code)
            for site in settings.sites:
                distance_km = _typed_distance_km(site, settings)
                store.execute(
                    "INSERT INTO sites VALUES (?, ?, ?, ?)", code, site.id, distance_km, to_json(site)
                )
        store.touch()


def set_place(store: Database, station: str, coordinates: Coordinates) -> None:
    store.execute(
        "INSERT INTO stations (code, latitude, longitude) VALUES (?1, ?2, ?3) "
        "ON CONFLICT (code) DO UPDATE SET latitude = ?2, longitude = ?3",
        *(station, coordinates.latitude, coordinates.longitude),
    )


def add_hours(store: Database, hours: Iterable[tuple[str, int]]) -> None:
    for station, hour in hours:
        store.execute(
            "INSERT INTO watched VALUES (?1, ?2, ?3) ON CONFLICT (station, day) "
            "DO UPDATE SET hours = hours | ?3 WHERE hours & ?3 = 0",
            *(station, hour // 24, 1 << hour % 24),
        )


def add_health(store: Database, health: Health) -> None:
    """Its age counts from now, by our own clock, as the sender's may be wrong."""
    now = time.time()
    with store.writing():
        store.execute("REPLACE INTO modules VALUES (?, ?)", health.author, now)
        store.execute(
            "DELETE FROM health WHERE author = ? AND heard < ?", health.author, now - FORGET_HEALTH_S
        )
        for each in health.sensors:
            store.execute(
                "REPLACE INTO health VALUES (?, ?, ?, ?)", health.author, str(each.sensor), now, to_json(each)
            )
            if each.last_sample is not None and not each.blind and raises_alerts(health.author):
                add_hours(store, [(station_code(each.sensor), int(each.last_sample // 3600))])


def raises_alerts(author: str) -> bool:
    """Tell whether an author's health says anything about the watch on sites."""
    return author not in ("scptpick", "scptazi", "scptloc")


def places(store: Database) -> dict[str, Coordinates]:
    rows = store.execute(
        "SELECT code, latitude, longitude FROM stations WHERE latitude + longitude IS NOT NULL ORDER BY code"
    )
    return {code: Coordinates(latitude, longitude) for code, latitude, longitude in rows}


def monitor_settings(store: Database, station: str) -> MonSettings:
    return from_json(MonSettings, store.value("SELECT monitor FROM stations WHERE code = ?", station) or "{}")


def watched_sites(
    store: Database, station: str | None = None, site_id: str | None = None
) -> list[WatchedSite]:
    known = places(store)
    rows = store.execute(
        "SELECT station, distance_km, body FROM sites "
        "WHERE station = coalesce(?, station) AND id = coalesce(?, id) ORDER BY rowid",
        *(station, site_id),
    )
    return [_placed(code, known.get(code), from_json(Site, body), distance) for code, distance, body in rows]


def _placed(station: str, origin: Coordinates | None, site: Site, distance_km: float | None) -> WatchedSite:
    coordinates, backazimuth_deg = None, site.backazimuth_deg
    if site.latitude is not None and site.longitude is not None:
        coordinates = Coordinates(site.latitude, site.longitude)
        if origin:
            distance_km, backazimuth_deg = distance_and_azimuth(origin, coordinates)
    elif origin and distance_km is not None and backazimuth_deg is not None:
        coordinates = destination(origin, distance_km, backazimuth_deg)
    return WatchedSite(station, site, coordinates, distance_km, backazimuth_deg)


def _typed_distance_km(site: Site, settings: StationSettings) -> float | None:
    if not can_expect(site, None):
        return None
    return expect(site, None, load_model(settings.velocity_model)).distance_km
