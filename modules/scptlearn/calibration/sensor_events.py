"""Adds one run's events to a sensor's history. Faulty input stays out, as it would spoil later runs too."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

from scpt.config.calibration import Calibration
from scpt.config.calibration_basis import has_same_rotation, still_valid
from scpt.config.settings import StationSettings
from scpt.formats.catalogue import CatalogueEvent
from scpt.model.sensors import Coordinates, SensorId, Setup
from scptlearn.calibration import history as past
from scptlearn.calibration.directions import learn_directions
from scptlearn.calibration.distance_and_magnitude import contradiction, learn_magnitude
from scptlearn.calibration.history import History
from scptlearn.calibration.inputs import Inputs
from scptlearn.calibration.known_events import Measurement
from scptlearn.calibration.report import ReportRow

TOPIC = "earlier events"


def present_setups(
    history: History, in_data: list[Setup], confirmed: Sequence[Measurement], now: Calibration
) -> tuple[History, list[Setup]]:
    """Return the orientations and gains that the calibration will hold for, and note the former ones.

    With no waveform files, the last confirmed alert tells, unless it was stored before a correction.
    """
    if in_data:
        every = (
            *history.former_setups,
            *now.setups,
            *(one.setup for one in (*history.confirmed, *confirmed)),
        )
        former = (Setup(each.rotation) for each in every if not is_among(each, in_data))
        return replace(history, former_setups=tuple(dict.fromkeys(former))), in_data
    stored = [one.setup for one in confirmed if not is_among(one.setup, history.former_setups)]
    return history, stored[-1:] or list(now.setups)


def is_among(setup: Setup, others: Sequence[Setup]) -> bool:
    """Tell whether an orientation is one of some others. An unknown one passes for any."""
    return any(not setup.rotation or has_same_rotation(setup, other) for other in others)


def still_valid_part(
    history: History, now: Calibration, since: float, setups: Sequence[Setup]
) -> tuple[History, list[str]]:
    """Drop the events before `since`, and what another orientation or gain has made void.

    What the events before `since` taught stays in use, but only until newer ones can judge it.
    """
    history, count = history.changed(lambda one: one if one.pick.time >= since else None)
    inherited = replace(now, thresholds={}) if count else history.inherited
    protected = history.protected and not math.isfinite(since)
    history = replace(history, inherited=reduce(still_valid, setups, inherited), protected=protected)
    history, void = past.without_void(history, setups)
    forgotten = f"forgotten: {count} before --start, which --keep-earlier would keep"
    return history, [forgotten, *void] if count else void


def with_verdicts(
    history: History, inputs: Inputs, sensor: SensorId, setups: Sequence[Setup]
) -> tuple[History, int, list[ReportRow]]:
    """Bring the verdicts up to date with the database. Also return how many it gave."""
    if (database := inputs.database) is None:
        return history, 0, []
    given, (first, last), report = inputs.confirmed.get(sensor, []), inputs.window, []
    # Waveforms that were stored before the inventory was corrected would teach the old error again.
    current = [one for one in given if not setups or is_among(one.setup, setups)]
    if stale := len(given) - len(current):
        report.append(ReportRow("alerts", f"not used: {stale} were stored with another orientation"))
    standing = inputs.confirmed_picks | {one.pick.id for one in given}
    gone = past.withdrawn(history.confirmed, standing, lambda name: database.event_waveform(name) is not None)
    kept = [one for one in history.confirmed if not (one.pick.id in gone and first <= one.pick.time < last)]
    if count := len(history.confirmed) - len(kept):
        report.append(ReportRow(TOPIC, f"verdicts that were taken back, and no longer teach: {count}"))
    return replace(history, confirmed=past.added(kept, current)), len(current), report


def with_catalogue(
    history: History,
    measured: Sequence[Measurement],
    catalogue: Sequence[CatalogueEvent],
    station: Coordinates,
    settings: StationSettings,
) -> tuple[History, list[ReportRow]]:
    kept = tuple(past.seen_anew(one, station) for one in history.catalogued)
    changed, unfit = past.revised(kept, catalogue, station, settings)
    changed = [one for one in changed if not past.twin_of(one, measured)]
    batch = sorted([*measured, *changed], key=lambda one: one.pick.time)
    if cause := contradiction(batch, settings):
        return history, [ReportRow("corrections", f"not learned: {cause}", faulty=True)]
    batch, report = _screened(batch, kept, settings)
    if changed or unfit:
        lost = f"; dropped, as they no longer fit their picks: {len(unfit)}" if unfit else ""
        report.append(ReportRow(TOPIC, f"revised by the catalogue: {len(changed) + len(unfit)}{lost}"))
    catalogued = past.added((one for one in kept if one.pick.id not in unfit), batch)
    return replace(history, catalogued=catalogued), report


def _screened(
    batch: list[Measurement], kept: Sequence[Measurement], settings: StationSettings
) -> tuple[list[Measurement], list[ReportRow]]:
    """Take faulty magnitudes and directions out of a batch. An event that was given before keeps its own."""
    report = []
    if (on_magnitude := learn_magnitude(batch, settings)[1]).faulty:
        report.append(on_magnitude)
        earlier = (twin.known.ml if (twin := past.twin_of(one, kept)) else None for one in batch)
        batch = [
            replace(one, known=replace(one.known, ml=ml)) for one, ml in zip(batch, earlier, strict=True)
        ]
    if (on_direction := learn_directions(batch)[2][0]).faulty:
        report.append(on_direction)
        batch = [past.twin_of(one, kept) or past.without_direction(one) for one in batch]
    return batch, report
