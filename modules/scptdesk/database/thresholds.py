"""The sites' detection thresholds: at present from the health reports, and in the past from `levels`."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from scpt.analysis.capability.magnitudes import Unknown, path_term, site_threshold
from scpt.model.health import Capability
from scptdesk.database.connection import Database
from scptdesk.database.coverage import SensorState
from scptdesk.database.levels import KEEP_DAYS, STEP_S
from scptdesk.database.stations import watched_sites

Threshold = float | Unknown


class Course(NamedTuple):
    """A site's threshold in each step that has one, by the time at which the step begins."""

    times: list[int]
    magnitudes: list[float]


def present(
    database: Database, sensors: Iterable[SensorState], site_id: str | None = None
) -> dict[str, Threshold]:
    """Return by site the lowest threshold of the sensors that are OK, or why none of them gives one.

    A site with no such sensor is left out, as after a stale report. `site_id` asks for one site only.
    """
    capabilities: dict[str, list[Capability | None]] = defaultdict(list)
    for sensor in sensors:
        if sensor.health and not sensor.blind:
            capabilities[sensor.station].append(sensor.health.capability)
    best: dict[str, Threshold] = {}
    for watched in watched_sites(database, site_id=site_id) if capabilities else ():
        site = watched.site
        for capability in capabilities.get(watched.station, ()):
            found = site_threshold(capability, watched.distance_km, site.depth_km)
            best[site.id] = min(best.get(site.id, found), found, key=_rank)
    return best


def course(database: Database, site_id: str, now: float) -> Course:
    """Return the lowest threshold that any sensor gave a site in each step of the last KEEP_DAYS."""
    watchers = {each.station: each for each in watched_sites(database, site_id=site_id)}
    paths = []
    for number, station, scale in database.execute("SELECT number, station, scale FROM level_sensors"):
        if watched := watchers.get(station):
            term = path_term(tuple(json.loads(scale)), watched.distance_km, watched.site.depth_km)
            if not isinstance(term, Unknown):
                paths.append(f"({number:d}, {term:f})")  # SQLite 3.26 takes too few parameters for these
    if not paths:
        return Course([], [])
    last = int(now // STEP_S) * STEP_S
    rows = database.execute(  # in this order of the joins, each level is found by its key
        f"WITH RECURSIVE paths (sensor, term) AS (VALUES {', '.join(paths)}), "
        "steps (time) AS (SELECT ?1 UNION ALL SELECT time + ?3 FROM steps WHERE time < ?2) "
        "SELECT time, (SELECT min(total / reports + term) FROM paths CROSS JOIN levels "
        "ON levels.time = steps.time AND levels.sensor = paths.sensor) FROM steps",
        *(last - KEEP_DAYS * 86400, last, STEP_S),
    )
    known = sorted(row for row in rows if row[1] is not None)
    return Course([time for time, _ in known], [magnitude for _, magnitude in known])


def _rank(threshold: Threshold) -> float:
    return math.inf if isinstance(threshold, Unknown) else threshold
