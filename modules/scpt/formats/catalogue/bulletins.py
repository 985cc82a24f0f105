"""Reads SEISAN's Nordic format, IMS1.0, ZMAP and the other bulletins that ObsPy knows."""

import logging
import tempfile
import warnings
from pathlib import Path
from typing import Any

from scpt.formats.catalogue.events import Entry
from scpt.model.errors import SettingsError
from scpt.system import obspy_plugins

_log = logging.getLogger(__name__)

_READ_BY_SCPT = ("QUAKEML", "SCML", "SC3ML", "CSV", "CSZ", "EVENTTXT")


def bulletin_entries(text: str, path: Path) -> list[Entry] | None:
    """Return the events of a bulletin, or None if the text is in none of these formats."""
    with tempfile.TemporaryDirectory(prefix="scpt-") as folder, warnings.catch_warnings(action="ignore"):
        copy = Path(folder, "bulletin")
        copy.write_bytes(text.encode("ascii", "replace"))  # one byte a character keeps the fixed columns
        if (name := obspy_plugins.format_of(copy, "event", _READ_BY_SCPT)) is None:
            return None
        try:
            events = list(obspy_plugins.plugin("event", name, "readFormat")(str(copy)))
        except Exception as error:
            cause = f"cannot be read as the {name} bulletin that it seems: {obspy_plugins.short_cause(error)}"
            raise SettingsError(f"{path}: {cause}") from None
    if name == "ZMAP":  # any ten columns of numbers pass for it
        _log.warning("%s has no header, so it is read as ZMAP, with the longitude first", path)
    return [_entry(event, f"{path}: event {number}") for number, event in enumerate(events, 1)]


def _entry(event: Any, where: str) -> Entry:
    """Convert an ObsPy event. Its id is dropped, since ObsPy draws it at random for most formats."""
    origins = filter(None, (event.preferred_origin(), *event.origins))
    located = [one for one in origins if None not in (one.time, one.latitude, one.longitude)]
    if not located:
        return Entry(where)
    # A centroid lies seconds later than the rupture's start, from which P comes.
    origin = min(located, key=lambda one: one.origin_type == "centroid")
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
