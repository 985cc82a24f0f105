"""Turns a module's results into the notifiers that bring SeisComP's database up to date.

The database ignores the `add` of an id that it has, and the `update` of one that it lacks. Several modules
write versions of the same pick or origin, so each tracks what the others have sent.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from scpt.bus.scmp.frames import OutgoingMessage
from scpt.bus.seiscomp import notifiers
from scpt.bus.seiscomp.bulletin import Bulletin, SavedEvent
from scpt.bus.seiscomp.event_sync import OPEN_S, EventSync
from scpt.bus.seiscomp.notifiers import ROOT, Change
from scpt.bus.seiscomp.policy import Policy
from scpt.bus.seiscomp.recent import Ageing
from scpt.formats.seiscomp import records
from scpt.formats.seiscomp.markup import Record, moment
from scpt.formats.seiscomp.records import Solution
from scpt.model.events import Amplitude, Event, Origin, Pick, Stage, by_id
from scpt.model.versions import data_read_s, is_monitors_later_pick, monitor_versions

_Item = TypeVar("_Item", Pick, Amplitude, Solution)


@dataclass(slots=True)
class _Known(Generic[_Item]):
    """The versions of one object that the database may hold: the one we sent, and another module's."""

    created: float
    sent: _Item | None = None
    seen: _Item | None = None
    """Another module's version, if it came after ours."""
    read_s: float = -math.inf
    """The most data after P that any version has used. A version that used less is not sent."""

    def is_current(self, read_s: float) -> bool:
        """Take note of a version, and tell whether it is the latest."""
        self.read_s = max(self.read_s, read_s)
        return read_s == self.read_s


class Publisher:
    """One module's view of the database. `now` is always the wall-clock time."""

    def __init__(self, module: str, policy: Policy | None = None, saved: Iterable[SavedEvent] = ()) -> None:
        self._module = module
        self._policy = policy or Policy()
        self.bulletin = Bulletin(saved, self._policy.agencies)
        self.event_sync = EventSync(module, self._policy, self.bulletin)
        self._picks: Ageing[_Known[Pick]] = Ageing()
        self._amplitudes: Ageing[_Known[Amplitude]] = Ageing()
        self._origins: Ageing[_Known[Solution]] = Ageing()
        self._origins_of_pick: Ageing[set[str]] = Ageing()
        self._later_picks: Ageing[set[str]] = Ageing()
        """For a P pick, the picks of later phases that this module made."""
        self._monitor_read_s: Ageing[float] = Ageing()
        self._started = math.inf
        self._now = 0.0

    def publish(self, event: Event, now: float) -> list[OutgoingMessage]:
        """Return the notifiers for an event. Send them before its QuakeML, which implies they are stored."""
        self._set_clock(now)
        event = self._taken(event)
        self.event_sync.update(event, now)
        return self._objects(event)

    def remember(self, event: Event, sent_at: float, now: float) -> None:
        """Take note of what this module sent before a restart."""
        event = self._taken(event)
        self._objects(event)
        if now - sent_at < OPEN_S:
            self.event_sync.update(event, sent_at)

    def observe(self, event: Event) -> list[OutgoingMessage]:
        """Take note of another module's event. Return repeats of ours where it may have overwritten them."""
        event = self._taken(event)
        repeats = [self._observe_pick(pick, event.author) for pick in records.own_picks(event)]
        repeats += (self._repeat_final(pick) for pick in self._later_picks_missing_from(event))
        for amplitude in event.amplitudes:
            known = self._known(self._amplitudes, amplitude.id)
            known.seen = None if amplitude == known.sent else amplitude
            known.is_current(data_read_s(amplitude))
        for solution in self._solutions(event):
            self._observe_origin(solution)
        self.event_sync.note(event)
        return notifiers.batched(self._policy.group_for_picks, repeats)

    def due(self, now: float) -> list[OutgoingMessage]:
        """Return the requests to send to scevent now. It costs little while nothing changes."""
        self._set_clock(now)
        requests = self.event_sync.due(now)
        batches = ([command.change(self._module, now).xml() for command in request] for request in requests)
        messages = notifiers.batched("EVENT", batches)
        self._note_own(messages)
        # Compare again before scevent answers, so that what it then undoes is requested anew at once.
        return messages and messages + self.due(now)

    def _taken(self, event: Event) -> Event:
        """Return an event as it is published, and forget the objects of much earlier ones."""
        of_objects = self._picks, self._amplitudes, self._origins
        of_signals = self._origins_of_pick, self._later_picks, self._monitor_read_s
        for memory in (*of_objects, *of_signals, self.event_sync) if event.picks else ():
            memory.move_to(event.time)
        return self._policy.published(event)

    def _note_own(self, messages: list[OutgoingMessage]) -> None:
        """Apply our own messages to the bulletin, as the bus does not echo them."""
        for message in messages:
            self.bulletin.take(notifiers.read(message.content_type, message.body))

    def _set_clock(self, now: float) -> None:
        self._now = now
        self._started = min(self._started, now)

    def _objects(self, event: Event) -> list[OutgoingMessage]:
        messages = notifiers.batched(self._policy.group_for_picks, self._send_picks(event))
        messages += notifiers.batched("AMPLITUDE", map(self._send_amplitude, event.amplitudes))
        amplitudes = by_id(event.amplitudes)
        current = self._solutions(event)
        origins = [self._send_origin(each, amplitudes) for each in current + self._withdrawn(event, current)]
        messages += notifiers.batched(self._policy.origin_group, (location for location, _ in origins))
        return messages + notifiers.batched("MAGNITUDE", (magnitude for _, magnitude in origins))

    def _solutions(self, event: Event) -> list[Solution]:
        """Return the origins to send. One that needs no event is held back, or scevent might make one."""
        return records.solutions(event) if self._policy.wants(event) or not self._policy.yields else []

    def _send_picks(self, event: Event) -> list[list[str]]:
        """Send the picks, except scptmon's outdated ones, and reject those that scptmon has dropped."""
        stale = set()
        for name, read_s in monitor_versions(event).items():
            if read_s < self._monitor_read_s.get(name, read_s):
                stale.add(name)
            else:
                self._monitor_read_s[name] = read_s
        picks = [
            pick
            for pick in records.own_picks(event)
            if pick.stage is not Stage.MONITORED or (pick.parent_id or pick.id) not in stale
        ]
        for pick in picks:
            if pick.parent_id and pick.author == self._module:
                self._later_picks[pick.parent_id] = self._later_picks.get(pick.parent_id, set()) | {pick.id}
        dropped = (pick for pick in self._later_picks_missing_from(event) if pick.parent_id not in stale)
        return [*map(self._send_pick, picks), *map(self._reject, dropped)]

    def _later_picks_missing_from(self, event: Event) -> list[Pick]:
        """Return our later-phase picks of a signal that scptmon's version of it lacks."""
        names = {name for signal in monitor_versions(event) for name in self._later_picks.get(signal, ())}
        names -= by_id(event.picks).keys()
        return [pick for name in sorted(names) if name in self._picks and (pick := self._picks[name].sent)]

    def _reject(self, pick: Pick) -> list[str]:
        """Mark a pick rejected, unless scptazi has adopted it. An analyst's origin may still use it."""
        known = self._picks[pick.id]
        if not is_monitors_later_pick(known.seen or pick):
            return []
        known.sent = None
        return self._xml([Change("update", ROOT, records.of_pick(pick, rejected=True))], known.created)

    def _repeat_final(self, pick: Pick) -> list[str]:
        """Resend a final pick, as scptmon may have rejected that id before it received ours."""
        changes = [Change("update", ROOT, records.of_pick(pick))] if pick.stage is Stage.FINAL else []
        return self._xml(changes, self._picks[pick.id].created)

    def _send_pick(self, pick: Pick) -> list[str]:
        """A preliminary pick is only ever added, so it cannot overwrite a refined one that overtook it."""
        known = self._known(self._picks, pick.id)
        stage = max((version.stage for version in (known.sent, known.seen) if version), default=Stage.FOREIGN)
        if pick.stage < stage or (pick.stage == stage and pick.author != self._module):
            return []
        changes = self._changes(known, pick, records.of_pick, unsure=pick.stage > Stage.PRELIMINARY)
        return self._xml(changes, known.created, pick.author)

    def _observe_pick(self, pick: Pick, sender: str) -> list[str]:
        """Repeat only a final pick: no QuakeML follows a repeat, so nobody could correct it in turn."""
        known = self._known(self._picks, pick.id)
        if not known.sent or pick.stage > known.sent.stage:
            known.seen = max(pick, known.seen or pick, key=lambda version: version.stage)
        elif sender == pick.author and Stage.PRELIMINARY < pick.stage < known.sent.stage == Stage.FINAL:
            known.seen = pick
            return self._send_pick(known.sent)
        return []

    def _observe_origin(self, solution: Solution) -> None:
        """Keep the magnitudes that we sent, as scptmon's version of an alert has none."""
        known = self._known(self._origins, solution.origin.id)
        known.is_current(_read_s(solution))
        if known.sent and not solution.origin.magnitudes:
            magnitude, minimum = known.sent.origin.magnitude, known.sent.origin.minimum_magnitude
            origin = replace(solution.origin, magnitude=magnitude, minimum_magnitude=minimum)
            solution = solution._replace(origin=origin)
        known.seen = solution

    def _send_amplitude(self, amplitude: Amplitude) -> list[str]:
        known = self._known(self._amplitudes, amplitude.id)
        if not known.is_current(data_read_s(amplitude)):
            return []

        def render(version: Amplitude) -> Record:
            return self._policy.amplitude(records.of_amplitude(version))

        changes = self._changes(known, amplitude, render, unsure=amplitude.time < self._started)
        return self._xml(changes, known.created, amplitude.author)

    def _send_origin(
        self, solution: Solution, amplitudes: Mapping[str, Amplitude]
    ) -> tuple[list[str], list[str]]:
        """Return the notifiers for LOCATION, and those for MAGNITUDE."""
        origin = solution.origin
        known = self._known(self._origins, origin.id)
        is_an_operators = origin.id in self.bulletin.origins
        if not known.is_current(_read_s(solution)) or is_an_operators:
            return [], []
        is_new = not (known.sent or known.seen)

        def render(version: Solution) -> Record:
            return self._policy.origin(records.of_solution(version, amplitudes), version)

        changes = self._changes(known, solution, render, unsure=origin.time < self._started)
        if changes and not solution.alert:
            for name in (arrival.pick_id for arrival in origin.arrivals):
                self._origins_of_pick[name] = self._origins_of_pick.get(name, set()) | {origin.id}
        location: list[Change] = []
        magnitude: list[Change] = []
        for change in changes:
            of_magnitude = "Magnitude" in change.record.kind or change.parent_id not in (ROOT, origin.id)
            (magnitude if of_magnitude else location).append(change)
        location += self._reference(origin) if is_new else ()
        return self._xml(location, known.created), self._xml(magnitude, known.created)

    def _reference(self, origin: Origin) -> list[Change]:
        """Associate a new origin with its event, as scevent might choose another event nearby."""
        if not self._policy.yields or not (event_id := self.event_sync.home_of(origin)):
            return []
        change = Change("add", event_id, Record("OriginReference", origin.id, {".": origin.id}))
        self._note_own(notifiers.batched("LOCATION", [[change.xml()]]))
        return [change]

    def _withdrawn(self, event: Event, current: list[Solution]) -> list[Solution]:
        """Return our earlier origins of these picks that the event no longer has."""
        picks = (*by_id(event.picks), *event.absorbed)
        names = {name for pick in picks for name in self._origins_of_pick.get(pick, ())}
        names -= {solution.origin.id for solution in current}
        earlier = (self._origins[name].sent for name in sorted(names) if name in self._origins)
        return [solution._replace(withdrawn=True) for solution in earlier if solution]

    def _changes(
        self, known: _Known[_Item], item: _Item, render: Callable[[_Item], Record], unsure: bool
    ) -> list[Change]:
        """Return the changes for an object. If `unsure`, as after a restart, each add is also an update."""
        versions = [version for version in (known.sent, known.seen) if version]
        if versions and all(version == item for version in versions):
            return []
        record, earlier = render(item), [render(version) for version in versions]
        gone = (change for version in earlier for change in notifiers.removals(record, version))
        changes = list({(change.parent_id, change.record[:2]): change for change in gone}.values())
        changes += notifiers.changes(record, earlier)
        if not any(change.record is record for change in changes):  # it has a new author or new children
            changes.append(Change("update", ROOT, record))
        if unsure and not versions:
            changes += [change._replace(operation="update") for change in changes]
        known.sent, known.seen = item, None
        return changes

    def _known(self, memory: Ageing[_Known[_Item]], name: str) -> _Known[_Item]:
        known = memory[name] = memory.get(name) or _Known(self._now)
        return known

    def _xml(self, changes: Iterable[Change], created: float, author: str = "") -> list[str]:
        created = created or self._now
        creation = {
            "agencyID": self._policy.agency or None,
            "author": author or self._module,
            "creationTime": moment(created),
            "modificationTime": moment(self._now) if self._now > created else None,
        }
        return [change.xml(creation) for change in changes]


def _read_s(solution: Solution) -> float:
    return data_read_s(solution.alert) if solution.alert else -math.inf
