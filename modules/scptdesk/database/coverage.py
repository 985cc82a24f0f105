"""Which sensors give data, and so which sites are watched, by the health reports in the database.

As in a health report, `blind` holds the reason why there is no data, in English, and is None if all is OK.
"""

import json
from dataclasses import dataclass, replace

from scpt.model.health import SensorHealth
from scpt.model.sensors import station_code
from scpt.model.times import duration
from scptdesk.database.connection import Database, from_json
from scptdesk.database.stations import raises_alerts

STALE_S = 35.0
"""By default, a health report counts until three more have been missed."""
_NO_COORDINATES = "its coordinates are not known, so neither is the way to the site; give --inventory"


@dataclass(frozen=True, slots=True)
class SensorState:
    name: str
    station: str
    blind: str | None
    health: SensorHealth | None = None
    """The last health report, or None if that is stale."""
    last_data: float | None = None
    """The time of the last sample that it is known to have given."""


@dataclass(frozen=True, slots=True)
class SiteCoverage:
    id: str
    name: str
    reasons: dict[str, str | None]
    """For each station that watches it, why it cannot see the site, or None if it can."""
    last_data: float | None = None
    """The time of the last sample of any of them."""
    is_routine: bool = False
    """All of them have it as a routine source, so its lack of data raises no alarm."""

    @property
    def stations_ok(self) -> int:
        return sum(reason is None for reason in self.reasons.values())

    @property
    def is_watched(self) -> bool:
        return self.stations_ok > 0


@dataclass(frozen=True, slots=True)
class Coverage:
    sites: list[SiteCoverage]
    sensors: list[SensorState]
    modules: dict[str, float]
    """The seconds since each module's last health report."""


def coverage_of(database: Database, now: float, stale_s: float, outage: str | None = None) -> Coverage:
    """Read the state from the database. `outage` says why no results can arrive, if that is so."""
    modules = {name: now - at for name, at in database.execute("SELECT * FROM modules ORDER BY author")}
    sensors = _sensors(database, now, stale_s, modules)
    if outage:
        sensors = [replace(sensor, blind=outage, health=None) for sensor in sensors]
    return Coverage(_sites(database, sensors), sensors, modules)


def _sensors(database: Database, now: float, stale_s: float, modules: dict[str, float]) -> list[SensorState]:
    """Return the state of each sensor that raises alerts, and of each station that has none."""
    states = {}
    for author, name, heard, body in database.execute("SELECT * FROM health ORDER BY heard"):
        if raises_alerts(author):
            health = from_json(SensorHealth, body)
            fresh = abs(now - heard) <= stale_s
            blind = health.blind if fresh else f"no report from {author} for {duration(now - heard)}"
            station = station_code(health.sensor)
            states[name] = SensorState(name, station, blind, health if fresh else None, health.last_sample)
    reported = {state.station for state in states.values()}
    running = any(raises_alerts(author) and age <= stale_s for author, age in modules.items())
    for (station,) in database.execute("SELECT code FROM stations"):
        if station not in reported:
            cause = "no data" if running else "no live monitor is running"
            states[station] = SensorState(station, station, cause)
    return sorted(states.values(), key=lambda state: (state.blind is None, state.name))


def _sites(database: Database, sensors: list[SensorState]) -> list[SiteCoverage]:
    reasons = {sensor.station: sensor.blind for sensor in sensors}  # those that are OK come last, and win
    sites: dict[str, SiteCoverage] = {}
    for station, site_id, body, located in database.execute(
        "SELECT station, id, body, coalesce(distance_km, latitude) IS NOT NULL "
        "FROM sites JOIN stations ON code = station ORDER BY sites.rowid"
    ):
        if site_id not in sites:
            site = json.loads(body)
            sites[site_id] = SiteCoverage(
                site_id, site.get("name") or site_id, {}, None, site.get("routine", False)
            )
        elif sites[site_id].is_routine and not json.loads(body).get("routine"):
            sites[site_id] = replace(sites[site_id], is_routine=False)
        sites[site_id].reasons[station] = reasons[station] or (None if located else _NO_COORDINATES)
    by_time = sorted(sensors, key=lambda sensor: sensor.last_data or 0.0)
    last_data = {sensor.station: sensor.last_data for sensor in by_time if sensor.last_data}
    return [
        replace(site, last_data=max(filter(None, map(last_data.get, site.reasons)), default=None))
        for site in sites.values()
    ]
