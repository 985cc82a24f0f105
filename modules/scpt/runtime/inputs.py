"""What a module reads at start-up: station files, the inventory, recorded data and the archive."""

import argparse
import logging
import tempfile
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from scpt.analysis.ring_buffer import RingBuffer
from scpt.conditioning.assembly import assemble
from scpt.config.settings import Configuration
from scpt.config.stations import read_configuration
from scpt.formats.inventory import Inventory, read_inventory
from scpt.model.errors import DataError
from scpt.model.run_summary import RunSummary
from scpt.model.sensors import SensorId
from scpt.model.timing import LOOK_AHEAD_S, WARM_UP_S
from scpt.model.waveforms import Block
from scpt.runtime.bindings import Bindings, read_bindings
from scpt.runtime.live.acquisition import Feed
from scpt.runtime.module import Module
from scpt.runtime.settings import ModuleSettings
from scpt.sources import retrieval
from scpt.sources.files import scan
from scpt.sources.index import FileIndex
from scpt.sources.input_files import input_paths
from scpt.sources.seedlink import Request
from scpt.sources.selection import Selection
from scpt.sources.urls import FileUrl, SeedLinkUrl, parse_url
from scpt.system.seiscomp_root import folders

_CLOCK_ERROR_S = 30.0
"""Data that would end later than this after the present is not asked for."""

_log = logging.getLogger(__name__)


def read_stations(module: Module, settings: ModuleSettings) -> tuple[Configuration, Selection]:
    """Return the stations' settings and the stations to work on, by station files and SeisComP's bindings."""
    configuration = read_configuration(Path(settings.station_folder) if settings.station_folder else None)
    bindings = read_bindings(folders()) if module.reads_records and settings.uses_bindings else Bindings()
    return bindings.applied_to(configuration), bindings.narrowed(settings.selection, configuration)


def read_metadata(settings: ModuleSettings, configuration: Configuration) -> Inventory:
    """Read the inventory of the selected stations; it is empty if none is configured."""
    return read_inventory(settings.inventory, settings.selection.codes(configuration.stations))


def reading_span(options: argparse.Namespace) -> tuple[float | None, float | None]:
    """Return the data on which the results between --start-time and --end-time depend."""
    start, end = options.start_time, options.end_time
    return None if start is None else start - WARM_UP_S, None if end is None else end + LOOK_AHEAD_S


@contextmanager
def indexed_records(
    settings: ModuleSettings,
    options: argparse.Namespace,
    configuration: Configuration,
    selection: Selection,
    inventory: Inventory,
    summary: RunSummary,
) -> Iterator[FileIndex]:
    """Index the records that -I names, and refuse settings that they cannot meet."""
    with tempfile.TemporaryDirectory(prefix="scpt-") as folder:
        span = options.start_time, options.end_time
        paths = input_paths(settings.records, Path(folder), configuration, inventory, selection, *span)
        index = scan(paths, summary)
        if not any(selection.takes(*station) for station in index.stations):
            raise DataError(f"{parse_url(settings.records)}: none of its stations is selected")
        index.check_rates(configuration)
        yield index


class ArchiveReader:
    """An `Archive` that reads files or a record-stream URL. If that fails, it warns and gives no data.

    Reading blocks the module, so a SeedLink server is asked only for data that it is sure to have.
    """

    def __init__(
        self,
        source: FileIndex | retrieval.ArchiveUrl,
        inventory: Inventory,
        configuration: Configuration,
        serves_all: bool = False,
    ) -> None:
        """Unless `serves_all`, a combined source's archive is read only for the feed's stations."""
        self.configuration = configuration
        self._source, self.inventory = source, inventory
        self._feed: Feed | None = None
        self._buffers: Mapping[SensorId, RingBuffer] = {}
        self._serves_all = serves_all

    @classmethod
    def of(
        cls, settings: ModuleSettings, index: FileIndex | None, inventory: Inventory, stations: Configuration
    ) -> Self:
        """Open `scpt.archive` if it is set, and otherwise the module's own records."""
        if index and not settings.archive:
            return cls(index, inventory, stations)
        return cls.at(settings.archive or settings.records, inventory, stations, bool(settings.archive))

    @classmethod
    def at(
        cls, name: str, inventory: Inventory, configuration: Configuration, serves_all: bool = False
    ) -> Self:
        """Open a file, a folder or a record-stream URL."""
        url = parse_url(name)
        source = scan([url.path], RunSummary()) if isinstance(url, FileUrl) else url
        return cls(source, inventory, configuration, serves_all)

    def follow(self, feed: Feed, buffers: Mapping[SensorId, RingBuffer]) -> None:
        """Tell the reader what the live feed delivers, which is what its server is sure to have."""
        self._feed, self._buffers = feed, buffers

    def sensors(self) -> dict[SensorId, tuple[float, float] | None]:
        """Return the sensors of files with the span of their data, or else those of the inventory."""
        if not isinstance(self._source, FileIndex):
            return dict.fromkeys(sorted({epoch.sensor_id for epoch in self.inventory.channels()}))
        spans: dict[SensorId, tuple[float, float] | None] = {}
        for channel in self._source.channels():
            start, end = spans.get(sensor := SensorId.of(*channel[:4])) or (channel.start, channel.end)
            spans[sensor] = min(start, channel.start), max(end, channel.end)
        return spans

    def __call__(self, sensor: SensorId, start: float, end: float) -> Iterable[Block]:
        try:
            if isinstance(self._source, FileIndex):
                return self._blocks(self._source, sensor, start, end)
            return self._download(self._source, sensor, start, end)
        except (DataError, OSError) as error:
            _log.warning("no past data of %s: %s", sensor, error)
            return []

    def _download(self, url: retrieval.ArchiveUrl, sensor: SensorId, start: float, end: float) -> list[Block]:
        if (buffer := self._buffers.get(sensor)) and buffer.stop / buffer.rate_hz > start:
            end = min(end, buffer.stop / buffer.rate_hz)
        elif end > time.time() + _CLOCK_ERROR_S:
            return []
        if isinstance(url, SeedLinkUrl) and self._is_outside_feed(sensor):
            is_fed = self._feed is not None and sensor[:2] in self._feed.stations
            # A large network's picks would leave no time for our own stations.
            if url.archive is None or not (is_fed or self._serves_all):
                return []
            url = url.archive
        request = Request(sensor[:2], start, f"{sensor.location}.{sensor.band}")
        with retrieval.temporary_index(url, request, end) as index:
            return self._blocks(index, sensor, start, end) if index else []

    def _is_outside_feed(self, sensor: SensorId) -> bool:
        """Tell whether the feed is not expected to deliver a sensor."""
        if self._feed is None or sensor in self._buffers:
            return False
        wanted = sensor[:2] in self._feed.stations
        return not wanted or any(other[:2] == sensor[:2] for other in self._buffers)

    def _blocks(self, index: FileIndex, sensor: SensorId, start: float, end: float) -> list[Block]:
        packets = (p for p in index.packets(sensor[:2], start, end, RunSummary()) if p.sensor_id == sensor)
        return list(assemble(packets, self.inventory, self.configuration))
