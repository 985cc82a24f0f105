"""Calibrates and runs scpt on sets of the reference recordings, as its scorer does."""

import csv
import json
import sys
from pathlib import Path

from scptdesk import api

sys.path.insert(0, str(Path(__file__).parents[1]))
from cross_validation import ON_ONE_CORE, load_scorer


class Runner:
    def __init__(self, data, folds, scratch):
        self.data, self.folds, self.scratch = data, folds, scratch
        self.scorer = load_scorer(data)

    def rows(self, name):
        with (self.data / "events" / name / "records.csv").open() as file:
            return list(csv.DictReader(file))

    def command(self, name):
        """Return the command with the weights that never saw a set."""
        lists = self.folds.resolve().glob("*/held-out.json") if self.folds else ()
        prefix = f"events/{name}/"
        own = (
            path for path in lists if any(each.startswith(prefix) for each in json.loads(path.read_text()))
        )
        return [sys.executable, "-c", ON_ONE_CORE, str(next((path.parent for path in own), ""))]

    def taught(self, name, rows, label):
        """Return a folder of stations that watch a set's source areas, calibrated on some of its records."""
        folder, catalogue = self.data / "events" / name, self.scratch / "catalog.csv"
        blind, config, decoy = (
            self.scratch / f"{name}-{label}-{kind}" for kind in ("blind", "true", "decoy")
        )
        self.scorer.write_sites(folder, self.rows(name), blind, config, decoy)
        self.scorer.write_catalogue(catalogue, rows)
        files, options = [folder / row["file"] for row in rows], ("--catalog", catalogue, "--config", config)
        self.scorer.call(self.command(name), "calibrate", folder, files, *options)
        return config

    def run(self, name, folder, files, config):
        output, command = self.scratch / "events.xml", self.command(name)
        self.scorer.call(command, "run", folder, files, "--config", config, "--output", output)
        return api.read(output).events

    def signals(self, name, rows, config):
        """Return for each record its P pick and that pick's event, or two Nones."""
        folder = self.data / "events" / name
        events = self.run(name, folder, [folder / row["file"] for row in rows], config)
        picks = [(pick, event) for event in events for pick in event.picks if pick.is_first_arrival]
        found = []
        for row in rows:
            onset, slack_s = self.p_time(row), max(3, float(row["distance_km"]) / 100)
            near = [
                each
                for each in picks
                if each[0].sensor.station == row["station"] and abs(each[0].time - onset) <= slack_s
            ]
            found.append(max(near, key=lambda each: bool(each[0].match), default=(None, None)))
        return found

    def p_time(self, row):
        return self.scorer.seconds(row["p_time"] or row["p_predicted"])
