"""Synthetic archives for the benchmarks, and the commands that work on them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from scpt.config.settings import StationSettings
from scpt.config.station_file import station_file_name
from scpt.config.station_writer import station_xml
from scpt.earth.geodesy import destination
from scpt.model.sites import Site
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
