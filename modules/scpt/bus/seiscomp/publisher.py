"""Turns what a module says into the messages that bring SeisComP's database up to date.

The database ignores the `add` of an id that it has, and the `update` of one that it lacks.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from scpt.bus.scmp.frames import Delivery, OutgoingMessage
from scpt.bus.seiscomp import notifiers
from scpt.bus.seiscomp.bulletin import Bulletin, SavedEvent
from scpt.bus.seiscomp.listing import OPEN_S, Listing
from scpt.bus.seiscomp.notifiers import ROOT, Change
from scpt.bus.seiscomp.policy import Policy
from scpt.bus.seiscomp.recent import Recent
from scpt.formats.seiscomp import records
from scpt.formats.seiscomp.markup import Record, moment
from scpt.formats.seiscomp.records import Solution
from scpt.model.events import Amplitude, Event, Origin, Pick, Stage, by_id, data_read_s
from scpt.model.versions import is_monitors_later_pick, monitor_versions

_Item = TypeVar("_Item", Pick, Amplitude, Solution)


@dataclass(slots=True)
class _Known(Generic[_Item]):
    """The forms of one object that the database may hold."""

    created: float
    said: _Item | None = None
    heard: _Item | None = None
    """From another module, since we last spoke of it."""
    read_s: float = -math.inf
    """The most data that a version of it has read. An earlier version is not sent."""

    def is_current(self, read_s: float) -> bool:
        """Take note of a version, and tell whether it is the latest."""
        self.read_s = max(self.read_s, read_s)
        return read_s == self.read_s


class Publisher:
    """It opens no socket and reads no clock; `now` is the wall clock's time."""

    def __init__(self, module: str, policy: Policy | None = None, saved: Iterable[SavedEvent] = ()) -> None:
        self._module = module
        self._policy = policy or Policy()
        self.bulletin = Bulletin(saved, self._policy.agencies)
        self.listing = Listing(module, self._policy, self.bulletin)
        self._picks: Recent[_Known[Pick]] = Recent()
        self._amplitudes: Recent[_Known[Amplitude]] = Recent()
        self._origins: Recent[_Known[Solution]] = Recent()
        self._origins_of_pick: Recent[set[str]] = Recent()
        self._later_picks: Recent[set[str]] = Recent()
        """For a P pick, the picks of later phases that this module made."""
        self._monitor_read_s: Recent[float] = Recent()
        self._started = math.inf
        self._now = 0.0

    def say(self, event: Event, now: float) -> list[OutgoingMessage]:
        """Send these before the event's QuakeML: whoever hears that takes the objects to be stored."""
        self._set_clock(now)
        event = self._policy.published(event)
        self.listing.want(event, now)
        return self._objects(event)

    def remember(self, event: Event, said_at: float, now: float) -> None:
        """Take note of what this module said before a restart."""
        event = self._policy.published(event)
        self._objects(event)
        if now - said_at < OPEN_S:
            self.listing.want(event, said_at)

    def hear(self, event: Event) -> list[OutgoingMessage]:
        """Take note of another module's event. Where its update may have undone a later one, repeat ours."""
        event = self._policy.published(event)
        mended = [self._hear_pick(pick, event.author) for pick in records.own_picks(event)]
        mended += (self._repeat_final(pick) for pick in self._later_picks_missing_from(event))
        for amplitude in event.amplitudes:
            known = self._known(self._amplitudes, amplitude.id)
            known.heard = None if amplitude == known.said else amplitude
            known.is_current(data_read_s(amplitude))
        for solution in self._solutions(event):
            self._hear_origin(solution)
        self.listing.note(event)
        return notifiers.parcels(self._policy.group_for_picks, mended)

    def on_answer(self, delivery: Delivery) -> None:
        """Take a message of the groups EVENT and LOCATION."""
        self.bulletin.hear(delivery)

    def due(self, now: float) -> list[OutgoingMessage]:
        """Return what scevent is to be asked now. It costs little while nothing changes."""
        self._set_clock(now)
        requests = (
            [each.change(self._module, now).xml() for each in request] for request in self.listing.due(now)
        )
        parcels = notifiers.parcels("EVENT", requests)
        self._note_own(parcels)
        # Look again before scevent answers: what it then undoes is to be asked for anew, not after a pause.
        return parcels and parcels + self.due(now)

    def _note_own(self, parcels: list[OutgoingMessage]) -> None:
        """The bus does not give us our own messages back."""
        for parcel in parcels:
            self.bulletin.take(notifiers.read(parcel.content_type, parcel.body))

    def _set_clock(self, now: float) -> None:
        self._now = now
        self._started = min(self._started, now)

    def _objects(self, event: Event) -> list[OutgoingMessage]:
        parcels = notifiers.parcels(self._policy.group_for_picks, self._say_picks(event))
        parcels += notifiers.parcels("AMPLITUDE", map(self._say_amplitude, event.amplitudes))
        amplitudes = by_id(event.amplitudes)
        current = self._solutions(event)
        said = [
            self._say_origin(solution, amplitudes) for solution in current + self._withdrawn(event, current)
        ]
        parcels += notifiers.parcels(self._policy.origin_group, (location for location, _ in said))
        return parcels + notifiers.parcels("MAGNITUDE", (magnitude for _, magnitude in said))

    def _solutions(self, event: Event) -> list[Solution]:
        """An origin that is not to have an event is kept back: scevent might make one of it unasked."""
        return records.solutions(event) if self._policy.wants(event) or not self._policy.yields else []

    def _say_picks(self, event: Event) -> list[list[str]]:
        """The monitor's picks of an earlier version are not sent, and those it has dropped are rejected."""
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
        return [*map(self._say_pick, picks), *map(self._reject, dropped)]

    def _later_picks_missing_from(self, event: Event) -> list[Pick]:
        """Return the later picks that we made for a signal, and that a version of the monitor's lacks."""
        names = {name for signal in monitor_versions(event) for name in self._later_picks.get(signal, ())}
        names -= by_id(event.picks).keys()
        return [pick for name in sorted(names) if name in self._picks and (pick := self._picks[name].said)]

    def _reject(self, pick: Pick) -> list[str]:
        """It is not removed, as an analyst's origin may use it. One that scptazi has taken over stays."""
        known = self._picks[pick.id]
        if not is_monitors_later_pick(known.heard or pick):
            return []
        known.said = None
        return self._xml([Change("update", ROOT, records.of_pick(pick, rejected=True))], known.created)

    def _repeat_final(self, pick: Pick) -> list[str]:
        """The monitor may have rejected a pick of the same id, before it heard of ours."""
        changes = [Change("update", ROOT, records.of_pick(pick))] if pick.stage is Stage.FINAL else []
        return self._xml(changes, self._picks[pick.id].created)

    def _say_pick(self, pick: Pick) -> list[str]:
        """A first pick is only ever added, so it cannot undo a refined one that overtook it."""
        known = self._known(self._picks, pick.id)
        stage = max((form.stage for form in (known.said, known.heard) if form), default=Stage.FOREIGN)
        if pick.stage < stage or (pick.stage == stage and pick.author != self._module):
            return []
        changes = self._changes(known, pick, records.of_pick, unsure=pick.stage > Stage.PRELIMINARY)
        return self._xml(changes, known.created, pick.author)

    def _hear_pick(self, pick: Pick, sender: str) -> list[str]:
        """Only a final pick is repeated: no QuakeML follows a repeat, so nobody could mend it in turn."""
        known = self._known(self._picks, pick.id)
        if not known.said or pick.stage > known.said.stage:
            known.heard = max(pick, known.heard or pick, key=lambda form: form.stage)
        elif sender == pick.author and Stage.PRELIMINARY < pick.stage < known.said.stage == Stage.FINAL:
            known.heard = pick
            return self._say_pick(known.said)
        return []

    def _hear_origin(self, solution: Solution) -> None:
        """The monitor's version of an alert has no magnitudes, and leaves in place those that we sent."""
        known = self._known(self._origins, solution.origin.id)
        known.is_current(_read_s(solution))
        if known.said and not solution.origin.magnitudes:
            ours = known.said.origin
            origin = replace(
                solution.origin, magnitude=ours.magnitude, minimum_magnitude=ours.minimum_magnitude
            )
            solution = solution._replace(origin=origin)
        known.heard = solution

    def _say_amplitude(self, amplitude: Amplitude) -> list[str]:
        known = self._known(self._amplitudes, amplitude.id)
        if not known.is_current(data_read_s(amplitude)):
            return []
        changes = self._changes(
            known,
            amplitude,
            lambda form: self._policy.amplitude(records.of_amplitude(form)),
            amplitude.time < self._started,
        )
        return self._xml(changes, known.created, amplitude.author)

    def _say_origin(
        self, solution: Solution, amplitudes: Mapping[str, Amplitude]
    ) -> tuple[list[str], list[str]]:
        """Return the notifiers for LOCATION, and those for MAGNITUDE."""
        origin = solution.origin
        known = self._known(self._origins, origin.id)
        is_an_operators = origin.id in self.bulletin.origins
        if not known.is_current(_read_s(solution)) or is_an_operators:
            return [], []
        is_new = not (known.said or known.heard)
        changes = self._changes(
            known,
            solution,
            lambda form: self._policy.origin(records.of_solution(form, amplitudes), form),
            origin.time < self._started,
        )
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
        """Put a new origin into its source's event, as scevent might choose another source's nearby."""
        if not self._policy.yields or not (event_id := self.listing.home_of(origin)):
            return []
        change = Change("add", event_id, Record("OriginReference", origin.id, {".": origin.id}))
        self._note_own(notifiers.parcels("LOCATION", [[change.xml()]]))
        return [change]

    def _withdrawn(self, event: Event, current: list[Solution]) -> list[Solution]:
        """Return our earlier origins of these picks that the event no longer has."""
        picks = (*by_id(event.picks), *event.absorbed)
        names = {name for pick in picks for name in self._origins_of_pick.get(pick, ())}
        names -= {solution.origin.id for solution in current}
        earlier = (self._origins[name].said for name in sorted(names) if name in self._origins)
        return [solution._replace(withdrawn=True) for solution in earlier if solution]

    def _changes(
        self, known: _Known[_Item], item: _Item, render: Callable[[_Item], Record], unsure: bool
    ) -> list[Change]:
        """`unsure`: the database may hold a form that we know nothing of, as after a restart."""
        forms = [form for form in (known.said, known.heard) if form]
        if forms and all(form == item for form in forms):
            return []
        record, earlier = render(item), [render(form) for form in forms]
        gone = (change for form in earlier for change in notifiers.removals(record, form))
        changes = list({(change.parent_id, change.record[:2]): change for change in gone}.values())
        changes += notifiers.changes(record, earlier)
        if not any(change.record is record for change in changes):  # it has a new author or new children
            changes.append(Change("update", ROOT, record))
        if unsure and not forms:
            changes += [change._replace(operation="update") for change in changes]
        known.said, known.heard = item, None
        return changes

    def _known(self, memory: Recent[_Known[_Item]], name: str) -> _Known[_Item]:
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
