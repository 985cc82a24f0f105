"""The files in which a station's templates are kept: one for each sensor and past event."""

import io
import json
import logging
import os
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scpt.formats import plain_json
from scpt.model.errors import MessageError, SettingsError
from scpt.model.events import PastEvent
from scpt.model.ids import id_safe, time_stamp
from scpt.model.limits import MAX_TEMPLATE_BYTES, size_in_words
from scpt.model.sensors import SensorId
from scpt.numerics.arrays import Floats32
from scpt.system.files import replace_file

VERSION = 1
_FORMAT = "scpt-template"
_SUFFIX = ".npz"
_RATES_HZ = (1.0, 10_000.0)
_LONGEST_S = 600.0

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True, eq=False)
class Template:
    """A past event's waveform at one sensor. The field names are the keys of its file."""

    sensor: SensorId
    event: PastEvent
    start: float
    rate_hz: float
    motion: Floats32
    """Z, N and E in counts, as in a Block."""
    snr: float = 0.0
    gain: float | None = None
    """The `Setup.gain` that it was recorded with."""
    clipped: bool = False
    pick_id: str = ""

    @property
    def end(self) -> float:
        return self.start + self.motion.shape[1] / self.rate_hz


class TemplateFile(NamedTuple):
    """The size and the time tell when a file has been replaced."""

    name: str
    size: int
    modified_ns: int


class TemplateFolder(NamedTuple):
    """A station's folder of templates, and what it held when it was listed. They are read when needed."""

    path: Path
    files: tuple[TemplateFile, ...]
    modified_ns: int | None = None
    with_catalogued: bool = True
    """Those from catalogues count only beside a calibration file, as deleting that undoes all it learned."""

    def of(self, sensor: SensorId | None, by_person: bool) -> list[TemplateFile]:
        """Return those from the desk or from catalogues, of one sensor or of all, in order of time."""
        if not (by_person or self.with_catalogued):
            return []
        ending = f".{_ending(sensor, by_person)}" if sensor else _kind(by_person)
        return [each for each in self.files if each.name.endswith(ending)]

    def renewed(self) -> "TemplateFolder":
        """Return this very listing, unless the folder has changed since."""
        is_same = _modified_ns(self.path) == self.modified_ns
        return self if is_same else list_folder(self.path, self.with_catalogued)


def folder_name(network: str, code: str) -> str:
    return f"templates/{id_safe(f'{network}.{code}')}"


def file_name(template: Template) -> str:
    """Name it by its P time, sensor and kind: 20240101T000210.250.XX.MALN..HH.desk.npz."""
    return f"{time_stamp(template.event.time)}.{_ending(template.sensor, template.event.by_person)}"


def _ending(sensor: SensorId, by_person: bool) -> str:
    return id_safe(str(sensor)) + _kind(by_person)


def _kind(by_person: bool) -> str:
    return f".{'desk' if by_person else 'catalogue'}{_SUFFIX}"


def _modified_ns(folder: Path) -> int | None:
    try:
        return folder.stat().st_mtime_ns
    except OSError:
        return None


def list_folder(path: Path, with_catalogued: bool = True) -> TemplateFolder:
    """A folder that cannot be read must not stop the watch."""
    files, modified_ns = [], _modified_ns(path)
    try:
        with os.scandir(path) as entries:
            for entry in (each for each in entries if each.name.endswith(_SUFFIX)):
                try:
                    files.append(TemplateFile(entry.name, entry.stat().st_size, entry.stat().st_mtime_ns))
                except FileNotFoundError:  # the desk has just taken it back
                    continue
    except (FileNotFoundError, NotADirectoryError):
        pass
    except OSError as error:
        _log.warning("%s: no template is used: %s", path, error.strerror)
    return TemplateFolder(path.absolute(), tuple(sorted(files)), modified_ns, with_catalogued)


def write_template(folder: Path, template: Template) -> Path:
    about = {"format": _FORMAT, "version": VERSION} | plain_json.encode(_About.of(template))
    packed, path = io.BytesIO(), folder / file_name(template)
    np.savez_compressed(packed, about=json.dumps(about), motion=template.motion.astype("<f4"))
    folder.mkdir(parents=True, exist_ok=True)
    replace_file(path, packed.getvalue())
    return path


def read_template(path: Path) -> Template:
    try:
        with zipfile.ZipFile(path) as bundle:
            if sum(member.file_size for member in bundle.infolist()) > MAX_TEMPLATE_BYTES:
                raise ValueError(f"it is larger than the limit of {size_in_words(MAX_TEMPLATE_BYTES)}")
            about, motion = (_array(bundle, name) for name in ("about", "motion"))
        fields = json.loads(str(about))
        if not isinstance(fields, dict) or fields.get("format") != _FORMAT:
            raise ValueError("it is not a template")
        if (version := fields.get("version")) != VERSION:
            raise ValueError(f"it has version {version!s:.20}, and this scpt reads version {VERSION}")
        return _checked(plain_json.decode(_About, fields), motion)
    except OSError as error:
        raise SettingsError(f"{path}: {error.strerror or 'it is damaged'}") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, RuntimeError, MemoryError):
        raise SettingsError(f"{path}: it is damaged; delete it") from None
    except (ValueError, MessageError) as cause:
        raise SettingsError(f"{path}: {cause}; delete it") from None


@dataclass(frozen=True, slots=True)
class _About:
    """All of a template but its samples."""

    sensor: SensorId
    event: PastEvent
    start: float
    rate_hz: float
    snr: float = 0.0
    gain: float | None = None
    clipped: bool = False
    pick_id: str = ""

    @classmethod
    def of(cls, template: Template) -> "_About":
        return cls(*(getattr(template, name) for name in cls.__slots__))


def _array(bundle: zipfile.ZipFile, name: str) -> np.ndarray:
    return np.lib.format.read_array(io.BytesIO(bundle.read(f"{name}.npy")), allow_pickle=False)


def _checked(about: _About, motion: np.ndarray) -> Template:
    """The compiled loops check no bounds, so a template must be what it says."""
    event = about.event
    if motion.ndim != 2 or len(motion) != 3 or motion.dtype.kind != "f" or not np.isfinite(motion).all():
        raise ValueError("its motion is not three rows of finite numbers")
    if not _RATES_HZ[0] <= about.rate_hz <= _RATES_HZ[1]:
        raise ValueError(f"its rate cannot be {about.rate_hz:g} Hz")
    if not 0 <= event.time - about.start < motion.shape[1] / about.rate_hz <= _LONGEST_S:
        raise ValueError(f"its motion must hold its P, and last at most {_LONGEST_S:g} s")
    if min(event.s_delay_s, event.spread_km) <= 0 or min(event.distance_km, event.depth_km) < 0:
        raise ValueError("its distance, depth, spread or S−P is impossible")
    fields = {name: getattr(about, name) for name in about.__slots__}
    return Template(motion=np.ascontiguousarray(motion, np.float32), **fields)
