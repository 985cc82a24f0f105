"""Retrieves one station's past data from an SDS archive, an FDSN service or SeedLink, as files."""

import logging
import math
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from scpt.formats.waveforms.mseed import tidy_code
from scpt.model.errors import DataError
from scpt.model.run_summary import RunSummary
from scpt.sources import fdsn, sds
from scpt.sources.files import scan
from scpt.sources.index import FileIndex
from scpt.sources.seedlink import Connection, Request, SilenceError
from scpt.sources.selection import Station
from scpt.sources.urls import FdsnUrl, SdsUrl, SeedLinkUrl

ArchiveUrl = SdsUrl | FdsnUrl | SeedLinkUrl

_WINDOW_SILENCE_S = 10.0  # a version 3 server ends a window only once every channel has passed its end

_log = logging.getLogger(__name__)


def fetch(url: ArchiveUrl, request: Request, end: float, folder: Path, retry: bool = True) -> list[Path]:
    """Return the files that hold a station's data in a time span; a server's are written into `folder`.

    With `retry`, a busy server is asked again, and a download that breaks off is used as far as it got.
    """
    if isinstance(url, SdsUrl):
        return sds.day_files(url, request.station, request.start, end)
    split = time.time() - url.buffer_s if isinstance(url, SeedLinkUrl) else -math.inf
    if isinstance(url, SeedLinkUrl) and url.archive and request.start < split:
        older = fetch(url.archive, request, min(end, split), folder, retry)
        newer = request._replace(start=split)
        return older + (fetch(replace(url, archive=None), newer, end, folder) if end > split else [])
    code = ".".join(request.station)
    name = f"{tidy_code(request.station[0])}.{tidy_code(request.station[1])}."  # messages name the file
    with tempfile.NamedTemporaryFile(dir=folder, prefix=name, suffix=".mseed", delete=False) as file:
        path = Path(file.name)
    with path.open("wb") as records:
        try:
            if isinstance(url, FdsnUrl):
                fdsn.download(url, _fdsn_codes(request), request.start, end, records, retry)
            else:
                records.writelines(_seedlink_records(url, request, end))
        except DataError as error:
            if not (retry and records.tell()):
                raise
            _log.warning("%s: only the earlier part of its data is used: %s", code, error)
    return [path] if path.stat().st_size else []


@contextmanager
def temporary_index(url: ArchiveUrl, request: Request, end: float) -> Iterator[FileIndex | None]:
    """Give an index of a short time span, or None if it has no data. Downloads are removed afterwards."""
    with tempfile.TemporaryDirectory(prefix="scpt-") as folder:
        paths = fetch(url, request, end, Path(folder), retry=False)
        yield scan(paths, RunSummary()) if paths else None


def list_stations(url: ArchiveUrl, start: float | None, end: float | None) -> list[Station]:
    """Return the stations that a source says it has."""
    if isinstance(url, SdsUrl):
        return sorted(sds.list_stations(url, start, end))
    if isinstance(url, FdsnUrl):
        raise DataError(f"{url} lists no stations; name them, or give an inventory or station files")
    connection = Connection(url)
    with connection.opened():
        return connection.list_stations()


def _fdsn_codes(request: Request) -> dict[str, str]:
    network, station = request.station
    codes = {"network": network or "*", "station": station}
    if request.sensor:
        location, dot, band = request.sensor.rpartition(".")
        codes |= {"location": (location or "--") if dot else "*", "channel": f"{band}?"}
    return codes


def _seedlink_records(url: SeedLinkUrl, request: Request, end: float) -> Iterator[bytes]:
    """Yield the records of a time window. Silence after the request is taken for the end of the window."""
    connection = Connection(replace(url, timeout_s=min(url.timeout_s, _WINDOW_SILENCE_S)))
    asked = False
    try:
        with connection.opened():
            connection.subscribe([request], end)
            asked = True
            yield from connection.records()
    except DataError as error:
        if not (connection.refused or (asked and isinstance(error, SilenceError))):
            raise
        _log.info("%s; what it gave of %s is used", error, ".".join(request.station))
