"""Measures the events of the reference recordings as `scpt calibrate` does."""

import csv
import json
import logging
import math
import os
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from scpt.analysis.fitted import FOLDER_VARIABLE
from scpt.config.settings import Configuration, StationSettings
from scpt.formats.catalogue import CatalogueEvent
from scpt.formats.inventory import read_inventory
from scpt.model.run_summary import RunSummary
from scpt.parsing.times import parse_time
from scpt.sources.files import scan
from scptlearn.calibration.inputs import Inputs
from scptlearn.calibration.replay import replay_station


class Recordings:
    def __init__(self, data, folds):
        self._data, self._folds, self._measured = data, folds, {}
        self.sets = {path.parent.name: path.parent for path in sorted(data.glob("**/events/*/records.csv"))}

    def by_sensor(self, name):
        """Return a list of measurements for each sensor of a set. A new process loads the set's weights."""
        if name not in self._measured:
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                self._measured[name] = pool.submit(_measure, self.sets[name], self._weights(name)).result()
        return self._measured[name]

    def pooled(self, name):
        return [one for sensor in self.by_sensor(name) for one in sensor]

    def _weights(self, name):
        prefix = f"{self.sets[name].relative_to(self._data)}/"
        for path in self._folds.resolve().glob("*/held-out.json") if self._folds else ():
            if any(each.startswith(prefix) for each in json.loads(path.read_text())):
                return str(path.parent)
        return ""


def _measure(folder, weights):
    os.environ[FOLDER_VARIABLE] = weights
    logging.disable(logging.WARNING)
    with (folder / "records.csv").open() as file:
        catalogue = sorted(set(map(_event, csv.DictReader(file))), key=lambda event: event.time)
    summary = RunSummary()
    index, inventory = (
        scan([str(folder / "waveforms")], summary),
        read_inventory([str(folder / "stations.xml")]),
    )
    inputs = Inputs(Configuration(), index, inventory, catalogue, {}, summary, (-math.inf, math.inf), folder)
    found = []
    for station in inputs.stations:
        settings = StationSettings(*station)
        replays = replay_station(inputs.blocks(station, summary), settings, inputs.known_events(settings)[0])
        found += (
            sorted(each.measurements.values(), key=lambda one: one.pick.time) for each in replays.values()
        )
    return found


def _event(row):
    names = "latitude", "longitude", "depth_km", "magnitude"
    numbers = (float(row[name]) if row[name] else None for name in names)
    time = parse_time(row["origin_time"])
    return CatalogueEvent(row["event_id"], time, *numbers, row["magnitude_type"], row["event_type"])
