"""Reads SeisComP's bindings (etc/key): the stream to use at a station, and the stations to skip."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from scpt.config.cfg import Cfg, Entry
from scpt.config.settings import Configuration, StationSettings
from scpt.model.errors import ScptError
from scpt.parsing.text import read_text
from scpt.sources.selection import Selection, Station

_BOUND_MODULES = ("global", "scautopick")
"""A later module's binding overrides an earlier one's."""

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Bindings:
    """What the bindings of all stations say, as far as scpt uses it."""

    sensors: Mapping[Station, str] = field(default_factory=dict)
    """The sensor from `detecLocid` and `detecStream`, written as in a station file."""
    disabled: frozenset[Station] = frozenset()
    """The stations with `detecEnable = false`."""

    def applied_to(self, configuration: Configuration) -> Configuration:
        """Give the bound sensor to each station whose file, if it has one, names none."""
        if not self.sensors:
            return configuration
        chosen = {
            station: replace(settings, sensor=sensor)
            for station, sensor in self.sensors.items()
            if (settings := configuration.station(*station)).sensor is None
        }
        with_files = {station: chosen.get(station, own) for station, own in configuration.stations.items()}
        return _BoundConfiguration(with_files, chosen)

    def narrowed(self, selection: Selection, configuration: Configuration) -> Selection:
        """Exclude the disabled stations, unless they have a station file or are selected by name."""
        named = {station for station in self.disabled if ".".join(station) in selection.patterns}
        wanted = named | (self.disabled & configuration.stations.keys())
        for pair in sorted(wanted):
            _log.warning("%s.%s is processed as you asked, though its binding has detecEnable = false", *pair)
        return _BoundSelection(selection.patterns, selection.part, self.disabled - wanted)


@dataclass(frozen=True, slots=True)
class _BoundSelection(Selection):
    disabled: frozenset[Station] = frozenset()

    def takes(self, network: str, station: str) -> bool:
        return (network, station) not in self.disabled and Selection.takes(self, network, station)


@dataclass(frozen=True, slots=True)
class _BoundConfiguration(Configuration):
    """Keeps bound stations apart from `stations`, because that decides which are requested."""

    bound: Mapping[Station, StationSettings] = field(default_factory=dict)

    def station(self, network: str, code: str) -> StationSettings:
        return self.bound.get((network, code)) or Configuration.station(self, network, code)


def read_bindings(paths: Mapping[str, Path]) -> Bindings:
    """Read the key files. A station whose binding cannot be read gets a warning, and the defaults."""
    sensors, disabled = {}, set()
    for path in sorted(paths["KEYDIR"].glob("station_*_*")):
        network, _, code = path.name.removeprefix("station_").partition("_")
        try:
            entries = _entries_of(path, paths)
        except ScptError as error:
            _log.warning("%s; the bindings of %s.%s are not used", error, network, code)
            continue
        stream, location, enabled = (
            "".join(entries[key].values) if key in entries else ""
            for key in ("detecStream", "detecLocid", "detecEnable")
        )
        if stream:
            sensors[network, code] = f"{location.strip('-')}.{stream[:2]}"
        if enabled.lower() in ("false", "no", "0"):
            disabled.add((network, code))
    return Bindings(sensors, frozenset(disabled))


def _entries_of(key_file: Path, paths: Mapping[str, Path]) -> dict[str, Entry]:
    """A key file has a line MODULE for a binding of the station's own, or MODULE:PROFILE for a shared one."""
    lines = (line.partition("#")[0].partition(":") for line in read_text(key_file).splitlines())
    profiles = {module.strip(): profile.strip() for module, _, profile in lines}
    cfg = Cfg(paths)
    for module in (module for module in _BOUND_MODULES if module in profiles):
        name = f"profile_{profiles[module]}" if profiles[module] else key_file.name
        path = key_file.parent / module / name
        if profiles[module] or path.exists():
            cfg.read(path)
    return cfg.entries
