"""Synthetic archives, and the parts that time whole runs on them: `start`, `chain`, `sites` and `jobs`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from scpt.config.settings import StationSettings
from scpt.config.station_file import station_file_name
from scpt.config.station_writer import station_xml
from scpt.earth.geodesy import destination
from scpt.model.sites import Site
from scptcli.benchmarks import Figure
from scptcli.benchmarks.costs import best_costs
from scptcli.benchmarks.live_rig import MODULES
from scptcli.main import COMMANDS
from scptlearn.synthetic import MALYN, START, Source, synthesize, write_inventory

DAY_S = 86_400.0
USUAL_SITES = 12
_SPACING_KM = 40.0

# What a user would write for picks alone: one band, and STA/LTA on the length of the motion.
_OBSPY_SCRIPT = """
import sys
import numpy as np
import obspy
from obspy.signal import trigger
for name in sys.argv[1:]:
    traces = obspy.read(name)
    traces.detrend("demean")
    traces.filter("bandpass", freqmin=1.5, freqmax=10, corners=3)
    second = round(traces[0].stats.sampling_rate)
    motion = np.sqrt(sum(trace.data**2 for trace in traces))
    print(trigger.trigger_onset(trigger.recursive_sta_lta(motion, second, 30 * second), 3, 1.5))
"""
_MANY_SITES = 1000


@dataclass(frozen=True, slots=True)
class Archive:
    """Synthetic files. Its methods return the Python arguments of the commands that process them."""

    folder: Path
    stations: Sequence[str]
    files: Sequence[Path]

    def scpt_run(self, sites: int = USUAL_SITES, jobs: int = 1, files: slice = slice(None)) -> list[object]:
        config = self.folder / f"{sites}-sites"
        config.mkdir(exist_ok=True)
        for code in self.stations:
            settings = StationSettings("XX", code, sites=_sites(sites))
            (config / station_file_name("XX", code)).write_bytes(station_xml(settings))
        options = ["--inventory", self.folder / "inventory.xml", "--config", config, "--jobs", jobs]
        return ["-m", "scptcli", "run", *self.files[files], *options, "--output", self.folder / "out.xml"]

    def obspy_script(self) -> list[object]:
        return ["-c", _OBSPY_SCRIPT, *self.files]


def write_archive(
    folder: Path, rate_hz: float, seconds: float, events: int, copies: int = 1, stations: int = 1
) -> Archive:
    """Write each station's record of the same events, at 30–700 km, and repeat it `copies` times."""
    rng = np.random.default_rng(0)
    times = START + seconds * (np.arange(events) + rng.uniform(0.1, 0.3, events)) / max(events, 1)
    sources = [
        Source.towards(rng.uniform(0, 360), 30 * 23 ** rng.random(), time, snr=rng.uniform(4, 30))
        for time in times
    ]
    folder.mkdir()
    files, heads = [], []
    for number in range(stations):
        at = destination(MALYN, _SPACING_KM * number**0.5, 137.5 * number)  # a spiral fills a disc evenly
        code = f"S{number}"
        record = synthesize(sources, duration_s=seconds, rate_hz=rate_hz, coordinates=at, station=code)
        heads.append(replace(record, motion=record.motion[:, :1].copy()))
        for copy in range(copies):
            files.append(folder / f"{record.sensor.id}.{copy}.mseed")
            replace(record, first=record.first + copy * record.motion.shape[1]).write_mseed(files[-1])
    write_inventory(folder / "inventory.xml", heads)
    return Archive(folder, [head.sensor.id.station for head in heads], files)


def _sites(count: int) -> tuple[Site, ...]:
    """Spread sites over all directions and 50–700 km."""
    rng = np.random.default_rng(1)
    centres = (destination(MALYN, rng.uniform(50, 700), rng.uniform(0, 360)) for _ in range(count))
    return tuple(Site(f"site{n}", "", centre.latitude, centre.longitude) for n, centre in enumerate(centres))


def measure_start(scratch: Path, quick: bool) -> Iterator[Figure]:
    """How long a user waits before any work is done."""
    commands = {f"scpt {name}": ["-m", "scptcli", name, "--help"] for name in COMMANDS}
    commands |= {name: ["-m", f"{name}.cli", "--help"] for name in MODULES}
    costs = best_costs(list(commands.values())[: 1 if quick else None], quick)
    slowest_s, name = max((cost.wall_s, name) for cost, name in zip(costs, commands, strict=False))
    yield Figure(f"the slowest --help ({name})", slowest_s, "s", at_most=0.3)

    archive = write_archive(scratch / "short", 100, 120, events=1)
    ours, theirs = best_costs([archive.scpt_run(), archive.obspy_script()], quick)
    yield Figure("a run on two minutes of data", ours.cpu_s, "s of CPU")
    yield Figure("  against the ObsPy script", ours.cpu_s / theirs.cpu_s, "times as long", at_most=1.0)


def measure_chain(scratch: Path, quick: bool) -> Iterator[Figure]:
    """The whole chain with twelve sites, against an ObsPy script that only triggers."""
    yield from _station_day(scratch, quick, "quiet", rate_hz=40, events=10, max_ratio=1.0)
    if not quick:
        yield from _station_day(scratch, quick, "busy", rate_hz=100, events=200, max_ratio=1.4)


def _station_day(
    scratch: Path, quick: bool, name: str, rate_hz: float, events: int, max_ratio: float
) -> Iterator[Figure]:
    seconds, copies = (600.0, 2) if quick else (DAY_S, 10)
    long = write_archive(scratch / name, rate_hz, seconds, 1 if quick else events, copies)
    short = write_archive(scratch / f"{name}-short", rate_hz, 120, events=1)
    commands = [long.scpt_run(), long.scpt_run(files=slice(1)), short.scpt_run()]
    all_days, one_day, start, script, script_start = best_costs(
        [*commands, long.obspy_script(), short.obspy_script()], quick
    )
    ours_s, theirs_s = all_days.cpu_s - start.cpu_s, script.cpu_s - script_start.cpu_s
    label = f"{name} station-day, {rate_hz:g} Hz, {events} events"
    yield Figure(f"{label}: all told", one_day.cpu_s, "s of CPU", at_most=10)
    yield Figure("  each further day", ours_s * DAY_S / (seconds * copies), "s of CPU")
    yield Figure("  against the ObsPy script", ours_s / theirs_s, "times as long", at_most=max_ratio)
    yield Figure("  peak memory for ten days", all_days.peak_mb, "MB", at_most=300)
    yield Figure("  against one day", all_days.peak_mb / one_day.peak_mb, "times as much", at_most=1.1)
    yield Figure("  peak memory of the ObsPy script", script.peak_mb, "MB")


def measure_sites(scratch: Path, quick: bool) -> Iterator[Figure]:
    """What it costs to watch many sites."""
    seconds, events, copies = (300.0, 1, 1) if quick else (DAY_S, 50, 5)
    archive = write_archive(scratch / "archive", 100, seconds, events, copies)
    few, many = best_costs([archive.scpt_run(), archive.scpt_run(sites=_MANY_SITES)], quick)
    yield Figure(f"five days, 100 Hz, {events} events a day, {_MANY_SITES:,} sites", many.cpu_s, "s of CPU")
    yield Figure("  against 12 sites", many.cpu_s / few.cpu_s, "times as long", at_most=1.5)


def measure_jobs(scratch: Path, quick: bool) -> Iterator[Figure]:
    """What a second process gains, by the wall clock and with the start included."""
    seconds, events, stations = (300.0, 1, 2) if quick else (DAY_S, 50, 40)
    archive = write_archive(scratch / "archive", 100, seconds, events, stations=stations)
    one, two = best_costs([archive.scpt_run(jobs=1), archive.scpt_run(jobs=2)], quick)
    yield Figure(f"a day of {stations} stations at 100 Hz with --jobs 2", two.wall_s, "s")
    yield Figure("  against --jobs 1", one.wall_s / two.wall_s, "times as fast", at_least=1.7)
