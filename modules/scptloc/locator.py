"""The processor of scptloc: the other modules' messages in, whole events out."""

from functools import lru_cache, partial

from scpt.config.settings import Configuration
from scpt.model.collector import LOCATOR
from scpt.model.events import Event
from scpt.runtime.chain import Archive, Processor
from scptloc.association.associator import Associator
from scptloc.association.revision import Reviser
from scptloc.association.timeline import Timeline
from scptloc.event_builder import build_event
from scptloc.joint.location import joint_origin, locate_jointly
from scptloc.joint.site_probabilities import WatchedSites
from scptloc.observation import Group, Observation, locatable
from scptloc.signals.bundles import PickBundles
from scptloc.signals.merging import merge
from scptloc.signals.station import look_up_station

RECENT_S = 3600.0
"""Signals this near in data time to the latest message are always remembered."""
MAX_OLD_SIGNALS = 2000
"""Beyond that many signals, those of other times are forgotten, the longest untouched first."""


class Locator(Processor):
    """Answers each message with the events that it changes. The final events are the same in any order."""

    def __init__(self, configuration: Configuration) -> None:
        self.configuration = configuration
        self._bundles = PickBundles()
        self._associator = Associator()
        grid_of = self._associator.grid_of
        self._fit = lru_cache(maxsize=16)(lambda members: locate_jointly(members, grid_of(members)))
        self._timeline = Timeline(self._associator.odds)
        self._reviser = Reviser(self._timeline, self._associator.claims)

    @classmethod
    def for_module(cls, configuration: Configuration, archive: Archive | None) -> "Locator":
        return cls(configuration)

    @property
    def configuration(self) -> Configuration:
        """A new configuration applies to the signals that come or change from then on."""
        return self._configuration

    @configuration.setter
    def configuration(self, configuration: Configuration) -> None:
        self._configuration = configuration
        self._station_of = lru_cache(maxsize=4096)(partial(look_up_station, configuration))
        self._sites = WatchedSites()

    def on_message(self, event: Event) -> list[Event]:
        if event.author == LOCATOR:
            return []
        touched = self._bundles.add(event)
        onsets = {same_onset[0].id: same_onset for same_onset in map(self._bundles.same_onset, touched)}
        signals = {signal.p.id: signal for signal in map(merge, onsets.values()) if signal.is_ready}
        known = self._timeline.observations
        held = {name: known[name] for name in touched & known.keys()}
        gone = [observation for name, observation in held.items() if observation.signal != signals.get(name)]
        new = [
            Observation(signal, self._station_of(signal.p.sensor, signal.p.station))
            for name, signal in signals.items()
            if name not in held or held[name].signal != signal
        ]
        events = [self._event(group) for group in self._reviser.update(gone, new)]
        self._forget_old()
        return events

    def finish(self) -> list[Event]:
        self._associator.forget()
        return []

    def _event(self, group: Group) -> Event:
        members = locatable(group)
        fit = self._fit(members) if len(members) > 1 else None
        if fit is None:
            return build_event(group, None)
        alerted = {alert.site_id for member in group for alert in member.signal.alerts}
        sites = self._sites.probabilities(members, fit.posterior, alerted)
        return build_event(group, joint_origin(members, fit, sites))

    def _forget_old(self) -> None:
        bundles = self._bundles.by_id
        while len(bundles) > MAX_OLD_SIGNALS:
            oldest, latest = next(iter(bundles.values())), next(reversed(bundles.values()))
            if abs(latest.time - oldest.time) <= RECENT_S:
                return
            names = {oldest.id, *(other.id for other in self._bundles.same_onset(oldest.id))}
            for name in tuple(names):
                if observation := self._timeline.observations.get(name):
                    for member in self._reviser.forget(observation):
                        names.update((member.key[1], *member.signal.absorbed))
            self._bundles.forget(names)
