"""Calibrates one station: replays its data, learns for each sensor, reports, and writes its file."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial, reduce
from pathlib import Path

from scpt.analysis.detection.thresholds import ONCE_A_DAY
from scpt.config.calibration import Calibration
from scpt.config.calibration_basis import basis_of, learned_with, still_valid
from scpt.config.calibration_file import CalibrationFile, calibration_file_name, write_calibration_file
from scpt.config.settings import StationSettings
from scpt.config.templates import folder_name
from scpt.formats.catalogue import CatalogueEvent
from scpt.model.run_summary import RunSummary
from scpt.model.sensors import Coordinates, SensorId, Setup
from scpt.model.waveforms import Block
from scpt.sources.selection import Station
from scptlearn.calibration import sensor_events
from scptlearn.calibration.confirmed import merged
from scptlearn.calibration.from_events import learn_from_events
from scptlearn.calibration.history import History
from scptlearn.calibration.history_file import read_histories, write_histories
from scptlearn.calibration.inputs import Inputs
from scptlearn.calibration.known_events import KnownEvents, Measurement, during, seen_from
from scptlearn.calibration.paper_thresholds import learn_thresholds
from scptlearn.calibration.picker_threshold import learn_noise
from scptlearn.calibration.replay import Replay, replay_station
from scptlearn.calibration.report import ReportRow, table
from scptlearn.calibration.templates.from_catalogue import keep_catalogued
from scptrun.chunks import seconds_within

_MAX_HOURS = 14
_MIN_MATCHES, _TIMES_BETTER = 3, 2  # a shift must match so many onsets, and so many times more than UTC does


def calibrate(
    inputs: Inputs, station: Station, folder: Path | None, reached: Callable[[float], None]
) -> list[str]:
    """Return the station's report. With no folder, write nothing. `reached` is told the fraction done."""
    settings = replace(inputs.configuration.station(*station), network=station[0], code=station[1])
    known_events, coordinates = inputs.known_events(settings)
    setups: dict[SensorId, dict[Setup, None]] = defaultdict(dict)

    def blocks() -> Iterator[Block]:
        spans = inputs.spans(station)
        for block in inputs.blocks(station, inputs.summary):
            done_s = seconds_within(spans, (-math.inf, block.stop / block.sensor.rate_hz))
            reached(done_s / seconds_within(spans, inputs.window))
            setups[block.sensor.id][block.sensor.setup] = None
            yield block

    replays = replay_station(blocks(), settings, known_events)
    since = inputs.forget_before(station)
    learned = {} if since == math.inf else dict(settings.calibrations)
    kept = {} if since == math.inf else read_histories(inputs.folder, settings)
    histories = {key: history for key, (history, _) in kept.items()}
    sensors = {*replays, *(sensor for sensor in inputs.confirmed if sensor[:2] == station)}
    sensors.update(SensorId(*station, *key.rpartition(".")[::2]) for key in kept)
    lines: list[str] = []
    for sensor in sorted(sensors):
        key, own = f"{sensor.location}.{sensor.band}", replays.get(sensor, Replay())
        now, given = learned.get(key, Calibration()), inputs.confirmed.get(sensor, [])
        history, remarks = kept.get(key) or (History(inherited=replace(now, thresholds={})), [])
        earlier = history.catalogued
        history, seen = sensor_events.present_setups(history, list(setups[sensor]), given, now)
        history, on_past = sensor_events.still_valid_part(history, now, since, seen)
        now, report = _thresholds(inputs, sensor, settings, own, known_events, reduce(still_valid, seen, now))
        report += (ReportRow(sensor_events.TOPIC, remark) for remark in remarks + on_past)
        history, confirmed, on_verdicts = sensor_events.with_verdicts(history, inputs, sensor, seen)
        history, on_catalogue = _with_catalogue(history, inputs, settings, coordinates, known_events, own)
        measurements = merged(list(history.catalogued), list(history.confirmed))
        if not (on_catalogue or own.measurements or confirmed) and (inputs.catalogue or not measurements):
            topic, start = ("new events", "none") if measurements else ("corrections", "not learned")
            cause = _why_no_events(inputs, coordinates, known_events)
            on_catalogue.append(ReportRow(topic, f"{start}: {cause}"))
        calibration, on_events = _learn(measurements, history, settings, coordinates, now)
        refused = {row.topic for row in on_catalogue if row.faulty}
        report += on_verdicts + on_catalogue
        report += (row for row in on_events if row.kept is not None or row.topic not in refused)
        read, templates = partial(inputs.blocks, station, RunSummary()), inputs.folder / folder_name(*station)
        report += keep_catalogued(
            history.catalogued, sensor, settings, read, templates, folder is None, earlier, since
        )
        if count := inputs.taught.get(sensor):
            report.append(ReportRow("templates", f"{count} from the desk", kept=True))
        has_learned = measurements or calibration != Calibration()
        learned[key] = learned_with(calibration, seen) if has_learned else Calibration()
        histories[key] = history
        lines += table(_title(sensor, own, known_events, confirmed, len(measurements)), report)
    return [*lines, _write(settings, learned, histories, folder)] if sensors else []


def _with_catalogue(
    history: History,
    inputs: Inputs,
    settings: StationSettings,
    coordinates: Coordinates | None,
    known_events: KnownEvents,
    replay: Replay,
) -> tuple[History, list[ReportRow]]:
    if not (inputs.catalogue and coordinates and replay.stretches):
        return history, []
    missed_most = 2 * len(replay.measurements) <= len(known_events.events)
    if missed_most and (hours := hours_ahead(inputs.catalogue, coordinates, settings, replay)):
        cause = f"its times fit the records only if they are UTC{hours:+d}"
        return history, [ReportRow("catalogue", f"not used: {cause}; if so, head them time (UTC{hours:+d})")]
    measured = list(replay.measurements.values())
    return sensor_events.with_catalogue(history, measured, inputs.catalogue, coordinates, settings)


def _learn(
    measurements: list[Measurement],
    history: History,
    settings: StationSettings,
    coordinates: Coordinates | None,
    now: Calibration,
) -> tuple[Calibration, list[ReportRow]]:
    """Learn anew from all events, so that nothing stays of what a dropped one taught."""
    earlier = replace(history.inherited, thresholds=now.thresholds, setups=now.setups)
    if not measurements:
        return earlier, []
    in_inventory = None if coordinates == settings.coordinates else coordinates
    seen_at = in_inventory or measurements[-1].pick.station or coordinates
    return learn_from_events(measurements, settings, seen_at, earlier, history.protected)


def _thresholds(
    inputs: Inputs,
    sensor: SensorId,
    settings: StationSettings,
    replay: Replay,
    known_events: KnownEvents,
    earlier: Calibration,
) -> tuple[Calibration, list[ReportRow]]:
    """Return the earlier calibration with the thresholds that this data renews."""
    thresholds = dict(earlier.thresholds)
    energy, report_row = learn_noise(replay, known_events)
    if energy is not None:
        thresholds["energy"] = energy
    elif report_row.kept is False:
        thresholds.pop("energy", None)
    stretches = replay.continuous()

    def is_continuous(block: Block) -> bool:
        time = block.first / block.sensor.rate_hz
        return block.sensor.id == sensor and any(start <= time < end for start, end in stretches)

    blocks = filter(is_continuous, inputs.blocks((sensor.network, sensor.station), RunSummary()))
    papers = learn_thresholds(blocks, settings) if stretches else {}
    findings = (f"{key}: {value:g} at one false alarm a day" for key, value in papers.items())
    report = [report_row, *(ReportRow("threshold", finding, kept=True) for finding in findings)]
    return replace(earlier, thresholds=thresholds | papers), report


def _why_no_events(inputs: Inputs, coordinates: Coordinates | None, known_events: KnownEvents) -> str:
    if inputs.catalogue is None:
        return "they take known events; give --catalog, or --store with confirmed alerts"
    if coordinates is None:
        return "the station has no coordinates; give --inventory, or put them into the station file"
    if not known_events.events:
        return f"none of the catalogue's {len(inputs.catalogue)} events is within reach and within the data"
    return "no P was picked when the catalogue's events were due; are its times UTC?"


def _title(sensor: SensorId, replay: Replay, known_events: KnownEvents, confirmed: int, in_all: int) -> str:
    parts = [f"{sum(end - start for start, end in replay.stretches.items()) / 3600:.1f} h of data"]
    if due := {known for span in replay.stretches.items() for known in known_events.between(*span)}:
        picked = set(replay.measurements)
        parts.append(f"{len(picked)} of {len(due | picked)} known events picked")
    if confirmed:
        parts.append(f"{confirmed} confirmed alert{'s' * (confirmed > 1)} or review{'s' * (confirmed > 1)}")
    if in_all > max(len(replay.measurements), confirmed):
        parts.append(f"{in_all} events in all")
    return f"{sensor}: {', '.join(parts)}"


def _write(
    settings: StationSettings,
    learned: dict[str, Calibration],
    histories: dict[str, History],
    folder: Path | None,
) -> str:
    """The calibration file is written even if the events teach nothing yet, as they count only beside it."""
    has_events = any(history.measurements for history in histories.values())
    learned = {key: calibration for key, calibration in learned.items() if calibration != Calibration()}
    if folder is None:
        return "  a dry run: no file written"
    write_histories(folder, settings, histories)
    if not (
        learned or has_events or (folder / calibration_file_name(settings.network, settings.code)).exists()
    ):
        return "  nothing to keep: no file written"
    content = CalibrationFile(settings.network, settings.code, learned, basis_of(settings, learned.values()))
    path = write_calibration_file(folder, content)
    return f"  written to {path}" if learned else f"  nothing learned yet; written to {path}"


def hours_ahead(
    catalogue: Sequence[CatalogueEvent], station: Coordinates, settings: StationSettings, replay: Replay
) -> int | None:
    """Return the whole hours by which the catalogue is ahead of UTC, if that fits the onsets far better.

    Among the many events of a catalogue in local time, some would match other signals by chance.
    """
    onsets = [time for time, score in replay.triggers if score >= ONCE_A_DAY]
    if not onsets:
        return None
    around = during(catalogue, min(onsets) - 3600 * _MAX_HOURS, max(onsets) + 3600 * _MAX_HOURS)
    known_events = KnownEvents(filter(None, (seen_from(station, one, settings) for one in around)))
    matches = {
        hours: len({known_events.at(time + 3600 * hours) for time in onsets} - {None})
        for hours in range(-_MAX_HOURS, _MAX_HOURS + 1)
    }
    best = max(matches, key=matches.__getitem__)
    return best if matches[best] >= _MIN_MATCHES and matches[best] > _TIMES_BETTER * matches[0] else None
