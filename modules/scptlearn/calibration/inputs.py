"""All that a calibration learns from: waveform files, a catalogue and confirmed alerts."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from scpt.conditioning.assembly import assemble
from scpt.config.calibration_file import calibration_file_name
from scpt.config.settings import Configuration, StationSettings
from scpt.formats.catalogue import CatalogueEvent
from scpt.formats.inventory import Inventory
from scpt.model.run_summary import RunSummary
from scpt.model.sensors import Coordinates, SensorId
from scpt.model.waveforms import Block
from scpt.sources.index import FileIndex
from scpt.sources.selection import Station
from scptlearn.calibration.confirmed import ConfirmedAlerts
from scptlearn.calibration.history_file import history_path
from scptlearn.calibration.known_events import KnownEvents, Measurement, during, seen_from


@dataclass(frozen=True, slots=True)
class Inputs:
    """`window` holds the times between which the data is used."""

    configuration: Configuration
    index: FileIndex | None
    inventory: Inventory
    catalogue: list[CatalogueEvent] | None
    confirmed: dict[SensorId, list[Measurement]]
    summary: RunSummary
    window: tuple[float, float]
    folder: Path
    since: float = -math.inf
    """What earlier runs kept of events before this time is forgotten."""
    database: ConfirmedAlerts | None = None
    confirmed_picks: frozenset[str] = frozenset()
    """The P picks of all its verdicts and reviews, also of those that can no longer be measured."""
    taught: dict[SensorId, int] = field(default_factory=dict)
    """The number of templates that each sensor has from the database."""

    @property
    def stations(self) -> list[Station]:
        """With a database, these include each station that keeps events, as a verdict may be taken back."""
        known = self.configuration.stations if self.database else ()
        taught = (station for station in known if history_path(self.folder, *station).is_file())
        in_data = self.index.stations if self.index else ()
        return sorted({*in_data, *(one[:2] for one in self.confirmed), *taught})

    def forget_before(self, station: Station) -> float:
        """Return the time before which kept events are forgotten. Deleting a calibration undoes them all."""
        return self.since if (self.folder / calibration_file_name(*station)).is_file() else math.inf

    def spans(self, station: Station) -> list[tuple[float, float]]:
        """Return the start and end of each stretch of a station's data within the window."""
        spans = self.index.spans(station) if self.index and station in self.index.stations else []
        first, last = self.window
        return [(max(start, first), min(end, last)) for start, end in spans if start < last and end > first]

    def blocks(
        self, station: Station, summary: RunSummary, start: float = -math.inf, end: float = math.inf
    ) -> Iterator[Block]:
        spans = [(first, last) for first, last in self.spans(station) if first < end and last > start]
        if self.index and spans:
            packets = self.index.packets(station, max(spans[0][0], start), min(spans[-1][1], end), summary)
            # With the old calibration, assembly would warn of what this run is about to replace.
            settings = replace(self.configuration.station(*station), calibrations={})
            yield from assemble(packets, self.inventory, Configuration({station: settings}), summary)

    def known_events(self, settings: StationSettings) -> tuple[KnownEvents, Coordinates | None]:
        """Return the catalogue's events whose P is due within a station's data, and its coordinates."""
        station = settings.network, settings.code
        events, coordinates = [], settings.coordinates
        for start, end in self.spans(station):
            in_headers = self.index.inventory.coordinates(*station, start) if self.index else None
            coordinates = self.inventory.coordinates(*station, start) or in_headers or settings.coordinates
            for event in during(self.catalogue or [], start, end):
                known = seen_from(coordinates, event, settings) if coordinates else None
                if known and start <= known.p_time < end:
                    events.append(known)
        return KnownEvents(events), coordinates
