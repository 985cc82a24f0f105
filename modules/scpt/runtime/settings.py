"""A module's settings. Its .cfg keys, its options and its scconfig description all follow from here."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any, Literal

from scpt.model.errors import SettingsError
from scpt.parsing.numbers import parse_number
from scpt.parsing.spelling import quoted, suggestion
from scpt.runtime.module import Module
from scpt.sources.selection import Selection

OWN_KEYS = "scpt."
"""The prefix of scpt's own keys. The others are SeisComP's global parameters."""
_NAME = re.compile(r"[A-Za-z0-9@][A-Za-z0-9._@-]{0,127}")


@dataclass(frozen=True, slots=True)
class Parameter:
    """One setting: its .cfg key, its default as text, and the flags that override it."""

    key: str
    default: str
    help: str
    flags: tuple[str, ...] = ()
    metavar: str = ""
    type: str = "string"
    """The type's name in scconfig."""
    read: Callable[[str], Any] = str
    unit: str = ""
    choices: tuple[str, ...] = ()
    needs: str = ""
    """The setting applies only to modules for which this field of `Module` is true."""
    holds: Literal["", "paths", "names"] = ""
    """Which of SeisComP's placeholders are filled in: @ROOTDIR@ and ~, or @appname@ and @hostname@."""


def _parameter(key: str, default: str, help: str, usage: str = "", **more: Any) -> Any:
    """Declare a field as a setting. `usage` gives its option, as in `-H --host ADDRESS`."""
    *flags, metavar = usage.split(" ")
    return field(metadata={"parameter": Parameter(key, default, help, tuple(flags), metavar, **more)})


def _switch(key: str, default: str, help: str, needs: str = "") -> Any:
    return _parameter(key, default, help, type="boolean", read=_boolean, needs=needs)


def _comma_list(text: str) -> tuple[str, ...]:
    return tuple(item.strip() for item in text.split(",") if item.strip())


def _part(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,4})/(\d{1,4})", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise ValueError(f"{quoted(text)} must be K/N with K from 1 to N, as in 2/4")
    return int(match[1]), int(match[2])


def _boolean(text: str) -> bool:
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
        "-H --host ADDRESS",
    )
    user: str = _parameter(
        "connection.username",
        "",
        "The client name on the bus, which must be unique. By default the module's name and part.",
        "-u --user NAME",
        read=plain_name,
        holds="names",
    )
    primary_group: str = _parameter(
        "connection.primaryGroup",
        "",
        "The messaging group for picks (scptpick, scptazi) or origins (scptmon, scptloc).",
        "-g --primary-group GROUP",
        read=plain_name,
    )
    own_certificate: str = _parameter(
        "connection.certificate", "", "The client certificate and key, if scmaster asks.", holds="paths"
    )
    records: str = _parameter(
        "recordstream",
        "slink://localhost:18000",
        "The waveforms: a file, a folder or a record-stream URL.",
        "-I --record-url INPUT",
        needs="reads_records",
        holds="paths",
    )
    agency: str = _parameter("agencyID", "", "The agency named in results.", "--agencyID ID", holds="names")
    allowed_agencies: tuple[str, ...] = _parameter(
        "processing.whitelist.agencies", "", "Use only these agencies' picks and origins.", read=_comma_list
    )
    blocked_agencies: tuple[str, ...] = _parameter(
        "processing.blacklist.agencies", "", "Ignore these agencies' picks and origins.", read=_comma_list
    )
    verbosity: float = _parameter(
        "logging.level",
        "2",
        "The log level: 1 errors, 2 warnings, 3 results, 4 debug.",
        "--verbosity LEVEL",
        type="int",
        read=lambda text: parse_number(text, 0, 4),
    )
    station_folder: str = _parameter(
        "scpt.stationDir",
        "@SYSTEMCONFIGDIR@/scpt",
        "The folder of station files, station_NET_STA.xml. SIGHUP reloads it.",
        "--config DIR",
        type="directory",
        holds="paths",
    )
    inventory: tuple[str, ...] = _parameter(
        "scpt.inventory",
        "@SYSTEMCONFIGDIR@/inventory",
        "Station metadata: files, folders or FDSN services.",
        "--inventory-db FILE",
        type="list:string",
        read=_comma_list,
        holds="paths",
    )
    stations: tuple[str, ...] = _parameter(
        "scpt.stations",
        "",
        "The stations to process, as NET.STA with * and ?. By default those with a station file.",
        "--stations LIST",
        type="list:string",
        read=lambda text: Selection(_comma_list(text)).patterns,
    )
    part: tuple[int, int] = _parameter(
        "scpt.part",
        "1/1",
        "Split the stations among N instances, and process the K-th part.",
        "--part K/N",
        read=_part,
        needs="reads_records",
    )
    archive: str = _parameter(
        "scpt.archive",
        "",
        "The waveform archive for older picks. By default the record stream.",
        "--archive URL",
        holds="paths",
        needs="refines_picks",
    )
    foreign_picks: bool = _switch(
        "scpt.foreignPicks", "true", "Also analyse P picks from other pickers and analysts.", "refines_picks"
    )
    events: Literal["alerts", "all", "none"] = _parameter(
        "scpt.events",
        "alerts",
        "Which events are sent to SeisComP.",
        "--events WHICH",
        choices=("alerts", "all", "none"),
        needs="asks_for_events",
    )
    feeds_autoloc: bool = _switch(
        "scpt.feedAutoloc", "false", "Send picks to PICK, with the amplitudes snr and mb, for scautoloc."
    )
    yields: bool = _switch(
        "scpt.yieldToNetwork",
        "true",
        "Give the network's origins and amplitudes priority. With false, scpt's compete with them.",
    )
    uses_bindings: bool = _switch(
        "scpt.useBindings",
        "true",
        "Use the bindings detecStream, detecLocid and detecEnable, unless a station file overrides them.",
        "reads_records",
    )
    state_folder: str = _parameter(
        "scpt.stateDir",
        "@ROOTDIR@/var/lib/scpt",
        "The folder for the journal and the outbox, from which a restart continues.",
        "--state-dir DIR",
        type="directory",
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
        "scpt.certificate", "", "A further CA certificate to trust for scmps://.", type="file", holds="paths"
    )
    warnings: tuple[str, ...] = ()
    """Warnings about the .cfg files. They arise before the log is open, so a daemon logs them again."""

    @property
    def selection(self) -> Selection:
        return Selection(self.stations, self.part)


PARAMETERS: dict[str, Parameter] = {
    item.name: item.metadata["parameter"] for item in fields(ModuleSettings) if item.metadata
}


def parameters_of(module: Module) -> dict[str, Parameter]:
    return {name: item for name, item in PARAMETERS.items() if not item.needs or getattr(module, item.needs)}


def read_value(parameter: Parameter, text: str) -> Any:
    """Convert a setting's text. A ValueError's message is written to follow the setting's name."""
    if parameter.choices and text not in parameter.choices:
        raise ValueError(f"{quoted(text)} is not known; {suggestion(text, parameter.choices)}")
    try:
        return parameter.read(text)
    except SettingsError as error:
        raise ValueError(str(error)) from None
