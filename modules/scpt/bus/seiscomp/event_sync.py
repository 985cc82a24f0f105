"""Gives each of our events one event in scevent's list, in which the network's origin takes priority.

It compares scevent's events with what they should be, and requests the difference. So the next comparison
repairs the effects of a restart, a lost request or reordered messages. An event's `home` is the scevent event
in which it belongs; its `holders` are those that hold any of its origins now.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from scpt.bus.seiscomp import commands
from scpt.bus.seiscomp.bulletin import Bulletin, ListedEvent, is_ours
from scpt.bus.seiscomp.commands import Command, Request
from scpt.bus.seiscomp.own_events import OwnEvent
from scpt.bus.seiscomp.policy import Policy
from scpt.bus.seiscomp.recent import MIN_REMEMBERED, REMEMBER_S, Ageing, Recent
from scpt.formats.seiscomp.records import solutions
from scpt.model.collector import LOCATOR
from scpt.model.events import Event, Origin

SETTLE_S = 5.0
"""How long scevent and the other modules get to act by themselves before we ask."""
_JOINED_S = 120.0
"""The longest time between the alerts of one event at its several stations."""
MIN_EVENT_PHASES = 10
"""With fewer phases, a default scevent makes no event of an automatic origin."""
ASK_AGAIN_S = (60.0, 240.0, 900.0, 3600.0)
"""When a request is repeated, counted from the first: an scevent that was down has not seen it."""
OPEN_S = ASK_AGAIN_S[-1] + 60.0
"""How long an event is kept in step after its last change."""
MAX_REPEATS = 100
"""The limit for one request, so that two modules which undo each other's work come to an end."""


class Schedule:
    """Times the requests to scevent, and repeats those that have had no effect."""

    def __init__(self) -> None:
        self.next_due = math.inf
        self._times: dict[Request, list[float]] = {}
        self._sent: Recent[int] = Recent()

    def due(self, wanted: Iterable[tuple[Request, float]], now: float) -> list[Request]:
        """Take all requests that are wanted now, each with its first delay, and return those to send."""
        self._times = {
            request: self._times.get(request, [now + wait_s + again_s for again_s in (0, *ASK_AGAIN_S)])
            for request, wait_s in wanted
        }
        due = [request for request, times in self._times.items() if times and times[0] <= now]
        for request in due:
            self._times[request] = [time for time in self._times[request] if time > now]
            self._sent[repr(request)] = self._sent.get(repr(request), 0) + 1
        self.next_due = min((times[0] for times in self._times.values() if times), default=math.inf)
        return [request for request in due if self._sent[repr(request)] <= MAX_REPEATS]


@dataclass(eq=False, slots=True)
class _Case:
    """One of our events that is being kept in step."""

    ours: OwnEvent
    changed: float
    asks_at_once: bool
    """True if no other module is about to request its event, nor scevent likely to associate it."""
    is_deferred: bool = False
    """True if scptloc has published since scptmon did, and so takes care of this event."""


class EventSync:
    """Runs in scptloc. In scptmon it requests an event, and does the rest only if scptloc is silent."""

    def __init__(self, module: str, policy: Policy, bulletin: Bulletin) -> None:
        self._is_locator, self._policy, self._bulletin = module == LOCATOR, policy, bulletin
        self._cases: dict[str, _Case] = {}
        """The open cases, under the id of each of their P picks."""
        self._origins_of_signal: Ageing[set[str]] = Ageing()
        self._signal_of_origin: Ageing[str] = Ageing()
        self._home_of_signal: Ageing[str] = Ageing()
        self._open_events: dict[str, float] = {}
        self._schedule = Schedule()

    def move_to(self, data_time: float) -> None:
        """Forget the signals long before this time. A replay may pass weeks of them within OPEN_S."""
        while len(self._cases) > MIN_REMEMBERED:
            oldest = next(iter(self._cases.values()))
            if any(pick.time >= data_time - REMEMBER_S for pick in oldest.ours.picks):
                break
            self._drop(oldest)
        for memory in (self._origins_of_signal, self._signal_of_origin, self._home_of_signal):
            memory.move_to(data_time)

    def note(self, event: Event) -> None:
        """Remember which P pick each origin belongs to, whichever module sent it."""
        for origin, *_ in solutions(event):
            for signal in (arrival.pick_id for arrival in origin.arrivals[:1]):
                self._signal_of_origin[origin.id] = signal
                self._origins_of_signal[signal] = self._origins_of_signal.get(signal, set()) | {origin.id}

    def update(self, event: Event, now: float) -> None:
        """Take this module's latest version of an event. It replaces all that share a P pick with it."""
        is_listed = self._policy.wants(event) and bool(solutions(event))
        ours = OwnEvent.of(event, self._policy.events != "all") if is_listed else None
        signals = ours.signal_ids if ours else {pick.id for pick in event.picks}
        for old in {self._cases[signal] for signal in signals if signal in self._cases}:
            self._drop(old)
        if ours:
            is_first = not any(name in self._signal_of_origin for name in ours.origin_ids)
            is_alone = all(now - other.changed > _JOINED_S for other in self._cases.values())
            case = _Case(ours, now, is_alone and (is_first or not self._is_locator))
            self._cases |= dict.fromkeys(ours.signal_ids, case)
            self.note(event)
            self._schedule.next_due = now

    def home_of(self, origin: Origin) -> str | None:
        """Return the id of the scevent event that the last comparison chose for an origin's picks."""
        homes = (self._home_of_signal.get(arrival.pick_id, "") for arrival in origin.arrivals)
        events = self._bulletin.events
        return next((name for name in homes if name in events and events[name].origin_ids), None)

    def defer_to_locator(self) -> None:
        """Tell scptmon's instance that scptloc is running."""
        for case in self._cases.values():
            case.is_deferred = True

    def due(self, now: float) -> list[Request]:
        """Compare, if anything has changed or a repeat is due, and return the requests to send."""
        if now < self._schedule.next_due and not self._bulletin.changed:
            return []
        self._open_events |= dict.fromkeys(self._bulletin.changed, now)
        self._bulletin.changed.clear()
        self._open_events = {name: at for name, at in self._open_events.items() if now - at < OPEN_S}
        for case in {case for case in self._cases.values() if now - case.changed > OPEN_S}:
            self._drop(case)
        return self._schedule.due(self._wanted(), now)

    def _drop(self, case: _Case) -> None:
        for signal in case.ours.signal_ids:
            del self._cases[signal]

    def _wanted(self) -> Iterator[tuple[Request, float]]:
        """Yield each request with the seconds for which it must have been wanted before it is sent."""
        wait_s = 0.0 if self._is_locator else SETTLE_S
        listed = self._bulletin.events
        events = {name: listed[name] for name in self._open_events if name in listed}
        networks = [event for event in events.values() if self._is_the_networks(event)]
        residents: dict[str, list[OwnEvent]] = {}
        for case in dict.fromkeys(self._cases.values()):
            holders = self._holders(case)
            if not holders and case.ours.is_active:
                request = (Command(case.ours.origin_ids[0], "EvNewEvent"),)
                yield request, 0.0 if case.asks_at_once else SETTLE_S
            if not holders or case.is_deferred:
                continue
            home = self._home(case, holders, networks)
            yield from ((request, SETTLE_S) for request in self._moves(case, home, holders))
            self._home_of_signal.update(dict.fromkeys(case.ours.signal_ids, home.id if home else ""))
            if home and home in holders:
                events[home.id] = home
                residents.setdefault(home.id, []).append(case.ours)
        for event in events.values():
            yield from ((request, wait_s) for request in self._appearance(event, residents.get(event.id, [])))

    def _origin_ids(self, case: _Case) -> list[str]:
        """Return the ids of an event's present origins, and then those of its earlier ones."""
        ours = case.ours
        earlier = (name for signal in ours.signal_ids for name in self._origins_of_signal.get(signal, ()))
        return list(dict.fromkeys((*ours.origin_ids, *sorted(earlier))))

    def _holders(self, case: _Case) -> list[ListedEvent]:
        return list(dict.fromkeys(filter(None, map(self._bulletin.event_of, self._origin_ids(case)))))

    def _case_of(self, origin_id: str) -> _Case | None:
        return self._cases.get(self._signal_of_origin.get(origin_id, ""))

    def _home(
        self, case: _Case, holders: list[ListedEvent], networks: list[ListedEvent]
    ) -> ListedEvent | None:
        """Return the scevent event in which ours belongs, or None if its holders are all other events."""
        if not self._policy.yields:
            return holders[0]
        own = [event for event in holders if not self._is_other_event(event, case)]
        if kept := [event for event in own if self._bulletin.is_under_review(event)]:
            return kept[0]
        fitting = (event for event in (*own, *networks) if self._fits(case, event))
        return next(fitting, min(own, key=lambda event: event.id, default=None))

    def _fits(self, case: _Case, event: ListedEvent) -> bool | None:
        """Tell whether the network's origin in an event explains our picks; None if that is not known."""
        origins = [o for o in self._bulletin.network_origins(event) if o.eligible and not is_ours(o.id)]
        preferred = next((each for each in origins if each.id == event.preferred_id), None)
        return case.ours.fits(preferred or origins[-1]) if origins else None

    def _is_the_networks(self, event: ListedEvent) -> bool:
        """Tell whether scevent would have made an event without us."""
        if event.origin_ids and not is_ours(event.origin_ids[0]):
            return True
        automatic = (o for o in self._bulletin.network_origins(event) if not (o.manual or is_ours(o.id)))
        return any(origin.phases >= MIN_EVENT_PHASES for origin in automatic)

    def _is_other_event(self, event: ListedEvent, case: _Case) -> bool:
        """Tell whether an event is a different one; scevent joins all within a minute and 5°."""
        if event.arranged:
            return False
        if self._is_the_networks(event):
            return self._fits(case, event) is False
        first = next(filter(None, map(self._case_of, event.origin_ids)), case)
        if first is case or self._fits(case, event):
            return False
        return self._is_locator or case.ours.is_another_signal_than(first.ours)

    def _moves(self, case: _Case, home: ListedEvent | None, holders: list[ListedEvent]) -> Iterator[Request]:
        """Yield the requests that bring all of a case's origins into its home."""
        origin_ids = self._origin_ids(case)
        if home is None:
            if case.ours.is_active:
                first = next(name for name in origin_ids if name in holders[0].origin_ids)
                yield (Command(holders[0].id, "EvSplitOrg", first),)
            return
        for name in case.ours.origin_ids:
            if self._bulletin.event_of(name) is None:
                yield (Command(home.id, "EvGrabOrg", name),)
        for other in holders if self._policy.yields and not home.arranged else ():
            if other.id == home.id or other.arranged:
                continue
            if not set(other.origin_ids) <= set(origin_ids):
                held = (name for name in origin_ids if name in other.origin_ids)
                yield tuple(Command(home.id, "EvGrabOrg", name) for name in held)
            elif is_ours(other.preferred_id) and not self._bulletin.is_under_review(other):
                yield (Command(home.id, "EvMerge", other.id),)

    def _appearance(self, event: ListedEvent, residents: list[OwnEvent]) -> Iterator[Request]:
        """Show our type, name and origin while the event has only our origins, and withdraw them after."""
        bulletin, yields = self._bulletin, self._policy.yields
        ours = max(residents, key=lambda each: each.grade, default=None)
        if ours or not event.own_origin_ids:
            yield from commands.set_comment(event, ours.label if ours else "")
        known = {each.id: each for each in bulletin.network_origins(event)}
        others = [name for name in event.origin_ids if not is_ours(name)]
        others = [name for name in others if name not in known or known[name].eligible]
        is_automatic = not bulletin.is_under_review(event)
        if not event.preferred_id:
            return  # it was chosen while we were down, and may be anybody's
        if not is_ours(event.preferred_id):
            # An analyst who relocates our event has seen its type and name, and has chosen to keep them.
            if not (event.preferred_id in known and known[event.preferred_id].manual):
                yield from commands.set_type(event, "")
                yield from commands.set_name(event, "")
        elif others and yields:
            # After the release scevent's own rules choose, so an origin that an operator confirmed may stay.
            if not event.arranged:
                yield commands.hand_over(event, others[-1])
        elif ours:
            if ours.type is not None and is_automatic:
                yield from commands.set_type(event, ours.type)
            if yields:
                yield from commands.set_name(event, ours.label)
            if yields and is_automatic and ours.origin_ids[0] in event.origin_ids:
                yield from commands.prefer_ours(event, ours)
