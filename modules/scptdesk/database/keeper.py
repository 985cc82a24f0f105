"""Fills one store as results come, and keeps it within its retention."""

import time
from collections.abc import Sequence

from scpt.model.events import Event
from scptdesk.database import retention, stations
from scptdesk.database.connection import Database
from scptdesk.database.events import add_cuts, add_events
from scptrun.waveform_cutter import Harvest

PRUNE_EVERY_S = 3600.0


class Keeper:
    def __init__(self, store: Database, keep_days: float | None = None) -> None:
        """`keep_days` of None leaves the store's retention as it is."""
        self.store = store
        if keep_days is not None:
            retention.set_keep_days(store, keep_days)
        self.prune()

    def add(self, events: Sequence[Event], harvest: Harvest) -> None:
        with self.store.writing():
            for station, coordinates in harvest.places.items():
                stations.set_place(self.store, station, coordinates)
            stations.add_hours(self.store, harvest.hours)
            add_cuts(self.store, harvest.cuts.values())
            add_events(self.store, events)
        if time.monotonic() >= self._prune_at:
            self.prune()

    def prune(self) -> None:
        self._prune_at = time.monotonic() + PRUNE_EVERY_S
        retention.prune(self.store)
