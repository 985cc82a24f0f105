"""Synthetic recordings on disk, with their inventory and station files."""

from dataclasses import dataclass
from pathlib import Path

from scpt.config.settings import Configuration, StationSettings
from scpt.config.station_writer import station_xml
from scpt.earth.geodesy import destination
from scpt.model.sites import Site
from scptlearn.synthetic import MALYN, START, Record, Source, synthesize, write_inventory

PLANT = destination(MALYN, 120, 300)
SITE = Site("plant", "The plant", PLANT.latitude, PLANT.longitude, depth_km=5)
PLACES = {"MALN": MALYN, "EAST": destination(MALYN, 60, 20)}


@dataclass(frozen=True)
class Recording:
    folder: Path
    records: list[Record]

    @property
    def waveforms(self):
        return self.folder / "waveforms"

    @property
    def inventory(self):
        return self.folder / "inventory.xml"

    @property
    def config(self):
        return self.folder / "config"

    @property
    def arguments(self):
        return [str(self.waveforms), "--inventory", str(self.inventory), "--config", str(self.config)]


def at_the_plant(seconds):
    return Source(START + seconds, PLANT.latitude, PLANT.longitude, depth_km=5, snr=30)


def watching(*stations):
    return Configuration({("XX", code): StationSettings("XX", code, sites=(SITE,)) for code in stations})


def write_recording(folder, sources, duration_s, stations=("MALN",)):
    records = [
        synthesize(sources, duration_s=duration_s, station=code, coordinates=PLACES[code])
        for code in stations
    ]
    recording = Recording(folder, records)
    recording.waveforms.mkdir()
    recording.config.mkdir()
    write_inventory(recording.inventory, records)
    for record, settings in zip(records, watching(*stations).stations.values(), strict=True):
        record.write_mseed(recording.waveforms / f"{settings.code}.mseed")
        (recording.config / f"station_XX_{settings.code}.xml").write_bytes(station_xml(settings))
    return recording
