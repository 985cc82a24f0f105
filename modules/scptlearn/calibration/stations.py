"""Goes through the stations: listens to each, learns, reports, and writes its file."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path

from scpt.analysis.detection.thresholds import ONCE_A_DAY
from scpt.conditioning.assembly import assemble
from scpt.config.calibration import Calibration
from scpt.config.calibration_basis import basis_of, is_turned_alike, learned_with, still_valid
from scpt.config.calibration_file import CalibrationFile, calibration_file_name, write_calibration_file
from scpt.config.settings import Configuration, StationSettings
from scpt.config.stations import check_rate
from scpt.formats.catalogue import CatalogueEvent
from scpt.formats.inventory import Inventory
from scpt.model.run_summary import RunSummary
from scpt.model.sensors import Coordinates, SensorId, Setup
from scpt.model.waveforms import Block
from scpt.sources.index import FileIndex
from scptlearn.calibration.clocks import MOST_HOURS, hours_ahead
from scptlearn.calibration.confirmed import joined
from scptlearn.calibration.known import Observation, Timetable, during, seen_from
from scptlearn.calibration.learning import learn_from_events
from scptlearn.calibration.listening import Heard, listen
from scptlearn.calibration.noise import learn_noise
from scptlearn.calibration.paper_thresholds import learn_thresholds
from scptlearn.calibration.report import table
from scptlearn.calibration.trials import Lesson
from scptrun.pieces import seconds_within

Station = tuple[str, str]


@dataclass(frozen=True, slots=True)
class Past:
    """All that there is to learn from."""

    configuration: Configuration
    index: FileIndex | None
    inventory: Inventory
    catalogue: list[CatalogueEvent] | None
    confirmed: dict[SensorId, list[Observation]]
    summary: RunSummary
    window: tuple[float, float]

    @property
    def stations(self) -> list[Station]:
        return sorted({*(self.index.stations if self.index else ()), *(one[:2] for one in self.confirmed)})

    def check_rates(self, station: Station) -> None:
        for channel in self.index.channels(station) if self.index else ():
            sensor = SensorId.of(*station, channel.location, channel.channel)
            check_rate(self.configuration.station(*station), sensor, channel.rate_hz)

    def spans(self, station: Station) -> list[tuple[float, float]]:
        spans = self.index.spans(station) if self.index and station in self.index.stations else []
        first, last = self.window
        return [(max(start, first), min(end, last)) for start, end in spans if start < last and end > first]

    def blocks(self, station: Station, summary: RunSummary) -> Iterator[Block]:
        if self.index and (spans := self.spans(station)):
            packets = self.index.packets(station, spans[0][0], spans[-1][1], summary)
            # With the old calibration, assembly would warn of what this run is about to replace.
            uncalibrated = Configuration(
                {station: replace(self.configuration.station(*station), calibrations={})}
            )
            yield from assemble(packets, self.inventory, uncalibrated, summary)


def calibrate(
    past: Past, station: Station, folder: Path | None, reached: Callable[[float], None]
) -> list[str]:
    """Return the station's report. With no folder, write nothing. `reached` hears the share done."""
    settings = replace(past.configuration.station(*station), network=station[0], code=station[1])
    timetable, coordinates = _timetable(past, settings)
    setups: dict[SensorId, dict[Setup, None]] = defaultdict(dict)

    def blocks() -> Iterator[Block]:
        spans = past.spans(station)
        for block in past.blocks(station, past.summary):
            done_s = seconds_within(spans, (-math.inf, block.stop / block.sensor.rate_hz))
            reached(done_s / seconds_within(spans, past.window))
            setups[block.sensor.id][block.sensor.setup] = None
            yield block

    heard = listen(blocks(), settings, timetable)
    sensors = sorted({*heard, *(sensor for sensor in past.confirmed if sensor[:2] == station)})
    learned = dict(settings.calibrations)
    lines: list[str] = []
    for sensor in sensors:
        key, own = f"{sensor.location}.{sensor.band}", heard.get(sensor, Heard())
        confirmed, seen = _current(past.confirmed.get(sensor, []), list(setups[sensor]))
        earlier = reduce(still_valid, seen, settings.calibration(sensor.location, sensor.band))
        calibration, lessons = _thresholds(past, sensor, settings, own, timetable, earlier)
        if stale := len(past.confirmed.get(sensor, [])) - len(confirmed):
            lessons.append(Lesson("alerts", f"not used: {stale} were stored with another orientation"))
        shifted = _other_time_zone(past, settings, coordinates, own, timetable)
        if shifted:
            lessons.append(Lesson("catalogue", f"not used: {shifted}"))
        catalogued = [] if shifted else list(own.observations.values())
        observations = joined(catalogued, confirmed)
        if observations:
            seen_at = observations[-1].pick.station or coordinates
            calibration, more = learn_from_events(observations, settings, seen_at, calibration)
            lessons += more
        elif not shifted:
            lessons.append(
                Lesson("corrections", f"not learned: {_why_no_events(past, coordinates, timetable)}")
            )
        learned[key] = learned_with(calibration, seen) if _has_learned(calibration) else Calibration()
        lines += table(_title(sensor, own, timetable, len(confirmed)), lessons)
    return [*lines, _keep(settings, learned, folder)] if sensors else []


def _current(confirmed: list[Observation], setups: list[Setup]) -> tuple[list[Observation], list[Setup]]:
    """Return the alerts to learn from, and the orientations and gains that the calibration will hold for.

    Waveforms that were stored before the inventory was corrected would teach the old error again.
    """
    setups = setups or [one.setup for one in confirmed[-1:]]
    alike = [
        one
        for one in confirmed
        if not one.setup.rotation or any(is_turned_alike(one.setup, setup) for setup in setups)
    ]
    return alike, setups


def _has_learned(calibration: Calibration) -> bool:
    return replace(calibration, setups=()) != Calibration()


def _timetable(past: Past, settings: StationSettings) -> tuple[Timetable, Coordinates | None]:
    station = settings.network, settings.code
    events, coordinates = [], settings.coordinates
    for start, end in past.spans(station):
        in_headers = past.index.inventory.coordinates(*station, start) if past.index else None
        coordinates = past.inventory.coordinates(*station, start) or in_headers or settings.coordinates
        for event in during(past.catalogue or [], start, end):
            if (
                coordinates
                and (known := seen_from(coordinates, event, settings))
                and start <= known.p_time < end
            ):
                events.append(known)
    return Timetable(events), coordinates


def _other_time_zone(
    past: Past, settings: StationSettings, coordinates: Coordinates | None, heard: Heard, timetable: Timetable
) -> str | None:
    """Say so if the catalogue's times are not UTC. That is tried only if most events were missed."""
    onsets = [time for time, score in heard.triggers if score >= ONCE_A_DAY]
    if not (past.catalogue and coordinates and onsets) or 2 * len(heard.observations) > len(timetable.events):
        return None
    around = during(past.catalogue, min(onsets) - 3600 * MOST_HOURS, max(onsets) + 3600 * MOST_HOURS)
    hours = hours_ahead(
        onsets, Timetable(filter(None, (seen_from(coordinates, one, settings) for one in around)))
    )
    if hours is None:
        return None
    return f"its times fit the records only if they are UTC{hours:+d}; if so, head them time (UTC{hours:+d})"


def _thresholds(
    past: Past,
    sensor: SensorId,
    settings: StationSettings,
    heard: Heard,
    timetable: Timetable,
    earlier: Calibration,
) -> tuple[Calibration, list[Lesson]]:
    thresholds = dict(earlier.thresholds)
    energy, lesson = learn_noise(heard, timetable)
    if energy is not None:
        thresholds["energy"] = energy
    elif lesson.kept is False:
        thresholds.pop("energy", None)
    stretches = heard.continuous()

    def is_continuous(block: Block) -> bool:
        time = block.first / block.sensor.rate_hz
        return block.sensor.id == sensor and any(start <= time < end for start, end in stretches)

    blocks = filter(is_continuous, past.blocks((sensor.network, sensor.station), RunSummary()))
    papers = learn_thresholds(blocks, settings) if stretches else {}
    lessons = [
        Lesson("threshold", f"{key}: {value:g} at one false alarm a day", kept=True)
        for key, value in papers.items()
    ]
    return replace(earlier, thresholds=thresholds | papers), [lesson, *lessons]


def _why_no_events(past: Past, coordinates: Coordinates | None, timetable: Timetable) -> str:
    if past.catalogue is None:
        return "they take known events; give --catalog, or --store with confirmed alerts"
    if coordinates is None:
        return "the station has no place; give --inventory, or put it into the station file"
    if not timetable.events:
        return f"none of the catalogue's {len(past.catalogue)} events is within reach and within the data"
    return "no P was picked when the catalogue's events were due; are its times UTC?"


def _title(sensor: SensorId, heard: Heard, timetable: Timetable, confirmed: int) -> str:
    parts = [f"{sum(end - start for start, end in heard.stretches.items()) / 3600:.1f} h of data"]
    if due := {known for span in heard.stretches.items() for known in timetable.between(*span)}:
        parts.append(f"{len(heard.observations)} of {len(due | set(heard.observations))} known events picked")
    if confirmed:
        parts.append(f"{confirmed} confirmed alert{'s' * (confirmed > 1)}")
    return f"{sensor}: {', '.join(parts)}"


def _keep(settings: StationSettings, learned: dict[str, Calibration], folder: Path | None) -> str:
    learned = {key: calibration for key, calibration in learned.items() if calibration != Calibration()}
    if folder is None:
        return "  a dry run: no file written"
    if not learned and not (folder / calibration_file_name(settings.network, settings.code)).exists():
        return "  nothing to keep: no file written"
    content = CalibrationFile(settings.network, settings.code, learned, basis_of(settings, learned.values()))
    return f"  written to {write_calibration_file(folder, content)}"
