"""Plays one earthquake, live, into several SeisComP systems at once, and prints what each network made of it.

    PYTHONPATH=tests python tests/benchmarks/beside_seiscomp.py FOLDER

It needs SEISCOMP_ROOT and SCPT_REFERENCE_DATA, and takes eight minutes. Each system has scmaster, scautopick,
scautoloc, scamp, scmag and scevent on loopback, and all but the first have scpt at every station too.
"""

import argparse
import csv
import os
import re
import subprocess
import sys
import time
import zlib
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path

import obspy

from scpt.formats.seiscomp.markup import enclosed
from scpt.model.waveforms import Packet
from scptcli.benchmarks.live_rig import MODULES
from scptcli.benchmarks.seedlink_server import records_of
from support.scmaster import SeisComP
from support.seedlink import FaultyServer

SET, EVENT, STATIONS = "wide/events/mexico_ssn", "mx20180812", 24
SYSTEMS = {
    "without scpt": None,
    "with scpt": "",
    "with scpt, and scautoloc listening to LOCATION": "",
    "with scpt, feeding and competing": "scpt.feedAutoloc = true\nscpt.yieldToNetwork = false",
}
LOCAL_PICKER = """
filter = "RMHP(10)>>ITAPER(10)>>BW(4,2,10)>>STALTA(0.5,20)"
timeCorrection = 0
thresholds.triggerOn = 4
initTime = 25
leadTime = 300
picker = AIC
amplitudes = mb
"""
EVERY_SOLUTION = "autoloc.publicationIntervalTimeSlope = 0\nautoloc.publicationIntervalTimeIntercept = 0\n"
"""By default the wall clock decides which of its solutions scautoloc sends."""
BOUND = {
    "detecStream": "HH",
    "amplitudes.ML.signalEnd": "R / 6 + 15",
    "amplitudes.MLv.signalEnd": "R / 6 + 15",
}
"""The records end soon after S."""
START_S, RUN_S = 130.0, 330.0


def bindings(rows):
    """Return what `seiscomp update-config` would make of the bindings."""
    setups = "".join(
        f'<setup name="{name}" enabled="true"><parameterSetID>set</parameterSetID></setup>'
        for name in ("default", "scautopick")
    )
    stations = "".join(
        f'<station publicID="{row["station"]}" networkCode="{row["network"]}" stationCode="{row["station"]}" '
        f'enabled="true">{setups}</station>'
        for row in rows
    )
    values = "".join(
        f'<parameter publicID="{name}"><name>{name}</name><value>{value}</value></parameter>'
        for name, value in BOUND.items()
    )
    module = f'<module publicID="trunk" name="trunk" enabled="true">{stations}</module>'
    return enclosed("Config", [f'<parameterSet publicID="set">{values}</parameterSet>', module])


def prepare(real, name, rows, inventory, url):
    etc, latitude, longitude = real.root / "etc", float(rows[0]["latitude"]), float(rows[0]["longitude"])
    for folder in ("inventory", "scpt"):
        (etc / folder).mkdir()
    present = obspy.read_inventory(inventory).select(time=obspy.UTCDateTime(rows[0]["origin_time"]))
    present.write(etc / "stations.xml", "STATIONXML")
    (etc / "stations.xml").write_text(re.sub(r' endDate="[^"]*"', "", (etc / "stations.xml").read_text()))
    convert = [real.installed / "bin/fdsnxml2inv", etc / "stations.xml", etc / "inventory/all.xml"]
    subprocess.run(convert, env=real.environment, check=True, capture_output=True)
    (etc / "bindings.xml").write_bytes(bindings(rows))
    with (etc / "global.cfg").open("a") as file:
        file.write(
            f"connection.server = {real.address}\nrecordstream = {url}\n"
            f"database.config = {etc}/bindings.xml\n"
            f"database.inventory = {etc}/inventory/all.xml\n{SYSTEMS[name] or ''}\n"
        )
    # The stock grid is too coarse for a regional network.
    grid = (
        (round(latitude) + north, round(longitude) + east) for north in range(-2, 3) for east in range(-2, 3)
    )
    (etc / "grid.conf").write_text("".join(f"{north} {east} 20 1.0 15 6\n" for north, east in grid))
    groups = "connection.subscriptions = PICK, AMPLITUDE, LOCATION" * ("LOCATION" in name)
    (etc / "scautoloc.cfg").write_text(f"autoloc.grid = {etc}/grid.conf\n{groups}\n{EVERY_SOLUTION}")
    (etc / "scautopick.cfg").write_text(f"{LOCAL_PICKER}recordstream = {url}?no-batch\n")
    (etc / "scamp.cfg").write_text(
        f"amplitudes = MLv, ML, mb\nrecordstream = file://{real.root.parents[1]}/all.mseed\n"
    )
    (etc / "scmag.cfg").write_text("magnitudes = MLv, ML, mb\n")
    for row in rows:
        (etc / f"scpt/station_{row['network']}_{row['station']}.xml").write_text(
            f'<station xmlns="urn:scpt:station:1" network="{row["network"]}" code="{row["station"]}">'
            f'<site id="coast" name="Guerrero coast" latitude="{latitude}" longitude="{longitude}"/>'
            "</station>"
        )


def moved_records(folder, rows, shift_s):
    traces = [trace for row in rows for trace in obspy.read(folder / row["file"])]
    return records_of(
        Packet(*each.id.split("."), float(each.stats.starttime + shift_s), 1 / each.stats.delta, each.data)
        for each in traces
    )


def outcome(real):
    """Yield a line for each event, and one for all of scautoloc's solutions and their magnitudes."""
    origins, magnitudes = real.objects("Origin"), real.objects("Magnitude")

    def described(name):
        origin, picks = origins[name], [row["pickID"] for row in real.children("Arrival", name)]
        coordinates = ", ".join(f"{origin[f'{key}_value']:.3f}" for key in ("latitude", "longitude", "depth"))
        ours = sum(pick.startswith("scpt.") for pick in picks)
        author = origin["creationInfo_author"].partition("@")[0]
        return f"{author} at {coordinates}, {len(picks)} picks ({ours} of scpt)"

    def sizes(name):
        rows = sorted(real.children("Magnitude", name), key=lambda row: row["type"])
        return ", ".join(
            f"{row['type']} {row['magnitude_value']:.3f} ({row['stationCount']})" for row in rows
        )

    for name, event in real.objects("Event").items():
        origin_id, magnitude = event["preferredOriginID"], magnitudes.get(event["preferredMagnitudeID"], {})
        texts = [
            row["text"] for table in ("EventDescription", "Comment") for row in real.children(table, name)
        ]
        yield f"event {name}: {described(origin_id)}; {sizes(origin_id)}"
        yield f"  preferred magnitude {magnitude.get('type')}; type {event['type']}; {texts}"
    solutions = [f"{described(name)}; {sizes(name)}" for name in origins if not name.startswith("scpt.")]
    yield f"{len(solutions)} solutions of scautoloc, checksum {zlib.crc32(repr(solutions).encode()):08x}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder", type=Path, help="a new folder for the systems' settings, databases and logs"
    )
    folder, data = parser.parse_args().folder.absolute(), Path(os.environ["SCPT_REFERENCE_DATA"], SET)
    with (data / "records.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["event_id"] == EVENT]
    rows = sorted(rows, key=lambda row: float(row["distance_km"]))[:STATIONS]
    folder.mkdir(parents=True)
    origin_time = round(time.time() + START_S)
    records = moved_records(
        data, rows, origin_time - datetime.fromisoformat(rows[0]["origin_time"]).timestamp()
    )
    (folder / "all.mseed").write_bytes(b"".join(record.data for record in records))
    with ExitStack() as stack:
        server = stack.enter_context(FaultyServer(f"{row['network']}_{row['station']}" for row in rows))
        systems = {name: stack.enter_context(SeisComP(folder / str(n))) for n, name in enumerate(SYSTEMS)}
        for name, real in systems.items():
            prepare(real, name, rows, data / "stations.xml", server.url)
            real.start_scmaster()
            for module in ("scevent", "scmag", "scamp", "scautoloc", "scautopick"):
                real.start(module)
            for module in MODULES if SYSTEMS[name] is not None else ():
                real.spawn(module, [sys.executable, "-m", f"{module}.cli", "-v"])
        while (now := time.time()) < origin_time + RUN_S:
            server.add([record for record in records[len(server.records) :] if record.end <= now])
            time.sleep(0.5)
        for name, real in systems.items():
            print(name, *outcome(real), sep="\n  ")


if __name__ == "__main__":
    main()
