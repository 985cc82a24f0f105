"""Turns the input of an offline run, which may be any record-stream URL, into paths of files."""

import logging
import math
from pathlib import Path

from scpt.config.settings import Configuration
from scpt.formats.inventory import Inventory
from scpt.model.errors import DataError
from scpt.model.run_summary import RunSummary
from scpt.model.timing import LOOK_AHEAD_S, WARM_UP_S
from scpt.sources import retrieval, sds
from scpt.sources.seedlink import Request
from scpt.sources.selection import Selection, WantedStations
from scpt.sources.urls import FileUrl, SdsUrl, parse_url
from scpt.system import web

_EVERY_STATION = Selection()

_log = logging.getLogger(__name__)


def input_paths(
    url: str,
    folder: Path,
    configuration: Configuration,
    inventory: Inventory,
    selection: Selection = _EVERY_STATION,
    start: float | None = None,
    end: float | None = None,
) -> list[str]:
    """Return paths that hold all the data on which the results between two times depend.

    Files and archives are read where they lie. What a server gives is written into `folder`.
    """
    source = parse_url(url)
    if isinstance(source, FileUrl):
        return [source.path]
    if (start is None or end is None) and not isinstance(source, SdsUrl):
        raise DataError(f"{source}: past data from a server needs a start time and an end time")
    if (-math.inf if start is None else start) >= (math.inf if end is None else end):
        raise DataError("the start time must be before the end time")
    first = None if start is None else start - WARM_UP_S
    last = None if end is None else end + LOOK_AHEAD_S
    demand = WantedStations.of(selection, configuration, inventory, start)
    stations = demand.stations(lambda: retrieval.list_stations(source, first, last))
    if isinstance(source, SdsUrl):
        paths = [path for station in stations for path in sds.day_files(source, station, first, last)]
    else:
        assert first is not None
        assert last is not None
        requests = [Request(station, first, configuration.station(*station).sensor) for station in stations]
        paths = _downloaded(source, requests, last, folder)
    if not paths:
        names = ", ".join(".".join(station) for station in stations[:5]) + ", ..." * (len(stations) > 5)
        when = " at that time" if first or last else ""
        raise DataError(f"{source} has no data of {names or 'any station'}{when}")
    return list(map(str, paths))


def _downloaded(
    source: retrieval.ArchiveUrl, requests: list[Request], end: float, folder: Path
) -> list[Path]:
    """Fetch several stations at once. One that fails is skipped, unless that leaves no data at all."""
    outcomes = web.in_parallel(lambda request: retrieval.fetch(source, request, end, folder), requests)
    paths = [path for outcome in outcomes if isinstance(outcome, list) for path in outcome]
    skipped = RunSummary()
    for request, outcome in zip(requests, outcomes, strict=True):
        if isinstance(outcome, DataError):
            if not paths:
                raise outcome
            skipped.note(".".join(request.station), f"skipped: {outcome}")
    for remark in skipped.remarks():
        _log.warning("%s", remark)
    return paths
