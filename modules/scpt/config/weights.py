"""Reads the folder of weights that a station file names, and refuses one that the networks cannot run on."""

import hashlib
import io
import json
import math
import zipfile
import zlib
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import numpy as np

from scpt.model.errors import SettingsError
from scpt.numerics.arrays import Floats32

VERSION = 1
SHIPPED = Path(__file__).parents[1] / "analysis" / "weights"
FILE_NAME = "thresholds.json"
NETWORKS = ("onset", "direction", "source")
SCALES = ("first_gain", "first_offset", "later_gain", "later_offset", "event_offset", "direction_factor")
"""The thresholds that put the networks' output on its usual scale. The others are alike for all stations."""

_MAX_BYTES = 2**24  # of one file, which is 80 times the largest that training writes

Arrays = dict[str, Floats32]


@dataclass(frozen=True, slots=True)
class Weights:
    """A folder's content. Two folders are equal if their files are, wherever they lie."""

    digest: str
    arrays: dict[str, Arrays] = field(compare=False, repr=False)
    """The key is the network."""
    scales: dict[str, float] = field(compare=False, repr=False)


def read_weights(folder: Path) -> Weights:
    """Read the files anew, so that a reload sees a new training. Stations with the same files share them."""
    try:
        paths = [folder / FILE_NAME, *(folder / f"{name}.npz" for name in NETWORKS)]
        for path in paths:
            if not path.is_file() or path.stat().st_size > _MAX_BYTES:
                raise ValueError(f"{path.name} is {'too large' if path.is_file() else 'missing'}")
        return parse_weights(*(path.read_bytes() for path in paths))
    except (OSError, ValueError) as error:
        raise SettingsError(f"the weights in {folder} cannot be used: {error}") from error


def read_arrays(file: Path | io.BytesIO) -> Arrays:
    """Return a network's arrays by layer; a matrix has a row for each input."""
    with np.load(file) as arrays:
        return {key: np.ascontiguousarray(arrays[key], np.float32) for key in arrays}


@lru_cache(maxsize=64)
def parse_weights(thresholds: bytes, *networks: bytes) -> Weights:
    """Take the content of the files, the networks in the order of NETWORKS. A fault raises ValueError."""
    scales = _scales(thresholds)
    arrays = {name: _network(name, data) for name, data in zip(NETWORKS, networks, strict=True)}
    return Weights(hashlib.sha256(b"".join((thresholds, *networks))).hexdigest(), arrays, scales)


def _scales(text: bytes) -> dict[str, float]:
    try:
        values = json.loads(text)
        version = values["version"]
        scales = {name: float(values[name]) for name in SCALES} if version == VERSION else {}
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError) as error:
        raise ValueError(f"{FILE_NAME} is damaged") from error
    if version != VERSION:
        raise ValueError(f"they have version {version}, and this scpt reads version {VERSION}")
    for name, value in scales.items():
        if not math.isfinite(value) or (value <= 0 and not name.endswith("offset")):
            raise ValueError(f"{name} in {FILE_NAME} cannot be {value:g}")
    return scales


def _network(name: str, data: bytes) -> Arrays:
    """The compiled layers check no bounds, so each array must have the shape of the shipped one."""
    try:
        arrays = read_arrays(io.BytesIO(data))
    except (OSError, ValueError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(f"{name}.npz is damaged") from error
    shapes = {key: each.shape for key, each in read_arrays(SHIPPED / f"{name}.npz").items()}
    if {key: each.shape for key, each in arrays.items()} != shapes:
        raise ValueError(f"{name}.npz has other layers than the network of this scpt")
    if not all(np.isfinite(each).all() for each in arrays.values()):
        raise ValueError(f"{name}.npz holds numbers that are not finite")
    return arrays
