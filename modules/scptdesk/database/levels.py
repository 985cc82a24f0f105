"""Keeps the sensors' detection levels of the past days, which serve any number of sites."""

import json
from collections.abc import Iterable

from scpt.model.health import SensorHealth
from scpt.model.sensors import station_code
from scptdesk.database.connection import Database

KEEP_DAYS = 7
STEP_S = 600
"""The history holds the mean of the reports in each so many seconds."""


def add_levels(database: Database, sensors: Iterable[SensorHealth], now: float) -> None:
    """Add a monitor's report to the history, and drop what is too old. Call it within a transaction."""
    step = int(now // STEP_S) * STEP_S
    for each in sensors:
        if each.blind or each.capability is None or each.capability.level is None:
            continue
        name = str(each.sensor)
        database.execute(
            "INSERT INTO level_sensors (sensor, station, scale) VALUES (?1, ?2, ?3) "
            "ON CONFLICT (sensor) DO UPDATE SET scale = ?3 WHERE scale != ?3",
            *(name, station_code(each.sensor), json.dumps(each.capability.scale)),
        )
        database.execute(
            "INSERT INTO levels SELECT ?1, number, ?2, 1 FROM level_sensors WHERE sensor = ?3 "
            "ON CONFLICT (time, sensor) DO UPDATE SET total = total + ?2, reports = reports + 1",
            *(step, each.capability.level, name),
        )
    database.execute("DELETE FROM levels WHERE time < ?", step - KEEP_DAYS * 86400)
