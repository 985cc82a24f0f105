"""The file in which `scpt calibrate` keeps what it learned, beside the operator's station file."""

import dataclasses
import json
import logging
import math
import types
import typing
from functools import cache
from pathlib import Path
from typing import Any

from scpt.config.calibration import Calibration, without_impossible
from scpt.model.errors import SettingsError
from scpt.model.limits import MAX_CALIBRATION_BYTES
from scpt.parsing.text import read_text
from scpt.system.files import replace_file

VERSION = 2
"""Version 1 lacks the crust, the attenuation and the type model."""
_FORMAT = "scpt-calibration"

_log = logging.getLogger(__name__)


@dataclasses.dataclass(frozen=True, slots=True)
class CalibrationFile:
    network: str
    station: str
    sensors: dict[str, Calibration]
    """The key is LOCATION.BAND."""
    basis: dict[str, str] = dataclasses.field(default_factory=dict)
    """Fingerprints of the settings that it was learned with; see `scpt.config.calibration_basis`."""


def calibration_file_name(network: str, code: str) -> str:
    return f"calibration_{network}_{code}.json"


def write_calibration_file(folder: Path, content: CalibrationFile) -> Path:
    path = folder / calibration_file_name(content.network, content.station)
    document = {"format": _FORMAT, "version": VERSION} | dataclasses.asdict(content)
    replace_file(path, json.dumps(document, indent=1, ensure_ascii=False, allow_nan=False).encode() + b"\n")
    return path


def read_calibration_file(path: Path) -> CalibrationFile:
    """Read a file, but leave out, with a warning, each correction that no station can need."""
    advice = "delete it and run `scpt calibrate` again"
    try:
        document = json.loads(read_text(path, MAX_CALIBRATION_BYTES))
        if not isinstance(document, dict) or document.pop("format", None) != _FORMAT:
            raise ValueError("not a calibration file")
        if (version := document.pop("version", None)) not in (1, VERSION):
            raise ValueError(f"it has version {version!s:.20}, and this scpt reads up to {VERSION}")
        content: CalibrationFile = _typed(document, CalibrationFile, "the file")
    except json.JSONDecodeError as cause:
        raise SettingsError(f"{path}:{cause.lineno}: not valid JSON: {cause.msg}; {advice}") from None
    except RecursionError:
        raise SettingsError(f"{path}: nested too deep; {advice}") from None
    except (ValueError, OverflowError) as cause:
        raise SettingsError(f"{path}: {cause}; {advice}") from None
    sensors = {}
    for name, calibration in content.sensors.items():
        sensors[name], causes = without_impossible(calibration)
        for why in causes:
            _log.warning("%s: %s: %s", path, name.lstrip("."), why)
    return dataclasses.replace(content, sensors=sensors)


def calibration_from(data: Any) -> Calibration:
    """Build one sensor's calibration from its JSON, less what is impossible, or raise a ValueError."""
    return without_impossible(_typed(data, Calibration, "a calibration"))[0]


_hints = cache(typing.get_type_hints)


def _typed(value: Any, hint: Any, name: str) -> Any:
    """Build the type that a hint names from JSON's lists and dictionaries, or raise a ValueError."""
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if origin is types.UnionType:
        return None if value is None else _typed(value, parts[0], name)
    if origin is typing.Literal and value in parts:
        return value
    if origin is tuple and isinstance(value, list):
        return tuple(_typed(item, parts[0], name) for item in value)
    if origin is dict and isinstance(value, dict):
        return {key: _typed(item, parts[1], name) for key, item in value.items()}
    if isinstance(hint, type) and dataclasses.is_dataclass(hint) and isinstance(value, dict):
        known = _hints(hint)
        try:
            return hint(**{key: _typed(item, known[key], key) for key, item in value.items()})
        except KeyError as cause:
            raise ValueError(f"{name} has the unknown entry {cause!s:.60}") from None
        except TypeError:
            raise ValueError(f"{name} lacks some of {', '.join(known)}") from None
    if hint is float and type(value) in (int, float) and math.isfinite(value):
        return float(value)
    if hint in (int, bool, str) and type(value) is hint:
        return value
    raise ValueError(f"{name} cannot be {value!r:.40}")
