"""Reads the units of ground motion, in the many ways that inventories spell them."""

import re
from functools import lru_cache
from typing import Literal

GroundUnit = Literal["m", "m/s", "m/s2"]

_STANDARD_GRAVITY_M_S2 = 9.80665
_PREFIXES = {"": 1.0, "C": 1e-2, "M": 1e-3, "U": 1e-6, "N": 1e-9, "%": 1e-2}
_BASES = {"M": 1.0, "IN": 0.0254, "GAL": 0.01, "G": _STANDARD_GRAVITY_M_S2}
_ABBREVIATIONS = {
    "MICRONS?": "UM",
    "MET(?:ER|RE)S?": "M",
    "INCH(?:ES)?": "IN",
    "SQUARED": "2",
    "SEC(?:OND)?S?": "S",
    "PER(?!CENT)": "/",
    "CENTI": "C",
    "MILLI": "M",
    "MICRO": "U",
    "NANO": "N",
    "GALS": "GAL",
    r"[.*·]?S(?:\*\*|\^)?-1": "/S",
    r"[.*·]?S(?:\*\*|\^)?-2": "/S2",
}
_LETTERS = str.maketrans("µμ²¹⁻−мсн", "uu21--msn")
_LENGTH = re.compile(r"([CMUN]?)(M|IN)(?:(/S)(\*\*2|\^2|2|/S|\*S)?)?")
_ACCELERATION = re.compile(r"([MUN%]?)(GAL|G)")


@lru_cache(maxsize=256)
def ground_unit(name: str) -> tuple[GroundUnit, float] | None:
    """Return the SI unit of a spelling such as NM/S**2 or gal, and its size in that, if it is motion."""
    name = re.sub(r"[\s()_]", "", name.replace("см", "cm").replace("мк", "u").translate(_LETTERS).upper())
    for spelled, short in _ABBREVIATIONS.items():
        name = re.sub(spelled, short, name)
    if match := _ACCELERATION.fullmatch(name):
        return "m/s2", _PREFIXES[match[1]] * _BASES[match[2]]
    if (match := _LENGTH.fullmatch(name)) and name != "MIN":
        return "m/s2" if match[4] else "m/s" if match[3] else "m", _PREFIXES[match[1]] * _BASES[match[2]]
    return None
