"""The state of each site and sensor. A site counts as quiet only while a sensor that watches it is OK.

As in a health report, `blind` holds the reason why there is no data, and is None if all is OK.
"""

import json
from collections import defaultdict
from dataclasses import dataclass
from itertools import islice
from typing import Literal

from scpt.model.health import SensorHealth
from scpt.model.sensors import station_code
from scpt.model.times import duration
from scptdesk.database.connection import Database, from_json
from scptdesk.database.queries import AlertRow, alert_rows
from scptdesk.database.stations import raises_alerts

RECENT_S = 3600.0
"""An alert that was seen, but neither dismissed nor withdrawn, keeps its site in alert this long."""
SHOW_FAILURES_S = 86400.0
"""How long a failed notification stays on the watch page."""
_ACTIVE = "site_id = ? AND (verdict = 'confirmed' OR verdict IS NULL AND withdrawn IS NOT 1)"
_JUST_WITHDRAWN = "site_id = ? AND time > ? AND withdrawn IS 1 AND verdict IS NULL"
_NO_COORDINATES = "its coordinates are not known, so neither is the way to the site; give --inventory"


@dataclass(frozen=True, slots=True)
class SensorState:
    name: str
    station: str
    blind: str | None
    health: SensorHealth | None = None
    """The last health report, or None if that is stale."""


@dataclass(frozen=True, slots=True)
class SiteState:
    id: str
    name: str
    unseen: int
    last: AlertRow | None
    """The newest unseen alert or, if there is none, the newest that is active or confirmed."""
    withdrawn: AlertRow | None
    """The newest alert that was withdrawn, if it is recent and has no verdict."""
    alerting: bool
    blind: str | None
    stations: int
    stations_ok: int

    @property
    def state(self) -> Literal["alert", "blind", "quiet"]:
        return "alert" if self.alerting else "blind" if self.blind else "quiet"


@dataclass(frozen=True, slots=True)
class FailedNotification:
    recipient: str
    state: str
    error: str
    alerts: int


@dataclass(frozen=True, slots=True)
class Watch:
    """What the watch page and the banners show."""

    sites: list[SiteState]
    sensors: list[SensorState]
    modules: dict[str, float]
    """The seconds since each module's last health report."""
    unseen: int
    raised: int
    """The revision at which the newest unseen alert came."""
    newest: list[AlertRow]
    failures: list[FailedNotification]

    @property
    def sites_without_data(self) -> int:
        return sum(site.blind is not None for site in self.sites)


def watch_of(database: Database, now: float, stale_s: float, outage: str | None = None) -> Watch:
    """Read the state from the database. `outage` says why no results can arrive, if that is so."""
    modules = {name: now - at for name, at in database.execute("SELECT * FROM modules ORDER BY author")}
    sensors = _sensors(database, now, stale_s, modules)
    if outage:
        sensors = [SensorState(sensor.name, sensor.station, outage) for sensor in sensors]
    unseen = database.execute(
        "SELECT site_id, count(*), max(raised), number FROM alerts INDEXED BY unseen_alerts "
        "WHERE seen = 0 AND event_id IS NOT NULL GROUP BY site_id"
    )
    latest = {site: (count, _newest(database, "number = ?", number)) for site, count, _, number in unseen}
    newest = sorted(unseen, key=lambda row: (-row[2], row[3]))
    return Watch(
        sorted(_sites(database, sensors, latest, now), key=lambda site: site.state),
        sensors,
        modules,
        sum(row[1] for row in unseen),
        newest[0][2] if newest else 0,
        [alert for row in newest if (alert := latest[row[0]][1])],
        _failures(database, now),
    )


def _sensors(database: Database, now: float, stale_s: float, modules: dict[str, float]) -> list[SensorState]:
    """Return the state of each sensor that raises alerts, and of each station that has none."""
    states = {}
    for author, name, heard, body in database.execute("SELECT * FROM health ORDER BY heard"):
        if raises_alerts(author):
            health = from_json(SensorHealth, body)
            fresh = abs(now - heard) <= stale_s
            blind = health.blind if fresh else f"no report from {author} for {duration(now - heard)}"
            states[name] = SensorState(name, station_code(health.sensor), blind, health if fresh else None)
    reported = {state.station for state in states.values()}
    running = any(raises_alerts(author) and age <= stale_s for author, age in modules.items())
    for (station,) in database.execute("SELECT code FROM stations"):
        if station not in reported:
            cause = "no data" if running else "no live monitor is running"
            states[station] = SensorState(station, station, cause)
    return sorted(states.values(), key=lambda state: (state.blind is None, state.name))


def _sites(
    database: Database, sensors: list[SensorState], unseen: dict[str, tuple[int, AlertRow | None]], now: float
) -> list[SiteState]:
    reasons = {sensor.station: sensor.blind for sensor in sensors}  # those that are OK come last, and win
    names: dict[str, str] = {}
    watchers: dict[str, dict[str, str | None]] = defaultdict(dict)
    for station, site_id, body, located in database.execute(
        "SELECT station, id, body, coalesce(distance_km, latitude) IS NOT NULL "
        "FROM sites JOIN stations ON code = station ORDER BY sites.rowid"
    ):
        names.setdefault(site_id, json.loads(body).get("name") or site_id)
        watchers[site_id][station] = reasons[station] or (None if located else _NO_COORDINATES)
    names = names | {key: row.site_name for key, (_, row) in unseen.items() if row and key not in names}
    states = []
    for site_id, name in names.items():
        count, last = unseen.get(site_id, (0, None))
        last = last or _newest(database, _ACTIVE, site_id)
        withdrawn = _newest(database, _JUST_WITHDRAWN, site_id, now - RECENT_S)
        alerting = bool(count or (last and abs(now - last.time) < RECENT_S))
        stations = watchers[site_id]
        ok = sum(reason is None for reason in stations.values())
        blind = None if ok else _why_no_data(stations)
        states.append(SiteState(site_id, name, count, last, withdrawn, alerting, blind, len(stations), ok))
    return states


def _why_no_data(reasons: dict[str, str | None]) -> str:
    sharing = defaultdict(list)
    for station, reason in reasons.items():
        sharing[reason].append(station)
    named = (
        f"{', '.join(codes) if len(codes) < 4 else f'{len(codes)} stations'}: {why}"
        for why, codes in sharing.items()
    )
    return "; ".join(islice(named, 3)) or "no known station file lists it"


def _newest(database: Database, condition: str, *values: str | float) -> AlertRow | None:
    return next(iter(alert_rows(database, f"{condition} ORDER BY time DESC LIMIT 1", *values)), None)


def _failures(database: Database, now: float) -> list[FailedNotification]:
    rows = database.execute(
        "SELECT label, state, error, count(*) FROM receivers CROSS JOIN deliveries ON receiver = key "
        "JOIN alerts ON number = alert WHERE state IN ('waiting', 'failed', 'unsure') "
        "AND deliveries.time > ? AND verdict IS NOT 'dismissed' GROUP BY key, state",
        now - SHOW_FAILURES_S,
    )
    return [FailedNotification(*row) for row in rows]
