"""A module's own settings, defined once for its .cfg files, its options and its description."""

import difflib
import getpass
import logging
import os
import re
import socket
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Literal

from scpt.config.cfg import Cfg
from scpt.model.errors import SettingsError
from scpt.parsing.numbers import parse_number
from scpt.parsing.spelling import quoted, suggestion
from scpt.runtime.module import Module
from scpt.sources.selection import Selection
from scpt.system.file_kinds import Kind, kind_of, wrong_kind
from scpt.system.seiscomp_root import expanded_path, filled_in, folders

_OURS = "scpt."
_NAME = re.compile(r"[A-Za-z0-9@][A-Za-z0-9._@-]{0,127}")

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Parameter:
    key: str
    default: str
    help: str
    flags: tuple[str, ...] = ()
    metavar: str = ""
    type: str = "string"
    """As scconfig names it."""
    read: Callable[[str], Any] = str
    unit: str = ""
    choices: tuple[str, ...] = ()
    needs: str = ""
    """The property that a Module must have for the parameter to concern it."""
    holds: Literal["", "paths", "names"] = ""
    """Which of SeisComP's placeholders are filled in: @ROOTDIR@ and ~, or @appname@ and @hostname@."""

    @property
    def is_ours(self) -> bool:
        """The others are SeisComP's global parameters."""
        return self.key.startswith(_OURS)


def _parameter(*arguments: Any, **more: Any) -> Any:
    return field(metadata={"parameter": Parameter(*arguments, **more)})


def _listed(text: str) -> tuple[str, ...]:
    return tuple(item.strip() for item in text.split(",") if item.strip())


def _patterns(text: str) -> tuple[str, ...]:
    return Selection(_listed(text)).patterns


def _part(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,4})/(\d{1,4})", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise ValueError(f"{quoted(text)} must be K/N with K from 1 to N, as in 2/4")
    return int(match[1]), int(match[2])


def _truth(text: str) -> bool:
    if text.lower() not in ("true", "false", "yes", "no", "1", "0"):
        raise ValueError(f"{quoted(text)} must be true or false")
    return text.lower() in ("true", "yes", "1")


def plain_name(text: str) -> str:
    """Check a name that goes into file names and onto the bus."""
    if text and not _NAME.fullmatch(text):
        raise ValueError(f"{quoted(text)} may hold only letters, digits, '.', '_', '@' and '-'")
    return text


@dataclass(frozen=True, slots=True)
class ModuleSettings:
    server: str = _parameter(
        "connection.server",
        "localhost/production",
        "The message bus, as [scmp[s]://][USER:PASSWORD@]HOST[:PORT][/QUEUE].",
        ("-H", "--host"),
        "ADDRESS",
    )
    user: str = _parameter(
        "connection.username",
        "",
        "The client name on the bus, which must be unique. By default the module's name and part.",
        ("-u", "--user"),
        "NAME",
        read=plain_name,
        holds="names",
    )
    primary_group: str = _parameter(
        "connection.primaryGroup",
        "",
        "The messaging group for picks (scptpick, scptazi) or origins (scptmon, scptloc).",
        ("-g", "--primary-group"),
        "GROUP",
        read=plain_name,
    )
    own_certificate: str = _parameter(
        "connection.certificate",
        "",
        "The client certificate and key, if scmaster requires one.",
        holds="paths",
    )
    records: str = _parameter(
        "recordstream",
        "slink://localhost:18000",
        "The waveforms: a file, a folder or a record-stream URL.",
        ("-I", "--record-url"),
        "INPUT",
        needs="reads_records",
        holds="paths",
    )
    agency: str = _parameter(
        "agencyID", "", "The agency named in the results.", ("--agencyID",), "ID", holds="names"
    )
    allowed_agencies: tuple[str, ...] = _parameter(
        "processing.whitelist.agencies", "", "Use picks and origins from these agencies only.", read=_listed
    )
    blocked_agencies: tuple[str, ...] = _parameter(
        "processing.blacklist.agencies", "", "Ignore picks and origins from these agencies.", read=_listed
    )
    verbosity: float = _parameter(
        "logging.level",
        "2",
        "The log level: 1 errors, 2 warnings, 3 results, 4 debug.",
        ("--verbosity",),
        "LEVEL",
        "int",
        lambda text: parse_number(text, 0, 4),
    )
    station_folder: str = _parameter(
        "scpt.stationDir",
        "@SYSTEMCONFIGDIR@/scpt",
        "The folder of station files, station_NET_STA.xml. SIGHUP reloads it.",
        ("--config",),
        "DIR",
        "directory",
        holds="paths",
    )
    inventory: tuple[str, ...] = _parameter(
        "scpt.inventory",
        "@SYSTEMCONFIGDIR@/inventory",
        "Station metadata: files, folders or FDSN services.",
        ("--inventory-db",),
        "FILE",
        "list:string",
        _listed,
        holds="paths",
    )
    stations: tuple[str, ...] = _parameter(
        "scpt.stations",
        "",
        "The stations to process, as NET.STA with * and ?. By default those with a station file.",
        ("--stations",),
        "LIST",
        "list:string",
        _patterns,
    )
    part: tuple[int, int] = _parameter(
        "scpt.part",
        "1/1",
        "Split the stations among N instances, and process the K-th part.",
        ("--part",),
        "K/N",
        read=_part,
        needs="reads_records",
    )
    archive: str = _parameter(
        "scpt.archive",
        "",
        "The waveform archive for older picks. By default the record stream.",
        ("--archive",),
        "URL",
        holds="paths",
        needs="refines_picks",
    )
    foreign_picks: bool = _parameter(
        "scpt.foreignPicks",
        "true",
        "Also analyse P picks from other pickers and analysts.",
        type="boolean",
        read=_truth,
        needs="refines_picks",
    )
    events: Literal["alerts", "all", "none"] = _parameter(
        "scpt.events",
        "alerts",
        "Which events are sent to SeisComP.",
        ("--events",),
        "WHICH",
        choices=("alerts", "all", "none"),
        needs="asks_for_events",
    )
    feeds_autoloc: bool = _parameter(
        "scpt.feedAutoloc",
        "false",
        "Send picks to PICK, with the amplitudes snr and mb, so that scautoloc uses them.",
        type="boolean",
        read=_truth,
    )
    yields: bool = _parameter(
        "scpt.yieldToNetwork",
        "true",
        "Give the network's origins and amplitudes priority. With false, scpt's compete with them.",
        type="boolean",
        read=_truth,
    )
    uses_bindings: bool = _parameter(
        "scpt.useBindings",
        "true",
        "Use the bindings detecStream, detecLocid and detecEnable, unless a station file overrides them.",
        type="boolean",
        read=_truth,
        needs="reads_records",
    )
    state_folder: str = _parameter(
        "scpt.stateDir",
        "@ROOTDIR@/var/lib/scpt",
        "The folder for the journal and the outbox, from which a restart continues.",
        ("--state-dir",),
        "DIR",
        "directory",
        holds="paths",
    )
    health_interval_s: float = _parameter(
        "scpt.healthInterval",
        "10",
        "The interval between health reports.",
        type="double",
        read=lambda text: parse_number(text, 0.1, 3600),
        unit="s",
    )
    certificate: str = _parameter(
        "scpt.certificate",
        "",
        "An additional CA certificate to trust for scmps://.",
        type="file",
        holds="paths",
    )
    remarks: tuple[str, ...] = ()
    """What was said of the .cfg files before the log was open."""

    @property
    def selection(self) -> Selection:
        return Selection(self.stations, self.part)


PARAMETERS: dict[str, Parameter] = {
    item.name: item.metadata["parameter"] for item in fields(ModuleSettings) if item.metadata
}


def parameters_of(module: Module) -> dict[str, Parameter]:
    return {name: item for name, item in PARAMETERS.items() if not item.needs or getattr(module, item.needs)}


def read_usual_files(cfg: Cfg, name: str, places: Mapping[str, Path]) -> None:
    stages = (places[stage] for stage in ("DEFAULTCONFIGDIR", "SYSTEMCONFIGDIR", "CONFIGDIR"))
    for path in filter(
        os.path.isfile, (stage / f"{stem}.cfg" for stage in stages for stem in ("global", name))
    ):
        cfg.read(path)


def read_settings(name: str, given: Mapping[str, Any], config_file: Path | None = None) -> ModuleSettings:
    """Read the .cfg files of a module or alias, or only `config_file`. What is `given` overrides them."""
    places = folders()
    cfg = Cfg(places)
    if config_file:
        _read_named_file(cfg, config_file)
    else:
        read_usual_files(cfg, name, places)
    remarks = tuple(_check_keys(cfg))
    for remark in remarks:
        _log.warning("%s", remark)
    values = {}
    for field_name, parameter in PARAMETERS.items():
        chosen = given.get(field_name)
        values[field_name] = (
            _configured(cfg, parameter, name) if chosen is None else _given(chosen, parameter, name)
        )
    # The usual folders need not exist; one that the operator names must.
    if (
        values["station_folder"] == str(places["SYSTEMCONFIGDIR"] / "scpt")
        and given.get("station_folder") is None
    ):
        values["station_folder"] *= Path(values["station_folder"]).is_dir()
    if values["inventory"] == (str(places["SYSTEMCONFIGDIR"] / "inventory"),):
        values["inventory"] *= any(Path(values["inventory"][0]).glob("*.xml"))
    return ModuleSettings(**values, remarks=remarks)


def read_value(parameter: Parameter, text: str) -> Any:
    """Raises ValueError, whose text follows the parameter's name."""
    if parameter.choices and text not in parameter.choices:
        raise ValueError(f"{quoted(text)} is not known; {suggestion(text, parameter.choices)}")
    try:
        return parameter.read(text)
    except SettingsError as error:
        raise ValueError(str(error)) from None


def _read_named_file(cfg: Cfg, path: Path) -> None:
    try:
        cfg.read(path)
    except SettingsError:
        if (kind := kind_of(path)) in (Kind.MODULE_SETTINGS, Kind.TEXT, Kind.TABLE, Kind.UNKNOWN):
            raise
        raise SettingsError(wrong_kind(path, kind, "a .cfg file")) from None


def _check_keys(cfg: Cfg) -> Iterator[str]:
    """Keys that are not ours belong to SeisComP's other modules, and only a near miss is worth a word."""
    known = {item.key.lower(): item.key for item in PARAMETERS.values()}
    for key, entry in cfg.entries.items():
        meant = known.get(key.lower())
        if key.lower().startswith(_OURS) and key != meant:
            ours = [name for name in known.values() if name.startswith(_OURS)]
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


def _given(value: Any, parameter: Parameter, name: str) -> Any:
    if isinstance(value, str):
        return _expanded(value, parameter, name)
    return tuple(_expanded(item, parameter, name) for item in value) if parameter.holds else value


def _configured(cfg: Cfg, parameter: Parameter, name: str) -> Any:
    entry = cfg.entries.get(parameter.key)
    items = entry.values if entry and entry.values else (parameter.default,)
    try:
        return read_value(parameter, ",".join(_expanded(item, parameter, name) for item in items))
    except ValueError as cause:
        raise SettingsError(f"{entry.where if entry else 'the default'}: {parameter.key} {cause}") from None
