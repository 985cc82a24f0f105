"""SEISAN's Nordic format, IMS1.0, ZMAP and the other bulletins that ObsPy reads. It is imported only here."""

import logging
import tempfile
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from scpt.formats.catalogue.events import Entry
from scpt.model.errors import SettingsError

_log = logging.getLogger(__name__)

_READ_BY_US = ("QUAKEML", "SCML", "SC3ML", "CSV", "CSZ", "EVENTTXT")


def bulletin_entries(text: str, path: Path) -> list[Entry] | None:
    """Return None if the text is in none of these formats."""
    with tempfile.TemporaryDirectory(prefix="scpt-") as folder, warnings.catch_warnings(action="ignore"):
        copy = Path(folder, "bulletin")
        copy.write_bytes(text.encode("ascii", "replace"))  # one byte a character keeps the fixed columns
        name = next((name for name in _formats() if _is_in(name, copy)), None)
        if name is None:
            return None
        try:
            events = list(_plugin(name, "readFormat")(str(copy)))
        except Exception as error:  # ObsPy's readers raise whatever the damage happens to cause
            cause = " ".join(str(error).split())[:120] or type(error).__name__
            raise SettingsError(
                f"{path}: cannot be read as the {name} bulletin that it seems: {cause}"
            ) from None
    if name == "ZMAP":  # any ten columns of numbers pass for it
        _log.warning("%s has no header, so it is read as ZMAP, with the longitude first", path)
    return [_entry(event, f"{path}: event {number}") for number, event in enumerate(events, 1)]


def _entry(event: Any, where: str) -> Entry:
    """The id is left out, as ObsPy draws it at random for most formats."""
    origins = filter(None, (event.preferred_origin(), *event.origins))
    placed = [one for one in origins if None not in (one.time, one.latitude, one.longitude)]
    if not placed:
        return Entry(where)
    # A centroid lies seconds later than the rupture's start, from which P comes.
    origin = min(placed, key=lambda one: one.origin_type == "centroid")
    magnitudes = list(filter(None, (event.preferred_magnitude(), *event.magnitudes)))
    # A magnitude with no type passes for ML, which it need not be in a bulletin that names other types.
    magnitudes = [one for one in magnitudes if one.magnitude_type] or magnitudes
    return Entry(
        where,
        str(origin.time),
        str(origin.latitude),
        str(origin.longitude),
        "" if origin.depth is None else str(round(origin.depth / 1000, 4)),
        [(str(one.mag), one.magnitude_type or "") for one in magnitudes],
        event.event_type or "",
    )


def _is_in(format_name: str, path: Path) -> bool:
    try:
        return bool(_plugin(format_name, "isFormat")(str(path)))
    except Exception:  # a test that trips over a foreign file has said no
        return False


def _formats() -> list[str]:
    from obspy.core.util.base import ENTRY_POINTS

    return sorted((name for name in ENTRY_POINTS["event"] if name not in _READ_BY_US), key="NORDIC".__ne__)


@cache
def _plugin(format_name: str, function: str) -> Callable[[str], Any]:
    from importlib.metadata import entry_points

    return entry_points(group=f"obspy.plugin.event.{format_name}")[function].load()
