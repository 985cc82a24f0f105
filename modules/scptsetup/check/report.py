"""Prints, for each station, what is watched and what would go wrong."""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from scpt.analysis.amplitudes import NOISE_S
from scpt.analysis.gain_check import implausible_gain
from scpt.conditioning.assembly import assemble
from scpt.config.calibration import Calibration
from scpt.config.method_checks import risky_choices, unreachable_thresholds
from scpt.config.settings import Configuration, StationSettings
from scpt.config.stations import read_each_station
from scpt.earth.expectation import SiteExpectation
from scpt.earth.station_crust import StationModel
from scpt.earth.travel_times import VelocityModel, load_model
from scpt.formats.inventory import Inventory, read_inventory
from scpt.model.errors import ScptError, SettingsError
from scpt.model.run_summary import RunSummary
from scpt.sources.files import scan
from scpt.sources.index import FileIndex
from scptsetup.check import Finding
from scptsetup.check.sensors import (
    check_coordinates,
    check_earlier_epochs,
    check_sensors,
    is_closed,
    sensors_in_data,
    sensors_in_inventory,
)
from scptsetup.check.sites import check_sites, expectations, site_table
from scptsetup.check.templates import check_templates
from scptsetup.check.thresholds import ThresholdSurvey

_TRIED_S = 6 * 3600.0
"""Only this much of each station's data is decoded, which keeps the check of an archive quick."""

Line = Finding | str


def check(config: Path | None, inventories: Sequence[str], inputs: Sequence[str]) -> Counter[str]:
    """Print the report, and return the number of findings by their level."""
    counts: Counter[str] = Counter()
    for line in _report(config, inventories, inputs):
        if isinstance(line, Finding):
            counts[line.level] += 1
        print(f"  {line.level}: {line.text}" if isinstance(line, Finding) else line)
    return counts


def _report(config: Path | None, inventories: Sequence[str], inputs: Sequence[str]) -> Iterator[Line]:
    faults: list[Finding] = []
    with _logged_warnings(faults):
        read = list(read_each_station(config)) if config else []
    stations = {(one.network, one.code): one for one in read if isinstance(one, StationSettings)}
    unread = [Finding("error", str(one)) for one in read if isinstance(one, SettingsError)]
    faults += unread
    if config and not read:
        faults.append(Finding("warning", f"{config} holds no station_NET_STA.xml, so no site is watched"))
    index, summary, inventory = None, RunSummary(), Inventory()
    try:
        index = scan(inputs, summary) if inputs else None
    except ScptError as error:
        faults.append(Finding("error", str(error)))
    faults += (Finding("warning", remark) for remark in summary.remarks())
    in_data = index.stations if index else []
    try:
        with _logged_warnings(faults):
            inventory = read_inventory(inventories, [*stations, *in_data])
    except ScptError as error:
        faults.append(Finding("error", str(error)))
    yield from _section("Files", faults) if faults else ()
    used = False
    for codes in sorted({*stations, *in_data} if config or inputs else inventory.stations()):
        settings = stations.get(codes) or replace(StationSettings(), network=codes[0], code=codes[1])
        summary = RunSummary()
        lines = _station(settings, inventory, index if codes in in_data else None, summary)
        yield from _section(".".join(codes), lines)
        if index and codes not in in_data:
            yield Finding("warning", "the data holds nothing from this station")
        if config and codes not in stations and read and not unread:
            yield Finding("warning", f"{config} has no file for this station, so it watches no site")
        used = used or bool(summary.used)
    if index and not used:
        yield Finding("error", "no sensor in the data can be processed")


@contextmanager
def _logged_warnings(findings: list[Finding]) -> Iterator[None]:
    """Make findings of the warnings that a run would log while it reads the same files."""

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            findings.append(Finding("warning", record.getMessage()))

    log, collector = logging.getLogger("scpt"), Collector(logging.WARNING)
    propagates, log.propagate = log.propagate, False
    log.addHandler(collector)
    try:
        yield
    finally:
        log.removeHandler(collector)
        log.propagate = propagates


def _section(title: str, lines: Iterable[Line]) -> Iterator[Line]:
    yield title
    for line in _without_repeats(lines):
        yield line if isinstance(line, Finding) else f"  {line}"


def _without_repeats(lines: Iterable[Line]) -> Iterator[Line]:
    """Give each finding once. The rows of two sensors' tables may be the same."""
    seen: set[Finding] = set()
    for line in lines:
        if line not in seen:
            yield line
        if isinstance(line, Finding):
            seen.add(line)


def _station(
    settings: StationSettings, inventory: Inventory, index: FileIndex | None, summary: RunSummary
) -> Iterator[Line]:
    codes = settings.network, settings.code
    sensors = sensors_in_data(index, *codes) if index else sensors_in_inventory(inventory, *codes)
    headers, moment = index.inventory if index else Inventory(), sensors[0].time if sensors else None
    coordinates = inventory.coordinates(*codes, moment) or settings.coordinates
    coordinates = coordinates or headers.coordinates(*codes, moment)
    if coordinates:
        yield f"at {coordinates.latitude:.3f}, {coordinates.longitude:.3f}"
    for one in sensors:
        calibrated = ", calibrated" if one.key in settings.calibrations else ""
        yield f"sensor {one.sensor}: {' '.join(one.codes)} at {one.rate_hz:g} Hz{calibrated}"
    if settings.weights:
        yield f"weights from {settings.weights}"
    yield from check_templates(settings, coordinates)
    expected: list[SiteExpectation] = []
    try:
        model = load_model(settings.velocity_model)
        calibrations = [settings.calibrations[one.key] for one in sensors if one.key in settings.calibrations]
        for learned in calibrations[:1] if sensors else list(settings.calibrations.values())[:1]:
            model = learned.travel_times(model)
            yield from _learned_physics(learned, model, settings)
        expected = expectations(settings, coordinates, model)
        yield from site_table(expected) if expected else ()
        yield from check_sites(settings, coordinates, model, expected)
    except SettingsError as error:
        yield Finding("error", str(error))
    yield from (Finding("error", line) for line in unreachable_thresholds(settings))
    yield from (Finding("warning", line) for line in risky_choices(settings))
    yield from check_coordinates(settings, inventory, headers, bool(sensors))
    tried = list(_try_data(settings, inventory, index, summary, expected)) if index else []
    findings = list(check_sensors(settings, sensors, inventory, headers, summary))
    yield from findings
    if index:
        yield from tried
        return
    yield from check_earlier_epochs(settings, inventory, findings)
    if is_closed(inventory, *codes):
        yield Finding("warning", "every channel's epoch in the inventory has ended, so none covers live data")
    elif inventory.channels(*codes) and not sensors:
        yield Finding("warning", "the inventory has no seismic channel of 10 Hz or more for this station")


def _learned_physics(learned: Calibration, model: VelocityModel, settings: StationSettings) -> Iterator[str]:
    if isinstance(model, StationModel):
        for branch in model.crust.branches:
            yield f"learned {branch.phase}: {model.in_words(branch, settings.loc.depth_km)}"
    if learned.attenuation:
        yield f"learned attenuation: {learned.attenuation.in_words(settings.loc.magnitude_scale)}"


def _try_data(
    settings: StationSettings,
    inventory: Inventory,
    index: FileIndex,
    summary: RunSummary,
    expected: list[SiteExpectation],
) -> Iterator[Line]:
    """Condition the newest data as a run would, and report its run summary and the sites' thresholds."""
    codes = settings.network, settings.code
    left_s, start = _TRIED_S, 0.0
    for first, last in reversed(index.spans(codes)):
        start = max(first, last - left_s)
        left_s -= last - start
        if left_s <= 0:
            break
    packets = index.packets(codes, start - 1, summary=summary)
    configuration = Configuration({codes: settings})
    survey = ThresholdSurvey(configuration)
    for block in assemble(packets, inventory, configuration, summary):
        if expected:
            survey.feed(block)
        quiet = min(round(NOISE_S * block.sensor.rate_hz), block.stop - block.first)
        if doubt := implausible_gain(block.sensor, block.motion, quiet):
            summary.note(str(block.sensor.id), doubt.cause)
    for sensor, use in summary.used.items():
        yield f"{sensor}: {use.seconds:.0f} s of its newest data were tried and can be processed"
    yield from survey.lines(expected)
    yield from (Finding("warning", remark) for remark in summary.remarks())
