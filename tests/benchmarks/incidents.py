"""Counts the incidents that real sources give. It prints the table of docs/development/incidents.md.

    python tests/benchmarks/incidents.py REFERENCE_DATA

Every station of a set watches a site of 20 km radius that holds each source, and a decoy 100 km from it.
"""

import csv
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

from scpt.earth.geodesy import destination, distance_and_azimuth
from scpt.model.sensors import Coordinates
from scpt.model.times import parse_iso
from scptdesk import api
from scptdesk.database import incident_queries
from scptdesk.database.connection import Database
from scptdesk.database.events import add_events

SETS = (
    *("events/germany_grsn", "events/alaska_cap", "events/dprk", "events/colombia_mesetas"),
    *("events/ridgecrest", "wide/events/aegean_m6", "wide/events/central_us", "wide/events/iran_hojedk"),
    *("wide/events/mexico_ssn", "wide/events/wyoming_blasts"),
)
AREA_KM, DECOY_KM = 20.0, 100.0
COLUMNS = (
    *("Sources", "Alerts", "Incidents", "Split", "Merged"),
    *("True site is best", "True site ruled out", "Decoy alerted", "Decoy remains"),
)


def area_of(areas, epicentre):
    """Return the number of the source area that holds an epicentre, and add one if none does."""
    for number, centre in enumerate(areas):
        if distance_and_azimuth(centre, epicentre).distance_km <= AREA_KM:
            return number
    areas.append(epicentre)
    return len(areas) - 1


def write_config(folder, rows, areas):
    sites = {f"area{number}": centre for number, centre in enumerate(areas)}
    sites |= {f"decoy{number}": destination(centre, DECOY_KM, 45) for number, centre in enumerate(areas)}
    body = "".join(
        f'<site id="{name}" latitude="{at.latitude}" longitude="{at.longitude}" radius-km="{AREA_KM}"/>'
        for name, at in sites.items()
    )
    for network, code in {(row["network"], row["station"]) for row in rows}:
        start = f'<station xmlns="urn:scpt:station:1" network="{network}" code="{code}">'
        (folder / f"station_{network}_{code}.xml").write_text(f"{start}{body}</station>")


def alerts_by_source(events, rows):
    """Give each source the alerts that rest on its first P, as predicted within 3 s or 1 s per 100 km."""
    alerts, found = defaultdict(list), defaultdict(list)
    for event in events:
        times = {pick.id: pick.time for pick in event.picks}
        for alert in event.alerts:
            alerts[alert.sensor[:2]].append((times[alert.origin.arrivals[0].pick_id], alert))
    for row in rows:
        predicted, slack_s = parse_iso(row["p_predicted"]), max(3.0, float(row["distance_km"]) / 100)
        own = alerts[row["network"], row["station"]]
        timely = [alert for time, alert in own if abs(time - predicted) <= slack_s and not alert.withdrawn]
        found[row["event_id"]] += timely
    return {source: each for source, each in found.items() if each}


def measure(folder, scratch):
    with (folder / "records.csv").open() as file:
        rows = list(csv.DictReader(file))
    areas = []
    epicentres = {
        row["event_id"]: Coordinates(float(row["latitude"]), float(row["longitude"])) for row in rows
    }
    area = {source: area_of(areas, epicentre) for source, epicentre in epicentres.items()}
    write_config(scratch, rows, areas)
    events = api.run(folder / "waveforms", folder / "stations.xml", scratch).events
    counts, sharers = Counter(), Counter()
    with Database.open(scratch / "desk.db") as database:
        add_events(database, events)
        numbers = dict(database.execute("SELECT id, incident FROM alerts"))
        for source, alerts in alerts_by_source(events, rows).items():
            held = Counter(numbers[alert.id] for alert in alerts)
            found = incident_queries.numbered(database, held.most_common(1)[0][0]).assessment
            true, decoy = f"area{area[source]}", f"decoy{area[source]}"
            alerted, fitting = {alert.site_id for alert in alerts}, {site.id for site in found.candidates}
            sharers.update(held.keys())
            figures = (
                *(1, len(alerts), 0, len(held) > 1, 0, bool(found.best and found.best.id == true)),
                *(true in alerted - fitting, decoy in alerted, decoy in fitting),
            )
            counts.update(dict(zip(COLUMNS, map(int, figures), strict=True)))
    counts.update({"Incidents": len(sharers), "Merged": sum(count > 1 for count in sharers.values())})
    return counts


def main(data):
    print("| Records |", " | ".join(COLUMNS), "|")
    total = Counter()
    for name in SETS:
        with tempfile.TemporaryDirectory() as scratch:
            counts = measure(data / name, Path(scratch))
        total.update(counts)
        print(f"| `{Path(name).name}` |", " | ".join(str(counts[each]) for each in COLUMNS), "|", flush=True)
    print("| all |", " | ".join(str(total[each]) for each in COLUMNS), "|")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
