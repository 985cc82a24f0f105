"""The stations in the database: their coordinates, sites, health, and the hours in which they had data."""

import time
from collections.abc import Iterable
from dataclasses import dataclass

from scpt.config.settings import MonSettings, StationSettings
from scpt.earth.expectation import can_expect, expect
from scpt.earth.geodesy import destination, distance_and_azimuth
from scpt.earth.travel_times import load_model
from scpt.model.health import Health
from scpt.model.routine import routine_of
from scpt.model.sensors import Coordinates, station_code
from scpt.model.sites import Site
from scptdesk.database.connection import Database, from_json, to_json
from scptdesk.database.levels import add_levels
from scptdesk.incidents.assessment import KnownSite

FORGET_HEALTH_S = 86400.0
"""A sensor that its module has not reported for this long counts as out of service."""


@dataclass(frozen=True, slots=True)
class WatchedSite:
    """A site, with its distance and back-azimuth from one station."""

    station: str
    site: Site
    coordinates: Coordinates | None
    distance_km: float | None
    backazimuth_deg: float | None

    @property
    def name(self) -> str:
        return self.site.name or self.site.id


class StoredNames:
    """The names of stations and sites, for incidents. It remembers its answers, so use it briefly."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._sites: dict[str, KnownSite | None] = {}

    def station_name(self, code: str) -> str:
        return (
            self._database.value("SELECT name FROM stations WHERE code = ?", code) or code.partition(".")[2]
        )

    def site(self, site_id: str) -> KnownSite | None:
        if site_id not in self._sites:
            station = self._database.value("SELECT station FROM sites WHERE id = ?", site_id)
            watched = watched_sites(self._database, station, site_id) if station else []
            self._sites[site_id] = next(map(_known, watched), None)
        return self._sites[site_id]


def _known(watched: WatchedSite) -> KnownSite:
    site = watched.site
    return KnownSite(
        watched.name, watched.coordinates, site.radius_km, routine_of(site) if site.routine else None
    )


def configure(database: Database, stations: Iterable[StationSettings]) -> None:
    """Replace the sites and settings of these stations. Those of others stay, as another run may use them."""
    with database.writing():
        for settings in stations:
            code = f"{settings.network}.{settings.code}"
            database.execute(
                "INSERT INTO stations VALUES (?1, ?2, ?3, ?4, ?5) "
                "ON CONFLICT (code) DO UPDATE SET monitor = ?4, name = ?5, "
                "latitude = coalesce(latitude, ?2), longitude = coalesce(longitude, ?3)",
                *(code, settings.latitude, settings.longitude, to_json(settings.mon), settings.name),
            )
            database.execute("DELETE FROM sites WHERE station = ?", code)
            for site in settings.sites:
                row = code, site.id, _distance_from_s_minus_p(site, settings), to_json(site)
                database.execute("INSERT INTO sites VALUES (?, ?, ?, ?)", *row)
        database.new_revision()


def set_coordinates(database: Database, station: str, coordinates: Coordinates) -> None:
    database.execute(
        "INSERT INTO stations (code, latitude, longitude) VALUES (?1, ?2, ?3) "
        "ON CONFLICT (code) DO UPDATE SET latitude = ?2, longitude = ?3",
        *(station, coordinates.latitude, coordinates.longitude),
    )


def add_hours(database: Database, hours: Iterable[tuple[str, int]]) -> None:
    """Mark hours, counted from 1970, in which a station had data."""
    for station, hour in hours:
        database.execute(
            "INSERT INTO watched VALUES (?1, ?2, ?3) ON CONFLICT (station, day) "
            "DO UPDATE SET hours = hours | ?3 WHERE hours & ?3 = 0",
            *(station, hour // 24, 1 << hour % 24),
        )


def add_health(database: Database, health: Health) -> None:
    """Store a health report under our own clock's time, as the sender's may be wrong."""
    author, now = health.author, time.time()
    with database.writing():
        database.execute("REPLACE INTO modules VALUES (?, ?)", author, now)
        database.execute("DELETE FROM health WHERE author = ? AND heard < ?", author, now - FORGET_HEALTH_S)
        for each in health.sensors:
            row = author, str(each.sensor), now, to_json(each)
            if each.sensor.band:  # until its first data, the station was reported without a sensor
                unnamed = f"{station_code(each.sensor)}.."
                database.execute("DELETE FROM health WHERE author = ? AND sensor = ?", author, unnamed)
            database.execute("REPLACE INTO health VALUES (?, ?, ?, ?)", *row)
            if each.last_sample is not None and not each.blind and raises_alerts(author):
                add_hours(database, [(station_code(each.sensor), int(each.last_sample // 3600))])
            if each.capability and each.capability.coordinates:  # else they come only with the first pick
                set_coordinates(database, station_code(each.sensor), each.capability.coordinates)
        if raises_alerts(author):
            add_levels(database, health.sensors, now)


def raises_alerts(author: str) -> bool:
    """Tell whether an author monitors sites, so that its health says whether they are watched."""
    return author not in ("scptpick", "scptazi", "scptloc")


def coordinates_by_station(database: Database) -> dict[str, Coordinates]:
    rows = database.execute(
        "SELECT code, latitude, longitude FROM stations WHERE latitude + longitude IS NOT NULL ORDER BY code"
    )
    return {code: Coordinates(latitude, longitude) for code, latitude, longitude in rows}


def monitor_settings(database: Database, station: str) -> MonSettings:
    body = database.value("SELECT monitor FROM stations WHERE code = ?", station)
    return from_json(MonSettings, body or "{}")


def watched_sites(
    database: Database, station: str | None = None, site_id: str | None = None
) -> list[WatchedSite]:
    known = coordinates_by_station(database)
    rows = database.execute(
        "SELECT station, distance_km, body FROM sites "
        "WHERE station = coalesce(?, station) AND id = coalesce(?, id) ORDER BY rowid",
        *(station, site_id),
    )
    return [_locate(code, known.get(code), from_json(Site, body), distance) for code, distance, body in rows]


def _locate(station: str, origin: Coordinates | None, site: Site, distance_km: float | None) -> WatchedSite:
    coordinates, backazimuth_deg = None, site.backazimuth_deg
    if site.latitude is not None and site.longitude is not None:
        coordinates = Coordinates(site.latitude, site.longitude)
        if origin:
            distance_km, backazimuth_deg = distance_and_azimuth(origin, coordinates)
    elif origin and distance_km is not None and backazimuth_deg is not None:
        coordinates = destination(origin, distance_km, backazimuth_deg)
    return WatchedSite(station, site, coordinates, distance_km, backazimuth_deg)


def _distance_from_s_minus_p(site: Site, settings: StationSettings) -> float | None:
    if not can_expect(site, None):
        return None
    return expect(site, None, load_model(settings.velocity_model)).distance_km
