"""A desk with one blast that scpt has found, and a later earthquake that only its continuous data holds."""

import shutil
from dataclasses import dataclass, replace
from pathlib import Path

from scpt.config.stations import read_configuration
from scpt.config.templates import list_folder
from scpt.formats.inventory import read_inventory
from scpt.runtime.inputs import ArchiveReader
from scptcli.main import main
from scptdesk.database.connection import Database
from scptdesk.web.app import create_app
from scptlearn.synthetic import START, Source, synthesize
from support.desk import RIVNE, stored, write_inputs

SENSOR = "XX.MALN..BH"
OWN_PAGE = {"Origin": "http://localhost"}


@dataclass
class Scene:
    folder: Path
    run: list[str]
    """The arguments of the run that filled `first.db`."""
    blast: object
    missed: object
    """These two are the truths."""

    def copy(self, folder):
        return shutil.copy(self.folder / "first.db", folder / "desk.db")

    def app(self, path, has_archive=True, templates=None, **more):
        configuration = read_configuration(self.folder / "config")
        if templates:
            settings = configuration.stations["XX", "MALN"]
            configuration.stations["XX", "MALN"] = replace(settings, templates=list_folder(templates))
        inventory = read_inventory([self.folder / "inventory.xml"])
        archive = ArchiveReader.at(str(self.folder / "record.mseed"), inventory, configuration)
        archive = archive if has_archive else None
        return create_app(path, 35, archive=archive, configuration=lambda: configuration, **more)


def make_scene(folder):
    blast = Source(START + 60, RIVNE.latitude, RIVNE.longitude, depth_km=1, magnitude=3.5, blast=True)
    record = synthesize([blast, Source.towards(40, 90, START + 400, magnitude=2.5)], duration_s=520)
    waveforms, options = write_inputs(folder, record)
    run = ["run", waveforms, *options, "--end", "2024-01-01T00:05:00"]
    assert main([*run, "--store", str(folder / "first.db")]) == 0
    return Scene(folder, run, *record.truths)


def only_event(path):
    with Database.open(path) as database:
        (event,) = (each for each in stored(database) if each.origins)
    return event


def picks(p_time, s_time=None, sensor=SENSOR, **more):
    """Return the fields that the page sends."""
    times = {f"P:{sensor}": p_time, f"S:{sensor}": s_time or ""}
    return {"sensor": sensor, "name": "Ірина", "after": 0} | times | more


def post(client, path, form):
    return client.post(path, data=form, headers=OWN_PAGE)
