"""Calls ObsPy's format plugins directly, as `obspy.read` takes a path for a pattern, a URL or an archive."""

import warnings
from collections.abc import Collection
from functools import cache
from pathlib import Path
from typing import Any, Literal

Group = Literal["waveform", "event"]


def format_of(path: Path, group: Group, excluded: Collection[str]) -> str | None:
    """Return ObsPy's name for the format that a file is in, if any. Of bulletins, Nordic is tried first."""
    with warnings.catch_warnings(action="ignore"):
        from obspy.core.util.base import ENTRY_POINTS

        for name in sorted(ENTRY_POINTS[group], key=lambda name: name != "NORDIC"):
            try:
                if name not in excluded and plugin(group, name, "isFormat")(str(path)):
                    return name
            except Exception:  # a test that fails on a foreign file has said no
                continue
    return None


@cache
def plugin(group: Group, format_name: str, function: Literal["isFormat", "readFormat"]) -> Any:
    return _entry_points().select(group=f"obspy.plugin.{group}.{format_name}")[function].load()


def short_cause(error: Exception) -> str:
    """Describe an error in one short line. ObsPy's readers raise whatever the damage happens to cause."""
    return " ".join(str(error).split())[:120] or type(error).__name__


@cache
def _entry_points() -> Any:
    from importlib.metadata import entry_points

    return entry_points()
