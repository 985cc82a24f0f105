"""Writes the demo's inputs, runs `scpt run` on them, and compares the results with the synthetic sources."""

import shlex
import shutil
import sys
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from scpt.config.stations import read_configuration
from scpt.earth.geodesy import distance_and_azimuth
from scpt.formats import quakeml
from scpt.model.errors import ScptError
from scpt.model.events import Event
from scpt.model.sensors import Coordinates
from scpt.model.times import iso
from scpt.system.resources import SHARE
from scptcli.main import main
from scptdesk.database import incident_queries, stations
from scptdesk.database.connection import Database
from scptdesk.database.events import add_events
from scptdesk.wording import incident_headline
from scptlearn.synthetic import MALYN, START, Source, Truth, synthesize, write_inventory

_VRANCEA = Coordinates(45.7, 26.6)
SOURCES = {
    "An earthquake 145 km under Vrancea": Source(START + 600, *_VRANCEA[:2], depth_km=145, magnitude=4.8),
    "A blast at the Rivne nuclear plant": Source(START + 1800, 51.327, 25.892, 0, 3.2, blast=True),
    "An earthquake towards Vrancea, but much nearer": Source.towards(
        distance_and_azimuth(MALYN, _VRANCEA).azimuth_deg, 120, START + 2900, magnitude=3.0
    ),
}

_DRILL_SPACING_S = 600.0
_SYNTHETIC = "SYNTHETIC data: nothing here happened."
_SAME_P_S = 2.0
_ABOUT = """Written by `scpt demo`, which writes these files anew each time.

real/       a small earthquake at BW.RJOB in Bavaria: the example record that ObsPy ships
synthetic/  a made-up hour at Malyn: nothing in it happened

Each holds waveforms.mseed and stations.xml, and the results as events.xml (QuakeML) and report.html.
synthetic/config holds the station file with the watched sites.
"""


def show(folder: Path) -> int:
    """Run both parts, and return the exit status."""
    _claim(folder)
    print("1. A real earthquake: station RJOB in Bavaria, 2009, as ObsPy ships it.")
    print("   Its inventory states another sampling rate, so expect a warning about that.")
    print("   The first run after installing also compiles, which takes about a quarter of a minute.")
    real = folder / "real"
    _write_real(real)
    if status := _run(real):
        return status
    print(f"\n2. An hour at Malyn, watching the papers' sites. {_SYNTHETIC}")
    synthetic = folder / "synthetic"
    truths = _write_synthetic(synthetic, SOURCES.values(), 3600)
    if status := _run(synthetic, "--config", str(synthetic / "config"), "--report-note", _SYNTHETIC):
        return status
    events = quakeml.read(synthetic / "events.xml")
    headlines = _headlines(events, synthetic / "config")
    print("\nWhat was put into that hour, and what came of it:")
    for title, truth in zip(SOURCES, truths, strict=True):
        made = f"{truth.distance_km:.0f} km at {truth.backazimuth_deg:.0f}°, ML {truth.source.magnitude}"
        print(f"  {iso(truth.p_time)[11:19]}  {title} ({made})\n{'':12}{outcome(truth, events, headlines)}")
    print(f"\nOpen {synthetic / 'report.html'} for the pictures.")
    print(f"All is kept in {folder}: edit the station file and run the command above again.")
    print("\nNext, watch these events come in on the duty officer's desk: `scpt drill`, or `make drill`.")
    return 0


def outcome(truth: Truth, events: Sequence[Event], headlines: Mapping[str, str]) -> str:
    """Say whether a synthetic source was detected, and what the officer would read of it."""
    found = [event for event in events if abs(event.time - truth.p_time) < _SAME_P_S]
    if not found:
        return "not detected"
    incidents = dict.fromkeys(headlines[event.id] for event in found if event.id in headlines)
    return f"incident: {' '.join(incidents)}" if incidents else "detected, and no incident"


def _headlines(events: Sequence[Event], config: Path) -> dict[str, str]:
    """Return, by an event's id, the headline of the incident that a desk would make of it."""
    with (
        tempfile.TemporaryDirectory(prefix="scpt-") as folder,
        Database.open(Path(folder, "demo.db")) as database,
    ):
        stations.configure(database, read_configuration(config).stations.values())
        add_events(database, events)
        incidents = {event.id: incident_queries.of_event(database, event.id) for event in events}
    return {name: incident_headline(incident) for name, incident in incidents.items() if incident}


def write_for_drill(folder: Path) -> None:
    """Write the same sources closer together. The blast is first, as its alert comes sooner."""
    (folder / "config").mkdir()
    ordered = sorted(SOURCES.values(), key=lambda source: not source.blast)
    sources = [replace(each, time=START + (n + 0.5) * _DRILL_SPACING_S) for n, each in enumerate(ordered)]
    _write_synthetic(folder, sources, len(sources) * _DRILL_SPACING_S)


def _claim(folder: Path) -> None:
    """Create the demo's folder, or refuse one that holds anything but an earlier demo."""
    about = folder / "README.txt"
    ours = about.is_file() and about.read_bytes().startswith(b"Written by `scpt demo`")
    if folder.is_dir() and any(folder.iterdir()) and not ours:
        raise ScptError(f"{folder} holds other files; name an empty or new folder: scpt demo DIR")
    for part in ("real", "synthetic/config"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    about.write_text(_ABOUT, encoding="utf-8")


def _write_real(folder: Path) -> None:
    import obspy

    stream = obspy.read()
    stream.write(str(folder / "waveforms.mseed"), "MSEED")
    inventory = obspy.read_inventory().select(station="RJOB", time=stream[0].stats.starttime)
    inventory.write(str(folder / "stations.xml"), "STATIONXML")


def _write_synthetic(folder: Path, sources: Iterable[Source], duration_s: float) -> tuple[Truth, ...]:
    record = synthesize(sources, duration_s=duration_s)
    record.write_mseed(folder / "waveforms.mseed")
    write_inventory(folder / "stations.xml", [record])
    name = "station_XX_MALN.xml"
    shutil.copyfile(SHARE / "examples" / "malyn" / name, folder / "config" / name)
    return record.truths


def _run(folder: Path, *more: str) -> int:
    files = {"--inventory": "stations.xml", "--output": "events.xml", "--report": "report.html"}
    options = [word for option, name in files.items() for word in (option, str(folder / name))]
    arguments = ["run", str(folder / "waveforms.mseed"), *options, *more]
    print(f"\n$ scpt {shlex.join(arguments)}", flush=True)
    status = main(arguments)
    sys.stdout.flush()
    return status
