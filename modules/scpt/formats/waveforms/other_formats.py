"""Reads SAC, GSE2, GCF, SEISAN and all else that ObsPy knows. ObsPy is imported only for such a file."""

import warnings
from pathlib import Path

from scpt.formats.waveforms.streams import packet_of_trace
from scpt.model.errors import DataError
from scpt.model.limits import MIB, size_in_words
from scpt.model.waveforms import Packet
from scpt.system import obspy_plugins

MAX_FILE_BYTES = 1024 * MIB
"""Unlike miniSEED, these formats are read whole."""

# Unpickling runs whatever code a file holds, and ObsPy does it merely to test for the format.
_EXCLUDED = ("PICKLE", "MSEED")


def format_of(path: Path) -> str | None:
    """Return ObsPy's name for a file's format, or None if it holds no waveforms."""
    return obspy_plugins.format_of(path, "waveform", _EXCLUDED)


def read(path: Path, name: str) -> list[Packet]:
    if path.stat().st_size > MAX_FILE_BYTES:
        raise DataError(f"{name} past the limit of {size_in_words(MAX_FILE_BYTES)}; convert it to miniSEED")
    try:
        with warnings.catch_warnings(action="ignore"):
            return list(map(packet_of_trace, obspy_plugins.plugin("waveform", name, "readFormat")(str(path))))
    except Exception as error:
        raise DataError(f"damaged {name} file ({obspy_plugins.short_cause(error)})") from None
