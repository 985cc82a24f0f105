"""Finds the samples that an analyst looks at: in the database, or in the desk's continuous data."""

import time
from dataclasses import dataclass, replace

from scpt.analysis.ring_buffer import RingBuffer
from scpt.config.calibration import Calibration
from scpt.config.settings import Configuration, StationSettings
from scpt.model.events import Event
from scpt.model.sensors import Coordinates, SensorId, station_code
from scpt.model.waveforms import Block
from scpt.runtime.inputs import ArchiveReader
from scptdesk.database import stations
from scptdesk.database.connection import Database
from scptdesk.waveform_fetcher import FEED_LAG_S
from scptrun.event_waveform import EventWaveform
from scptrun.waveform_cutter import gapless_waveforms


def buffer_of(block: Block, settings: StationSettings) -> RingBuffer:
    """Return a closed buffer of one block, in which no template sharpens what is measured."""
    buffer = RingBuffer(block.sensor, replace(settings, templates=None), block.first)
    buffer.append(block, block.first, block.stop)
    buffer.close()
    return buffer


@dataclass(frozen=True, slots=True)
class Records:
    database: Database
    archive: ArchiveReader | None
    configuration: Configuration

    def stored(self, event: Event | None, sensor: SensorId) -> list[EventWaveform]:
        """Return the event's waveforms of one sensor, the longest first."""
        picks = (each for each in event.picks if each.is_first_arrival) if event else ()
        found = (self.database.event_waveform(pick.id) for pick in picks if pick.sensor == sensor)
        return sorted(filter(None, found), key=lambda waveform: waveform.start - waveform.end)

    def continuous(self, sensor: SensorId, start: float, end: float) -> list[EventWaveform]:
        """Return each gapless part of a stretch."""
        end = min(end, time.time() - FEED_LAG_S)
        if self.archive is None or end <= start:
            return []
        calibration = self.configuration.station(*sensor[:2]).calibration(*sensor[2:])
        return list(gapless_waveforms(self.archive(sensor, start, end), calibration))

    def holding(
        self, event: Event | None, sensor: SensorId, at: float, start: float, end: float
    ) -> EventWaveform | None:
        """Return the gapless waveform with a sample at a time that covers most of a span.

        The continuous data is read only if the database lacks some of the span, or the response.
        """

        def merit(waveform: EventWaveform) -> tuple[bool, int]:
            return waveform.response is not None, round(min(end, waveform.end) - max(start, waveform.start))

        found = [each for each in self.stored(event, sensor) if each.start <= at < each.end]
        if max(map(merit, found), default=(False, 0)) < (True, round(end - start)):
            found += (each for each in self.continuous(sensor, start, end) if each.start <= at < each.end)
        return max(found, key=merit, default=None)

    def coordinates(self, event: Event | None, sensor: SensorId, at: float) -> Coordinates | None:
        picked = (pick.station for pick in event.picks if pick.sensor == sensor) if event else ()
        return (
            next(filter(None, picked), None)
            or (self.archive.inventory.coordinates(*sensor[:2], at) if self.archive else None)
            or self.configuration.station(*sensor[:2]).coordinates
            or stations.coordinates_by_station(self.database).get(station_code(sensor))
        )

    def settings(self, sensor: SensorId, waveform: EventWaveform | None) -> StationSettings:
        """Without its station file, a sensor at least keeps the orientation that it was recorded with."""
        settings = self.configuration.station(*sensor[:2])
        if sensor[:2] in self.configuration.stations or waveform is None:
            return settings
        turned = Calibration(waveform.turn_deg, waveform.mirrored)
        return replace(settings, calibrations={f"{sensor.location}.{sensor.band}": turned})

    def lacks_station_file(self, sensor: SensorId) -> bool:
        """Tell whether the automatic results were made with a station file that the desk was not given."""
        query = "SELECT 1 FROM sites WHERE station = ?1 "
        query += "UNION SELECT 1 FROM stations WHERE code = ?1 AND monitor != '{}'"
        is_given = sensor[:2] in self.configuration.stations
        return not is_given and bool(self.database.value(query, station_code(sensor)))
