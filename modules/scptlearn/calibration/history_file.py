"""The file beside a calibration that holds the events it was learned from. Only `scpt calibrate` reads it."""

import dataclasses
import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from scpt.analysis import fitted
from scpt.analysis.direction.backazimuth import BandEstimates
from scpt.config.calibration_basis import ORIENTATION, changed_since, fingerprints, without
from scpt.config.calibration_file import calibration_from
from scpt.config.settings import StationSettings
from scpt.config.weights import read_weights
from scpt.formats import plain_json
from scpt.model.errors import MessageError, SettingsError
from scpt.model.events import Pick
from scpt.model.limits import MAX_KEPT_EVENTS_BYTES
from scpt.model.sensors import Setup
from scpt.parsing.text import read_text
from scpt.system.files import replace_file
from scptlearn.calibration.history import History, dropped, without_direction
from scptlearn.calibration.known_events import KnownEvent, Measurement

VERSION = 1
_FORMAT = "scpt-known-events"


@dataclass(frozen=True, slots=True)
class _Direction:
    north: tuple[float, ...]
    east: tuple[float, ...]
    sigma_deg: float
    emergence_deg: float
    emergence_sigma_deg: float


@dataclass(frozen=True, slots=True)
class _Entry:
    known: KnownEvent
    pick: Pick
    setup: Setup
    direction: _Direction | None = None
    wood_anderson_nm: float | None = None
    lg_delay_s: float | None = None


@dataclass(frozen=True, slots=True)
class _Sensor:
    catalogued: tuple[_Entry, ...] = ()
    confirmed: tuple[_Entry, ...] = ()
    protected: bool = True
    former_setups: tuple[Setup, ...] = ()


def history_path(folder: Path, network: str, code: str) -> Path:
    return folder / f"known_events_{network}_{code}.json"


def write_histories(folder: Path, settings: StationSettings, histories: dict[str, History]) -> None:
    """Write the histories, whose keys are LOCATION.BAND, or delete the file if they hold no event."""
    path = history_path(folder, settings.network, settings.code)
    if not any(history.measurements for history in histories.values()):
        path.unlink(missing_ok=True)
        return
    sites = {one.known.site_id for history in histories.values() for one in history.confirmed}
    sites.update(name for history in histories.values() for name in history.inherited.sites)
    document = {
        "format": _FORMAT,
        "version": VERSION,
        "basis": fingerprints(settings, {f"site {name}" for name in sites}),
        "weights": _weights_digest(settings),
        "sensors": {key: _encoded(history) for key, history in histories.items()},
    }
    replace_file(path, json.dumps(document, ensure_ascii=False, allow_nan=False).encode() + b"\n")


def read_histories(folder: Path, settings: StationSettings) -> dict[str, tuple[History, list[str]]]:
    """Return each sensor's history less what the settings have made void, with a remark on each loss."""
    path = history_path(folder, settings.network, settings.code)
    if not path.is_file():
        return {}
    try:
        document = json.loads(read_text(path, MAX_KEPT_EVENTS_BYTES))
        if document["format"] != _FORMAT:
            raise ValueError("not a file of known events")
        if (version := document["version"]) != VERSION:
            raise ValueError(f"it has version {version!s:.20}, and this scpt reads version {VERSION}")
        histories = {key: _decoded(data) for key, data in document["sensors"].items()}
        changed, weights = changed_since(document["basis"], settings), document["weights"]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError, MessageError) as error:
        cause = error if isinstance(error, ValueError | MessageError) else "it is damaged"
        raise SettingsError(f"{path}: {cause}; delete it, and the corrections stay as they are") from None
    if weights != _weights_digest(settings):
        histories = {key: _with_present_directions(one, settings, key) for key, one in histories.items()}
        changed.add("weights")
    return {key: _still_valid(history, changed) for key, history in histories.items()}


def _weights_digest(settings: StationSettings) -> str:
    return (settings.trained or read_weights(fitted.folder())).digest


def _with_present_directions(history: History, settings: StationSettings, key: str) -> History:
    """Other weights change each measured direction a little, but a turned sensor is still turned."""
    if (now := settings.calibrations.get(key)) is None:
        return history
    directions = replace(history.inherited, turn_deg=now.turn_deg, mirrored=now.mirrored, sectors=now.sectors)
    return replace(history, inherited=replace(directions, sites=now.sites, setups=now.setups), protected=True)


def _still_valid(history: History, changed: set[str]) -> tuple[History, list[str]]:
    history, remarks = replace(history, inherited=without(changed, history.inherited)), []
    if causes := sorted(changed & {ORIENTATION, "weights"}):
        history, count = history.changed(without_direction)
        remarks += dropped("directions", count, " and the ".join(causes))
    history, count = history.changed(lambda one: None if f"site {one.known.site_id}" in changed else one)
    return history, remarks + dropped("verdicts", count, "site")


def _encoded(history: History) -> dict[str, Any]:
    entries = (tuple(map(_entry, each)) for each in (history.catalogued, history.confirmed))
    sensor = _Sensor(next(entries), next(entries), history.protected, history.former_setups)
    return plain_json.encode(sensor) | {"inherited": dataclasses.asdict(history.inherited)}


def _decoded(data: Any) -> History:
    sensor = plain_json.decode(_Sensor, data)
    catalogued, confirmed = (tuple(map(_measurement, each)) for each in (sensor.catalogued, sensor.confirmed))
    inherited = calibration_from(data["inherited"])
    return History(catalogued, confirmed, inherited, sensor.protected, sensor.former_setups)


def _entry(one: Measurement) -> _Entry:
    direction = None
    if found := one.estimates:
        north, east = tuple(found.bands.real.tolist()), tuple(found.bands.imag.tolist())
        direction = _Direction(north, east, found.sigma_deg, found.emergence_deg, found.emergence_sigma_deg)
    return _Entry(one.known, one.pick, one.setup, direction, one.wood_anderson_nm, one.lg_delay_s)


def _measurement(entry: _Entry) -> Measurement:
    estimates = None
    if found := entry.direction:
        bands = np.array([complex(*pair) for pair in zip(found.north, found.east, strict=True)])
        estimates = BandEstimates(bands, found.sigma_deg, found.emergence_deg, found.emergence_sigma_deg)
    if entry.known.distance_km < 0 or (entry.wood_anderson_nm or 0) < 0:
        raise ValueError("a distance or an amplitude is negative")
    return Measurement(
        entry.known, entry.pick, estimates, entry.wood_anderson_nm, entry.setup, entry.lg_delay_s
    )
