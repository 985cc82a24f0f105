"""All that a calibration learns from: waveform files, a catalogue and confirmed alerts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from scpt.conditioning.assembly import assemble
from scpt.config.settings import Configuration, StationSettings
from scpt.formats.catalogue import CatalogueEvent
from scpt.formats.inventory import Inventory
from scpt.model.run_summary import RunSummary
from scpt.model.sensors import Coordinates, SensorId
from scpt.model.waveforms import Block
from scpt.sources.index import FileIndex
from scpt.sources.selection import Station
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

    @property
    def stations(self) -> list[Station]:
        return sorted({*(self.index.stations if self.index else ()), *(one[:2] for one in self.confirmed)})

    def spans(self, station: Station) -> list[tuple[float, float]]:
        """Return the start and end of each stretch of a station's data within the window."""
        spans = self.index.spans(station) if self.index and station in self.index.stations else []
        first, last = self.window
        return [(max(start, first), min(end, last)) for start, end in spans if start < last and end > first]

    def blocks(self, station: Station, summary: RunSummary) -> Iterator[Block]:
        if self.index and (spans := self.spans(station)):
            packets = self.index.packets(station, spans[0][0], spans[-1][1], summary)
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
