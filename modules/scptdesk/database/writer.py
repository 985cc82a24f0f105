"""Adds results to the database as they come, and deletes old ones every hour."""

import time
from collections.abc import Sequence

from scpt.model.events import Event
from scptdesk.database import retention, stations
from scptdesk.database.connection import Database
from scptdesk.database.events import add_events, add_waveforms
from scptrun.waveform_cutter import WaveformBatch

PRUNE_EVERY_S = 3600.0


class DatabaseWriter:
    def __init__(self, database: Database, keep_days: float | None = None) -> None:
        """Without `keep_days`, the database keeps the retention that it has."""
        self.database = database
        if keep_days is not None:
            retention.set_keep_days(database, keep_days)
        self.prune()

    def add(self, events: Sequence[Event], batch: WaveformBatch) -> None:
        with self.database.writing():
            for station, coordinates in batch.stations.items():
                stations.set_coordinates(self.database, station, coordinates)
            stations.add_hours(self.database, batch.hours)
            add_waveforms(self.database, batch.waveforms.values())
            add_events(self.database, events)
        if time.monotonic() >= self._prune_at:
            self.prune()

    def prune(self) -> None:
        self._prune_at = time.monotonic() + PRUNE_EVERY_S
        retention.prune(self.database)
