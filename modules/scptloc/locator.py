"""The processor of scptloc: parts of signals in, whole events out."""

from functools import lru_cache

from scpt.config.settings import Configuration
from scpt.model.events import Event
from scpt.runtime.chain import Processor
from scptloc import joint
from scptloc.association import Associator
from scptloc.events import AUTHOR, compose
from scptloc.merger import Merger
from scptloc.observation import Group, Observation, locatable
from scptloc.parts import Parts
from scptloc.signal import merge
from scptloc.sites import WatchedSites
from scptloc.station import Stations
from scptloc.timeline import Timeline

RECENT_S = 3600.0
"""Signals this near in data time to the latest message are always remembered."""
MAX_OLD_SIGNALS = 2000
"""Beyond that many signals, those of other times are forgotten, the longest untouched first."""


class Locator(Processor):
    """Answers each message with the events that it changes. What finally stands is the same in any order."""

    name = AUTHOR

    def __init__(self, configuration: Configuration) -> None:
        self._stations = Stations(configuration)
        self._sites = WatchedSites()
        self._parts = Parts()
        self._associator = Associator()
        self._fit = lru_cache(maxsize=16)(lambda placed: joint.fit(placed, self._associator.grid_of(placed)))
        self._timeline = Timeline(self._associator.odds)
        self._merger = Merger(self._timeline, self._associator.claims)

    @property
    def configuration(self) -> Configuration:
        """A new one holds for the signals that come or change from then on."""
        return self._stations.configuration

    @configuration.setter
    def configuration(self, configuration: Configuration) -> None:
        self._stations = Stations(configuration)
        self._sites = WatchedSites()

    def on_message(self, event: Event) -> list[Event]:
        if event.author == self.name:
            return []
        touched = self._parts.add(event)
        onsets = {twins[0].id: twins for twins in map(self._parts.twins, touched)}
        signals = {signal.p.id: signal for signal in map(merge, onsets.values()) if signal.is_ready}
        held = {
            name: self._timeline.observations[name] for name in touched & self._timeline.observations.keys()
        }
        gone = [observation for name, observation in held.items() if observation.signal != signals.get(name)]
        new = [
            Observation(signal, self._stations.of(signal.p))
            for name, signal in signals.items()
            if name not in held or held[name].signal != signal
        ]
        events = [self._event(group) for group in self._merger.update(gone, new)]
        self._forget_old()
        return events

    def _event(self, group: Group) -> Event:
        placed = locatable(group)
        fit = self._fit(placed) if len(placed) > 1 else None
        if fit is None:
            return compose(group, None)
        alerted = {alert.site_id for member in group for alert in member.signal.alerts}
        sites = self._sites.probabilities(placed, fit.posterior, alerted)
        return compose(group, joint.origin_of(placed, fit, sites))

    def _forget_old(self) -> None:
        parts = self._parts.by_id
        while len(parts) > MAX_OLD_SIGNALS:
            oldest, latest = next(iter(parts.values())), next(reversed(parts.values()))
            if abs(latest.time - oldest.time) <= RECENT_S:
                return
            names = {oldest.id, *(twin.id for twin in self._parts.twins(oldest.id))}
            for name in tuple(names):
                if observation := self._timeline.observations.get(name):
                    for member in self._merger.forget(observation):
                        names.update((member.key[1], *member.signal.absorbed))
            self._parts.forget(names)
