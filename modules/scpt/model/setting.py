"""Declares a dataclass field as a setting of the station file, with its help text and its bounds."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, slots=True)
class SettingInfo:
    """A setting's help text and bounds. In XML its name has hyphens, unless `xml_name` gives another."""

    help: str
    low: float | None = None
    high: float | None = None
    xml_name: str | None = None


def setting(
    default: Any, help: str, low: float | None = None, high: float | None = None, xml_name: str | None = None
) -> Any:
    return field(default=default, metadata={"about": SettingInfo(help, low, high, xml_name)})
