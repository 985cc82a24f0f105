"""Counts what is played down on real records. It prints the table of docs/development/routine.md.

    python tests/benchmarks/routine.py REFERENCE_DATA

Each of Ridgecrest's three source areas is in turn a routine site with templates, while the other two are
watched and have none. Each station works alone, and no event is matched with its own template.
"""

import csv
import io
import sys
import tempfile
from collections import Counter, defaultdict
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import replace
from pathlib import Path
from statistics import median

from scpt.config.settings import StationSettings
from scpt.config.station_file import station_file_name
from scpt.config.station_writer import station_xml
from scpt.config.templates import folder_name, write_template
from scpt.earth.geodesy import distance_and_azimuth
from scpt.model.routine import quiet_alerts, routine_fit_of
from scpt.model.sensors import Coordinates
from scpt.model.sites import Site
from scpt.model.times import parse_iso
from scptcli.main import main as scpt
from scptdesk import api
from scptdesk.database import queries
from scptdesk.database.connection import Database
from scptlearn.calibration.known_events import KnownEvent
from scptlearn.calibration.templates.cutting import cut, past_event

COLUMNS = ("Records", "A watched site alerted", "Played down", "Any alarm")
SLACK_S = 3.0


def sites_of(rows):
    """Return for each area the circle that holds all its events. None of them counts as unusually large."""
    areas = defaultdict(set)
    for row in rows:
        areas[row["source_area"]].add(Coordinates(float(row["latitude"]), float(row["longitude"])))
    for name, points in sorted(areas.items()):
        centre = Coordinates(median(p.latitude for p in points), median(p.longitude for p in points))
        radius_km = max(distance_and_azimuth(centre, each).distance_km for each in points)
        yield Site(name, "", centre.latitude, centre.longitude, radius_km=round(radius_km, 1))


def event_of(row, events):
    time = parse_iso(row["p_predicted"])
    return next((each for each in events if abs(each.time - time) <= SLACK_S), None)


def templates_of(rows, files, inventory, scratch):
    """Yield the template of each record whose P is picked, with its area."""
    quiet = ["--output", str(scratch / "out.xml"), "--store", str(scratch / "desk.db")]
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        scpt(["run", *map(str, files), "--inventory", str(inventory), "--jobs", "1", *quiet])
    with Database.open(scratch / "desk.db") as database:
        events = [entry.event for entry in queries.find(database, queries.Filter())]
        for row in rows:
            if event := event_of(row, events):
                pick = event.picks[0]
                path = (float(row[name]) for name in ("backazimuth_deg", "distance_km", "depth_km"))
                past = past_event(pick, KnownEvent(pick.time, 1.0, *path), StationSettings())
                blocks = [database.event_waveform(pick.id).block(pick.sensor, pick.station)]
                if template := cut(blocks, replace(past, by_person=True), pick):
                    yield row["source_area"], template


def measure(folder, rows, sites, scratch, counts):
    codes, inventory = (rows[0]["network"], rows[0]["station"]), folder / "stations.xml"
    files = sorted({folder / row["file"] for row in rows})
    templates = list(templates_of(rows, files, inventory, scratch))
    for routine in sites:
        config = scratch / routine.id
        (config / folder_name(*codes)).mkdir(parents=True)
        own = [replace(s, routine=True, usual_magnitude=6.0) if s is routine else s for s in sites]
        (config / station_file_name(*codes)).write_bytes(station_xml(StationSettings(*codes, sites=own)))
        for template in (each for area, each in templates if area == routine.id):
            write_template(config / folder_name(*codes), template)
        events = api.run(files, inventory, config).events
        for row in rows:
            event = event_of(row, events)
            alerts = [each for each in event.alerts if not each.withdrawn] if event else []
            fit = routine_fit_of(event) if event else None
            is_loud = bool(alerts) and len(quiet_alerts(event)) < len(alerts)
            figures = 1, any(not each.routine for each in alerts), bool(fit and fit.played_down), is_loud
            source = "the routine site" if row["source_area"] == routine.id else "a watched site"
            counts[source].update(dict(zip(COLUMNS, map(int, figures), strict=True)))


def main(folder):
    with (folder / "records.csv").open() as file:
        rows = list(csv.DictReader(file))
    sites, counts = list(sites_of(rows)), defaultdict(Counter)
    for station in sorted({row["station"] for row in rows}):
        with tempfile.TemporaryDirectory() as scratch:
            measure(folder, [row for row in rows if row["station"] == station], sites, Path(scratch), counts)
    print(*sites, sep="\n")
    print("| Source at |", " | ".join(COLUMNS), "|")
    for source, count in sorted(counts.items()):
        print(f"| {source} |", " | ".join(str(count[each]) for each in COLUMNS), "|")


if __name__ == "__main__":
    main(Path(sys.argv[1]) / "events/ridgecrest")
