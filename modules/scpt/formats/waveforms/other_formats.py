"""SAC, GSE2, GCF, SEISAN and all else that ObsPy reads. It is imported only when such a file turns up."""

import warnings
from functools import cache
from pathlib import Path
from typing import Any

from scpt.formats.waveforms.streams import packet_of_trace
from scpt.model.errors import DataError
from scpt.model.limits import MIB, size_in_words
from scpt.model.waveforms import Packet

MAX_FILE_BYTES = 1024 * MIB
"""Unlike miniSEED, these formats are read whole."""

# Unpickling runs whatever code a file holds, and ObsPy does it merely to test for the format.
_LEFT_OUT = ("PICKLE", "MSEED")


def format_of(path: Path) -> str | None:
    """Return ObsPy's name for a file's format, or None if it holds no waveforms."""
    with warnings.catch_warnings(action="ignore"):
        for name in _formats():
            try:
                if _plugin(name, "isFormat")(str(path)):
                    return name
            except Exception:  # a test that trips over a foreign file has said no
                continue
    return None


def read(path: Path, format_name: str) -> list[Packet]:
    if path.stat().st_size > MAX_FILE_BYTES:
        raise DataError(
            f"{format_name} past the limit of {size_in_words(MAX_FILE_BYTES)}; convert it to miniSEED"
        )
    try:
        # Not obspy.read, which takes a name for a pattern, a URL or an archive.
        with warnings.catch_warnings(action="ignore"):
            return [packet_of_trace(trace) for trace in _plugin(format_name, "readFormat")(str(path))]
    except Exception as error:  # ObsPy's readers raise whatever the damage happens to cause
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        raise DataError(f"damaged {format_name} file ({cause})") from None


@cache
def _formats() -> dict[str, Any]:
    from obspy.core.util.base import ENTRY_POINTS

    return {name: entry for name, entry in ENTRY_POINTS["waveform"].items() if name not in _LEFT_OUT}


@cache
def _plugin(format_name: str, function: str) -> Any:
    return _entry_points().select(group=f"obspy.plugin.waveform.{format_name}")[function].load()


@cache
def _entry_points() -> Any:
    from importlib.metadata import entry_points

    return entry_points()
