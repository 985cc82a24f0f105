"""Reads a folder of station files, with the calibration files and templates beside them."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

from scpt.config.calibration_basis import changed_since, without
from scpt.config.calibration_file import calibration_file_name, read_calibration_file
from scpt.config.definitions import attributes, children
from scpt.config.method_checks import check_methods, risky_choices, unreachable_thresholds
from scpt.config.settings import Configuration, StationSettings
from scpt.config.site_lists import read_site_list
from scpt.config.station_file import ListReader, read_station_file, station_file_name
from scpt.config.templates import folder_name, list_folder
from scpt.model.errors import SettingsError
from scpt.model.sensors import SensorId

_log = logging.getLogger(__name__)

_MIN_RATE_HZ = 10.0  # slower channels are not processed, so their rate refuses nothing


def read_configuration(folder: Path | None) -> Configuration:
    """Read every station of a folder, or the one of a station file. The first fault is raised."""
    stations = {}
    for found in read_each_station(folder) if folder else ():
        if isinstance(found, SettingsError):
            raise found
        for line in (*unreachable_thresholds(found), *risky_choices(found)):
            _log.warning("%s", line)
        stations[found.network, found.code] = found
    return Configuration(stations)


def read_each_station(source: Path) -> Iterator[StationSettings | SettingsError]:
    """Give each station's settings, or the reason why it has none."""
    if not source.exists():
        raise SettingsError(f"{source}: there is no such folder of station files; `scpt init` writes one")
    files = _station_files(source) if source.is_dir() else [source]
    read_list = cache(read_site_list)  # many stations share a list
    for path in files:
        try:
            yield _read_station(path, read_list, check_name=path != source)
        except SettingsError as error:
            yield error


def with_new_templates(configuration: Configuration) -> Configuration:
    """Return the same configuration, unless a station's templates have changed since it was read."""
    changed = {
        station: replace(settings, templates=now)
        for station, settings in configuration.stations.items()
        if settings.templates and (now := settings.templates.renewed()) is not settings.templates
    }
    return Configuration(configuration.stations | changed) if changed else configuration


def is_chosen(settings: StationSettings, sensor: SensorId) -> bool:
    """Tell whether the station file chooses this sensor, or leaves all sensors in use."""
    spellings = sensor.band, f"{sensor.location}.{sensor.band}", f"{sensor.location or '--'}.{sensor.band}"
    return not settings.sensor or settings.sensor in spellings


def check_rate(settings: StationSettings, sensor: SensorId, rate_hz: float) -> None:
    """Refuse a band that a sensor of this rate cannot record. Call it for each sensor before any work."""
    if not is_chosen(settings, sensor) or rate_hz < _MIN_RATE_HZ * 0.999:
        return
    for child in children().values():
        for name, attribute in () if child.repeats else attributes(child.model).items():
            corner_hz = getattr(getattr(settings, child.field), attribute.field)
            if name.endswith("-hz") and corner_hz != attribute.default and corner_hz >= rate_hz / 2:
                where = settings.sources.get(child.name, "the configuration")
                raise SettingsError(
                    f"{where}: {name} {corner_hz:g} of <{child.name}> is not below the Nyquist frequency of "
                    f"{sensor}, {rate_hz / 2:g} Hz; use {0.4 * rate_hz:g} or less, or choose a faster sensor"
                )


def _station_files(folder: Path) -> list[Path]:
    """Return the station files, and the calibration files of stations that have none."""
    names = {path.name for path in folder.iterdir()}
    files = []
    for name in sorted(names):
        lower = name.lower()
        if name.startswith("station_") and lower.endswith(".xml"):
            files.append(folder / name)
        elif name.startswith("calibration_") and name.endswith(".json"):
            own = f"station_{name.removeprefix('calibration_').removesuffix('.json')}"
            if f"{own}.xml" not in names and f"{own}.XML" not in names:
                files.append(folder / name)
        elif lower.endswith((".xml", ".xml.txt")) and _looks_like_station_file(folder / name):
            _log.warning("%s is not read: a station file must be called station_NET_STA.xml", folder / name)
    return files


def _looks_like_station_file(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return b"urn:scpt:station" in file.read(4096).replace(b"\0", b"")
    except OSError:
        return False


def _read_station(path: Path, read_list: ListReader, check_name: bool) -> StationSettings:
    if path.suffix == ".json":
        alone = read_calibration_file(path)
        settings = StationSettings(alone.network, alone.station)
        right = calibration_file_name(alone.network, alone.station)
    else:
        settings = read_station_file(path, read_list)
        right = station_file_name(settings.network, settings.code)
    if check_name and path.stem != right.rpartition(".")[0]:
        code = f"{settings.network}.{settings.code}"
        raise SettingsError(f"{path}: holds the station {code}; correct that, or call it {right}")
    check_methods(settings)
    return _with_calibration(settings, path.parent)


def _with_calibration(settings: StationSettings, folder: Path) -> StationSettings:
    path = folder / calibration_file_name(settings.network, settings.code)
    templates = list_folder(folder / folder_name(settings.network, settings.code), path.is_file())
    settings = replace(settings, templates=templates)
    if not path.is_file():
        return settings
    learned = read_calibration_file(path)
    if (learned.network, learned.station) != (settings.network, settings.code):
        raise SettingsError(f"{path}: was learned for {learned.network}.{learned.station}; delete it")
    changed = changed_since(learned.basis, settings)
    valid = {sensor: without(changed, calibration) for sensor, calibration in learned.sensors.items()}
    if valid != learned.sensors:
        advice = "what was learned of that is not used; run `scpt calibrate` again"
        _log.warning("%s: settings have changed (%s), so %s", path, ", ".join(sorted(changed)[:5]), advice)
    return replace(settings, calibrations=valid)
