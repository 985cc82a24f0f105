"""Reads a module's settings from SeisComP's .cfg files, and lets the command line override them."""

import difflib
import getpass
import logging
import os
import socket
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from scpt.config.cfg import Cfg
from scpt.model.errors import SettingsError
from scpt.parsing.spelling import quoted
from scpt.runtime.settings import OWN_KEYS, PARAMETERS, ModuleSettings, Parameter, read_value
from scpt.system.file_kinds import Kind, kind_of, wrong_kind
from scpt.system.seiscomp_root import expanded_path, filled_in, folders

_log = logging.getLogger(__name__)


def read_usual_files(cfg: Cfg, name: str, paths: Mapping[str, Path]) -> None:
    """Read global.cfg and NAME.cfg from the default, system and user folders, in SeisComP's order."""
    for folder in ("DEFAULTCONFIGDIR", "SYSTEMCONFIGDIR", "CONFIGDIR"):
        for path in filter(os.path.isfile, (paths[folder] / "global.cfg", paths[folder] / f"{name}.cfg")):
            cfg.read(path)


def read_settings(name: str, given: Mapping[str, Any], config_file: Path | None = None) -> ModuleSettings:
    """Read the .cfg files of a module or alias, or only `config_file`. Options in `given` override them."""
    paths = folders()
    cfg = Cfg(paths)
    if config_file:
        _read_named_file(cfg, config_file)
    else:
        read_usual_files(cfg, name, paths)
    warnings = tuple(_check_keys(cfg))
    for warning in warnings:
        _log.warning("%s", warning)
    values = {key: _value(given.get(key), cfg, parameter, name) for key, parameter in PARAMETERS.items()}
    # The default folders need not exist; one that the operator names must.
    stations, inventory = paths["SYSTEMCONFIGDIR"] / "scpt", paths["SYSTEMCONFIGDIR"] / "inventory"
    is_default = values["station_folder"] == str(stations) and given.get("station_folder") is None
    if is_default and not stations.is_dir():
        values["station_folder"] = ""
    if values["inventory"] == (str(inventory),) and not any(inventory.glob("*.xml")):
        values["inventory"] = ()
    return ModuleSettings(**values, warnings=warnings)


def _read_named_file(cfg: Cfg, path: Path) -> None:
    try:
        cfg.read(path)
    except SettingsError:
        if (kind := kind_of(path)) in (Kind.MODULE_SETTINGS, Kind.TEXT, Kind.TABLE, Kind.UNKNOWN):
            raise
        raise SettingsError(wrong_kind(path, kind, "a .cfg file")) from None


def _check_keys(cfg: Cfg) -> Iterator[str]:
    """Refuse an unknown scpt.* key, and warn of SeisComP's keys in the wrong case. Others are ignored."""
    known = {item.key.lower(): item.key for item in PARAMETERS.values()}
    for key, entry in cfg.entries.items():
        meant = known.get(key.lower())
        if key.lower().startswith(OWN_KEYS) and key != meant:
            ours = [name for name in known.values() if name.startswith(OWN_KEYS)]
            near = [meant] if meant else difflib.get_close_matches(key[:60], ours, 1, 0.8)
            advice = f"did you mean {near[0]}?" if near else f"use one of {', '.join(ours)}"
            raise SettingsError(f"{entry.where}: there is no setting {quoted(key)}; {advice}")
        if meant and key != meant:
            yield f"{entry.where}: {key} is ignored, as letter case counts; did you mean {meant}?"


def _expanded(text: str, parameter: Parameter, name: str) -> str:
    if parameter.holds == "names" and "@" in text:
        names = {"appname": name, "hostname": socket.gethostname(), "": "@"}
        return filled_in(text, names | ({"user": getpass.getuser()} if "@user@" in text else {}))
    return expanded_path(text) if parameter.holds == "paths" else text


def _value(given: Any, cfg: Cfg, parameter: Parameter, name: str) -> Any:
    """Return the command line's value, or else that of the .cfg files, or else the default."""
    if isinstance(given, str):
        return _expanded(given, parameter, name)
    if given is not None:
        return tuple(_expanded(item, parameter, name) for item in given) if parameter.holds else given
    entry = cfg.entries.get(parameter.key)
    items = entry.values if entry and entry.values else (parameter.default,)
    try:
        return read_value(parameter, ",".join(_expanded(item, parameter, name) for item in items))
    except ValueError as cause:
        raise SettingsError(f"{entry.where if entry else 'the default'}: {parameter.key} {cause}") from None
