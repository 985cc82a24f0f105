"""A station with three events, served by SeedLink to the four executables on a bus."""

import math
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from scpt.formats import quakeml
from scpt.model.collector import EventCollector
from scpt.model.errors import ScptError
from scpt.model.times import iso
from scpt.system.resources import SHARE
from scptcli import main
from scptcli.benchmarks.live_rig import MODULES, Rig
from scptcli.benchmarks.seedlink_server import records_of
from scptlearn.synthetic import START, Source, synthesize, write_inventory
from support.seedlink import PATIENCE_S, FaultyServer

CONFIG = SHARE / "examples/malyn"
SOURCES = (
    Source(START + 200, 51.389, 30.099, depth_km=1, magnitude=3.0, blast=True),  # at Chornobyl
    Source(START + 700, 45.7, 26.6, depth_km=145, magnitude=5.0),  # in Vrancea
    Source.towards(330, 70, START + 1300, magnitude=2.8),  # at no site
)
DURATION_S = 1800


@dataclass(frozen=True)
class Scene:
    """The data as files and as records, and what `scpt run` makes of it."""

    folder: tempfile.TemporaryDirectory
    waveforms: Path
    inventory: Path
    records: list
    truths: tuple
    expected: list


@cache
def scene(stations=("MALN",)):
    folder = tempfile.TemporaryDirectory(prefix="scpt-scene-")
    waveforms, inventory, output = (
        Path(folder.name, name) for name in ("all.mseed", "inventory.xml", "run.xml")
    )
    made = [synthesize(SOURCES, duration_s=DURATION_S, station=station) for station in stations]
    records = records_of(packet for record in made for packet in record.packets())
    waveforms.write_bytes(b"".join(record.data for record in records))
    write_inventory(inventory, made)
    arguments = [waveforms, "--inventory", inventory, "--config", CONFIG, "--output", output, "--jobs", 1]
    assert main.main(["run", *map(str, arguments)]) == 0
    return Scene(folder, waveforms, inventory, records, made[0].truths, quakeml.read(output))


def final(events):
    collector = EventCollector()
    for event in events:
        collector.add(event)
    return collector.events()


class Deployment(Rig):
    """With no `bus_address` it starts `scpt bus`. In a `with`: `start_all`, `play`, `wait_for_results`."""

    def __init__(self, folder, bus_address=None, arguments=(), version=3, stations=("MALN",)):
        self.scene = scene(stations)
        self.expected = self.scene.expected
        self.server = FaultyServer([f"XX_{station}" for station in stations], version)
        common = ["--config", CONFIG, "--inventory-db", self.scene.inventory, *arguments]
        super().__init__(folder, common, ["-I", self.server.url, "--start-time", iso(START)], bus_address)

    def __exit__(self, *details):
        super().__exit__(*details)
        self.server.__exit__()

    def reached(self, author):
        """Return the data time that all of a module's sensors have come to, by its last health report."""
        sensors = self.health[author].sensors if author in self.health else ()
        return min((sensor.last_sample or 0.0 for sensor in sensors), default=0.0)

    def start_all(self):
        for module in MODULES:
            self.start(module)

    def play(self, until=math.inf):
        """Let the server have the records that are complete at a data time."""
        self.server.add(
            [record for record in self.scene.records[len(self.server.records) :] if record.end <= until]
        )

    def wait(self, condition, what, timeout_s=2 * PATIENCE_S):
        super().wait(condition, what, timeout_s)

    @property
    def events(self):
        return [event for _, event in list(self.heard)]

    def wait_for_results(self):
        """Return the final events once they are the expected ones or, if that never happens, as they are."""
        readers = [name for name in self.processes if name.startswith(MODULES[:3])]
        self.wait(
            lambda: all(self.reached(name) >= START + DURATION_S - 1 for name in readers), "the last record"
        )
        try:
            self.wait(lambda: final(self.events) == self.expected, "the results", PATIENCE_S / 2)
        except ScptError:
            if any(process.poll() is not None for process in self.processes.values()):
                raise
        return final(self.events)
