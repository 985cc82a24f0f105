"""The state of the watch. A site is quiet only while a sensor that watches it is known to see."""

import json
from collections import defaultdict
from dataclasses import dataclass
from itertools import islice
from typing import Literal

from scpt.model.health import SensorHealth
from scpt.model.sensors import station_code
from scptdesk.database.connection import Database, from_json
from scptdesk.database.queries import AlertRow, alert_rows
from scptdesk.database.stations import raises_alerts
from scptrun.wording import span

RECENT_S = 3600.0
"""An alert that was seen, but neither dismissed nor withdrawn, keeps its site in alert for this long."""
TROUBLE_S = 86400.0
"""How long a failure to pass an alert on stays on the watch page."""
_STANDS = "(verdict = 'confirmed' OR verdict IS NULL AND withdrawn IS NOT 1)"
_JUST_WITHDRAWN = "time > ? AND withdrawn IS 1 AND verdict IS NULL"
_UNPLACED = "its place is not known, so neither is the way to the site; give --inventory"


@dataclass(frozen=True, slots=True)
class SensorState:
    name: str
    station: str
    blind: str | None
    health: SensorHealth | None = None
    """None unless it is fresh."""


@dataclass(frozen=True, slots=True)
class SiteState:
    id: str
    name: str
    unseen: int
    last: AlertRow | None
    """The newest alert that nobody has seen or, if there is none, the newest that stands or was confirmed."""
    withdrawn: AlertRow | None
    """The newest alert that was withdrawn, if it is recent and has no verdict."""
    alerting: bool
    blind: str | None
    stations: int
    seeing: int

    @property
    def state(self) -> Literal["alert", "blind", "quiet"]:
        return "alert" if self.alerting else "blind" if self.blind else "quiet"


@dataclass(frozen=True, slots=True)
class Trouble:
    receiver: str
    state: str
    error: str
    alerts: int


@dataclass(frozen=True, slots=True)
class Watch:
    sites: list[SiteState]
    sensors: list[SensorState]
    modules: dict[str, float]
    """How many seconds ago each was heard."""
    unseen: int
    raised: int
    """The revision at which the newest unseen alert came."""
    newest: list[AlertRow]
    troubles: list[Trouble]

    @property
    def blind_sites(self) -> int:
        return sum(site.blind is not None for site in self.sites)


def watch_of(store: Database, now: float, stale_s: float, outage: str | None = None) -> Watch:
    """`outage` says why no results can reach the store, if that is so."""
    modules = {
        author: now - heard for author, heard in store.execute("SELECT * FROM modules ORDER BY author")
    }
    sensors = _sensors(store, now, stale_s, modules)
    if outage:
        sensors = [SensorState(sensor.name, sensor.station, outage) for sensor in sensors]
    unseen = store.execute(
        "SELECT site_id, count(*), max(raised), number FROM alerts INDEXED BY unseen_alerts "
        "WHERE seen = 0 AND event_id IS NOT NULL GROUP BY site_id"
    )
    latest = {site_id: (count, _alert(store, "number = ?", number)) for site_id, count, _, number in unseen}
    newest = sorted(unseen, key=lambda row: (-row[2], row[3]))
    return Watch(
        sorted(_sites(store, sensors, latest, now), key=lambda site: site.state),
        sensors,
        modules,
        sum(row[1] for row in unseen),
        newest[0][2] if newest else 0,
        [alert for row in newest if (alert := latest[row[0]][1])],
        _troubles(store, now),
    )


def _sensors(store: Database, now: float, stale_s: float, modules: dict[str, float]) -> list[SensorState]:
    states = {}
    for author, name, heard, body in store.execute("SELECT * FROM health ORDER BY heard"):
        if raises_alerts(author):
            health = from_json(SensorHealth, body)
            fresh = abs(now - heard) <= stale_s
            blind = health.blind if fresh else f"no word from {author} for {span(now - heard)}"
            states[name] = SensorState(name, station_code(health.sensor), blind, health if fresh else None)
    heard_of = {state.station for state in states.values()}
    running = any(raises_alerts(author) and age <= stale_s for author, age in modules.items())
    for (station,) in store.execute("SELECT code FROM stations"):
        if station not in heard_of:
            states[station] = SensorState(
                station, station, "no data" if running else "no live monitor is running"
            )
    return sorted(states.values(), key=lambda state: (state.blind is None, state.name))


def _sites(
    store: Database, sensors: list[SensorState], unseen: dict[str, tuple[int, AlertRow | None]], now: float
) -> list[SiteState]:
    blindness = {sensor.station: sensor.blind for sensor in sensors}  # those that see come last, and so win
    names: dict[str, str] = {}
    watchers: dict[str, dict[str, str | None]] = defaultdict(dict)
    for station, site_id, body, placed in store.execute(
        "SELECT station, id, body, coalesce(distance_km, latitude) IS NOT NULL "
        "FROM sites JOIN stations ON code = station ORDER BY sites.rowid"
    ):
        names.setdefault(site_id, json.loads(body).get("name") or site_id)
        watchers[site_id][station] = blindness[station] or (None if placed else _UNPLACED)
    names = names | {key: row.site_name for key, (_, row) in unseen.items() if row and key not in names}
    states = []
    for site_id, name in names.items():
        count, last = unseen.get(site_id, (0, None))
        last = last or _alert(store, f"site_id = ? AND {_STANDS} ORDER BY time DESC", site_id)
        withdrawn = _alert(
            store, f"site_id = ? AND {_JUST_WITHDRAWN} ORDER BY time DESC", site_id, now - RECENT_S
        )
        alerting = bool(count or (last and abs(now - last.time) < RECENT_S))
        stations = watchers[site_id]
        seeing = sum(reason is None for reason in stations.values())
        blind = None if seeing else _why_blind(stations)
        states.append(
            SiteState(site_id, name, count, last, withdrawn, alerting, blind, len(stations), seeing)
        )
    return states


def _why_blind(reasons: dict[str, str | None]) -> str:
    sharing = defaultdict(list)
    for station, reason in reasons.items():
        sharing[reason].append(station)
    named = (
        f"{', '.join(codes) if len(codes) < 4 else f'{len(codes)} stations'}: {why}"
        for why, codes in sharing.items()
    )
    return "; ".join(islice(named, 3)) or "no known station file lists it"


def _alert(store: Database, condition: str, *values: str | float) -> AlertRow | None:
    return next(iter(alert_rows(store, f"{condition} LIMIT 1", *values)), None)


def _troubles(store: Database, now: float) -> list[Trouble]:
    rows = store.execute(
        "SELECT label, state, error, count(*) FROM receivers CROSS JOIN deliveries ON receiver = key "
        "JOIN alerts ON number = alert WHERE state IN ('waiting', 'failed', 'unsure') "
        "AND deliveries.time > ? AND verdict IS NOT 'dismissed' GROUP BY key, state",
        now - TROUBLE_S,
    )
    return [Trouble(*row) for row in rows]
