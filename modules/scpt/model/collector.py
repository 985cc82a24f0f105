"""Reduces the stream of the modules' messages to the events that result from it."""

import math
from collections.abc import Iterable

from scpt.model.copying import replace
from scpt.model.events import Event, by_id
from scpt.model.versions import best_first, current_picks, latest_picks, latest_versions

LOCATOR = "scptloc"
"""This author sends whole events. Each other module sends only its part of one signal."""

_NOTHING = Event("", "")


def merged(earlier: Event, later: Event) -> Event:
    """Join two modules' parts of one signal, keeping the current version of each object."""
    return replace(
        later,
        picks=current_picks(earlier, later),
        amplitudes=latest_versions(earlier.amplitudes + later.amplitudes),
        origins=later.origins or earlier.origins,
        alerts=best_first(latest_versions(earlier.alerts + later.alerts)),
        type=later.type or earlier.type,
        type_evidence=later.type_evidence or earlier.type_evidence,
        note=later.note or earlier.note,
    )


def last_revisions(wholes: Iterable[Event]) -> list[Event]:
    """Leave out each of scptloc's events that a later one with its id replaces, and keep the order."""
    last: dict[str, Event] = {}
    for event in wholes:
        last.pop(event.id, None)
        last[event.id] = event
    return list(last.values())


class EventCollector:
    """Holds scptloc's latest events, and the merged parts of each signal that scptloc has not yet covered."""

    def __init__(self) -> None:
        self._parts: dict[str, Event] = {}
        self._wholes: dict[str, Event] = {}
        self._whole_of_pick: dict[str, str] = {}

    def add(self, event: Event) -> None:
        if event.author != LOCATOR:
            self._parts[event.id] = merged(self._parts.get(event.id, _NOTHING), event)
            return
        signals = _signals(event)
        for old in {event.id, *(self._whole_of_pick.get(signal, event.id) for signal in signals)}:
            self._drop(old)
        self._wholes[event.id] = event
        self._whole_of_pick |= dict.fromkeys(signals, event.id)

    def events(self) -> list[Event]:
        """Return the events in order of time. No pick is there twice, and no arrival lacks its pick."""
        wholes = list(self._wholes.values())
        known = by_id(pick for event in (*self._parts.values(), *wholes) for pick in event.picks)
        events = []
        written: set[str] = set()
        for event in wholes + self._open_parts():
            origins = (*event.origins, *(alert.origin for alert in event.alerts))
            named = {arrival.pick_id for origin in origins for arrival in origin.arrivals}
            lacking = named - by_id(event.picks).keys()
            if found := tuple(known[name] for name in lacking if name in known and name not in written):
                event = replace(event, picks=latest_picks(event.picks + found))
            if any(pick.id in written for pick in event.picks):
                event = replace(event, picks=tuple(pick for pick in event.picks if pick.id not in written))
            if event.picks:
                written.update(pick.id for pick in event.picks)
                events.append(event)
        return sorted(events, key=lambda event: (event.time, event.id))

    def release(self, before: float) -> list[Event]:
        """Return and forget the earliest events, stopping at the first with a pick at or after `before`."""
        released = []
        for event in self.events():
            if max(pick.time for pick in event.picks) >= before:
                break
            released.append(event)
            self._drop(event.id)
        gone = {signal for event in released for signal in _signals(event)}
        self._parts = {
            name: part
            for name, part in self._parts.items()
            if before < math.inf and not gone.issuperset(_signals(part))
        }
        return released

    def _open_parts(self) -> list[Event]:
        """Return the parts whose signal is in no whole event, the most advanced stage first."""
        taken = self._whole_of_pick.keys()
        parts = (part for part in self._parts.values() if not taken >= _signals(part))
        return sorted(parts, key=lambda part: -max((pick.stage for pick in part.picks), default=0))

    def _drop(self, event_id: str) -> None:
        if old := self._wholes.pop(event_id, None):
            for signal in _signals(old):
                self._whole_of_pick.pop(signal, None)


def _signals(event: Event) -> set[str]:
    """Return the ids of the P picks that an event holds or refers to."""
    alerted = {alert.origin.arrivals[0].pick_id for alert in event.alerts if alert.origin.arrivals}
    return alerted.union([pick.parent_id or pick.id for pick in event.picks], event.absorbed)
