"""Reads labelled records: events/SET and distant/SET with a records.csv, and quiet/SET/waveforms."""

import csv
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from scpt.conditioning.assembly import assemble
from scpt.formats.inventory import Inventory, read_inventory
from scpt.model.errors import DataError
from scpt.model.run_summary import RunSummary
from scpt.model.sensors import Coordinates, Sensor
from scpt.model.times import parse_iso
from scpt.model.waveforms import Block
from scpt.sources.files import scan
from scptlearn.training.data.waveform import Label, Waveform, triggers

Row = dict[str, str]
SetKind = Literal["events", "distant", "quiet"]

# Event records are often from aftershock sequences, and noise holds some real earthquakes too.
_UNLABELLED = {"events": 0.6, "distant": 0.1, "quiet": 0.1}
_SEARCH_S = {"events": (-4.5, 4.5), "distant": (-7.0, 7.0)}  # for P, around its predicted time


@dataclass(frozen=True)
class LabelledRecord:
    """A gapless stretch of one file, with its row of records.csv, which is empty for noise."""

    kind: SetKind
    set_name: str
    path: Path
    station: str
    row: Row
    waveform: Waveform
    start: float = 0.0
    """The time of its first sample, where that matters."""

    def number(self, column: str) -> float:
        return float(self.row.get(column) or "nan")

    @property
    def epicentre(self) -> Coordinates:
        return Coordinates(self.number("latitude"), self.number("longitude"))


def find_sets(folder: Path) -> list[Path]:
    """Return the folders of the sets, which may lie at any depth."""
    found = (path.parent for path in folder.glob("**/waveforms") if path.parents[1].name in _UNLABELLED)
    return sorted(found, key=lambda path: (path.parent.name, path.name))


def read_set(folder: Path) -> list[LabelledRecord]:
    inventory = read_inventory(list(folder.glob("stations.xml")))
    if folder.parent.name == "quiet":
        return [
            LabelledRecord("quiet", folder.name, path, station, {}, waveform)
            for path in sorted(folder.glob("waveforms/*"))
            for station, _, waveform in _read(path, inventory, "quiet")
        ]
    kind: SetKind = "events" if folder.parent.name == "events" else "distant"
    table = folder / "records.csv"
    with table.open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    try:
        return [record for row in rows for record in _labelled(folder, row, inventory, kind)]
    except (KeyError, ValueError) as error:
        raise DataError(f"{table} lacks a column, or holds a wrong value: {error}") from error


def _labelled(folder: Path, row: Row, inventory: Inventory, kind: SetKind) -> Iterator[LabelledRecord]:
    path = folder / row["file"]
    for station, start, waveform in _read(path, inventory, kind):
        if label := _label(row, waveform, start, kind):
            labelled = replace(waveform, labels=(label,))
            yield LabelledRecord(kind, folder.name, path, station, row, labelled, start)


def _label(row: Row, waveform: Waveform, start: float, kind: SetKind) -> Label | None:
    """Take the data set's picks. Else P is model-labelled, as the first strong trigger near its time."""

    def after_start(column: str) -> float:
        return parse_iso(row[column]) - start

    p_s = after_start("p_time" if row["p_time"] else "p_predicted")
    if not 2 < p_s < waveform.duration_s - 15:
        return None
    if not row["p_time"]:
        early_s, late_s = _SEARCH_S[kind]
        p_s = onset_near(waveform, p_s + early_s, p_s + late_s) or p_s
    where = float(row["backazimuth_deg"]), float(row.get("depth_km") or "nan")
    if kind == "distant":
        return Label(p_s, None, 0.0, *where, late_s=6.0)
    if row["s_time"]:
        return Label(p_s, after_start("s_time"), 0.15 + 0.01 * (after_start("s_time") - p_s), *where)
    delay_s = after_start("s_predicted") - after_start("p_predicted")
    return Label.from_distance(p_s, delay_s, *where)


def onset_near(waveform: Waveform, start_s: float, stop_s: float, least: float = 0.0) -> float | None:
    """Return the first strong trigger in a span, if any there multiplies the energy by more than `least`."""
    times = (index / waveform.rate_hz for index in triggers(waveform.buffer()))
    rises = {
        time: math.log((waveform.energy(time, time + 2) / waveform.energy(max(time - 4, 0), time)).max())
        for time in times
        if start_s < time < stop_s
    }
    if math.exp(max(rises.values(), default=-math.inf)) <= least:
        return None
    return next((time for time, rise in rises.items() if rise >= min(0.6 * max(rises.values()), 3)), None)


def _read(path: Path, inventory: Inventory, kind: SetKind) -> Iterator[tuple[str, float, Waveform]]:
    """Yield each gapless stretch of a file, with its station and the time of its first sample."""
    for sensor, start, waveform in gapless(assemble(scan([path], RunSummary()).packets(), inventory), kind):
        yield f"{sensor.id.network}.{sensor.id.station}", start, waveform


def gapless(blocks: Iterable[Block], kind: SetKind) -> Iterator[tuple[Sensor, float, Waveform]]:
    """Yield each usable stretch without a gap, with its sensor and the time of its first sample."""
    runs: list[list[Block]] = []
    for block in sorted(blocks, key=lambda block: block.sensor.id):
        if runs and (runs[-1][-1].stop, runs[-1][-1].sensor.id) == (block.first, block.sensor.id):
            runs[-1].append(block)
        else:
            runs.append([block])
    for run in runs:
        sensor, motion = run[0].sensor, np.hstack([block.motion for block in run])
        is_usable = sensor.horizontal_channel and (sensor.oriented or kind == "quiet")
        if is_usable and motion.shape[1] > 20 * sensor.rate_hz:
            waveform = Waveform(motion, sensor.rate_hz, (), 0, _UNLABELLED[kind], sensor.response)
            yield sensor, run[0].first / sensor.rate_hz + run[0].offset_s, waveform
