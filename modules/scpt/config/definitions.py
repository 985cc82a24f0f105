"""Describes the settings as the elements and attributes of a station file, for parser, schema and manual."""

import dataclasses
import types
import typing
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

from scpt.config.settings import Orientation, StationSettings
from scpt.model.setting import SettingInfo, setting
from scpt.model.sites import Site, Zone

NAMESPACE = "urn:scpt:station:1"


@dataclass(frozen=True, slots=True)
class SiteList:
    """Adds the sites of a list that several stations can share."""

    file: str = setting("", "A YAML or CSV file, from this file's folder, or `ukraine` for the list shipped.")


_REQUIRED: dict[type, tuple[str, ...]] = {
    StationSettings: ("network", "code"),
    Site: ("id",),
    Zone: ("latitude", "longitude"),
    Orientation: ("channel",),
    SiteList: ("file",),
}


@dataclass(frozen=True, slots=True)
class Attribute:
    """One setting: its `name` in the file, the `field` that holds it, and what it may be."""

    name: str
    field: str
    kind: type
    """It is float, bool or str."""
    choices: tuple[str, ...]
    default: Any
    required: bool
    about: SettingInfo


@dataclass(frozen=True, slots=True)
class Child:
    """An element inside <station>: its `name`, the `field` of StationSettings, and its settings class."""

    name: str
    field: str
    model: type
    repeats: bool


@cache
def attributes(model: type) -> dict[str, Attribute]:
    """Return the settings of a settings class, by their names in the file."""
    found = {}
    hints = typing.get_type_hints(model)
    for field in dataclasses.fields(model):
        if about := field.metadata.get("about"):
            name = about.xml_name or field.name.replace("_", "-")
            required = field.name in _REQUIRED.get(model, ())
            kind, choices = _kind(hints[field.name])
            found[name] = Attribute(name, field.name, kind, choices, field.default, required, about)
    return found


@cache
def children() -> dict[str, Child]:
    """Return the elements that <station> may hold, by their names."""
    found = []
    for field, hint in typing.get_type_hints(StationSettings).items():
        if isinstance(hint, type) and dataclasses.is_dataclass(hint):
            found.append(Child(field.replace("_", "-"), field, hint, repeats=False))
        elif typing.get_origin(hint) is tuple:
            model = typing.get_args(hint)[0]
            found.append(Child(model.__name__.lower(), field, model, repeats=True))
    found.append(Child("site-list", "sites", SiteList, repeats=True))
    return {child.name: child for child in found}


def _kind(hint: Any) -> tuple[type, tuple[str, ...]]:
    if typing.get_origin(hint) in (types.UnionType, typing.Union):
        (hint,) = (part for part in typing.get_args(hint) if part is not types.NoneType)
    if typing.get_origin(hint) is Literal:
        return str, typing.get_args(hint)
    if hint not in (float, bool, str):
        raise TypeError(f"a setting cannot be of the type {hint}")
    return hint, ()
